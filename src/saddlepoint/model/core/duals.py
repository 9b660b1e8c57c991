"""From the multipliers of rows to the duals of constraints, signed as `dual(…)` is."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Table
from saddlepoint.model.core.rows import Rows

_ZERO_MULTIPLIER = 1e-8  # of the largest multiplier, or of 1 if that is less


def _rates(problem: Problem) -> Floats:
    """What each row's multiplier adds to its constraint's dual.

    A constraint that several players share has no one objective to take a sign from.
    """
    signs = np.ones(1 + sum(len(block.owners) for block in problem.blocks))
    for objective in problem.objectives:
        signs[objective.owners] = objective.sign
    rates = np.zeros(len(problem.program.rows))
    is_game = any(block.keyword == "player" for block in problem.blocks)
    for constraint in problem.constraints:
        owners, rise = problem.row_owner[constraint.rows], constraint.rise
        is_shared = (constraint.keyword == "shared") | (is_game & (owners == TOP))
        rates[constraint.rows] = np.where(is_shared, np.abs(rise), signs[owners] * rise)
    return rates


def dual_tables(problem: Problem, multipliers: Floats, keyword: str | None = None) -> tuple[Table, ...]:
    """A constraint whose multipliers are all NaN gets no table."""
    noise = _ZERO_MULTIPLIER * min(np.nanmax(np.abs(multipliers), initial=0), 1.0)
    parts = np.where(np.abs(multipliers) <= noise, 0.0, multipliers) * _rates(problem)
    tables = []
    for constraint in (found for found in problem.constraints if keyword in (None, found.keyword)):
        entry, count = constraint.entry, constraint.index.size
        is_logic: Mask = tally(entry[constraint.rise == 0], count) > 0
        values = np.where(is_logic, np.nan, totals(entry, parts[constraint.rows], count))
        if constraint.keyword != "uncertainty" and not np.isnan(values).all():
            tables.append(constraint.table("constraint", values))
    return tuple(tables)


def dual_columns(problem: Problem) -> tuple[Ints, Rows]:
    """The columns that `dual(…)` defines, and each as a sum over the rows' multipliers."""
    columns, formulas = [np.zeros(0, np.int64)], []
    for part in (part for part in problem.program.definitions if part.function == "dual"):
        constraint = problem.constraints[int(part.parameter[0])]
        rates = _rates(problem)[constraint.rows]
        entries = Rows.of_terms(constraint.index.size, constraint.entry, constraint.rows, rates)
        columns.append(part.columns)
        formulas.append(entries[part.arguments.constant.astype(np.int64)])
    return np.concatenate(columns), Rows.stacked(formulas)


def with_duals(problem: Problem, point: Floats, multipliers: Floats | None) -> Floats:
    columns, formulas = dual_columns(problem)
    point = point.copy()
    point[columns] = np.nan if multipliers is None else formulas.at(multipliers)
    return point

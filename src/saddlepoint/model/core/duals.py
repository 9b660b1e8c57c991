"""From the multipliers of rows to the duals of rules, signed as the language's `dual(…)` is."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Table
from saddlepoint.model.core.rows import Rows


def _rates(problem: Problem) -> Floats:
    """What each row's multiplier adds to its rule's dual. A rule that binds several players has a plain price."""
    signs = np.ones(1 + sum(len(block.owners) for block in problem.blocks))
    for objective in problem.objectives:
        signs[objective.owners] = objective.sign
    rates = np.zeros(len(problem.program.rows))
    is_game = any(block.keyword == "player" for block in problem.blocks)
    for rule in problem.constraints:
        owners = problem.row_owner[rule.rows]
        is_price = (rule.keyword == "shared") | (is_game & (owners == TOP))
        rates[rule.rows] = np.where(is_price, np.abs(rule.rise), signs[owners] * rule.rise)
    return rates


def dual_tables(problem: Problem, multipliers: Floats, keyword: str | None = None) -> tuple[Table, ...]:
    """A rule whose multipliers are all NaN gets no table."""
    noise = 1e-8 * min(np.nanmax(np.abs(multipliers), initial=0), 1.0)
    parts, tables = np.where(np.abs(multipliers) <= noise, 0.0, multipliers) * _rates(problem), []
    for rule in (rule for rule in problem.constraints if keyword in (None, rule.keyword)):
        is_logic: Mask = tally(rule.entry[rule.rise == 0], rule.index.size) > 0
        values = np.where(is_logic, np.nan, totals(rule.entry, parts[rule.rows], rule.index.size))
        if rule.keyword != "uncertainty" and not np.isnan(values).all():
            tables.append(rule.table("constraint", values))
    return tuple(tables)


def dual_columns(problem: Problem) -> tuple[Ints, Rows]:
    """The columns that `dual(…)` defines, and each as a sum in which column r stands for row r's multiplier."""
    columns, formulas = [np.zeros(0, np.int64)], []
    for part in (part for part in problem.program.definitions if part.function == "dual"):
        rule = problem.constraints[int(part.parameter[0])]
        entries = Rows.of_terms(rule.index.size, rule.entry, rule.rows, _rates(problem)[rule.rows])
        columns.append(part.columns)
        formulas.append(entries[part.arguments.constant.astype(np.int64)])
    return np.concatenate(columns), Rows.stacked(formulas)


def with_duals(problem: Problem, point: Floats, multipliers: Floats | None) -> Floats:
    columns, formulas = dual_columns(problem)
    point = point.copy()
    point[columns] = np.nan if multipliers is None else formulas.at(multipliers)
    return point

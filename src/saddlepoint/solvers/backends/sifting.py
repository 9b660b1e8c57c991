"""A linear program with far more columns than rows, solved over the few columns that its prices call for."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.core.control import SolveControl

_LEAST_COLUMNS, _LEAST_RATIO = 5_000, 25
_FIRST = 12  # the cheapest columns of each row, to begin with
_MOST_ROUNDS = 40


def is_wide(program: Program) -> bool:
    return program.width >= max(_LEAST_COLUMNS, _LEAST_RATIO * len(program.rows)) and not program.integer.any()


def sifted(program: Program, control: SolveControl) -> Solution | None:
    """The optimum, or None if the first columns lead to none. A column that is left out rests at its lower bound."""
    costs = program.cost.weighed(np.ones(1), program.width)
    rests = np.isfinite(program.lower)
    rest = np.where(rests, program.lower, 0.0)
    rows = program.rows.merged()
    order = np.flatnonzero(~rests | _cheapest(rows, costs))
    solver = LinearSolver(_restricted(program, rows, costs, rest, order), control, presolves=False)
    for _ in range(_MOST_ROUNDS):
        found = solver.solve()
        if found.status is not Status.OPTIMAL or found.point is None or found.multipliers is None:
            return None
        reduced = costs + rows.weighed(found.multipliers, program.width)
        reduced[order] = 0
        wanted = np.flatnonzero(reduced < -1e-9 * np.abs(costs).max())
        if not len(wanted):
            point = rest.copy()
            point[order] += found.point
            return replace(found, point=point)
        wanted = np.sort(wanted[np.argsort(reduced[wanted])[: 4 * len(rows)]])
        solver.add_columns(_restricted(program, rows, costs, rest, wanted))
        order = np.concatenate([order, wanted])
    return None


def _cheapest(rows: Rows, costs: Floats) -> Mask:
    chosen, lengths = np.zeros(len(costs), bool), rows.lengths()
    for end, length in zip(np.cumsum(lengths).tolist(), lengths.tolist(), strict=True):
        columns = rows.left[end - length : end]
        worth = costs[columns] / np.abs(rows.value[end - length : end])
        chosen[columns[np.argpartition(worth, _FIRST)[:_FIRST]] if length > _FIRST else columns] = True
    return chosen


def _restricted(program: Program, rows: Rows, costs: Floats, rest: Floats, columns: Ints) -> Program:
    """Over those columns alone, each counted from where it rests."""
    place = np.full(program.width, -1)
    place[columns] = np.arange(len(columns))
    terms = rows.keeping(place[rows.left] >= 0)
    terms = replace(terms, left=place[terms.left], constant=rows.at(rest) if rest.any() else rows.constant)
    cost = Rows.of_terms(1, 0, np.arange(len(columns)), costs[columns]) + float(program.cost.constant[0] + costs @ rest)
    lower, upper = (end[columns] - rest[columns] for end in (program.lower, program.upper))
    return Program(lower, upper, program.integer[columns], cost, terms, program.equal)

"""Sifting: column generation for an LP with far more columns than rows.

The LP is solved over a working set of columns, with the others at their lower bounds. Those with a
negative reduced cost c + A' y join the set, until there are none. That is optimal for the whole LP.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.core.control import SolveControl

_LEAST_COLUMNS, _LEAST_RATIO = 5_000, 25
_FIRST = 12  # the cheapest columns of each row, to begin with
_ENTERING_PER_ROW = 4
_MOST_ROUNDS = 40


def is_wide(program: Program) -> bool:
    least_width = max(_LEAST_COLUMNS, _LEAST_RATIO * len(program.rows))
    return program.width >= least_width and not program.integer.any()


def solve_by_sifting(program: Program, control: SolveControl) -> Solution | None:
    """The optimum, or None if the working set leads to none."""
    costs = program.cost.weighted_coefficients(np.ones(1), program.width)
    has_lower = np.isfinite(program.lower)
    origin = np.where(has_lower, program.lower, 0.0)
    rows = program.rows.merged()
    working = np.flatnonzero(~has_lower | _cheapest(rows, costs))
    restricted = _restrict(program, rows, costs, origin, working)
    solver = LinearSolver(restricted, control, presolves=False)
    for _ in range(_MOST_ROUNDS):
        found = solver.solve()
        if found.status is not Status.OPTIMAL or found.point is None or found.multipliers is None:
            return None
        reduced_costs = costs + rows.weighted_coefficients(found.multipliers, program.width)
        reduced_costs[working] = 0
        improving = np.flatnonzero(reduced_costs < -NOISE * np.abs(costs).max())
        if not len(improving):
            point = origin.copy()
            point[working] += found.point
            return replace(found, point=point)
        best_first = improving[np.argsort(reduced_costs[improving])]
        entering = np.sort(best_first[: _ENTERING_PER_ROW * len(rows)])
        solver.add_columns(_restrict(program, rows, costs, origin, entering))
        working = np.concatenate([working, entering])
    return None


def _cheapest(rows: Rows, costs: Floats) -> Mask:
    chosen, lengths = np.zeros(len(costs), bool), rows.lengths()
    for end, length in zip(np.cumsum(lengths).tolist(), lengths.tolist(), strict=True):
        columns = rows.left[end - length : end]
        if length > _FIRST:
            unit_costs = costs[columns] / np.abs(rows.value[end - length : end])
            columns = columns[np.argpartition(unit_costs, _FIRST)[:_FIRST]]
        chosen[columns] = True
    return chosen


def _restrict(program: Program, rows: Rows, costs: Floats, origin: Floats, columns: Ints) -> Program:
    """The LP over those columns alone, each counted from the origin."""
    place = np.full(program.width, -1)
    place[columns] = np.arange(len(columns))
    terms = rows.keeping(place[rows.left] >= 0)
    constant = rows.at(origin) if origin.any() else rows.constant
    terms = replace(terms, left=place[terms.left], constant=constant)
    offset = float(program.cost.constant[0] + costs @ origin)
    cost = Rows.of_terms(1, 0, np.arange(len(columns)), costs[columns]) + offset
    lower, upper = (end[columns] - origin[columns] for end in (program.lower, program.upper))
    return Program(lower, upper, program.integer[columns], cost, terms, program.equal)

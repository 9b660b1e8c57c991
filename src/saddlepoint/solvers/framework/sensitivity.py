"""Right-hand-side ranging of an LP: each slack, and the range over which each dual stays valid."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Sensitivity, Status
from saddlepoint.model.core.tolerances import NOISE

_MOST_RANGED = 5_000_000  # rows times columns, past which ranging takes longer than the solve


def sensitivity(problem: Problem, solution: Solution) -> tuple[Sensitivity, ...]:
    program, point = problem.program, solution.point
    if solution.status is not Status.OPTIMAL or point is None or not len(program.rows):
        return ()
    slack = -program.rows.at(point)
    slack = np.where(program.equal | (slack <= NOISE * program.rows.magnitude(point)), 0.0, slack)
    is_small = len(program.rows) * program.width <= _MOST_RANGED
    ends = solution.ranges() if solution.ranges and is_small else None
    low, high = ends or (np.full(len(slack), np.nan),) * 2
    down = np.where(slack > 0, np.inf, np.maximum(program.rows.constant - low, 0))
    up = np.where(slack > 0, slack, np.maximum(high - program.rows.constant, 0))
    numeric = [constraint for constraint in problem.constraints if constraint.rise.any()]
    return tuple(_of_constraint(constraint, slack, down, up) for constraint in numeric)


def _of_constraint(constraint: Constraint, slack: Floats, down: Floats, up: Floats) -> Sensitivity:
    """Of the two rows in `low <= x <= high`, the tighter speaks for the entry."""
    order = np.argsort(-slack[constraint.rows], kind="stable")
    rows, with_constant = constraint.rows[order], constraint.rise[order] > 0
    found = np.full((3, constraint.index.size), np.nan)
    fall = np.where(with_constant, down[rows], up[rows])
    rise = np.where(with_constant, up[rows], down[rows])
    found[:, constraint.entry[order]] = slack[rows], fall, rise
    return Sensitivity(constraint.name, *found)

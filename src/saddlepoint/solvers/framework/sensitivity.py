"""For a linear program: each rule's slack, and how far its right side may move before its price changes."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Sensitivity, Status

_MOST_RANGED = 5_000_000  # rows times columns, past which ranging takes longer than the solve


def sensitivity(problem: Problem, solution: Solution) -> tuple[Sensitivity, ...]:
    program, point = problem.program, solution.point
    if solution.status is not Status.OPTIMAL or point is None or not len(program.rows):
        return ()
    slack = -program.rows.at(point)
    slack = np.where(program.equal | (slack <= 1e-9 * program.rows.magnitude(point)), 0.0, slack)
    is_small = len(program.rows) * program.width <= _MOST_RANGED
    ends = solution.ranges() if solution.ranges and is_small else None
    low, high = ends or (np.full(len(slack), np.nan),) * 2
    down = np.where(slack > 0, np.inf, np.maximum(program.rows.constant - low, 0))
    up = np.where(slack > 0, slack, np.maximum(high - program.rows.constant, 0))
    return tuple(_of_rule(rule, slack, down, up) for rule in problem.constraints if rule.rise.any())


def _of_rule(rule: Constraint, slack: Floats, down: Floats, up: Floats) -> Sensitivity:
    """Of the two rows in `low <= x <= high`, the tighter speaks for the entry."""
    order = np.argsort(-slack[rule.rows], kind="stable")
    rows, with_constant = rule.rows[order], rule.rise[order] > 0
    found = np.full((3, rule.index.size), np.nan)
    fall, rise = np.where(with_constant, down[rows], up[rows]), np.where(with_constant, up[rows], down[rows])
    found[:, rule.entry[order]] = slack[rows], fall, rise
    return Sensitivity(rule.name, *found)

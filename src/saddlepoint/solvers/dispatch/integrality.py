"""Exact integrality after branch and bound.

A solver takes z = 1e-6 for 0, so a big-M row x <= M z lets M × 1e-6 through. The integers are
therefore rounded and fixed, and the rest is solved again. If that costs more than the gap allows,
the solver was misled: the program is branched on the worst offender, and each side solved afresh.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import CONCLUSIVE, SolveControl
from saddlepoint.solvers.rewrites.rewriter import LARGEST_M

_MOST_DEPTH = 12


def has_fractional_optimum(program: Program, solution: Solution) -> bool:
    if solution.status is not Status.OPTIMAL or solution.point is None:
        return False
    return bool((solution.point != solution.point.round())[program.integer].any())


@dataclass(frozen=True)
class Repair:
    control: SolveControl
    solve_fixed: Solver  # for the continuous rest
    solve_branch: Solver  # for a mixed-integer program, without this repair

    def apply(self, program: Program, solution: Solution, depth: int = 0) -> Solution:
        point = solution.point
        if solution.status is Status.UNBOUNDED or point is None or not program.integer.any():
            return solution
        rounded = program.rounded(point)
        exact = self.solve_fixed(program.fix_integers(rounded))
        is_solved = exact.status is Status.OPTIMAL
        if solution.status is not Status.OPTIMAL:  # a stopped search keeps its status and its bound
            best = exact.cut_to(program) if is_solved and exact.point is not None else solution
            bound = min(solution.bound, best.cost)
            return replace(solution, point=best.point, cost=best.cost, bound=bound)
        if is_solved and self.control.closes(solution.bound, exact.cost):
            return replace(exact.cut_to(program), bound=min(solution.bound, exact.cost))
        fractionality = np.abs(point - rounded)
        scores = fractionality if fractionality.any() else _big_m_ratios(program)
        if depth < _MOST_DEPTH and scores.any():
            return self._branch(program, int(scores.argmax()), point, depth + 1)
        if is_solved:
            return replace(exact, status=Status.FEASIBLE, bound=solution.bound, multipliers=None)
        return replace(solution, point=rounded, multipliers=None)

    def _branch(self, program: Program, column: int, point: Floats, depth: int) -> Solution:
        branches = _branches(program, column, point[column])
        sides = [self.apply(branch, self.solve_branch(branch), depth) for branch in branches]
        best = min(sides, key=lambda side: side.cost)
        bound = min(np.inf if side.status is Status.INFEASIBLE else side.bound for side in sides)
        unfinished = (side.status for side in sides if side.status not in CONCLUSIVE)
        status = next(unfinished, best.status)
        return replace(best, status=status, bound=-np.inf if best.point is None else bound)


def _big_m_ratios(program: Program) -> Floats:
    """By how much each integer's coefficient dwarfs the rest of a row, where that can hide it."""
    rows, ratios = program.rows.affine_part(), np.zeros(program.width)
    is_free = (program.integer & (program.lower < program.upper))[rows.left]
    rest = largest_coefficients(rows.keeping(~program.integer[rows.left]))[rows.row]
    is_huge = is_free & (rest > 0) & (np.abs(rows.value) > LARGEST_M * rest)
    np.maximum.at(ratios, rows.left[is_huge], np.abs(rows.value[is_huge]) / rest[is_huge])
    return ratios


def _branches(program: Program, column: int, value: float) -> list[Program]:
    """x <= k and x >= k + 1. A column that this fixes leaves the rows, and its big-M with it."""
    split = np.clip(np.floor(value), program.lower[column], program.upper[column] - 1)
    is_column = np.arange(program.width) == column
    down = replace(program, upper=np.where(is_column, split, program.upper))
    up = replace(program, lower=np.where(is_column, split + 1, program.lower))
    return [side.pinned(is_column & (side.lower == side.upper), side.lower) for side in (down, up)]

"""A good point of an MPEC, by Scholtes's relaxation on Ipopt from several starts.

    min f(x)   s.t.   x in X,   a, b >= 0,   a_k b_k <= t,     t → 0

After each t the smaller side of each pair is fixed at zero and that piece is solved, so that the point is exactly
complementary. Both t and the pieces are only bounds, so one solver serves throughout. With no cost, any point will
do, and Newton's method has the first try from each start. Nothing is proved.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import ROUNDING, UNIT, exceeds, size_of
from saddlepoint.solvers.backends.local import suits_ipopt
from saddlepoint.solvers.complementarity.newton import if_solution, smoothing_newton
from saddlepoint.solvers.complementarity.sides import sides_of
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver
from saddlepoint.solvers.rewrites.complementarity import Mpec, mpec_of
from saddlepoint.solvers.rewrites.lowering import Style

_FIRST_SLACKS = (1.0, 0.01, 100.0)  # of t, in turn: each leads to other local optima
_FALL, _LAST_SLACK = 0.1, 1e-9
_MOST_STARTS, _ENOUGH_REPEATS = 20, 4
_CHEAP_SECONDS = 1.0  # from then on, a start that finds a worse point counts as a repeat too
_MOST_FAILURES = 2  # values of t in a row at which Ipopt does not converge
_DIVERGED = 1e9  # natural units


class _Relaxation:
    def __init__(self, program: Program, pairs: Mpec, control: SolveControl) -> None:
        self._program, self._pairs = program, pairs
        self._sides = sides_of(pairs).lowered(Style("corners"))[0]
        builder = ProgramBuilder(self._sides.program)
        slack = builder.add_variables(1, 0)
        builder.add_rows(self._sides.products() - slack[np.zeros(len(pairs), np.int64)])
        self._solver = nonlinear_solver(builder.program(), control)

    def points_from(self, start: Floats, slack: float) -> Iterator[Floats]:
        """Each meets every pair and every row."""
        flat, failures, tried = self._sides.program, 0, set[bytes]()
        point = np.pad(start, (0, flat.width - len(start)))
        point[self._sides.columns] = self._sides.roots + self._pairs.sides.at(start) / self._sides.rates
        while slack >= _LAST_SLACK and failures < _MOST_FAILURES:
            end, has_converged = self._solve(point, flat.lower, flat.upper, slack)
            slack, failures = slack * _FALL, 0 if has_converged else failures + 1
            if not np.abs(end).max() < _DIVERGED:
                continue
            point, (a, b) = end, self._sides.at(end).reshape(2, -1)
            is_last = np.minimum(a, b).max(initial=0) <= ROUNDING or slack < _LAST_SLACK
            key = (a <= b).tobytes()
            if (is_last or key not in tried) and (exact := self._solve_piece(point)) is not None:
                yield exact
            tried.add(key)
            if is_last:
                return

    def _solve_piece(self, point: Floats) -> Floats | None:
        (a, b), integer = self._sides.at(point).reshape(2, -1), self._sides.program.integer
        if (bounds := self._sides.bounds_with(np.concatenate([a <= b, a > b]))) is None:
            return None
        lower, upper = (np.where(integer, point.round(), bound) for bound in bounds)
        end = self._solve(point, lower, upper, UNIT)[0][: self._program.width]
        return if_solution(self._program, end) if np.abs(end).max() < _DIVERGED else None

    def _solve(self, start: Floats, lower: Floats, upper: Floats, slack: float) -> tuple[Floats, bool]:
        found = self._solver.solve(*(np.append(part, slack) for part in (start, lower, upper)))
        return found.point[:-1], found.has_converged


def _starts(program: Program, given: Floats | None, seed: int) -> Iterator[Floats]:
    """The model's own, then with ones where it has none, then ever farther from that."""
    known = np.full(program.width, np.nan)
    if given is not None:
        known[: len(given)] = given[: program.width]
    random, centre = np.random.default_rng(seed), np.nan_to_num(known, nan=UNIT).clip(program.lower, program.upper)
    for number in range(_MOST_STARTS):
        reach = size_of(centre) * max(number - 2, 0)
        drawn = random.uniform(np.maximum(program.lower, centre - reach), np.minimum(program.upper, centre + reach))
        point = drawn if number else np.nan_to_num(known).clip(program.lower, program.upper)
        yield np.nan_to_num(evaluate_definitions(program, point), posinf=0, neginf=0)


def _points_by_start(program: Program, start: Floats | None, control: SolveControl) -> Iterator[Iterator[Floats]]:
    pairs, relaxation = mpec_of(program), None
    if not suits_ipopt(pairs.rest) or (program.lower > program.upper).any():
        return
    for number, point in enumerate(_starts(program, start, control.seed)):
        if not len(program.cost.value) and (root := smoothing_newton(program, point, control)) is not None:
            yield iter([root])
        relaxation = relaxation or _Relaxation(program, pairs, control)
        yield relaxation.points_from(point, _FIRST_SLACKS[number % len(_FIRST_SLACKS)])


def find_local_optimum(program: Program, start: Floats | None, control: SolveControl) -> Solution | None:
    """The best point by the time that several starts agree, or `control` halts. Each better one is reported."""
    best, repeats, began = Solution(Status.FEASIBLE), 0, time.perf_counter()
    with suppress(Halted):
        for points in _points_by_start(program, start, control):
            before, least = best.cost, np.inf
            for point in points:
                cost = float(program.cost.at(point)[0])
                least = min(least, cost)
                if cost < best.cost:
                    best = replace(best, point=point, cost=cost)
                    if control.on_bounds:
                        control.on_bounds(-np.inf, cost, point)
                    if not len(program.cost.value):
                        return replace(best, status=Status.OPTIMAL, bound=cost)
            if exceeds(before, least, ROUNDING):
                repeats = 0
            is_costly = time.perf_counter() - began > _CHEAP_SECONDS
            repeats += best.point is not None and (is_costly or not exceeds(least, best.cost, ROUNDING))
            if repeats >= _ENOUGH_REPEATS:
                break
    return None if best.point is None else best

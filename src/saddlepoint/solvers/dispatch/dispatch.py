"""Any program to the solver that suits it. Solvers are imported when first needed, as each takes its time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch import rays
from saddlepoint.solvers.dispatch.conic_cuts import needs_cuts, solve_by_cuts
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered
from saddlepoint.solvers.rewrites.rewriter import LARGEST_M
from saddlepoint.solvers.rewrites.tightening import RowMaxima
from saddlepoint.solvers.scaling.programs import solve_scaled

if TYPE_CHECKING:
    from saddlepoint.solvers.backends.highs import LinearSolver

_DECIDED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
_MOST_SPLITS = 12


def require_conclusive(solution: Solution) -> Solution:
    if solution.status not in _DECIDED:
        if solution.status in (Status.CANCELLED, Status.LIMIT):
            raise Halted(solution.status)
        raise Halted(Status.NOT_CONVERGED, solution.note or "an inner problem could not be solved accurately")
    return solution


def linear_solver(program: Program, control: SolveControl, presolves: bool = True) -> "LinearSolver":
    from saddlepoint.solvers.backends.highs import LinearSolver

    return LinearSolver(program, control, presolves)


def solve_local_nlp(program: Program, start: Floats, control: SolveControl) -> Floats:
    from saddlepoint.solvers.backends import local

    return local.solve_local_nlp(program, start, control)


def row_maxima(control: SolveControl) -> RowMaxima:
    """An infeasible program proves no bound that is worth having, so it gives infinity too."""

    def most(program: Program, rows: Rows) -> Floats:
        quiet = replace(control, on_bounds=None)
        solver = linear_solver(program, quiet) if program.is_linear else None
        found = np.full(len(rows), np.inf)
        for place in range(len(rows)):
            control.check()
            if solver:
                solver.set_cost(-rows[[place]])
            solution = solver.solve() if solver else solve_program(replace(program, cost=-rows[[place]]), quiet)
            if solution.status is Status.OPTIMAL:
                found[place] = -solution.bound + (0.0 if solver else SOLVER_SLACK * size_of(solution.bound))
        return found

    return most


def lower_for_backend(program: Program, control: SolveControl, style: Style | None = None) -> Lowered:
    """Cones for a convex program. A search does better on the functions as they are."""
    style = style or Style()
    found = lowered(program, style, row_maxima(control))
    is_curved = bool(found.program.cones) and any(cones.kind != "psd" for cones in found.program.cones)
    if found.obstacles or (is_curved and found.program.integer.any()):
        return replace(
            lowered(program, replace(style, target="smooth"), row_maxima(control)), obstacles=found.obstacles
        )
    return found


def solve_program(program: Program, control: SolveControl) -> Solution:
    """A program that carries `sizes` is put in natural units first. Any other is taken to be in them."""
    if program.sizes is not None:
        return solve_scaled(program, partial(solve_program, control=replace(control, on_bounds=None)))
    form = lower_for_backend(program, control)
    return form.back(solve_lowered(form.program, control, is_convex=form.obstacles is None))


def solve_lowered(program: Program, control: SolveControl, is_convex: bool = True) -> Solution:
    """`is_convex` says that the program is convex once its whole numbers are fixed."""
    if status := control.halted():
        return Solution(status)
    if program.is_linear and not (control.is_second_opinion and program.integer.any()):
        from saddlepoint.solvers.backends.sifting import is_wide, sifted

        if is_wide(program) and (found := sifted(program, control)):
            return found
        return fix_integers_and_resolve(program, linear_solver(program, control).solve(), control)
    if is_convex and not (program.integer.any() or program.definitions) and program.rows.is_affine:
        from saddlepoint.solvers.backends.conic import solve_conic

        return solve_conic(program, control)
    quiet = replace(control, on_bounds=None)
    if needs_cuts(program):
        return solve_by_cuts(
            program, control, lambda part: solve_lowered(part, quiet, is_convex), _inner(quiet), is_convex
        )
    solution = _searched(program, control)
    leaks = solution.point is not None and (solution.point != solution.point.round())[program.integer].any()
    return (
        fix_integers_and_resolve(program, solution, control)
        if is_convex or (leaks and solution.status is Status.OPTIMAL)
        else solution
    )


def _inner(control: SolveControl) -> Callable[[Program], Solution]:
    return lambda program: solve_program(program, control)


def _searched(program: Program, control: SolveControl) -> Solution:
    from saddlepoint.solvers.backends.scip import solve_globally

    quiet = replace(control, on_bounds=None)
    if rays.may_run_away(program, _inner(quiet)) and (
        start := rays.runaway(program, lambda part: solve_globally(part, quiet, 5_000))
    ):
        return start
    return rays.distrusted(program, solve_globally(program, control))


def fix_integers_and_resolve(
    program: Program, solution: Solution, control: SolveControl, splits: int = _MOST_SPLITS
) -> Solution:
    """Solves again with the whole numbers fixed, so that nothing leaks through one that was only nearly whole.

    If that costs more than the gap allows, the search was misled, and it is split on the worst offender.
    """
    if solution.status is Status.UNBOUNDED or solution.point is None or not program.integer.any():
        return solution
    whole = np.where(program.integer, solution.point.round(), solution.point)
    exact = solve_program(program.with_whole_numbers(whole), SolveControl(tolerance=control.tolerance))
    if solution.status is not Status.OPTIMAL:  # a stopped search keeps its status and its bound
        is_mended = exact.status is Status.OPTIMAL and exact.point is not None
        best = exact.cut_to(program) if is_mended else solution
        return replace(solution, point=best.point, cost=best.cost, bound=min(solution.bound, best.cost))
    if exact.status is Status.OPTIMAL and control.closes(solution.bound, exact.cost):
        return replace(exact.cut_to(program), bound=min(solution.bound, exact.cost))
    leak = np.abs(solution.point - whole)
    leak = leak if leak.any() else _drowning(program)
    if not splits or not leak.any():
        best = exact if exact.status is Status.OPTIMAL else replace(solution, point=whole)
        return replace(
            best, status=Status.FEASIBLE if best is exact else best.status, bound=solution.bound, multipliers=None
        )
    halves = [_half(program, int(leak.argmax()), solution.point, above, control, splits) for above in (False, True)]
    best = min(halves, key=lambda half: half.cost)
    bound = min(np.inf if half.status is Status.INFEASIBLE else half.bound for half in halves)
    unfinished = next((half.status for half in halves if half.status not in _DECIDED), None)
    return replace(best, status=unfinished or best.status, bound=bound if best.point is not None else -np.inf)


def _drowning(program: Program) -> Floats:
    """By how much each whole number's coefficient dwarfs the rest of a row, where that can hide the rest."""
    rows, ratios = program.rows.affine_part(), np.zeros(program.width)
    is_free = (program.integer & (program.lower < program.upper))[rows.left]
    rest = largest_coefficients(rows.keeping(~program.integer[rows.left]))[rows.row]
    is_drowning = is_free & (rest > 0) & (np.abs(rows.value) > LARGEST_M * rest)
    np.maximum.at(ratios, rows.left[is_drowning], np.abs(rows.value[is_drowning]) / rest[is_drowning])
    return ratios


def _half(program: Program, column: int, point: Floats, above: bool, control: SolveControl, splits: int) -> Solution:
    lower, upper = program.lower.copy(), program.upper.copy()
    middle = np.clip(np.floor(point[column]), lower[column], upper[column] - 1)
    (lower if above else upper)[column] = middle + above
    half, quiet = replace(program, lower=lower, upper=upper), replace(control, on_bounds=None)
    if lower[column] == upper[column]:
        half = half.pinned(np.arange(program.width) == column, lower)
    return fix_integers_and_resolve(
        half, linear_solver(half, quiet).solve() if half.is_linear else _searched(half, quiet), quiet, splits - 1
    )


@dataclass
class GrowingSolver:
    """Solves a program that gains columns and rows between calls. A linear one starts from its last basis."""

    control: SolveControl
    _linear: "LinearSolver | None" = None

    def solve(self, program: Program) -> Solution:
        self.control.check()
        solution = self._solved(program)
        if solution.status in (Status.CANCELLED, Status.LIMIT):
            raise Halted(solution.status, bound=solution.bound)
        return require_conclusive(solution)

    def _solved(self, program: Program) -> Solution:
        if not program.is_linear or self.control.is_second_opinion:
            return solve_program(program, self.control)
        if self._linear is None:
            self._linear = linear_solver(program, self.control)
        else:
            self._linear.extend(program)
        solution = self._linear.solve()
        return (
            fix_integers_and_resolve(program, solution, self.control) if solution.status is Status.OPTIMAL else solution
        )

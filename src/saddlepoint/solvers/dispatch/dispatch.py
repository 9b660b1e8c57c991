"""Any program to the backend that suits it: scale, lower, choose from the table, solve, map back.

A program with cones that no backend takes is solved by cuts around them. Sequences of LPs that
need a warm start go to HiGHS itself. Solvers are imported when first needed, as each takes its time.
"""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.solvers.backends.backend import Backend, Feature, features_of
from saddlepoint.solvers.backends.table import choose_backend
from saddlepoint.solvers.core.control import CONCLUSIVE, STOPPED, Halted, SolveControl
from saddlepoint.solvers.dispatch import conic_cuts, integrality, rays
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lower_program
from saddlepoint.solvers.rewrites.tightening import RowMaxima
from saddlepoint.solvers.scaling.programs import solve_scaled

if TYPE_CHECKING:
    from saddlepoint.solvers.backends.highs import LinearSolver
    from saddlepoint.solvers.backends.ipopt import NonlinearSolver

_RAY_SEARCH_NODES = 5_000
_MOST_TIGHTENING, _TIGHTENING_SHARE = 10.0, 0.25  # for OBBT before a solve: seconds, and of the time that is left


def require_conclusive(solution: Solution) -> Solution:
    if solution.status in CONCLUSIVE:
        return solution
    if solution.status in STOPPED:
        raise Halted(solution.status)
    note = solution.note or "an inner problem could not be solved accurately"
    raise Halted(Status.NOT_CONVERGED, note)


def linear_solver(program: Program, control: SolveControl, presolves: bool = True) -> "LinearSolver":
    from saddlepoint.solvers.backends.highs import LinearSolver

    return LinearSolver(program, control, presolves)


def nonlinear_solver(program: Program, control: SolveControl, most_iterations: int = 300) -> "NonlinearSolver":
    from saddlepoint.solvers.backends.ipopt import NonlinearSolver

    return NonlinearSolver(program, control, most_iterations)


def solve_local_nlp(program: Program, start: Floats, control: SolveControl, by_sqp: bool = False) -> Floats:
    from saddlepoint.solvers.backends import local

    return local.solve_local_nlp(program, start, control, by_sqp)


def row_maxima(control: SolveControl, seconds: float = np.inf, gives_up: bool = False) -> RowMaxima:
    """A function that maximizes each of some rows over a program, for OBBT and big-M values.

    An infeasible program proves no bound that is worth having, so it gives infinity too. So do the rows
    that are left once `seconds` have gone by, and with `gives_up` those after the first that has no bound.
    """
    deadline = time.perf_counter() + seconds

    def maximize(program: Program, rows: Rows) -> Floats:
        quiet = control.quiet()
        solver = linear_solver(program, quiet) if program.is_linear else None
        maxima = np.full(len(rows), np.inf)
        for place in range(len(rows)):
            control.check()
            if time.perf_counter() > deadline:
                break
            cost = -rows[[place]]
            if solver:
                solver.set_cost(cost)
                solution = solver.solve()
            else:
                solution = solve_program(replace(program, cost=cost), quiet)
            if solution.status is Status.OPTIMAL:
                margin = 0.0 if solver else SOLVER_SLACK * size_of(solution.bound)
                maxima[place] = -solution.bound + margin
            elif gives_up:
                break
        return maxima

    return maximize


def lower_for_backend(program: Program, control: SolveControl, style: Style | None = None) -> Lowered:
    """Cones for a convex program. Branch and bound does better on the functions as they are."""
    style = style or Style()
    maximize = row_maxima(control, min(_MOST_TIGHTENING, _TIGHTENING_SHARE * control.seconds_left))
    conic = lower_program(program, style, maximize)
    has_smooth_cones = any(cones.kind != "psd" for cones in conic.program.cones)
    if conic.obstacles or (has_smooth_cones and conic.program.integer.any()):
        smooth = lower_program(program, replace(style, target="smooth"), maximize)
        return replace(smooth, obstacles=conic.obstacles)
    return conic


def solve_program(program: Program, control: SolveControl) -> Solution:
    """A program with `sizes` is put in natural units first. Any other is taken to be in them."""
    if program.sizes is not None:
        return solve_scaled(program, partial(solve_program, control=control.quiet()))
    form = lower_for_backend(program, control)
    return form.back(solve_lowered(form.program, control, is_convex=form.obstacles is None))


def solve_lowered(program: Program, control: SolveControl, is_convex: bool = True) -> Solution:
    """`is_convex` says that the program is convex once its integers are fixed."""
    if status := control.halted():
        return Solution(status)
    features = features_of(program, is_convex)
    backend = choose_backend(features, control.is_second_opinion)
    if backend is None:
        assert Feature.OTHER_CONES in features, f"no backend takes {features}"
        solve_master = partial(solve_lowered, control=control.quiet(), is_convex=is_convex)
        solve_subproblem = partial(solve_program, control=control.quiet())
        return conic_cuts.solve_by_cuts(program, control, solve_master, solve_subproblem, is_convex)
    solution = _solve_on(backend, program, control)
    if Feature.INTEGERS not in features:
        return solution
    # With a nonconvex rest, solving again is a second global search, so it needs a reason.
    if Feature.NONCONVEX in features and not integrality.has_fractional_optimum(program, solution):
        return solution
    return fix_integers_and_resolve(program, solution, control, is_convex)


def solver_step(program: Program, is_convex: bool) -> Step:
    """What Explain says of the backend that `solve_lowered` gives this program to."""
    features = features_of(program, is_convex)
    backend = choose_backend(features)
    if backend is None and not is_convex:  # the global search says more than the cuts around it
        features &= ~Feature.OTHER_CONES
        backend = choose_backend(features)
    step = backend.explain(features) if backend else conic_cuts.STEP
    return replace(step, before=program.size, after=program.size)


def _solve_on(backend: Backend, program: Program, control: SolveControl) -> Solution:
    if not backend.misses_rays:
        return backend.solve(program, control)
    quiet = control.quiet()
    if rays.may_be_unbounded(program, partial(solve_program, control=quiet)):
        brief = replace(quiet, node_limit=_RAY_SEARCH_NODES)
        if unbounded := rays.find_ray(program, partial(backend.solve, control=brief)):
            return unbounded
    return rays.demote_false_optimum(program, backend.solve(program, control))


def fix_integers_and_resolve(
    program: Program, solution: Solution, control: SolveControl, is_convex: bool = True
) -> Solution:
    """So that nothing leaks through an integer that was only nearly integral."""

    def solve_fixed(fixed: Program) -> Solution:
        return solve_program(fixed, SolveControl(tolerance=control.tolerance))  # even after a Stop

    def solve_branch(branch: Program) -> Solution:
        # Branching may have fixed the last integer, and its indicators must still hold.
        backend = choose_backend(features_of(branch, is_convex) | Feature.INTEGERS)
        assert backend
        return _solve_on(backend, branch, control.quiet())

    return integrality.Repair(control, solve_fixed, solve_branch).apply(program, solution)


@dataclass
class GrowingSolver:
    """For a master problem, which gains columns and rows. An LP starts from its last basis."""

    control: SolveControl
    _linear: "LinearSolver | None" = None

    def solve(self, program: Program, start: Floats | None = None, patience: float = np.inf) -> Solution:
        """A MILP's search begins with the integers of `start`, a point over the first columns.

        After `patience` seconds it ends as soon as it has a point, which is then only `feasible`.
        """
        self.control.check()
        if not program.is_linear or self.control.is_second_opinion:
            solution = solve_program(program, self.control)
        else:
            solution = self._solve_linear(program, start, patience)
        if solution.status not in STOPPED:
            return require_conclusive(solution)
        if solution.point is None or self.control.halted() or np.isinf(patience):
            raise Halted(solution.status, bound=solution.bound)
        return replace(solution, status=Status.FEASIBLE)

    def _solve_linear(self, program: Program, start: Floats | None, patience: float) -> Solution:
        from saddlepoint.solvers.backends.lazy_rows import solve_projected

        control = self.control.until_incumbent(patience) if np.isfinite(patience) else self.control
        solution = solve_projected(program, control, start)
        if solution is None:
            solver = self._linear or linear_solver(program, control)
            if solver is self._linear:
                solver.extend(program)
            if start is not None:
                solver.set_start(start)
            solution, self._linear = solver.solve(), solver if control is self.control else None
        if solution.status is not Status.OPTIMAL and self.control.halted():
            return solution
        return fix_integers_and_resolve(program, solution, self.control)

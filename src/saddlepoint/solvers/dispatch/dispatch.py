"""Any program to the backend that suits it: scale, lower, choose from the table, solve, map back.

A program with cones that no backend takes is solved by cuts around them. Sequences of LPs that
need a warm start go to HiGHS itself. A solver that the user chose comes before both.
Solvers are imported when first needed, as each takes its time.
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
from saddlepoint.solvers.backends.backend import Backend, Feature, branch_and_bound_step, features_of, kind_of
from saddlepoint.solvers.backends.table import choose_backend
from saddlepoint.solvers.core.control import CONCLUSIVE, STOPPED, Halted, SolveControl
from saddlepoint.solvers.core.solver_names import is_chosen
from saddlepoint.solvers.dispatch import conic_cuts, integrality, rays
from saddlepoint.solvers.dispatch.chosen import ColdSolver, chosen_for, solve_with_proof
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


def linear_solver(program: Program, control: SolveControl, presolves: bool = True) -> "LinearSolver | ColdSolver":
    """For a sequence of programs that differ little."""
    features = features_of(program)
    if chosen_for(features, control):
        return ColdSolver(program, lambda changed: _solve_as(features, changed, control))
    return _warm_solver(program, control, presolves)


def _warm_solver(program: Program, control: SolveControl, presolves: bool = True) -> "LinearSolver":
    from saddlepoint.solvers.backends.highs import LinearSolver

    control.note("HiGHS", "sequence", f"of {kind_of(features_of(program))}s")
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
        is_warm = program.is_linear and not chosen_for(features_of(program), control)
        solver = _warm_solver(program, quiet) if is_warm else None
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
    is_search = has_smooth_cones and conic.program.integer.any()
    if conic.obstacles or (is_search and not chosen_for(features_of(conic.program), control)):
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
    if choose_backend(features, control.is_second_opinion) is None:
        assert Feature.OTHER_CONES in features, f"no backend takes {features}"
        solve_master = partial(solve_lowered, control=control.quiet(), is_convex=is_convex)
        solve_subproblem = partial(solve_program, control=control.quiet())
        return conic_cuts.solve_by_cuts(program, control, solve_master, solve_subproblem, is_convex)
    solution = _solve_as(features, program, control)
    if Feature.INTEGERS not in features:
        return solution
    # With a nonconvex rest, solving again is a second global search, so it needs a reason.
    if Feature.NONCONVEX in features and not integrality.has_fractional_optimum(program, solution):
        return solution
    return fix_integers_and_resolve(program, solution, control, is_convex)


def solver_step(program: Program, is_convex: bool, control: SolveControl | None = None) -> Step:
    """What Explain says of the backend that `solve_lowered` gives this program to."""
    features = features_of(program, is_convex)
    backend = choose_backend(features)
    if backend is None and not is_convex:  # the global search says more than the cuts around it
        features &= ~Feature.OTHER_CONES
        backend = choose_backend(features)
    step = backend.explain(features) if backend else conic_cuts.STEP
    if chosen := control and chosen_for(features_of(program, is_convex), control):
        proof = "The program is convex, so prices that close the duality gap prove the answer best."
        is_search = Feature.INTEGERS in features
        step = branch_and_bound_step(f"on {chosen.name}") if is_search else Step(f"Handed to {chosen.name}", proof)
    return replace(step, before=program.size, after=program.size)


def _solve_as(features: Feature, program: Program, control: SolveControl) -> Solution:
    """On the chosen solver if it takes a program with these features and settles it, and otherwise on the usual one."""
    if chosen := chosen_for(features, control):
        control.note(chosen.name, kind_of(features))
        solve = (
            partial(_solve_on, chosen) if Feature.INTEGERS in features else chosen.solve
        )  # else prices rule out rays
        if solution := solve_with_proof(solve, program, control):
            return solution
        control.log.add_unsettled()
    # After SCIP, it is HiGHS that gives a second opinion.
    backend = choose_backend(features, control.is_second_opinion and not is_chosen("scip", control.solver))
    assert backend
    control.note(backend.name, kind_of(features))
    return _solve_on(backend, program, control)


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
        plain = SolveControl(tolerance=control.tolerance)  # even after a Stop
        is_own = not (control.is_second_opinion or solution.status in STOPPED)
        return solve_program(fixed, replace(plain, solver=control.solver, log=control.log) if is_own else plain)

    def solve_branch(branch: Program) -> Solution:
        # Branching may have fixed the last integer, and its indicators must still hold.
        return _solve_as(features_of(branch, is_convex) | Feature.INTEGERS, branch, control.quiet())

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
        from saddlepoint.solvers.backends.highs import LinearSolver
        from saddlepoint.solvers.backends.lazy_rows import solve_projected

        control = self.control.until_incumbent(patience) if np.isfinite(patience) else self.control
        features = features_of(program)
        if chosen_for(features, control):
            solution: Solution | None = _solve_as(features, program, control)
        else:
            control.note("HiGHS", "master problem")
            solution = solve_projected(program, control, start)
        if solution is None:
            solver = self._linear or LinearSolver(program, control)
            if solver is self._linear:
                solver.extend(program)
            if start is not None:
                solver.set_start(start)
            solution, self._linear = solver.solve(), solver if control is self.control else None
        if solution.status is not Status.OPTIMAL and self.control.halted():
            return solution
        return fix_integers_and_resolve(program, solution, self.control)

"""The backend for convex QPs and conic programs: Clarabel, and SCS where Clarabel gives up.

"Almost solved" is not solved: it leads to another attempt, or to a point that is only `feasible`.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import isqrt
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.backends.backend import Feature
from saddlepoint.solvers.backends.conic_form import ConicForm, conic_form
from saddlepoint.solvers.backends.polish import polish
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.solver_names import is_chosen

_CLARABEL = {
    "Solved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
}
_INACCURATE = (Status.FEASIBLE, Status.NOT_CONVERGED)
_SCS = {1: Status.OPTIMAL, -2: Status.INFEASIBLE, -1: Status.UNBOUNDED}
# A point is only as good as the root of the gap, so the finest accuracy is tried first.
_ACCURACIES = (1e-10, 1e-8, 1e-7)
# Of the way to the boundary. On exponential and power cones Clarabel's own long steps often stall.
_STEP_SHARES = (0.99, 0.9, 0.8)
_SHORTEST_STEPS = 1e-3, 1e-6  # at which a careful attempt changes its scaling, and gives up
_SAFETY = 10  # a solver is asked for this many times the accuracy that is needed
_CERTIFICATE_TOLERANCE = 1e-10  # for a proof of infeasibility or unboundedness
_SCS_ITERATIONS = 20_000
_SCS_LEAST_SECONDS = 1e-3  # to SCS, a limit of 0 means none


def solve_conic(program: Program, control: SolveControl) -> Solution:
    return confirm_ray(_solve_in_turn, program, control)


def confirm_ray(
    solve: Callable[[Program, SolveControl], Solution], program: Program, control: SolveControl
) -> Solution:
    """Solves the program. A ray proves nothing unless there is a point to start from."""
    solution = solve(program, control)
    if solution.status is not Status.UNBOUNDED:
        return solution
    start = solve(replace(program, cost=Rows.of_numbers([0.0])), control)
    if start.status is Status.OPTIMAL:
        return Solution(Status.UNBOUNDED, start.point, -np.inf)
    return Solution(Status.NOT_CONVERGED) if start.status is Status.UNBOUNDED else start


def _solve_in_turn(program: Program, control: SolveControl) -> Solution:
    if control.is_second_opinion and not is_chosen("scs", control.solver):
        second = solve_on_scs(program, control)
        if second.status is Status.INFEASIBLE:
            return second
    solution = solve_on_clarabel(conic_form(program), control)
    if solution.status not in _INACCURATE:
        return solution
    control.note("SCS", "program", "that Clarabel did not settle")
    second = solve_on_scs(program, control)
    return solution if second.status is Status.NOT_CONVERGED else second


def solve_on_clarabel(form: ConicForm, control: SolveControl) -> Solution:
    """Its "unbounded" is a ray alone."""
    is_asymmetric = any(kind in ("exponential", "power") for kind, _, _ in form.cones)
    for accuracy, step in product(_accuracies(control), _STEP_SHARES if is_asymmetric else _STEP_SHARES[:1]):
        solution = _solve_to(form, accuracy, step, control)
        if solution.status not in _INACCURATE:
            break
    return solution


def explain(features: Feature) -> Step:
    return Step(
        "Interior-point method on Clarabel",
        "The program is convex, so prices that close the duality gap prove the answer best.",
    )


def _accuracies(control: SolveControl) -> list[float]:
    """From the finest to the coarsest that still meets the tolerance."""
    enough = control.tolerance / _SAFETY
    finer = {min(accuracy, enough) for accuracy in _ACCURACIES}
    return sorted(finer | {max(enough, _ACCURACIES[0])})


def _clarabel_cone(kind: str, size: int, exponent: float) -> Any:
    if kind == "psd":
        return clarabel.PSDTriangleConeT(isqrt(size))
    if kind == "second-order":
        return clarabel.SecondOrderConeT(size)
    return clarabel.ExponentialConeT() if kind == "exponential" else clarabel.PowerConeT(exponent)


def _solve_to(form: ConicForm, accuracy: float, step: float, control: SolveControl) -> Solution:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False  # with it, SDPLIB's control1 gets a wrong optimum
    settings.tol_gap_abs = settings.tol_gap_rel = accuracy
    settings.tol_feas = max(accuracy, NOISE)
    if step < _STEP_SHARES[0]:
        settings.max_step_fraction = step
        settings.min_switch_step_length, settings.min_terminate_step_length = _SHORTEST_STEPS
    settings.time_limit = control.seconds_left
    settings.tol_infeas_abs = settings.tol_infeas_rel = _CERTIFICATE_TOLERANCE
    cones = [
        clarabel.ZeroConeT(form.equalities),
        clarabel.NonnegativeConeT(form.inequalities),
        *(_clarabel_cone(*cone) for cone in form.cones),
    ]
    data = form.hessian, form.linear_cost, form.matrix, form.rhs
    solver = clarabel.DefaultSolver(*data, cones, settings)
    solver.set_termination_callback(lambda _: control.halted() is not None)
    found = solver.solve()
    word = str(found.status)
    if word not in ("Solved", "AlmostSolved"):
        if status := _CLARABEL.get(word) or control.halted():
            return Solution(status)
        if word == "MaxTime":
            return Solution(Status.LIMIT)
        return Solution(Status.NOT_CONVERGED, note=f"Clarabel gave up ({word})")
    point, duals = np.array(found.x), np.array(found.z)
    if word == "Solved" and not form.cones:
        point, duals = polish(form, point, duals)
    return form.solution(_CLARABEL.get(word, Status.FEASIBLE), point, duals)


def solve_on_scs(program: Program, control: SolveControl) -> Solution:
    """Its "unbounded" is a ray alone: the program may have no point."""
    import scs  # only a second opinion, so not worth loading at the start

    form = conic_form(program, lower_triangle=True)
    if not len(form.rhs) or control.halted():
        return Solution(Status.NOT_CONVERGED)

    def sizes(kind: str) -> list[int]:
        return [size for other, size, _ in form.cones if other == kind]

    cones = {
        "z": form.equalities,
        "l": form.inequalities,
        "q": sizes("second-order"),
        "s": [isqrt(size) for size in sizes("psd")],
        "ep": len(sizes("exponential")),
        "p": [exponent for kind, _, exponent in form.cones if kind == "power"],
    }
    data = {
        "P": sparse.csc_matrix(form.hessian),
        "A": sparse.csc_matrix(form.matrix),
        "b": form.rhs,
        "c": form.linear_cost,
    }
    accuracy = control.row_tolerance / _SAFETY
    settings = {"eps_abs": accuracy, "eps_rel": accuracy, "eps_infeas": _CERTIFICATE_TOLERANCE}
    if np.isfinite(control.deadline):
        settings["time_limit_secs"] = max(control.seconds_left, _SCS_LEAST_SECONDS)
    found = scs.solve(data, cones, verbose=False, max_iters=_SCS_ITERATIONS, **settings)
    status = _SCS.get(found["info"]["status_val"], Status.NOT_CONVERGED)
    if status is not Status.OPTIMAL:
        return Solution(control.halted() or status if status is Status.NOT_CONVERGED else status)
    return form.solution(status, found["x"], found["y"])

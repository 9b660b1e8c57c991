"""Convex quadratic and conic programs on Clarabel, and on SCS where Clarabel gives up."""

from dataclasses import replace
from math import isqrt
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.conic_form import ConicForm, conic_form
from saddlepoint.solvers.backends.polish import polished
from saddlepoint.solvers.core.control import SolveControl

_CLARABEL = {"Solved": Status.OPTIMAL, "PrimalInfeasible": Status.INFEASIBLE, "DualInfeasible": Status.UNBOUNDED}
_SCS = {1: Status.OPTIMAL, -2: Status.INFEASIBLE, -1: Status.UNBOUNDED}
_ACCURACIES = (1e-10, 1e-8, 1e-7)  # a point is only as good as the root of the gap, so the finest is tried first


def solve_conic(program: Program, control: SolveControl) -> Solution:
    """ "Almost solved" is not solved: it leads to another attempt, or to a point that is only `feasible`."""
    form = conic_form(program)
    if (
        control.is_second_opinion
        and (second := _scs(conic_form(program, lower_triangle=True), control)).status is Status.INFEASIBLE
    ):
        return second
    enough = control.tolerance / 10
    for accuracy in sorted({min(accuracy, enough) for accuracy in _ACCURACIES} | {max(enough, _ACCURACIES[0])}):
        solution = _clarabel(form, accuracy, control)
        if solution.status not in (Status.FEASIBLE, Status.NOT_CONVERGED):
            break
    else:
        second = _scs(conic_form(program, lower_triangle=True), control)
        solution = solution if second.status is Status.NOT_CONVERGED else second
    if solution.status is Status.UNBOUNDED:  # a ray proves nothing unless there is a point to start from
        start = solve_conic(replace(program, cost=Rows.of_numbers([0.0])), control)
        return Solution(Status.UNBOUNDED, start.point, -np.inf) if start.status is Status.OPTIMAL else start
    return solution


def _cone(kind: str, size: int, exponent: float) -> Any:
    if kind == "psd":
        return clarabel.PSDTriangleConeT(isqrt(size))
    if kind == "second-order":
        return clarabel.SecondOrderConeT(size)
    return clarabel.ExponentialConeT() if kind == "exponential" else clarabel.PowerConeT(exponent)


def _clarabel(form: ConicForm, accuracy: float, control: SolveControl) -> Solution:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False  # with it, SDPLIB's control1 gets a wrong optimum
    settings.tol_gap_abs = settings.tol_gap_rel = accuracy
    settings.tol_feas = max(accuracy, 1e-9)
    settings.time_limit = control.seconds_left
    settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-10
    cones = [
        clarabel.ZeroConeT(form.zeros),
        clarabel.NonnegativeConeT(form.positives),
        *(_cone(*c) for c in form.cones),
    ]
    solver = clarabel.DefaultSolver(form.hessian, form.slopes, form.matrix, form.limits, cones, settings)
    solver.set_termination_callback(lambda _: control.halted() is not None)
    found = solver.solve()
    word = str(found.status)
    if word not in ("Solved", "AlmostSolved"):
        status = _CLARABEL.get(word) or control.halted() or (Status.LIMIT if word == "MaxTime" else None)
        return Solution(status) if status else Solution(Status.NOT_CONVERGED, note=f"Clarabel gave up ({word})")
    point, duals = np.array(found.x), np.array(found.z)
    if word == "Solved" and not form.cones:
        point, duals = polished(form, point, duals)
    return form.solution(_CLARABEL.get(word, Status.FEASIBLE), point, duals)


def _scs(form: ConicForm, control: SolveControl) -> Solution:
    import scs  # only a second opinion, so not worth loading at the start

    def sizes(kind: str) -> list[int]:
        return [size for other, size, _ in form.cones if other == kind]

    cones = {"z": form.zeros, "l": form.positives, "q": sizes("second-order"), "s": list(map(isqrt, sizes("psd")))}
    cones |= {"ep": len(sizes("exponential")), "p": [exponent for kind, _, exponent in form.cones if kind == "power"]}
    data = {
        "P": sparse.csc_matrix(form.hessian),
        "A": sparse.csc_matrix(form.matrix),
        "b": form.limits,
        "c": form.slopes,
    }
    if not len(form.limits) or control.halted():
        return Solution(Status.NOT_CONVERGED)
    settings = dict.fromkeys(("eps_abs", "eps_rel"), control.row_tolerance / 10)
    if np.isfinite(control.deadline):
        settings["time_limit_secs"] = max(control.seconds_left, 1e-3)  # to SCS, 0 means none
    found = scs.solve(data, cones, verbose=False, eps_infeas=1e-10, max_iters=20_000, **settings)
    status = _SCS.get(found["info"]["status_val"], Status.NOT_CONVERGED)
    return form.solution(status, found["x"], found["y"]) if status is Status.OPTIMAL else Solution(status)

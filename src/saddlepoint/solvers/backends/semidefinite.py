"""The backend for conic programs with a large matrix. It chooses a solver by work and memory.

Clarabel factorizes a dense block with a row for each entry of a matrix: order 124 takes 2 GB. The
Schur complement has a row for each variable, or for each constraint. SCS needs next to no memory,
and may not reach the accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.solvers.backends.backend import Feature
from saddlepoint.solvers.backends.conic import confirm_ray, solve_on_clarabel, solve_on_scs
from saddlepoint.solvers.backends.conic_form import ConicForm, conic_form
from saddlepoint.solvers.backends.schur.cones import split_columns
from saddlepoint.solvers.backends.schur.orientation import Oriented, orient
from saddlepoint.solvers.backends.schur.path_following import follow_path
from saddlepoint.solvers.core.control import CONCLUSIVE, SolveControl

# Rough rates, which only have to rank the solvers.
_STEPS = 20
_DENSE_RATE, _CLARABEL_RATE = 3e10, 2e9  # operations a second
_BLOCK_SECONDS, _BLOCK_OPERATIONS = 1e-3, 150  # for each step of a block: fixed, and times its order cubed
_SCHUR_BYTES, _CLARABEL_BYTES = 32, 40  # for each entry of the dense system
_LONG = 10.0  # seconds from which SCS has a try first
_FIRST_TRY = 0.3  # of the time that the interior-point method would take
_FALLBACK = 60.0  # seconds that a second interior-point method may be expected to take
_THREADED_FROM = 2_000
_GIGABYTE = 1e9


@dataclass(frozen=True)
class _Candidate:
    solve: Callable[[SolveControl], Solution]
    seconds: float
    memory: float


def solve_semidefinite(program: Program, control: SolveControl) -> Solution:
    return confirm_ray(_solve_by_size, program, control)


def explain(features: Feature) -> Step:
    return Step(
        "A method for large matrices",
        "The program is convex, so prices that close the duality gap prove the answer best. An interior-point "
        "method works on the decisions or on the prices, whichever are fewer. Where both are many, SCS goes first.",
    )


def available_memory() -> float:
    return float(psutil.virtual_memory().available)


def _solve_by_size(program: Program, control: SolveControl) -> Solution:
    candidates, memory = _candidates(conic_form(program)), available_memory()
    fitting = sorted((c for c in candidates if c.memory <= memory), key=lambda c: c.seconds)
    on_scs = partial(solve_on_scs, program)
    if not fitting:
        needed = min(candidate.memory for candidate in candidates) / _GIGABYTE
        shortage = f"an interior-point method needs about {needed:,.1f} GB, and {memory / _GIGABYTE:,.1f} GB are free"
        control.announce(f"Trying SCS, as {shortage}")
        solution = on_scs(control)
        if solution.status is not Status.NOT_CONVERGED:
            return solution
        return Solution(control.halted() or solution.status, note=f"{shortage}; SCS did not reach the accuracy")

    def on_scs_for(seconds: float) -> Callable[[SolveControl], Solution]:
        return lambda control: on_scs(control.within(seconds))

    first, expected = fitting[0], max(fitting[0].seconds, _LONG)
    attempts = [first.solve, *(other.solve for other in fitting[1:] if other.seconds <= _FALLBACK)]
    if first.seconds > _LONG or control.is_second_opinion:
        attempts.insert(0, on_scs_for(_FIRST_TRY * expected))
    best = Solution(Status.NOT_CONVERGED)
    for attempt in [*attempts, on_scs_for(expected)]:
        solution = attempt(control)
        if solution.status in CONCLUSIVE:
            return solution
        best = solution if best.point is None else best
        if status := control.halted():
            return replace(best, status=status)
    return best


def _candidates(form: ConicForm) -> list[_Candidate]:
    blocks = list(form.matrix_blocks())
    entries = np.array([part.stop - part.start for part, _ in blocks], float)
    seconds = _STEPS * (entries**3).sum() / 3 / _CLARABEL_RATE
    candidates = [_Candidate(partial(solve_on_clarabel, form), seconds, _CLARABEL_BYTES * (entries**2).sum())]
    if not blocks or any(kind not in ("psd", "second-order") for kind, _, _ in form.cones):
        return candidates
    oriented = orient(form)
    rows = oriented.matrix[oriented.equalities :]
    step = oriented.order**3 / _DENSE_RATE * (2 if oriented.equalities else 1) / 3
    for part, order in blocks:
        step += split_columns(rows[part].tocsc(), order)[2]
        step += _BLOCK_SECONDS + _BLOCK_OPERATIONS * order**3 / _DENSE_RATE
    by_schur = partial(_solve_by_schur, form, oriented)
    return [*candidates, _Candidate(by_schur, _STEPS * step, _SCHUR_BYTES * oriented.order**2)]


def _solve_by_schur(form: ConicForm, oriented: Oriented, control: SolveControl) -> Solution:
    # On small matrices the thread pools of numpy and scipy only wait for each other, which is several times slower.
    with threadpool_limits(1 if oriented.order < _THREADED_FROM else None, "blas"):
        status, iterate = follow_path(form, oriented, control)
    if status in (Status.OPTIMAL, Status.FEASIBLE):
        return form.solution(status, *oriented.back(iterate.point, iterate.dual))
    swapped = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}
    return Solution(swapped.get(status, status) if oriented.is_dual else status)

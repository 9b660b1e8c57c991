"""One model through its method, and again from a new origin wherever cancellation may have misled the answer."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Result, Status, Step
from saddlepoint.solvers.attempts import (
    Attempt,
    choose_method_and_units,
    patience_for,
    result_of,
    solve_in_fitting_units,
)
from saddlepoint.solvers.core.answer import evaluate_answer
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.centring import (
    centre_at,
    expand_far_squares,
    narrow_origins,
    origins_near,
    square_origins,
)
from saddlepoint.solvers.scaling.problems import Scaling, natural_scaling

_MOST_RECENTRINGS = 4  # each gains three digits
_CENTRED = Step(
    "A new origin",
    "Small differences between large numbers decide here, so some decisions and unknowns are counted from a level near "
    "their own. That changes no decision.",
    formula=r"x_j = o_j + x'_j",
)
_UNSETTLED = "large terms cancel at this plan, and there was no time to confirm that it is the best"


def solve_centred(written: Problem, method: Method, scaling: Scaling, run: Run) -> Attempt:
    """`scaling` is that of the model multiplied out at its own origin. The run is left at the answer's origin."""
    trace, steps, control = list(run.trace), list(run.steps), run.control
    may_move = method.is_scaled and run.options.are_unit_free

    def solve_from(origins: Floats) -> Attempt | None:
        centring = centre_at(written, origins)
        natural = natural_scaling(centring.problem) if origins.any() else scaling
        if origins.any() and method.obstacle(natural.problem):
            return None
        run.centring, run.trace, run.steps = centring, list(trace), [*steps, *[_CENTRED] * bool(origins.any())]
        return replace(solve_in_fitting_units(method, natural, run), centring=centring)

    nowhere = np.zeros(written.program.width)
    last = solve_from(narrow_origins(written) if may_move else nowhere) or solve_from(nowhere)
    assert last
    patience = patience_for(run)
    for _ in range(_MOST_RECENTRINGS * may_move):
        origins = _next_origins(written, last, run.centring.units.origins)
        if origins is None or control.halted() or run.must_yield:
            break
        run.announce("Solving again from a new origin")
        run.control = control.within(patience)
        again, run.control = solve_from(origins), control
        if again is None:
            break
        if again.status in (Status.CANCELLED, Status.LIMIT):
            return _without_proof(last)
        last = again
    return last


def _next_origins(written: Problem, last: Attempt, origins: Floats) -> Floats | None:
    answer, centred = last.found.answer, last.scaling.original
    if answer.point is not None and answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        step = origins_near(centred, evaluate_answer(centred, answer))
        if step.any():
            return origins + step
    if answer.status is Status.NOT_CONVERGED and not origins.any() and (bottoms := square_origins(written)).any():
        return bottoms
    return None


def _without_proof(attempt: Attempt) -> Attempt:
    answer = attempt.found.answer
    if answer.status not in (Status.OPTIMAL, Status.EQUILIBRIUM):
        return attempt
    status = Status.FEASIBLE if answer.status is Status.OPTIMAL else Status.NOT_CONVERGED
    answer = replace(answer, status=status, bound=-np.inf, note=_UNSETTLED)
    return replace(attempt, found=replace(attempt.found, answer=answer))


def solve_aside(written: Problem, method: Method, run: Run) -> Result:
    """For a side question: by the run's own method if that is exact and fits, and otherwise by the automatic one."""
    written = replace(written, program=replace(written.program, sizes=None))
    problem = expand_far_squares(written)
    is_apt, aside = method.guarantee is Guarantee.EXACT and method.obstacle(problem) is None, run.subrun(problem)
    method, scaling = choose_method_and_units(problem, method.name if is_apt else None, {})
    scaling = scaling if run.options.are_unit_free else scaling.as_written()
    result = result_of(solve_centred(written, method, scaling, aside), aside)
    run.control.check()
    return result

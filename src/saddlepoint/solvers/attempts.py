"""One model through its method: in natural units, and again in others where the answer calls for that.

Sizes are first estimated from the model's numbers. If the answer fails its check, or lies far from the estimate, the
model is scaled around that point and solved again. The units as written are the last resort.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Iteration, Result, Status, Step
from saddlepoint.solvers.check import needs_inner_solves
from saddlepoint.solvers.choice import choose_method, read_options
from saddlepoint.solvers.core.answer import Answer, evaluate_answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.solver_names import AUTO, read_solver
from saddlepoint.solvers.deterministic.local import needs_local_search
from saddlepoint.solvers.framework.diagnosis import diagnose
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.reporting import build_result
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.centring import expand_far_squares
from saddlepoint.solvers.scaling.problems import Scaling, natural_scaling, scaling_around
from saddlepoint.solvers.scaling.restoring import restore_answer
from saddlepoint.solvers.verification import Verified, verify, verify_quickly

_MOST_RESCALINGS = 2
_LEAST_PATIENCE, _PATIENCE = 5.0, 5  # for each further attempt: seconds, and times the first
_RUNAWAY = 2.0**28  # natural units: from here on the model's own numbers are less than rounding
_RAN_AWAY = "the decisions grew so far beyond the model's own numbers that a gain cannot be told from rounding"
_STOPPED = (Status.CANCELLED, Status.LIMIT)
_SCALED = Step(
    "Natural units",
    "Some numbers are very large or very small, so decisions, rules and the objective are counted in units near their "
    "own size, and the part of the objective that cannot move is set aside. That changes no decision.",
    formula=r"x_j = u_j\, x'_j, \quad g'_r = g_r / s_r, \quad f' = (f - f_0) / s_0",
)


@dataclass(frozen=True, eq=False)
class Attempt:
    method: Method
    scaling: Scaling
    found: Verified
    trace: list[Iteration]
    steps: list[Step]
    claim: Status  # the method's own, before the check
    centring: Scaling | None = None

    @property
    def status(self) -> Status:
        return self.found.answer.status


def choose_method_and_units(problem: Problem, name: str | None, options: Mapping[str, str]) -> tuple[Method, Scaling]:
    """The method, and the units that it will work in. Its needs are tested in those."""
    if name in (None, "auto") and read_solver(options.get("solver", AUTO)) == "ipopt" and needs_local_search(problem):
        name = "local"  # the global search is SCIP's
    with np.errstate(all="ignore"):
        scaling = natural_scaling(problem)
    if not scaling.is_identity:
        with suppress(InputError):
            method = choose_method(scaling.problem, name)
            if method.is_scaled and read_options(method, options).are_unit_free:
                return method, scaling
    return choose_method(problem, name), scaling.as_written()


def run_method(method: Method, run: Run) -> Answer:
    try:
        return method.solve(run.problem, run)
    except Halted as halt:
        return run.best_known(halt.status, halt.note)


def _attempt(method: Method, scaling: Scaling, run: Run) -> Attempt:
    def describe(answer: Answer, run: Run) -> Result | None:
        found = verify_quickly(restore_answer(scaling, answer), run)
        return None if found.has_failed else build_result(found.answer, run, method, found.items)

    def solve_again(problem: Problem, control: SolveControl) -> tuple[Status, float]:
        return _second_opinion(problem, method, run, control)

    run.begin(scaling, describe)
    run.explain(*[_SCALED] * (not scaling.is_identity))
    control = run.control
    run.control = run.turn.watch(control) if run.turn else control
    answer, run.control = run_method(method, run), control
    if answer.status in _STOPPED:
        answer = _with_incumbent(answer, run)
    if _has_plan(answer) and needs_inner_solves(scaling.original):  # that check may outlast a Stop
        run.offer_incumbent(answer)
    run.announce("Checking the answer", is_finishing=True)
    found = verify(restore_answer(scaling, answer), run, solve_again)
    if found.answer.status not in (Status.NOT_CONVERGED, *_STOPPED) and not run.must_yield:
        run.turn = None  # an answer may take its time to be confirmed
    is_refuted = found.answer.status is Status.NOT_CONVERGED and found.answer.bound == -np.inf
    trace = [_without_bound(entry, scaling.original) for entry in run.trace] if is_refuted else list(run.trace)
    return Attempt(method, scaling, found, trace, list(run.steps), answer.status)


def _has_plan(answer: Answer) -> bool:
    return answer.point is not None and answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED)


def _with_incumbent(answer: Answer, run: Run) -> Answer:
    known = run.best_known(answer.status, answer.note)
    best = known if answer.point is None and known.point is not None else answer
    return replace(best, bound=min(max(answer.bound, known.bound), best.cost))


def _without_bound(entry: Iteration, problem: Problem) -> Iteration:
    return replace(entry, lower=None) if problem.sign > 0 else replace(entry, upper=None)


def _second_opinion(problem: Problem, method: Method, run: Run, control: SolveControl) -> tuple[Status, float]:
    """The status and bound from other solvers or settings. A plan is checked, and a claim of none is its word."""
    problem, aside = replace(problem, program=replace(problem.program, sizes=None)), run.subrun(problem)
    name = None if method.guarantee is Guarantee.LOCAL else method.name  # a local method would repeat its own mistake
    try:
        try:
            method, scaling = choose_method_and_units(problem, name, {})
        except InputError:
            method, scaling = choose_method_and_units(problem, None, {})
        aside.begin(scaling)
        aside.control, aside.options = control, read_options(method, {})
        answer = restore_answer(scaling, run_method(method, aside))
    except InputError:
        return Status.NOT_CONVERGED, -np.inf
    if _has_plan(answer):
        answer = verify(answer, aside, lambda *_: (Status.NOT_CONVERGED, -np.inf)).answer
    return answer.status, answer.bound


def solve_variant(problem: Problem, is_checked: bool, control: SolveControl, method: Method, run: Run) -> Answer:
    """A changed model, by the automatic method or else the run's own. A point that fails its check is dropped."""
    problem = expand_far_squares(problem)
    for name in (None, method.name):
        with suppress(InputError):
            chosen, scaling = choose_method_and_units(problem, name, {})
            aside = run.subrun(problem)
            aside.begin(scaling)
            aside.control, aside.options = control.quiet(), read_options(chosen, {})
            answer = restore_answer(scaling, run_method(chosen, aside))
            control.check()
            if not (is_checked and _has_plan(answer)):
                return answer
            found = verify(answer, aside, lambda *_: (Status.NOT_CONVERGED, -np.inf))
            return found.answer if found.has_plan else Answer(Status.NOT_CONVERGED)
    return Answer(Status.NOT_CONVERGED)


def _next_units(last: Attempt, tried: list[Attempt], run: Run) -> Scaling | None:
    if not (last.method.is_scaled and run.options.are_unit_free) or run.control.halted() or run.must_yield:
        return None
    answer, is_unsettled, candidates = last.found.answer, last.status is Status.NOT_CONVERGED, []
    is_certified = last.found.has_passed and answer.certificate is not None and last.scaling.problem.program.is_linear
    if _has_plan(answer) and not is_certified and len(tried) <= _MOST_RESCALINGS:
        point = evaluate_answer(last.scaling.original, answer)
        is_proof = last.status in (Status.OPTIMAL, Status.EQUILIBRIUM)
        is_proof &= bool(last.scaling.original.objectives)  # without one, the checked point is the whole answer
        is_telling = last.claim is not Status.NOT_CONVERGED or last.scaling.original.objective is not None
        is_telling &= len(tried) == 1 or last.found.has_failed
        is_inaccurate = last.claim is Status.FEASIBLE and (answer.guarantee or last.method.guarantee) is Guarantee.EXACT
        if (
            (is_unsettled and is_telling)
            or (is_inaccurate and answer.bound == -np.inf and last.scaling.original.objective)
            or (is_proof and last.scaling.misfits(point))
        ):
            candidates.append(scaling_around(last.scaling, point))
    if all(attempt.status is Status.NOT_CONVERGED for attempt in tried):
        candidates.append(tried[0].scaling.as_written())
    is_new = (not any(scaling.is_like(attempt.scaling) for attempt in tried) for scaling in candidates)
    fresh = (scaling for scaling, new in zip(candidates, is_new, strict=True) if new)
    return next((scaling for scaling in fresh if last.method.obstacle(scaling.problem) is None), None)


def _best(tried: list[Attempt]) -> Attempt:
    """A checked plan refutes any claim of none, and any claim of a best that is worse. Else the latest claim stands."""
    plans = [attempt for attempt in tried if attempt.found.has_plan]
    least = min((attempt.found.answer.cost for attempt in plans), default=np.inf)
    plans = [attempt for attempt in plans if not attempt.found.answer.cost - attempt.found.slack > least]
    settled = [attempt for attempt in plans or tried if attempt.status not in (Status.NOT_CONVERGED, *_STOPPED)]
    stopped = [attempt for attempt in plans or tried if attempt.status in _STOPPED]
    return (settled or stopped or (plans or tried)[:1])[-1]


def patience_for(run: Run) -> float:
    """The seconds that each further attempt may take."""
    return max(_LEAST_PATIENCE, _PATIENCE * run.seconds)


def _without_runaway(attempt: Attempt, natural: Scaling) -> Attempt:
    """Replies that escalate for ever come to look settled, once their steps are only rounding beside their size."""
    answer, problem = attempt.found.answer, natural.original
    if answer.status is not Status.EQUILIBRIUM or answer.point is None:
        return attempt
    reach = np.abs(natural.units.scaled(answer.point))[problem.decision].max(initial=0)
    gains = (table.values.max(initial=0) for item in attempt.found.items for table in item.gains)
    if reach < _RUNAWAY or not any(gains):
        return attempt
    return replace(attempt, found=Verified(replace(answer, status=Status.NOT_CONVERGED, note=_RAN_AWAY)))


def solve_in_fitting_units(method: Method, scaling: Scaling, run: Run) -> Attempt:
    trace, steps = list(run.trace), list(run.steps)
    tried = [_attempt(method, scaling, run)]
    control, patience = run.control, patience_for(run)
    while other := _next_units(tried[-1], tried, run):
        run.trace, run.steps, run.control = list(trace), list(steps), control.within(patience)
        run.announce("Solving again in other units")
        attempt, run.control = _attempt(method, other, run), control
        if attempt.status is Status.LIMIT and not control.halted():  # only its own time ran out
            answer = replace(attempt.found.answer, status=Status.NOT_CONVERGED, bound=-np.inf)
            attempt = replace(attempt, found=Verified(answer))
        tried.append(attempt)
    best = _without_runaway(_best(tried), scaling.unapplied or scaling)
    run.trace, run.steps = list(best.trace), list(best.steps)
    return best


def result_of(attempt: Attempt, run: Run) -> Result:
    """With the reasons, where there is no answer."""
    run.begin(Scaling.none(attempt.scaling.original))
    run.centring = attempt.centring or run.scaling
    run.trace, run.steps = list(attempt.trace), list(attempt.steps)
    answer = diagnose(attempt.found.answer, run)
    return build_result(answer, run, attempt.method, attempt.found.items, attempt.found.slack)

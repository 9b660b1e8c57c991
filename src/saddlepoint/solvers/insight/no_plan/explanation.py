"""Adds to an infeasible result what its family's method could not say, within the diagnosis's budget."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Finding, Result, Step
from saddlepoint.model.runs.wording import with_message
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.insight.no_plan.conflicts import Conflict, find_conflict
from saddlepoint.solvers.insight.no_plan.entries import ModelData
from saddlepoint.solvers.insight.no_plan.loosening import gives_a_plan, loosen_over_the_set
from saddlepoint.solvers.insight.no_plan.suspects import SuspectSearch
from saddlepoint.solvers.insight.no_plan.tracing import Tracer
from saddlepoint.solvers.insight.no_plan.trials import Trial, restricted_by_cost

_CONFLICT_SHARE, _LOOSENING_SHARE = 0.4, 0.25  # of the time that is left, so that the numbers get theirs
_TRACED = Step(
    "Trace the conflict to the data",
    "The model is read again with some numbers moved, to see on which of them the conflict depends. Each of those is "
    "then changed until the whole model has a plan. A change is offered only if that plan passes the check.",
)


class Solve(Protocol):
    def __call__(self, problem: Problem, is_checked: bool, control: SolveControl) -> Answer: ...


def explain_no_plan(
    result: Result, problem: Problem, scope: Scope | None, run: Run, control: SolveControl, solve: Solve
) -> Result:
    """Without a `scope`, the conflict is not traced to the data."""
    run.announce("Finding out why")
    iis = tuple(found for found in result.findings if found.kind == "conflict")
    conflict = Conflict.of_iis(iis, problem) if iis else None
    is_uncertain = bool(problem.unknown.any())
    if conflict is None and (is_uncertain or problem.blocks) and not result.no_equilibrium:
        with suppress(Halted, InputError):
            brief = control.within(_CONFLICT_SHARE * control.seconds_left)
            conflict = find_conflict(problem, partial(run.solve, control=brief), partial(solve, control=brief))
    conflict = conflict or Conflict.of_everything(problem)
    loosening: list[Finding] = []
    with suppress(Halted, InputError):
        brief = control.within(_LOOSENING_SHARE * control.seconds_left)
        loosening = _proved_loosening(result, problem, partial(solve, control=brief))
    result = replace(result, findings=(*conflict.findings, *loosening))
    if scope and scope.declarations and not result.no_equilibrium and not control.halted():
        run.announce("Finding the number behind it")
        data = ModelData(scope)
        search = SuspectSearch(data, partial(solve, control=control), control, _shortfall(loosening))
        if suspects := search.run(Tracer(data, problem, conflict, control)):
            result = replace(result, suspects=suspects, steps=(*result.steps, _TRACED))
    return replace(with_message(result, conflict.note or result.note or ""), seconds=run.seconds)


def _proved_loosening(result: Result, problem: Problem, trial: Trial) -> list[Finding]:
    if problem.blocks:
        return []
    if problem.unknown.any():
        loosening = loosen_over_the_set(problem, trial)
    else:
        loosening = [found for found in result.findings if found.kind == "loosening"]
    may_leave_domain = bool(loosening) and len(restricted_by_cost(problem)) > 0  # it was found without the cost
    return [] if may_leave_domain and not gives_a_plan(problem, loosening, trial) else loosening


def _shortfall(loosening: list[Finding]) -> float | None:
    return sum(found.amount or 0.0 for found in loosening) or None

"""What the methods for distributions share: from lines to one program, and from its solution to an answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.problem import Family, Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, SOLVER_SLACK
from saddlepoint.model.distributions.ambiguity_sets import (
    Elliptical,
    Moments,
    WassersteinBall,
    Weighted,
    ambiguity_set_of,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, solve_program
from saddlepoint.solvers.distributional.answering import answer_for, plan_at
from saddlepoint.solvers.distributional.applicability import needs_second_stage, where
from saddlepoint.solvers.distributional.formulation import Formulation, is_settled
from saddlepoint.solvers.distributional.second_stage import LISTED, adapting_line, second_stage, with_pieces
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.robust.incumbents import reporting

_MOST_VERTICES = 1_500
_MOST_BLOCKS, _MOST_CELLS = 300, 100_000  # semidefinite blocks; pairs of a piece and a sample
_BISECTION = Step(
    "The least risk by bisection",
    "Whether some plan keeps the chance of failure within a given level is a question that can be solved, so the "
    "level is halved in on.",
    formula=r"\min \alpha : \; \exists x, \; \Pr[\mathrm{fail}] \le \alpha",
)


def begun(problem: Problem, run: Run) -> Witnesses:
    run.phase("Studying the distributions")
    witnesses = Witnesses(problem, run)
    witnesses.require_distributions()
    written = run.scaling.original
    run.explain(*(_radius_step(family, written) for family in written.families if "confidence" in family.numbers))
    return witnesses


def is_asymptotic(family: Family) -> bool:
    return (
        "confidence" in family.numbers
        and family.name == "divergence"
        and not (family.kind == "variation" and "samples" in family.arrays)
    )


def _radius_step(family: Family, problem: Problem) -> Step:
    ambiguity, percent = ambiguity_set_of(family, problem), number(100 * family.numbers["confidence"])
    divergence = ambiguity.divergence if isinstance(ambiguity, Weighted | Elliptical) else None
    radius = number(
        ambiguity.radius if isinstance(ambiguity, WassersteinBall) else divergence.radius if divergence else 0, 3
    )
    if isinstance(ambiguity, Weighted) and family.name == "histogram":
        radius = f"{number(ambiguity.l1, 3)} in all and {number(ambiguity.linf, 3)} for each bin"
    how = "as their number grows; with few it may not be" if is_asymptotic(family) else "for any number of them"
    reason = (
        f"A radius of {radius} holds the true distribution with {percent} % confidence, if the observations are "
        f"independent. That is so {how}."
    )
    return Step(f"The radius in line {family.span.line}", reason)


def listed(risk: DroModel, run: Run) -> DroModel | None:
    """With any second stage replaced by its pieces; None if those are too many."""
    if not needs_second_stage(risk):
        return risk
    line = adapting_line(risk)
    second = second_stage(risk, line)
    assert second
    found = second.listed(_MOST_VERTICES)
    most = _MOST_CELLS // len(line.ambiguity.points) if isinstance(line.ambiguity, WassersteinBall) else _MOST_BLOCKS
    if found is None or len(found[0]) > most:
        return None
    if not len(found[0]):
        raise fault(f"the recourse can improve {where(line)} without limit; give it bounds.")
    run.explain(LISTED)
    return with_pieces(risk, line, *found)


def all_listed(risk: DroModel, run: Run) -> DroModel:
    found = listed(risk, run)
    if found is None:
        mend = "`cvar` or `affine`" if adapting_line(risk).event else "`vertex-generation`"
        raise fault(f"the second stage of {where(adapting_line(risk))} has too many pieces to list; use {mend}.")
    return found


def solved(risk: DroModel, witnesses: Witnesses, run: Run, is_exact: bool = True) -> tuple[Formulation, Answer]:
    """The answer's point is in the formulation's columns."""
    cost = risk.lines[0]
    if cost.event and not isinstance(cost.ambiguity, Weighted) and not is_settled(risk, cost.event):
        return _least_risk(risk, witnesses, run)
    run.phase("Rewriting")
    form = Formulation(risk, witnesses)
    program = form.whole()
    form.is_exact &= is_exact
    run.explain(*form.steps, *form.work.steps(risk.program.size))
    lowered = lower_for_backend(program, run.control)

    def offer(found: Solution) -> None:
        assert found.point is not None
        plan = plan_at(form, found.point, witnesses)
        bound = found.bound if form.is_exact else -np.inf
        run.offer(Answer(Status.FEASIBLE, plan, float(run.problem.program.cost.at(plan)[0]), bound))

    # An incumbent overstates a worst mean, so only a cost that the plan alone decides is known at once.
    is_known = not cost.is_measured and not cost.outside.touching(risk.varying)[0] and not len(risk.ties[0])
    offers = is_known and not run.problem.recourse.any()
    watched = reporting(lowered, offer) if offers else lowered
    inner = search(run, watched, lowered.obstacles is None, form.is_exact, offers=False)
    is_certified = lowered.obstacles is None and not lowered.program.integer.any() and inner.multipliers is not None
    found = lowered.back(inner)
    certificate = (lowered.program, inner) if is_certified else None
    return form, Answer(found.status, found.point, found.cost, found.bound, certificate=certificate, note=found.note)


def _least_risk(risk: DroModel, witnesses: Witnesses, run: Run) -> tuple[Formulation, Answer]:
    cost, event = risk.lines[0], risk.lines[0].event
    assert event
    nothing = RiskConstraint("", None, cost.row, 1.0, cost.ambiguity, Rows.of_numbers([0.0]))
    run.explain(_BISECTION)

    def within(level: float) -> tuple[Formulation, Solution]:
        limited = replace(cost, row=0, event=replace(event, rest=Rows.of_numbers([-level * event.weight])))
        form = Formulation(replace(risk, lines=(nothing, *risk.lines[1:], limited)), witnesses)
        return form, solve_program(form.whole(), run.control)

    low, high, offset = 0.0, 1 - ROUNDING, float(event.rest.constant[0])
    form, best = within(0.5)
    if best.status is not Status.OPTIMAL:
        low, (form, best) = 0.5, within(high)
    high = high if low else 0.5
    while best.point is not None and not run.control.closes(
        offset + event.weight * low, offset + event.weight * high * (1 + SOLVER_SLACK)
    ):
        run.phase("Halving the range of risks")
        trial, found = within(middle := (low + high) / 2)
        if found.status not in (Status.OPTIMAL, Status.FEASIBLE, Status.INFEASIBLE):
            break
        low, high, form, best = (middle, high, form, best) if found.point is None else (low, middle, trial, found)
        run.record(offset + event.weight * low, offset + event.weight * high, proved=form.is_exact)
    run.explain(*form.steps, *form.work.steps(risk.program.size))
    if best.point is None:
        return form, Answer(Status.NOT_CONVERGED, note="no plan gives the event any assured chance")
    ends = offset + event.weight * high, offset + event.weight * low
    return form, Answer(Status.OPTIMAL if run.control.closes(*ends[::-1]) else Status.FEASIBLE, best.point, *ends)


def finished(
    form: Formulation,
    found: Answer,
    shown: DroModel,
    witnesses: Witnesses,
    run: Run,
    rule: Callable[[np.ndarray], Rows] | None = None,
) -> Answer:
    """A restriction proves nothing by having no plan, and its optimum is only a safe plan."""
    if not form.is_exact:
        if found.status is Status.INFEASIBLE:
            found = Answer(
                Status.NOT_CONVERGED,
                note="no plan meets the cautious form of the rules, though one may meet them as written",
            )
        status = Status.FEASIBLE if found.status is Status.OPTIMAL else found.status
        found = replace(found, status=status, bound=-np.inf, certificate=None, guarantee=Guarantee.CONSERVATIVE)
    if found.point is None or found.status is Status.UNBOUNDED:
        return replace(found, point=None)
    ruled = rule(found.point) if rule else None
    plan = plan_at(form, found.point, witnesses)
    run.offer(replace(found, status=Status.FEASIBLE, point=plan, certificate=None, rule=ruled))
    run.announce("Finding the worst distribution")
    calm = run.unstoppable()
    answer = answer_for(form, shown, found.point, witnesses.within(calm), calm, rule is not None)
    notes = [found.note, *["the confidence is only asymptotic"] * any(map(is_asymptotic, run.problem.families))]
    notes += ["the worst distribution is only approached, not attained"] * (
        "attains" in answer.worst_distributions[0].note
    )
    return replace(
        found,
        point=answer.point,
        cases=answer.cases,
        worst_distributions=answer.worst_distributions,
        rule=ruled,
        note="; ".join(filter(None, notes)),
    )


def has_moments(line: RiskConstraint) -> bool:
    return isinstance(line.ambiguity, Moments)

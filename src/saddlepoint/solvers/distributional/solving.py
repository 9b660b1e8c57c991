"""What the DRO methods share: solving the counterpart, and turning its solution into an answer.

A probability as the objective, under a continuous ambiguity set, is minimized by bisection on the
risk level, each step of which is a chance-constrained feasibility problem.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, SOLVER_SLACK
from saddlepoint.model.distributions.ambiguity_sets import (
    Moments,
    WassersteinBall,
    Weighted,
    ambiguity_set_of,
)
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, solve_program
from saddlepoint.solvers.distributional import moments, tail_cuts
from saddlepoint.solvers.distributional.answering import answer_for, plan_at
from saddlepoint.solvers.distributional.applicability import needs_second_stage, where
from saddlepoint.solvers.distributional.formulation import Formulation, is_exogenous
from saddlepoint.solvers.distributional.lower_bounds import bound_by_relaxation
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.second_stage import (
    ENUMERATION_STEP,
    recourse_constraint,
    second_stage,
    with_pieces,
)
from saddlepoint.solvers.distributional.shown import SHORT, LimitingDistribution
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import search
from saddlepoint.solvers.robust.incumbents import report_incumbents

ASYMPTOTIC = "the confidence is only asymptotic"
_MOST_VERTICES = 1_500
_MOST_BLOCKS, _MOST_CELLS = 300, 100_000  # semidefinite blocks; pairs of a piece and a sample
_BISECTION = Step(
    "The least risk by bisection",
    "Whether some plan keeps the chance of failure within a given level is a question that can be solved, so the "
    "level is halved in on.",
    formula=r"\min \alpha : \; \exists x, \; \Pr[\mathrm{fail}] \le \alpha",
)


def prepare_oracle(problem: Problem, run: Run) -> PrimalOracle:
    """Also refuses an empty ambiguity set, and explains any radius from a confidence level."""
    run.phase("Studying the distributions")
    primal, written = PrimalOracle(problem, run), run.scaling.original
    primal.require_distributions()
    calibrated = [family for family in written.families if "confidence" in family.numbers]
    run.explain(*(_radius_step(family, written) for family in calibrated))
    run.explain(*(_independence_step(family) for family in written.families if len(family.laws) > 1))
    return primal


def _independence_step(family: DistributionSpec) -> Step:
    reason = "They are kept apart, and each line takes only those that it holds."
    if family.name == "normal":
        reason = "Independent normals are one normal, with no covariance between them."
    elif family.name == "scenarios":
        count = f"{len(family.arrays['weights']):,} scenarios"
        reason = f"Each combination of their values is an outcome, with the product of their chances: {count}."
        if family.kind == "paired":
            reason = (
                f"Only those that a rule or a function ties together are combined, so {count} give the exact answer."
            )
    return Step(f"{len(family.laws):,} independent distributions", reason, formula=r"\mathbb{P} = \prod_k \mathbb{P}_k")


def is_asymptotic(family: DistributionSpec) -> bool:
    return (
        "confidence" in family.numbers
        and family.name == "divergence"
        and not (family.kind == "variation" and "samples" in family.arrays)
    )


def _radius_step(family: DistributionSpec, problem: Problem) -> Step:
    ambiguity = ambiguity_set_of(family, problem)
    if isinstance(ambiguity, WassersteinBall):
        radius = number(ambiguity.radius, 3)
    elif isinstance(ambiguity, Weighted) and family.name == "histogram":
        radius = f"{number(ambiguity.l1, 3)} in all and {number(ambiguity.linf, 3)} for each bin"
    else:
        divergence = None if isinstance(ambiguity, Moments) else ambiguity.divergence
        radius = number(divergence.radius if divergence else 0, 3)
    percent, how = number(100 * family.numbers["confidence"]), "for any number of them"
    if is_asymptotic(family):
        how = "as their number grows; with few it may not be"
    reason = (
        f"A radius of {radius} holds the true distribution with {percent} % confidence, "
        f"if the observations are independent. That is so {how}."
    )
    return Step(f"The radius in line {family.span.line}", reason)


def enumerate_pieces(dro: DroModel, run: Run) -> DroModel | None:
    """With any second stage replaced by its pieces; None if those are too many."""
    if not needs_second_stage(dro):
        return dro
    constraint = recourse_constraint(dro)
    second = second_stage(dro, constraint)
    assert second
    found = second.enumerate(_MOST_VERTICES)
    most = _MOST_BLOCKS
    if isinstance(constraint.ambiguity, WassersteinBall):
        most = _MOST_CELLS // len(constraint.ambiguity.points)
    if found and isinstance(ambiguity := constraint.ambiguity, Moments) and not constraint.event:
        is_compact = moments.constant_slopes(dro, shape_of(run.problem), ambiguity, found[0]) is not None
        most = _MOST_VERTICES if is_compact else most
    if found is None or len(found[0]) > most:
        return None
    if not len(found[0]):
        raise fault(f"the recourse can improve {where(constraint)} without limit; give it bounds.")
    run.explain(ENUMERATION_STEP)
    return with_pieces(dro, constraint, *found)


def require_enumerated(dro: DroModel, run: Run) -> DroModel:
    found = enumerate_pieces(dro, run)
    if found is None:
        constraint = recourse_constraint(dro)
        name, mend = where(constraint), "`cvar` or `affine`" if constraint.event else "`vertex-generation`"
        raise fault(f"the second stage of {name} has too many pieces to list; use {mend}.")
    return found


def solve_counterpart(
    dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool = True
) -> tuple[Formulation, Answer]:
    """The answer's point is in the formulation's columns."""
    cost = dro.constraints[0]
    if cost.event and not isinstance(cost.ambiguity, Weighted) and not is_exogenous(dro, cost.event):
        return _minimize_risk(dro, primal, run, is_exact)
    run.phase("Rewriting")
    blocks = tail_cuts.tail_blocks(dro, primal.uncertainty_set.shape)
    if tail_cuts.are_many(blocks) and (by_cuts := _solve_by_cuts(dro, primal, run, is_exact)):
        return by_cuts
    form = Formulation(dro, primal)
    program = form.build()
    form.is_exact &= is_exact
    run.explain(*form.steps, *form.work.steps(dro.program.size))
    lowered = lower_for_backend(program, run.control)
    is_convex = lowered.obstacles is None

    def offer(found: Solution) -> None:
        assert found.point is not None
        point = plan_at(form, found.point, primal)
        bound = found.bound if form.is_exact else -np.inf
        answer = Answer(Status.FEASIBLE, point, float(run.problem.program.cost.at(point)[0]), bound)
        if run.incumbent is None or not run.incumbent.worst_distributions or answer.cost < run.incumbent.cost:
            run.offer_incumbent(answer)

    # An incumbent overstates a worst-case expectation, so only a deterministic cost is known at once.
    is_random = cost.is_measured or cost.outside.touching(dro.varying)[0] or len(dro.ties[0])
    offers = not is_random and not run.problem.recourse.any()
    watched = report_incumbents(lowered, offer) if offers else lowered
    inner = search(run, watched, is_convex, form.is_exact, offers=False)
    found = lowered.back(inner)
    answer = Answer(found.status, found.point, found.cost, found.bound, note=found.note)
    if is_convex and not lowered.program.integer.any() and inner.multipliers is not None:
        answer = replace(answer, certificate=(lowered.program, inner))
    return form, answer


def tail_master(
    dro: DroModel, primal: PrimalOracle, run: Run, loosely: Mask | None = None
) -> tuple[Formulation, tail_cuts.TailMaster]:
    form, blocks = Formulation(dro, primal), tail_cuts.tail_blocks(dro, primal.uncertainty_set.shape, loosely)
    lowered = lower_for_backend(form.build(without=blocks), run.control)
    run.explain(*form.steps, *form.work.steps(dro.program.size), *lowered.steps, tail_cuts.STEP)
    return form, tail_cuts.TailMaster(lowered.program, dro, blocks, run)


def _solve_by_cuts(dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool) -> tuple[Formulation, Answer] | None:
    form, master = tail_master(dro, primal, run)
    form.is_exact &= is_exact
    run.phase("Adding the rules that the plan breaks")
    found = master.solve()
    if found is None:
        return None
    is_priced = master.program.is_linear and not master.program.integer.any() and found.multipliers is not None
    certificate = (master.program, found) if is_priced else None
    return form, Answer(found.status, found.point, found.cost, found.bound, certificate=certificate)


def _minimize_risk(dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool) -> tuple[Formulation, Answer]:
    (cost, *others), event = dro.constraints, dro.constraints[0].event
    assert event
    no_cost = RiskConstraint("", None, cost.row, 1.0, cost.ambiguity, Rows.of_numbers([0.0]))
    run.explain(_BISECTION)

    def cost_at(level: float) -> float:
        return float(event.rest.constant[0]) + event.weight * level

    def solve_within(level: float) -> tuple[Formulation, Solution]:
        limited = replace(event, rest=Rows.of_numbers([-level * event.weight]))
        constraints = (no_cost, *others, replace(cost, row=0, event=limited))
        form = Formulation(replace(dro, constraints=constraints), primal)
        form.is_exact &= is_exact
        return form, solve_program(form.build(), run.control)

    low, high = 0.0, 0.5
    form, best = solve_within(high)
    if best.status is not Status.OPTIMAL:
        low, high = high, 1 - ROUNDING
        form, best = solve_within(high)
    while best.point is not None:
        if run.control.closes(cost_at(low), cost_at(high * (1 + SOLVER_SLACK))):
            break
        run.phase("Halving the range of risks")
        middle = (low + high) / 2
        trial, found = solve_within(middle)
        if found.status not in (Status.OPTIMAL, Status.FEASIBLE, Status.INFEASIBLE):
            break
        if found.point is None:
            low = middle
        else:
            high, form, best = middle, trial, found
        run.record(cost_at(low), cost_at(high), proved=form.is_exact)
    run.explain(*form.steps, *form.work.steps(dro.program.size))
    if best.point is None:
        return form, Answer(Status.NOT_CONVERGED, note="no plan gives the event any assured chance")
    lower, upper = cost_at(low), cost_at(high)
    status = Status.OPTIMAL if run.control.closes(lower, upper) else Status.FEASIBLE
    return form, Answer(status, best.point, upper, lower)


def _as_conservative(found: Answer) -> Answer:
    """An infeasible restriction proves nothing, and its optimum is only a feasible point."""
    if found.status is Status.INFEASIBLE:
        note = "no plan meets the cautious form of the rules, though one may meet them as written"
        found = Answer(Status.NOT_CONVERGED, note=note)
    if found.status is Status.OPTIMAL:
        found = replace(found, status=Status.FEASIBLE)
    return replace(found, bound=-np.inf, certificate=None, guarantee=Guarantee.CONSERVATIVE)


def offer_plan(
    form: Formulation, found: Answer, shown: DroModel, primal: PrimalOracle, run: Run, is_loose: bool = False
) -> Answer:
    """Makes a safe solution the incumbent, with the distributions that its check needs after a Stop."""
    assert found.point is not None
    calm = run.unstoppable()
    answer = answer_for(form, shown, found.point, primal.within(calm), calm)
    if is_loose:
        cost, *others = answer.worst_distributions
        answer = replace(answer, worst_distributions=(replace(cost, is_loose=True, note=SHORT), *others))
    answer = replace(answer, cost=found.cost, guarantee=Guarantee.CONSERVATIVE)
    run.offer_incumbent(answer)
    return answer


def finish_answer(
    form: Formulation,
    found: Answer,
    shown: DroModel,
    primal: PrimalOracle,
    run: Run,
    rule_at: Callable[[Floats], Rows] | None = None,
) -> Answer:
    """The counterpart's answer in the model's columns, with its worst-case distributions."""
    found = found if form.is_exact else _as_conservative(found)
    if found.point is None or found.status is Status.UNBOUNDED:
        return replace(found, point=None)
    rule = rule_at(found.point) if rule_at else None
    point = plan_at(form, found.point, primal)
    run.offer_incumbent(replace(found, status=Status.FEASIBLE, point=point, certificate=None, rule=rule))
    run.announce("Finding the worst distribution")
    calm = run.unstoppable()
    answer = answer_for(form, shown, found.point, primal.within(calm), calm, rule is not None)
    if not form.is_exact and not found.is_estimate:
        found = replace(found, bound=min(bound_by_relaxation(answer.worst_distributions, primal, run), found.cost))
    notes = [found.note]
    if any(map(is_asymptotic, run.problem.families)):
        notes.append(ASYMPTOTIC)
    if isinstance(answer.worst_distributions[0], LimitingDistribution):
        notes.append("the worst distribution is only approached, not attained")
    return replace(
        found,
        point=answer.point,
        cases=answer.cases,
        worst_distributions=answer.worst_distributions,
        rule=rule,
        note="; ".join(filter(None, notes)),
    )


def has_moments(constraint: RiskConstraint) -> bool:
    return isinstance(constraint.ambiguity, Moments)

"""What the DRO methods need of a model. Each need gives the reason why it is not met, or None."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import (
    AmbiguitySet,
    Elliptical,
    Independent,
    Moments,
    WassersteinBall,
    Weighted,
)
from saddlepoint.model.distributions.measures import MEASURES, measure_columns
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint, dro_model_of
from saddlepoint.model.distributions.support import as_robust
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional import moments, quantiles
from saddlepoint.solvers.distributional.cells import affine_pieces, loss_pieces
from saddlepoint.solvers.distributional.formulation import is_exogenous
from saddlepoint.solvers.distributional.linear_blocks import representatives
from saddlepoint.solvers.distributional.lipschitz import lipschitz_loss
from saddlepoint.solvers.distributional.second_stage import (
    has_unknown_costs_only,
    minima_as_recourse,
    recourse_constraint,
    second_stage,
    with_pieces,
)
from saddlepoint.solvers.rewrites.support import has_dual
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage


def where(constraint: RiskConstraint) -> str:
    return f"`{constraint.name}` ({needs.at(constraint.span)})"


def random(problem: Problem) -> str | None:
    if not problem.is_random:
        return "it is for a `random`, and the model has none"
    if problem.has_stated_family:
        return "it is for a `distribution` line, and the model has `ambiguity` lines or an `event`"
    return needs.one_decision_maker(problem)


def plain_measures(problem: Problem) -> str | None:
    """Risk measures must be added up. Under `scenarios` an expectation may stand anywhere."""
    model, taken = problem.plan.inlined(), (*FUNCTIONS, *MEASURES)
    odd = next((part for part in model.definitions if part.function not in taken), None)
    if odd:
        return f"it cannot take {needs.function_line(odd)}"
    nested = np.intersect1d(model.nonlinear_columns(), np.flatnonzero(measure_columns(model)))
    is_known = [family.name for family in problem.families] == ["scenarios"]
    for part in (part for part in model.definitions if part.function != "distance"):
        if np.isin(part.columns, nested).any() and not (is_known and part.function == "expect"):
            name = needs.function_line(part)
            return f"it cannot take {name} inside a product or a function; move the rest inside it"
    if found := _distance_obstacle(problem):
        return found
    for constraint in dro_model_of(problem).constraints:
        if any(tail.weight < 0 for tail in constraint.tails):
            return (
                f"{where(constraint)} gains from a larger `cvar`, which is not convex; "
                "for the lowest outcomes write `-cvar(-…)`"
            )
    return None


def _distance_obstacle(problem: Problem) -> str | None:
    model, dro = problem.plan.inlined(), dro_model_of(problem)
    for part in (part for part in model.definitions if part.function == "distance"):
        is_distance = np.isin(np.arange(model.width), part.columns)
        if any(other.arguments.touching(is_distance).any() for other in model.definitions):
            return f"it cannot take {needs.function_line(part)} inside a function; add it to the line itself"
    unfixed = np.pad(measure_columns(model), (0, dro.program.width - model.width)) | dro.varying
    for line in dro.constraints:
        ball, name = line.ambiguity, where(line)
        if line.fare is None:
            if isinstance(ball, WassersteinBall) and np.isinf(ball.radius) and line.is_measured:
                return f"with `radius = inf` {name} faces every distribution; give it a `distance`, or a finite radius"
        elif not isinstance(ball, WassersteinBall) or ball.order != 1:
            return f"the `distance` in {name} needs `wasserstein` of order 1"
        elif len(line.prob_terms.value) or not line.is_measured:
            return f"the `distance` in {name} must stand beside `expect` or `cvar`"
        elif line.fare.touching(unfixed)[0]:
            return f"the `distance` in {name} may be multiplied only by a number or an early decision"
        elif row_ranges(line.fare, dro.program.lower, dro.program.upper)[0][0] < 0:
            return f"a larger `distance` may only ease {name}; multiply it by something that is `>= 0`"
    return None


FAMILY = (random, needs.one_objective, plain_measures)


@lru_cache(maxsize=2)
def prepared_model(problem: Problem) -> DroModel:
    dro = dro_model_of(problem)
    return dro if dro.is_sampled else minima_as_recourse(dro)


def needs_second_stage(dro: DroModel) -> bool:
    if dro.is_sampled:
        return False
    if len(dro.recourse_columns):
        return not has_unknown_costs_only(dro)
    return any(
        isinstance(constraint.ambiguity, Moments | WassersteinBall)
        and not constraint.event
        and loss_pieces(dro, constraint, True).too_many[0]
        for constraint in representatives(dro).constraints
    )


def obstacle(problem: Problem, dro: DroModel, joint: bool = False) -> str | None:
    """What rules out a counterpart. `joint` allows joint chance constraints under moments."""
    if dro.is_sampled:
        return None
    dro = representatives(dro)
    if needs_second_stage(dro):
        return _second_stage_obstacle(problem, dro, joint)
    if isinstance(dro.ambiguity, Independent):
        is_box = all(len(law.places) == 1 or law.name == "normal" for law in dro.ambiguity.laws)
        if not is_box and dro.program.rows.touching(dro.varying).any():
            return "it has no exact form for a rule that must hold in every outcome of these laws"
    elif problem.program.integer[problem.unknown].any():
        name = needs.column_line(problem, problem.unknown)
        return f"it takes a continuous support, and {name} is whole"
    for constraint in dro.constraints:
        if found := _constraint_obstacle(problem, dro, constraint, joint):
            return found
    stage = OneStage(dro.program, dro.uncertain_columns)
    if isinstance(dro.ambiguity, Weighted) or not dro.program.rows.touching(stage.varying).any():
        return None
    if found := counterpart.obstacle(as_robust(problem), stage):
        return found
    crowded = counterpart.pieces(stage).too_many
    return f"{needs.row_line(problem, crowded)} has too many corners" if crowded.any() else None


def _second_stage_obstacle(problem: Problem, dro: DroModel, joint: bool) -> str | None:
    constraint = recourse_constraint(dro)
    name, event = where(constraint), constraint.event
    for other in dro.constraints:
        if other is not constraint and dro.adapts(other):
            return f"its recourse may serve one line, and stands in both {name} and {where(other)}"
    has_dual_form = isinstance(constraint.ambiguity, Moments | WassersteinBall)
    if not has_dual_form or isinstance(dro.ambiguity, Weighted | Elliptical):
        return f"it has no exact form for the recourse under the family of {name}"
    second = second_stage(dro, constraint)
    if second is None or (len(constraint.prob_terms.value) and not (event and event.is_safe)):
        return f"it needs linear recourse with unknown right-hand sides or unknown costs, unlike in {name}"
    typical = second.rows[np.arange(min(2, len(second.rows)))]
    return obstacle(problem, with_pieces(dro, constraint, typical, Rows.of_numbers([])), joint)


def _constraint_obstacle(problem: Problem, dro: DroModel, constraint: RiskConstraint, joint: bool) -> str | None:
    ambiguity, shape = constraint.ambiguity, shape_of(problem)
    if isinstance(ambiguity, Weighted):
        return None
    if constraint.outside.touching(dro.varying)[0]:
        return f"{where(constraint)} has unknowns or recourse outside `expect`, `cvar` and `prob`"
    if isinstance(ambiguity, Moments) and moments.support_rows(shape) is None:
        return "it needs a support of linear and quadratic rules for `moments`"
    if isinstance(ambiguity, WassersteinBall) and not all(map(has_dual, shape.others.values())):
        return "it needs a convex support for `wasserstein`"
    if constraint.event:
        return _event_obstacle(dro, constraint, joint)
    if len(constraint.prob_terms.value):
        return (
            f"under this family a `prob` must stand alone, around one relation or `all`, unlike in {where(constraint)}"
        )
    if isinstance(ambiguity, Elliptical):
        divergence, tails = ambiguity.divergence, constraint.tails
        terms = [affine_pieces(dro, constraint.mean, not divergence)]
        terms += [affine_pieces(dro, tail.rows) for tail in tails]
        is_shift = not divergence or not constraint.is_measured or (divergence.kind == "kl" and not tails)
        is_plain = is_shift and all(len(term.rows) == 1 for term in terms)
        is_plain &= not (tails and isinstance(ambiguity, Independent))
        return None if is_plain else f"{where(constraint)} has no closed form under this family"
    if loss_pieces(dro, constraint, isinstance(ambiguity, Moments)).failed[0] and not lipschitz_loss(
        dro, constraint, shape
    ):
        return (
            f"it needs a loss that is piecewise linear and convex in the unknowns, unlike that of {where(constraint)}"
        )
    return None


def _event_obstacle(dro: DroModel, constraint: RiskConstraint, joint: bool) -> str | None:
    event, name = constraint.event, where(constraint)
    assert event
    found, is_fixed = affine_pieces(dro, event.rows), is_exogenous(dro, event)
    has_kinks = len(found.rows) > len(event.rows)
    if found.failed.any() or (has_kinks and not event.is_safe and not is_fixed):
        return f"it needs relations that are linear in the unknowns, unlike in {name}"
    if isinstance(constraint.ambiguity, Elliptical) and len(found.rows) > 1:
        return f"a joint probability such as {name} has no closed form under this family"
    if isinstance(constraint.ambiguity, Independent) and not quantiles.fits(dro, constraint.ambiguity, found.rows):
        return f"{name} has a closed form only for one unknown of a named law, or for normal ones"
    if is_fixed:
        return None
    if not event.is_safe:
        return f"the plans that meet {name} are no convex set, as it asks for just one of several relations"
    if event.risk_level is None:
        return f"the probability in {name} must be compared with a number, or be the whole objective"
    if constraint.row >= 0 and not 0 < event.risk_level < 1:
        return f"the probability in {name} must be compared with a number between 0 and 1"
    if isinstance(constraint.ambiguity, Moments) and len(found.rows) > 1 and not joint:
        return f"{name} is a joint probability, which has no exact convex form"
    return None


def chance_constraints(dro: DroModel) -> list[RiskConstraint]:
    """Those of the form P(all rows <= 0) >= 1 - alpha."""
    return [
        constraint
        for constraint in dro.constraints[1:]
        if (event := constraint.event) and event.is_safe and event.risk_level is not None
    ]


def with_draws(dro: DroModel, draws: dict[Elliptical, Weighted]) -> DroModel:
    """With samples in place of each normal or uniform distribution."""

    def swap(ambiguity: AmbiguitySet) -> AmbiguitySet:
        return draws[ambiguity] if isinstance(ambiguity, Elliptical) else ambiguity

    swapped = dro.map_constraints(lambda old: replace(old, ambiguity=swap(old.ambiguity)))
    return replace(swapped, ambiguity=swap(dro.ambiguity))

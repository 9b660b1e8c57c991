"""What the methods for distributions ask of a model."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.measures import MEASURES, measured
from saddlepoint.model.distributions.outcomes import as_robust
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint, dro_model_of
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.distributional import moments
from saddlepoint.solvers.distributional.cells import expanded, loss_pieces
from saddlepoint.solvers.distributional.formulation import is_settled
from saddlepoint.solvers.distributional.second_stage import (
    adapting_line,
    has_unknown_costs_only,
    minima_as_recourse,
    second_stage,
    with_pieces,
)
from saddlepoint.solvers.rewrites.support import has_dual
from saddlepoint.solvers.robust import counterpart
from saddlepoint.solvers.robust.one_stage import OneStage


def where(line: RiskConstraint) -> str:
    return f"`{line.name}` ({needs.at(line.span)})"


def random(problem: Problem) -> str | None:
    return needs.one_decision_maker(problem) if problem.is_random else "it is for a `random`, and the model has none"


def plain_measures(problem: Problem) -> str | None:
    """Measures are added up. Under `scenarios` a mean is just a number, which may stand anywhere."""
    plan = problem.plan.inlined()
    odd = next((part for part in plan.definitions if part.function not in (*FUNCTIONS, *MEASURES)), None)
    if odd:
        return f"it cannot take {needs.function_line(odd)}"
    inner = Rows.stacked([plan.cost.products(), plan.rows.products(), *(part.arguments for part in plan.definitions)])
    nested = np.intersect1d(inner.columns(), np.flatnonzero(measured(plan)))
    is_known = [family.name for family in problem.families] == ["scenarios"]
    for part in plan.definitions:
        if np.isin(part.columns, nested).any() and not (is_known and part.function == "expect"):
            return f"it cannot take {needs.function_line(part)} inside a product or a function; move the rest inside it"
    wrong = next((line for line in dro_model_of(problem).lines if any(tail.weight < 0 for tail in line.tails)), None)
    return (
        f"{where(wrong)} gains from a larger `cvar`, which is not convex; for the lowest outcomes write `-cvar(-…)`"
        if wrong
        else None
    )


FAMILY = (random, needs.one_objective, plain_measures)


@lru_cache(maxsize=2)
def prepared_risk(problem: Problem) -> DroModel:
    risk = dro_model_of(problem)
    return risk if risk.is_sampled else minima_as_recourse(risk)


def needs_second_stage(risk: DroModel) -> bool:
    if risk.is_sampled:
        return False
    if len(risk.later):
        return not has_unknown_costs_only(risk)
    return any(
        isinstance(line.ambiguity, Moments | WassersteinBall)
        and not line.event
        and loss_pieces(risk, line, True).too_many[0]
        for line in risk.lines
    )


def obstacle(problem: Problem, risk: DroModel, joint: bool = False) -> str | None:
    """What keeps the lines from having one program. With `joint`, a chance constraint on moments may have many rows."""
    if risk.is_sampled:
        return None
    if needs_second_stage(risk):
        return _second_stage_obstacle(problem, risk, joint)
    if problem.program.integer[problem.unknown].any():
        return f"it takes a continuous support, and {needs.column_line(problem, problem.unknown)} is whole"
    found = next(filter(None, (_line_obstacle(problem, risk, line, joint) for line in risk.lines)), None)
    if found or isinstance(risk.ambiguity, Weighted):
        return found
    stage = OneStage(risk.program, risk.unknowns)
    if not risk.program.rows.touching(stage.varying).any():
        return None
    crowded = counterpart.pieces(stage).too_many
    return counterpart.obstacle(as_robust(problem), stage) or (
        f"{needs.row_line(problem, crowded)} has too many corners" if crowded.any() else None
    )


def _second_stage_obstacle(problem: Problem, risk: DroModel, joint: bool) -> str | None:
    line = adapting_line(risk)
    other = next((found for found in risk.lines if found is not line and risk.adapts(found)), None)
    if other:
        return f"its recourse may serve one line, and stands in both {where(line)} and {where(other)}"
    if not isinstance(line.ambiguity, Moments | WassersteinBall) or isinstance(risk.ambiguity, Weighted | Elliptical):
        return f"it has no exact form for the recourse under the family of {where(line)}"
    second = second_stage(risk, line)
    if second is None or (len(line.odds.value) and not (line.event and line.event.is_safe)):
        return f"it needs linear recourse with unknown right-hand sides or unknown costs, unlike in {where(line)}"
    some = second.rows[np.arange(min(2, len(second.rows)))]
    return obstacle(problem, with_pieces(risk, line, some, Rows.of_numbers([])), joint)


def _line_obstacle(problem: Problem, risk: DroModel, line: RiskConstraint, joint: bool) -> str | None:
    ambiguity, shape = line.ambiguity, shape_of(problem)
    if isinstance(ambiguity, Weighted):
        return None
    if line.outside.touching(risk.varying)[0]:
        return f"{where(line)} has unknowns or recourse outside `expect`, `cvar` and `prob`"
    if isinstance(ambiguity, Moments) and moments.support_rows(shape) is None:
        return "it needs a support of linear and quadratic rules for `moments`"
    if isinstance(ambiguity, WassersteinBall) and not all(map(has_dual, shape.others.values())):
        return "it needs a convex support for `wasserstein`"
    if line.event:
        return _event_obstacle(risk, line, joint)
    if len(line.odds.value):
        return f"under this family a `prob` must stand alone, around one relation or `all`, unlike in {where(line)}"
    if isinstance(ambiguity, Elliptical):
        means, tails = (
            expanded(risk, line.mean, not ambiguity.divergence),
            [expanded(risk, tail.rows) for tail in line.tails],
        )
        is_shift = not ambiguity.divergence or not line.is_measured or (ambiguity.divergence.kind == "kl" and not tails)
        is_plain = is_shift and all(len(found.rows) == 1 for found in (means, *tails))
        return None if is_plain else f"{where(line)} has no closed form under this family"
    if loss_pieces(risk, line, isinstance(ambiguity, Moments)).failed[0]:
        return f"it needs a loss that is piecewise linear and convex in the unknowns, unlike that of {where(line)}"
    return None


def _event_obstacle(risk: DroModel, line: RiskConstraint, joint: bool) -> str | None:
    event = line.event
    assert event
    found = expanded(risk, event.rows)
    if found.failed.any() or (not event.is_safe and len(found.rows) > len(event.rows) and not is_settled(risk, event)):
        return f"it needs relations that are linear in the unknowns, unlike in {where(line)}"
    if isinstance(line.ambiguity, Elliptical) and len(found.rows) > 1:
        return f"a joint probability such as {where(line)} has no closed form under this family"
    if is_settled(risk, event):
        return None
    if not event.is_safe:
        return f"the plans that meet {where(line)} are no convex set, as it asks for just one of several relations"
    if event.risk is None:
        return f"the probability in {where(line)} must be compared with a number, or be the whole objective"
    if line.row >= 0 and not 0 < event.risk < 1:
        return f"the probability in {where(line)} must be compared with a number between 0 and 1"
    if isinstance(line.ambiguity, Moments) and len(found.rows) > 1 and not joint:
        return f"{where(line)} is a joint probability, which has no exact convex form"
    return None


def chances(risk: DroModel) -> list[RiskConstraint]:
    return [line for line in risk.lines[1:] if line.event and line.event.is_safe and line.event.risk is not None]


def drawn(risk: DroModel, draws: dict[Elliptical, Weighted]) -> DroModel:
    """With samples in place of each normal or uniform family."""
    swapped = risk.with_lines(
        lambda line: replace(line, ambiguity=draws[line.ambiguity]) if isinstance(line.ambiguity, Elliptical) else line
    )
    return replace(swapped, ambiguity=draws[risk.ambiguity]) if isinstance(risk.ambiguity, Elliptical) else swapped

"""`sample-average`: a normal or uniform distribution by samples, with fresh samples to judge the plan."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Weighted
from saddlepoint.model.distributions.measures import under
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import excesses
from saddlepoint.solvers.distributional import applicability, solving
from saddlepoint.solvers.distributional.answering import best_recourse
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.framework.run import Run

_BATCHES, _STUDENT = 10, 2.262  # the two-sided 95 % point for nine degrees of freedom
_USUAL, _WITH_BINARIES = 1_024, 256
_STEP = Step(
    "Samples in place of the distribution",
    "The plan is the best for an even sample. Its objective is then estimated on ten fresh samples, whose spread "
    "gives a 95 % confidence interval for this plan. Nothing is proved of the best plan.",
    exact=False,
    formula=r"\mathbb{E}\, f(x, \xi) \approx \frac{1}{N} \sum_s f(x, \xi_s)",
)


def _sampled(risk: DroModel, count: int, seed: int) -> DroModel:
    from saddlepoint.model.distributions.elliptical import standard_draws  # scipy.stats is slow to import

    ambiguities = {
        ambiguity
        for ambiguity in (risk.ambiguity, *(line.ambiguity for line in risk.lines))
        if isinstance(ambiguity, Elliptical)
    }
    even = np.full(count, 1 / count)
    return applicability.drawn(
        risk,
        {
            ambiguity: Weighted(
                ambiguity.moments.placed(standard_draws(ambiguity, count, seed)), even, divergence=ambiguity.divergence
            )
            for ambiguity in ambiguities
        },
    )


def _fresh(risk: DroModel, place: int, plan: Floats, witnesses: Witnesses, run: Run) -> tuple[float, float | None]:
    """A line's value on these samples, and its chance of failure. The value is NaN if one of them has no recourse."""
    line, problem = risk.lines[place], run.problem
    assert isinstance(line.ambiguity, Weighted)
    cases = np.tile(plan, (len(line.ambiguity.points), 1))
    cases[:, risk.unknowns] = line.ambiguity.points
    cases = best_recourse(risk, line, cases, run) if risk.adapts(line) else evaluate_definitions(risk.program, cases)
    rules = risk.program.keeping(risk.program.rows.touching(risk.program.dependents(risk.recourse)))
    if risk.adapts(line) and (excesses(rules, cases)[1] > 1).any():
        return np.nan, None
    found = witnesses.sampled(line, line.ambiguity, cases)
    value = problem.program.cost.at(under(problem.program, cases[:, : problem.program.width], found.weights)).max()
    return float(value), found.chance.worst if found.chance else None


def solve(problem: Problem, run: Run) -> Answer:
    witnesses, written = solving.begun(problem, run), dro_model_of(problem)
    is_searched = any(len(line.odds.value) for line in written.lines) or problem.program.integer[problem.recourse].any()
    count, seed = run.options.whole("samples", _WITH_BINARIES if is_searched else _USUAL), run.control.seed
    run.explain(_STEP)
    risk = _sampled(written, count, seed)
    form, found = solving.solved(risk, witnesses, run.aside(problem))
    run.explain(*form.work.steps(risk.program.size))
    if found.point is None or found.status is Status.UNBOUNDED:
        is_decided = found.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return (
            Answer(Status.NOT_CONVERGED, note=f"the model on these samples is {found.status}")
            if is_decided
            else Answer(found.status)
        )
    estimate = replace(found, bound=-np.inf, certificate=None, is_estimate=True)
    answer = solving.finished(form, estimate, risk, witnesses, run)
    if found.status is not Status.OPTIMAL:
        return answer
    run.offer(answer)
    run.phase("Judging the plan on fresh samples")
    batches = [
        _sampled(written, max(count, 64) * (1 if len(written.later) else 4), seed + 1 + k) for k in range(_BATCHES)
    ]
    plan, notes = found.point[: risk.program.width], [answer.note]
    for place, line in enumerate(written.lines):
        if place and line.event:
            chance = np.mean([_fresh(batch, place, plan, witnesses, run)[1] or 0.0 for batch in batches])
            notes.append(f"on fresh samples `{line.name}` fails {number(100 * chance, 3)} % of the time")
    values = np.array([_fresh(batch, 0, plan, witnesses, run)[0] for batch in batches])
    if np.isnan(values).any():
        return replace(answer, status=Status.APPROXIMATE, note="some fresh samples have no recourse")
    mean, margin = float(values.mean()), _STUDENT * float(values.std(ddof=1)) / _BATCHES**0.5
    return replace(answer, status=Status.APPROXIMATE, cost=mean, margin=margin, note="; ".join(filter(None, notes[:4])))

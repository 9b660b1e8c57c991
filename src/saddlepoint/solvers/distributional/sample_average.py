"""`sample-average`: sample average approximation (SAA) of a normal, a uniform or independent laws.

    min_x E f(x, xi)   becomes   min_x (1/N) sum_s f(x, xi_s),   on scrambled Sobol points

The solution is then evaluated on independent batches, whose spread gives a Student confidence
interval for its own objective. Nothing is proved of the optimum, nor of a chance constraint.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Independent, Weighted
from saddlepoint.model.distributions.measures import evaluate_measures
from saddlepoint.model.distributions.risk_constraints import DroModel, dro_model_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import row_violations
from saddlepoint.solvers.distributional import applicability, solving
from saddlepoint.solvers.distributional.answering import best_recourse
from saddlepoint.solvers.distributional.decomposition import l_shaped
from saddlepoint.solvers.distributional.decomposition.applicability import is_large, obstacle
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.framework.run import Run

_LEAST_BATCH = 64
_BATCH_FACTOR = 4  # without recourse, where a batch takes no solve
_MOST_NOTES = 4
_BATCHES, _STUDENT = 10, 2.262  # the two-sided 95 % point for nine degrees of freedom
_USUAL, _WITH_BINARIES = 1_024, 256
_STEP = Step(
    "Samples in place of the distribution",
    "The plan is the best for an even sample. Its objective is then estimated on ten fresh samples, whose spread "
    "gives a 95 % confidence interval for this plan. Nothing is proved of the best plan.",
    exact=False,
    formula=r"\mathbb{E}\, f(x, \xi) \approx \frac{1}{N} \sum_s f(x, \xi_s)",
)


def _draw(dro: DroModel, count: int, seed: int) -> DroModel:
    from saddlepoint.model.distributions.elliptical import standard_draws  # slow to import

    draws, even = dict[Elliptical, Weighted](), np.full(count, 1 / count)
    for ambiguity in set(dro.ambiguity_sets):
        if isinstance(ambiguity, Independent):
            draws[ambiguity] = Weighted(ambiguity.drawn(count, seed), even)
        elif isinstance(ambiguity, Elliptical):
            points = ambiguity.moments.placed(standard_draws(ambiguity, count, seed))
            draws[ambiguity] = Weighted(points, even, divergence=ambiguity.divergence)
    return applicability.with_draws(dro, draws)


def _evaluate(dro: DroModel, place: int, point: Floats, primal: PrimalOracle, run: Run) -> tuple[float, float | None]:
    """The cost on these samples (NaN if one has no recourse), and the chance of failure."""
    constraint, program = dro.constraints[place], run.problem.program
    assert isinstance(constraint.ambiguity, Weighted)
    cases = np.tile(point, (len(constraint.ambiguity.points), 1))
    cases[:, dro.uncertain_columns] = constraint.ambiguity.points
    if dro.adapts(constraint):
        solved = l_shaped.cases_with_recourse(dro, point, run.control) if _decomposes(dro) else None
        cases = best_recourse(dro, constraint, cases, run) if solved is None else solved
        second = dro.program.keeping(dro.program.rows.touching(dro.program.dependents(dro.recourse)))
        if (row_violations(second, cases)[1] > 1).any():
            return np.nan, None
    else:
        cases = evaluate_definitions(dro.program, cases)
    found = primal.sampled(constraint, constraint.ambiguity, cases)
    value = program.cost.at(evaluate_measures(program, cases[:, : program.width], found.weights)).max()
    return float(value), found.chance.worst if found.chance else None


def solve(problem: Problem, run: Run) -> Answer:
    primal, written = solving.prepare_oracle(problem, run), dro_model_of(problem)
    has_chance = any(len(constraint.prob_terms.value) for constraint in written.constraints)
    has_binaries = has_chance or problem.program.integer[problem.recourse].any()
    count = run.options.integer("samples", _WITH_BINARIES if has_binaries else _USUAL)
    run.explain(_STEP)
    dro = _draw(written, count, run.control.seed)
    if _decomposes(dro) and (answer := _solve_decomposed(dro, count, primal, run)):
        return answer
    form, found = solving.solve_counterpart(dro, primal, run.subrun(problem))
    run.explain(*form.work.steps(dro.program.size))
    if found.point is None or found.status is Status.UNBOUNDED:
        if found.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Answer(found.status)
        return Answer(Status.NOT_CONVERGED, note=f"the model on these samples is {found.status}")
    estimate = replace(found, bound=-np.inf, certificate=None, is_estimate=True)
    answer = solving.finish_answer(form, estimate, dro, primal, run)
    if found.status is not Status.OPTIMAL:
        return answer
    run.offer_incumbent(answer)
    return _validate(answer, found.point[: dro.program.width], count, primal, run)


def _decomposes(dro: DroModel) -> bool:
    return bool(len(dro.recourse_columns)) and not obstacle(dro) and is_large(dro)


def _solve_decomposed(dro: DroModel, count: int, primal: PrimalOracle, run: Run) -> Answer | None:
    """None if the cuts give no plan. Their bounds are for these samples alone, so they stay in a run of their own."""
    inner = run.subrun(run.problem)
    inner.start_workers = run.start_workers
    found, point = l_shaped.solve_by_cuts(dro, primal, inner)
    if point is None or found.status is Status.NOT_CONVERGED:
        run.control.check()
        return None
    run.explain(*inner.steps)
    answer = replace(found, bound=-np.inf, is_estimate=True)
    if found.status is not Status.OPTIMAL:
        return answer
    run.offer_incumbent(answer)
    return _validate(answer, point, count, primal, run)


def _validate(answer: Answer, point: Floats, count: int, primal: PrimalOracle, run: Run) -> Answer:
    """The answer with its out-of-sample cost and confidence interval."""
    run.phase("Judging the plan on fresh samples")
    written, notes = dro_model_of(run.problem), [answer.note]
    size = max(count, _LEAST_BATCH) * (1 if len(written.recourse_columns) else _BATCH_FACTOR)
    batches = [_draw(written, size, run.control.seed + 1 + k) for k in range(_BATCHES)]
    for place, constraint in enumerate(written.constraints):
        if place and constraint.event:
            chances = [_evaluate(batch, place, point, primal, run)[1] or 0.0 for batch in batches]
            percent = number(100 * np.mean(chances), 3)
            notes.append(f"on fresh samples `{constraint.name}` fails {percent} % of the time")
    values = np.array([_evaluate(batch, 0, point, primal, run)[0] for batch in batches])
    answer = replace(answer, status=Status.APPROXIMATE)
    if np.isnan(values).any():
        return replace(answer, note="some fresh samples have no recourse")
    margin = _STUDENT * float(values.std(ddof=1)) / _BATCHES**0.5
    note = "; ".join(filter(None, notes[:_MOST_NOTES]))
    return replace(answer, cost=float(values.mean()), margin=margin, note=note)

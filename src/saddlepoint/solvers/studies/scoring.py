"""Statistics of an out-of-sample evaluation over n independent scenarios, with 95 % confidence intervals.

    mean            m ± t(0.975, n - 1) s / sqrt(n)     Student's interval, over the scenarios that have a value
    violation rate  k / n, for k scenarios with any violation, in Clopper and Pearson's exact binomial interval
    tail            the empirical 95 % quantile of the cost: its value at risk

Expectation, CVaR and chance constraints are judged under the empirical distribution. One that is active is violated
by sampling error half of the time, so only a violation above two standard errors, by the Bayesian bootstrap, counts
as `broken`.
"""

import numpy as np
from scipy.special import betaincinv, stdtrit

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.stress import Interval, Trial, Verdict
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.measures import evaluate_measures
from saddlepoint.solvers.core.feasibility import row_violations
from saddlepoint.solvers.studies.out_of_sample import Evaluator

_LOW, _HIGH = 0.025, 0.975  # the quantiles that bound a 95 % interval
_TAIL = 0.95
_RESAMPLES = 30
_STANDARD_ERRORS = 2
NO_RECOURSE = "Cannot cope, whatever it does"

Violations = dict[str, Mask]  # for each constraint, the scenarios in which it is violated


def score_cases(evaluator: Evaluator, cases: Floats, wait_and_see: Floats | None = None) -> Trial:
    """With each scenario's `wait_and_see` cost, the values are regrets."""
    problem, count = evaluator.problem, len(cases)
    costs = evaluator.costs(cases) if problem.objective else np.full(count, np.nan)
    sign = problem.sign
    if wait_and_see is not None:
        costs, sign = (costs - wait_and_see).clip(0), 1.0
    costs = np.where(np.isfinite(costs), costs, np.nan)
    known = costs[~np.isnan(costs)]
    hard, chance = _find_violations(evaluator, cases)
    never = np.zeros(count, bool)
    violations = {name: hard.get(name, never) | chance.get(name, never) for name in hard | chance}
    violating = int(np.any([never, *violations.values()], axis=0).sum())
    verdicts, score = _judge_empirically(evaluator, cases[~evaluator.is_unsolved(cases)])
    return Trial(
        values=sign * costs + 0.0,
        mean=sign * float(known.mean()) if len(known) else None,
        mean_interval=mean_interval(sign * known),
        worst=sign * float(known.max()) if len(known) else None,
        tail=sign * float(np.quantile(known, _TAIL, method="inverted_cdf")) if len(known) else None,
        violation_rate=violating / count,
        violation_interval=rate_interval(violating, count),
        breaches={name: float(np.mean(where)) for name, where in violations.items()},
        averages=verdicts,
        score=score if wait_and_see is None else None,
        is_sound=not hard and all(verdict == "holds" for verdict in verdicts.values()),
    )


def mean_interval(values: Floats) -> Interval | None:
    """Student's."""
    if len(values) < 2:
        return None
    standard_error = values.std(ddof=1) / np.sqrt(len(values))
    mean, margin = float(values.mean()), float(stdtrit(len(values) - 1, _HIGH) * standard_error)
    return mean - margin, mean + margin


def rate_interval(hits: int, count: int) -> Interval:
    """Clopper and Pearson's, which holds for a rate near zero too."""
    low = float(betaincinv(hits, count - hits + 1, _LOW)) if hits else 0.0
    high = float(betaincinv(hits + 1, count - hits, _HIGH)) if hits < count else 1.0
    return low, high


def _find_violations(evaluator: Evaluator, cases: Floats) -> tuple[Violations, Violations]:
    """Of the hard constraints, and of the events of chance constraints."""
    program, unsolved = evaluator.program, evaluator.is_unsolved(cases)
    _, in_tolerances = row_violations(program, cases)
    has_no_value = unsolved[:, None] & evaluator.recourse_rows
    violated = (in_tolerances > 1) & ~evaluator.expectation_rows & ~has_no_value
    hard: Violations = {NO_RECOURSE: unsolved}
    chance: Violations = {}
    for constraint in evaluator.problem.constraints:
        is_chance = evaluator.chance_rows[constraint.rows]
        hard[constraint.name] = _in_any_column(violated[:, constraint.rows[~is_chance]])
        chance[constraint.name] = _in_any_column(violated[:, constraint.rows[is_chance]])
    for variable in evaluator.problem.having("recourse"):  # outside the set, a decision rule may leave its bounds
        columns = variable.columns
        values = cases[:, columns]
        excess = np.maximum(program.lower[columns] - values, values - program.upper[columns])
        tolerance = ROUNDING * np.maximum(program.column_units[columns], np.abs(values))
        hard[f"Bounds of {variable.name}"] = _in_any_column(excess > tolerance)
    return _without_empty(hard), _without_empty(chance)


def _in_any_column(mask: Mask) -> Mask:
    return np.asarray(mask.any(axis=1))


def _without_empty(violations: Violations) -> Violations:
    return {name: where for name, where in violations.items() if where.any()}


def _judge_empirically(evaluator: Evaluator, cases: Floats) -> tuple[dict[str, Verdict], float | None]:
    """The verdict on each constraint that holds a risk measure, and the objective with its own measures."""
    if not len(cases):
        return {}, None
    problem, program, count = evaluator.problem, evaluator.problem.plan, len(cases)
    has_measure = evaluator.expectation_rows | evaluator.chance_rows
    empirical = evaluate_measures(program, cases, np.full(count, 1 / count))
    [excess], [in_tolerances] = row_violations(program, empirical.mean(axis=0)[None])
    violated = has_measure & (in_tolerances > 1)
    error = _bootstrap_error(program, cases) if violated.any() else 0.0
    significant = violated & (excess > _STANDARD_ERRORS * error)
    verdicts: dict[str, Verdict] = {}
    for constraint in problem.constraints:
        if significant[constraint.rows].any():
            verdicts[constraint.name] = "broken"
        elif has_measure[constraint.rows].any():
            verdicts[constraint.name] = "close" if violated[constraint.rows].any() else "holds"
    score = problem.sign * float(program.cost.at(empirical).mean())
    return verdicts, score if problem.objective and np.isfinite(score) else None


def _bootstrap_error(program: Program, cases: Floats) -> Floats:
    """Each row's standard deviation over Dirichlet weights on the cases."""
    resamples = np.random.default_rng(0).dirichlet(np.ones(len(cases)), _RESAMPLES)
    values = [program.rows.at(weights @ evaluate_measures(program, cases, weights)) for weights in resamples]
    return np.asarray(np.std(values, axis=0))

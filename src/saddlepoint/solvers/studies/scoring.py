"""From a plan's cases to its figures, with 95 % confidence intervals."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.stress import Interval, Trial, Verdict
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.measures import under
from saddlepoint.solvers.core.feasibility import excesses
from saddlepoint.solvers.studies.out_of_sample import Evaluator

_RESAMPLES = 30
NO_RECOURSE = "Cannot cope, whatever it does"


def trial(evaluator: Evaluator, cases: Floats, hindsight: Floats | None = None) -> Trial:
    """With `hindsight`, the values are regrets."""
    problem, count = evaluator.problem, len(cases)
    costs = evaluator.costs(cases) if problem.objective else np.full(count, np.nan)
    costs, sign = (costs, problem.sign) if hindsight is None else ((costs - hindsight).clip(0), 1.0)
    costs = np.where(np.isfinite(costs), costs, np.nan)
    known = costs[~np.isnan(costs)]
    hard, chanced = _breaches(evaluator, cases)
    never = np.zeros(count, bool)
    breaches = {name: hard.get(name, never) | chanced.get(name, never) for name in hard | chanced}
    broken = int(np.any([never, *breaches.values()], axis=0).sum())
    averages, score = _together(evaluator, cases[~evaluator.stuck(cases)])
    return Trial(
        values=sign * costs + 0.0,
        mean=sign * float(known.mean()) if len(known) else None,
        mean_interval=mean_interval(sign * known),
        worst=sign * float(known.max()) if len(known) else None,
        tail=sign * float(np.quantile(known, 0.95, method="inverted_cdf")) if len(known) else None,
        violation_rate=broken / count,
        violation_interval=rate_interval(broken, count),
        breaches={name: float(np.mean(where)) for name, where in breaches.items()},
        averages=averages,
        score=score if hindsight is None else None,
        is_sound=not hard and all(verdict == "holds" for verdict in averages.values()),
    )


def mean_interval(values: Floats) -> Interval | None:
    """Student's."""
    if len(values) < 2:
        return None
    margin = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return float(values.mean()) - margin, float(values.mean()) + margin


def rate_interval(hits: int, count: int) -> Interval:
    """Clopper and Pearson's, which holds for a rate near zero too."""
    low = float(betaincinv(hits, count - hits + 1, 0.025)) if hits else 0.0
    return low, float(betaincinv(hits + 1, count - hits, 0.975)) if hits < count else 1.0


def _breaches(evaluator: Evaluator, cases: Floats) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """Where each rule is broken: those that must always hold, and those that have a chance allowed."""
    program, stuck = evaluator.program, evaluator.stuck(cases)
    broken = (excesses(program, cases)[1] > 1) & ~evaluator.averaged & ~(stuck[:, None] & evaluator.adapting)
    hard: dict[str, Any] = {NO_RECOURSE: stuck}
    chanced: dict[str, Any] = {}
    for rule in evaluator.problem.constraints:
        hard[rule.name] = broken[:, rule.rows[~evaluator.chanced[rule.rows]]].any(axis=1)
        chanced[rule.name] = broken[:, rule.rows[evaluator.chanced[rule.rows]]].any(axis=1)
    for variable in evaluator.problem.having("recourse"):  # a decision rule may overstep outside the set
        values, low, high = cases[:, variable.columns], program.lower[variable.columns], program.upper[variable.columns]
        beyond = np.maximum(low - values, values - high) > ROUNDING * np.maximum(
            program.column_units[variable.columns], np.abs(values)
        )
        hard[f"Bounds of {variable.name}"] = beyond.any(axis=1)
    return {name: at for name, at in hard.items() if at.any()}, {name: at for name, at in chanced.items() if at.any()}


def _together(evaluator: Evaluator, cases: Floats) -> tuple[dict[str, Verdict], float | None]:
    """A rule that binds is missed by chance half of the time, so a miss is held against its bootstrap error."""
    if not len(cases):
        return {}, None
    problem, plan, count = evaluator.problem, evaluator.problem.plan, len(cases)
    is_measured = evaluator.averaged | evaluator.chanced
    whole = under(plan, cases, np.full(count, 1 / count))
    excess, multiple = (part[0] for part in excesses(plan, whole.mean(axis=0)[None]))
    missed, error = is_measured & (multiple > 1), np.zeros(len(excess))
    if missed.any():
        weights = np.random.default_rng(0).dirichlet(np.ones(count), _RESAMPLES)
        error = np.std([plan.rows.at(row @ under(plan, cases, row)) for row in weights], axis=0)
    broken, rules = (
        missed & (excess > 2 * error),
        (rule for rule in problem.constraints if is_measured[rule.rows].any()),
    )
    verdicts: dict[str, Verdict] = {
        rule.name: "broken" if broken[rule.rows].any() else "close" if missed[rule.rows].any() else "holds"
        for rule in rules
    }
    score = problem.sign * float(plan.cost.at(whole).mean())
    return verdicts, score if problem.objective and np.isfinite(score) else None

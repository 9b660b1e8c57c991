"""Does a distribution lie in its family, and could other weights be worse?"""

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.divergences import last_true
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.tools import Tools
from saddlepoint.solvers.core.answer import WorstCaseDistribution

_CLOSE = 2e-5


def item(audit: Audit, found: WorstCaseDistribution) -> CheckItem:
    ambiguity, weights, points = found.ambiguity, found.weights, found.cases[:, audit.problem.unknown]
    if isinstance(ambiguity, Weighted):
        passed, detail = _reweighting(ambiguity, weights)
        passed &= np.array_equal(points, ambiguity.points)
    elif isinstance(ambiguity, Elliptical):
        passed, detail = _density(ambiguity, found)
    else:
        passed, detail = (
            _moments(ambiguity, points, weights)
            if isinstance(ambiguity, Moments)
            else _transport(ambiguity, points, found)
        )
        passed &= float(_outside(audit, points) @ weights) <= _CLOSE
    is_distribution = weights.min() >= -1e-9 and abs(weights.sum() - 1) <= 1e-7
    return CheckItem("The worst distribution is allowed", bool(passed and is_distribution), detail)


def _reweighting(ambiguity: Weighted, weights: Floats) -> tuple[bool, str]:
    if ambiguity.divergence:
        distance, radius = ambiguity.divergence.between(weights, ambiguity.weights), ambiguity.divergence.radius
        return distance <= radius * (
            1 + _CLOSE
        ) + 1e-7, f"Its divergence is {number(distance, 4)}, of {number(radius, 4)} allowed."
    moves = np.abs(weights - ambiguity.weights)
    moved, allowed, most = (number(value, 4) for value in (moves.sum(), ambiguity.l1, moves.max()))
    detail = f"The weights move by {moved} in all, of {allowed} allowed, and none by more than {most}."
    return moves.sum() <= ambiguity.l1 + 1e-7 and moves.max() <= ambiguity.linf + 1e-7, detail


def _density(ambiguity: Elliptical, found: WorstCaseDistribution) -> tuple[bool, str]:
    if ambiguity.divergence is None:
        return True, "The distribution is known."
    if not found.regions:
        return True, "It is the reference, shifted by no more than the radius allows."
    distance, radius = ambiguity.divergence.between(found.weights, found.nominal), ambiguity.divergence.radius
    return distance <= radius * (
        1 + _CLOSE
    ), f"Its divergence is {number(distance, 4)}, of {number(radius, 4)} allowed."


def _moments(ambiguity: Moments, points: Floats, weights: Floats) -> tuple[bool, str]:
    standard = np.column_stack([np.ones(len(points)), (points - ambiguity.mean) @ np.linalg.pinv(ambiguity.root).T])
    miss = float(np.abs(standard.T * weights @ standard - np.eye(ambiguity.rank + 1)).max())
    return (
        miss <= _CLOSE,
        f"It lies in the support, and has the mean and covariance to within {number(miss, 1)} of a deviation.",
    )


def _transport(ambiguity: WassersteinBall, points: Floats, found: WorstCaseDistribution) -> tuple[bool, str]:
    assert found.origins is not None
    distance = float(found.weights @ np.linalg.norm(points - ambiguity.points[found.origins], ambiguity.norm, axis=1))
    slack = _CLOSE * max(ambiguity.radius, 0.01 * float(np.abs(ambiguity.points).max()))
    passed = distance <= ambiguity.radius + slack and np.allclose(
        totals(found.origins, found.weights, len(ambiguity.points)), ambiguity.weights, 0, 1e-7
    )
    passed = passed and (ambiguity.mean is None or np.abs(found.weights @ points - ambiguity.mean).max() <= slack)
    return (
        bool(passed),
        f"It lies in the support, and moves the samples {number(distance, 4)} "
        f"of {number(ambiguity.radius, 4)} allowed.",
    )


def _outside(audit: Audit, points: Floats) -> Floats:
    """How far each point is out of the support, against the size of the rule."""
    support, count = audit.problem.support, points.shape[1]
    sizes = np.maximum(np.abs(points), audit.yardsticks[audit.problem.unknown])
    whole, typical = (
        evaluate_definitions(support, np.pad(part, ((0, 0), (0, support.width - count)))) for part in (points, sizes)
    )
    values = np.nan_to_num(support.rows.at(whole) / support.rows.magnitude(np.fmax(np.abs(whole), np.abs(typical))))
    beyond = np.maximum(support.lower[:count] - points, points - support.upper[:count]) / sizes
    return np.asarray(np.hstack([np.where(support.equal, np.abs(values), values), beyond]).max(axis=1).clip(0))


def most_gain(ambiguity: Weighted, costs: Floats, weights: Floats, tools: Tools) -> float:
    """At most how much higher the mean of the costs is under other allowed weights."""
    divergence = ambiguity.divergence
    if divergence and divergence.kind != "variation":
        return _by_duality(ambiguity, costs) - float(weights @ costs) if np.ptp(costs) else 0.0
    builder, count = ProgramBuilder(), len(costs)
    raised, lowered = (
        builder.add_variables(count, 0, ambiguity.linf),
        builder.add_variables(count, 0, np.minimum(ambiguity.linf, ambiguity.weights)),
    )
    builder.add_rows((raised - lowered).total(), True)
    builder.add_rows((raised + lowered).total() - (divergence.radius if divergence else ambiguity.l1))
    spread = float(np.ptp(costs)) or 1.0
    builder.cost = -((raised - lowered + ambiguity.weights - weights) * ((costs - costs.mean()) / spread)).total()
    return -tools.solve(builder.program()).cost * spread


def _by_duality(ambiguity: Weighted, costs: Floats) -> float:
    """For a price λ on the divergence and μ on the total, the best ratios in closed form give an upper bound."""
    divergence, seen, spread = ambiguity.divergence, ambiguity.weights > 0, float(np.ptp(costs))
    assert divergence
    reachable = costs if np.isfinite(divergence.slope) else costs[seen]
    gaps, reference = (costs[seen] - reachable.max()) / spread, ambiguity.weights[seen]

    def priced(log_price: float) -> tuple[float, float]:
        price, floor = float(np.exp(log_price)), -np.exp(log_price) * min(divergence.slope, 1e300)
        low = max(floor, -1 - 20 * price)
        level = last_true(
            lambda level: float(reference @ divergence.ratios((gaps - level) / price)) > 1, low, 1 + 20 * price
        )
        level = np.nextafter(level, np.inf) + 1e-15
        ratios = divergence.ratios((gaps - level) / price)
        distance = divergence.between(reference * ratios, reference)
        bound = level + reference @ (ratios * (gaps - level)) + price * (divergence.radius - distance)
        spilt = 0.0 if seen.all() or np.isinf(divergence.slope) else max(1 - float(reference @ ratios), 0)
        return float(bound), distance + (spilt and spilt * divergence.slope)

    with np.errstate(all="ignore"):
        bound = priced(last_true(lambda log_price: not priced(log_price)[1] <= divergence.radius, -25, 12, 30))[0]
    return float(reachable.max() + spread * min(bound, 0.0))

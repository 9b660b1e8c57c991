"""Membership of a worst-case distribution in its ambiguity set, and a dual bound on what other weights could add."""

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.divergences import Divergence, last_true
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.core.answer import WorstCaseDistribution

_CLOSE = 2e-5  # of a radius or a moment
_WEIGHT_SLACK = 1e-7
_NEGATIVE_WEIGHT = -1e-9
_LEAST_RADIUS = 0.01  # of the largest sample: the scale for a ball whose radius is smaller
_LOG_MULTIPLIERS = (-25, 12)  # the range in which log λ is bisected, for costs with a spread of 1
_BISECTIONS = 30
_LEVEL_REACH = 20  # times λ: how far μ can lie from the costs
_HUGE, _HAIR = 1e300, 1e-15


def check_membership(audit: Audit, found: WorstCaseDistribution) -> CheckItem:
    ambiguity, weights, points = found.ambiguity, found.weights, found.scenarios(audit.problem.unknown)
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
    is_distribution = weights.min() >= _NEGATIVE_WEIGHT and abs(weights.sum() - 1) <= _WEIGHT_SLACK
    return CheckItem("The worst distribution is allowed", bool(passed and is_distribution), detail)


def _within_divergence(divergence: Divergence, weights: Floats, reference: Floats, slack: float) -> tuple[bool, str]:
    distance, radius = divergence.between(weights, reference), divergence.radius
    detail = f"Its divergence is {number(distance, 4)}, of {number(radius, 4)} allowed."
    return distance <= radius * (1 + _CLOSE) + slack, detail


def _reweighting(ambiguity: Weighted, weights: Floats) -> tuple[bool, str]:
    if ambiguity.divergence:
        return _within_divergence(ambiguity.divergence, weights, ambiguity.weights, _WEIGHT_SLACK)
    moves = np.abs(weights - ambiguity.weights)
    moved, allowed, most = (number(value, 4) for value in (moves.sum(), ambiguity.l1, moves.max()))
    detail = f"The weights move by {moved} in all, of {allowed} allowed, and none by more than {most}."
    is_total_within = moves.sum() <= ambiguity.l1 + _WEIGHT_SLACK
    return is_total_within and moves.max() <= ambiguity.linf + _WEIGHT_SLACK, detail


def _density(ambiguity: Elliptical, found: WorstCaseDistribution) -> tuple[bool, str]:
    if ambiguity.divergence is None:
        return True, "The distribution is known."
    if not found.regions:
        return True, "It is the reference, shifted by no more than the radius allows."
    return _within_divergence(ambiguity.divergence, found.weights, found.nominal, 0.0)


def _moments(ambiguity: Moments, points: Floats, weights: Floats) -> tuple[bool, str]:
    standard = np.column_stack([np.ones(len(points)), (points - ambiguity.mean) @ np.linalg.pinv(ambiguity.root).T])
    if doubt := ambiguity.doubt:
        matrix = standard.T * weights @ standard
        shift, scatter = float(np.linalg.norm(matrix[0, 1:])), float(np.linalg.eigvalsh(matrix[1:, 1:]).max(initial=0))
        detail = (
            f"It lies in the support. Its mean is {number(shift, 4)} deviations off, of {number(doubt.radius, 4)} "
            f"allowed, and its scatter {number(scatter, 4)} times the covariance, of {number(doubt.ceiling, 4)}."
        )
        return shift <= doubt.radius + _CLOSE and scatter <= doubt.ceiling * (1 + _CLOSE), detail
    miss = float(np.abs(standard.T * weights @ standard - np.eye(ambiguity.rank + 1)).max())
    return (
        miss <= _CLOSE,
        f"It lies in the support, and has the mean and covariance to within {number(miss, 1)} of a deviation.",
    )


def distance_moved(ambiguity: WassersteinBall, points: Floats, found: WorstCaseDistribution) -> float:
    """The mean of the ball's order, over the moves from each sample to its atoms."""
    assert found.origins is not None
    lengths = np.linalg.norm(points - ambiguity.points[found.origins], ambiguity.norm, axis=1)
    if ambiguity.order == np.inf:
        return float(lengths[found.weights > 0].max())
    return float((found.weights @ lengths**ambiguity.order) ** (1 / ambiguity.order))


def _transport(ambiguity: WassersteinBall, points: Floats, found: WorstCaseDistribution) -> tuple[bool, str]:
    assert found.origins is not None
    distance = distance_moved(ambiguity, points, found)
    slack = _CLOSE * max(
        distance if np.isinf(ambiguity.radius) else ambiguity.radius,
        _LEAST_RADIUS * float(np.abs(ambiguity.points).max()),
    )
    marginal = totals(found.origins, found.weights, len(ambiguity.points))
    has_marginal = np.allclose(marginal, ambiguity.weights, 0, _WEIGHT_SLACK)
    has_mean = ambiguity.mean is None or np.abs(found.weights @ points - ambiguity.mean).max() <= slack
    passed = distance <= ambiguity.radius + slack and has_marginal and has_mean
    return (
        bool(passed),
        f"It lies in the support, and moves the samples {number(distance, 4)} "
        f"of {number(ambiguity.radius, 4)} allowed.",
    )


def _outside(audit: Audit, points: Floats) -> Floats:
    """How far each point is out of the support, against the size of the constraint."""
    support, count = audit.problem.support, points.shape[1]
    if not len(support.rows) and np.isinf([support.lower[:count], support.upper[:count]]).all():
        return np.where(np.isfinite(points).all(axis=1), 0.0, np.inf)
    sizes = np.maximum(np.abs(points), audit.yardsticks[audit.problem.unknown])
    whole, typical = (
        evaluate_definitions(support, np.pad(part, ((0, 0), (0, support.width - count)))) for part in (points, sizes)
    )
    values = np.nan_to_num(support.rows.at(whole) / support.rows.magnitude(np.fmax(np.abs(whole), np.abs(typical))))
    beyond = np.maximum(support.lower[:count] - points, points - support.upper[:count]) / sizes
    return np.asarray(np.hstack([np.where(support.equal, np.abs(values), values), beyond]).max(axis=1).clip(0))


def most_gain(ambiguity: Weighted, costs: Floats, weights: Floats) -> float:
    """At most how much higher the mean of the costs is under other allowed weights."""
    divergence = ambiguity.divergence
    if divergence and divergence.kind != "variation":
        return _by_duality(ambiguity, costs) - float(weights @ costs) if np.ptp(costs) else 0.0
    centred = costs - costs.mean()
    most_moved = (divergence.radius if divergence else ambiguity.l1) / 2
    return _by_thresholds(ambiguity, centred, most_moved) + float((ambiguity.weights - weights) @ centred)


def _by_thresholds(ambiguity: Weighted, costs: Floats, most_moved: float) -> float:
    """What moving weight can add. By LP duality it is the least, over thresholds a >= b among the costs, of

    most_moved (a - b) + sum_s room_s max(c_s - a, 0) + sum_s held_s max(b - c_s, 0)
    """
    order = np.argsort(costs)
    levels, held = costs[order], np.minimum(ambiguity.linf, ambiguity.weights)[order]
    steps, count = np.diff(levels), len(levels)
    above = np.append(np.cumsum((steps * np.arange(count - 1, 0, -1))[::-1])[::-1], 0.0) * ambiguity.linf
    below = np.append(0.0, np.cumsum(steps * np.cumsum(held)[:-1]))
    return float((above + most_moved * levels + np.minimum.accumulate(below - most_moved * levels)).min())


def _by_duality(ambiguity: Weighted, costs: Floats) -> float:
    """For a multiplier λ on the divergence and μ on the total, the best ratios in closed form give an upper bound."""
    divergence, seen, spread = ambiguity.divergence, ambiguity.weights > 0, float(np.ptp(costs))
    assert divergence
    reachable = costs if np.isfinite(divergence.slope) else costs[seen]
    gaps, reference = (costs[seen] - reachable.max()) / spread, ambiguity.weights[seen]

    def dual_at(log_multiplier: float) -> tuple[float, float]:
        """The dual bound, and the divergence of the ratios that attain it."""
        multiplier = float(np.exp(log_multiplier))

        def is_too_heavy(level: float) -> bool:
            return float(reference @ divergence.ratios((gaps - level) / multiplier)) > 1

        reach = 1 + _LEVEL_REACH * multiplier
        floor = max(-multiplier * min(divergence.slope, _HUGE), -reach)
        level = np.nextafter(last_true(is_too_heavy, floor, reach), np.inf) + _HAIR
        ratios = divergence.ratios((gaps - level) / multiplier)
        distance = divergence.between(reference * ratios, reference)
        bound = level + reference @ (ratios * (gaps - level)) + multiplier * (divergence.radius - distance)
        can_spill = not seen.all() and np.isfinite(divergence.slope)
        spilt = max(1 - float(reference @ ratios), 0) if can_spill else 0.0
        return float(bound), distance + (spilt and spilt * divergence.slope)

    def is_too_far(log_multiplier: float) -> bool:
        return not dual_at(log_multiplier)[1] <= divergence.radius

    with np.errstate(all="ignore"):
        bound = dual_at(last_true(is_too_far, *_LOG_MULTIPLIERS, _BISECTIONS))[0]
    return float(reachable.max() + spread * min(bound, 0.0))

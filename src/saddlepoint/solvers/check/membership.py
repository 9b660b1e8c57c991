"""Does a distribution lie in its family, and could other weights be worse?"""

import numpy as np

from saddlepoint.model.arrays import Floats, totals
from saddlepoint.model.distributions.divergences import last_true
from saddlepoint.model.distributions.laws import Elliptical, Moments, Transport, Weighted
from saddlepoint.model.draft import Draft
from saddlepoint.model.functions import completed
from saddlepoint.model.phrases import number
from saddlepoint.model.result import CheckItem
from saddlepoint.solvers.answer import Weighing
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.tools import Tools

_CLOSE = 2e-5


def item(audit: Audit, found: Weighing) -> CheckItem:
    law, weights, points = found.law, found.weights, found.cases[:, audit.problem.unknown]
    if isinstance(law, Weighted):
        passed, detail = _reweighting(law, weights)
        passed &= np.array_equal(points, law.points)
    elif isinstance(law, Elliptical):
        passed, detail = _density(law, found)
    else:
        passed, detail = _moments(law, points, weights) if isinstance(law, Moments) else _transport(law, points, found)
        passed &= float(_outside(audit, points) @ weights) <= _CLOSE
    is_distribution = weights.min() >= -1e-9 and abs(weights.sum() - 1) <= 1e-7
    return CheckItem("The worst distribution is allowed", bool(passed and is_distribution), detail)


def _reweighting(law: Weighted, weights: Floats) -> tuple[bool, str]:
    if law.divergence:
        distance, radius = law.divergence.between(weights, law.weights), law.divergence.radius
        return distance <= radius * (
            1 + _CLOSE
        ) + 1e-7, f"Its divergence is {number(distance, 4)}, of {number(radius, 4)} allowed."
    moves = np.abs(weights - law.weights)
    moved, allowed, most = (number(value, 4) for value in (moves.sum(), law.l1, moves.max()))
    detail = f"The weights move by {moved} in all, of {allowed} allowed, and none by more than {most}."
    return moves.sum() <= law.l1 + 1e-7 and moves.max() <= law.linf + 1e-7, detail


def _density(law: Elliptical, found: Weighing) -> tuple[bool, str]:
    if law.divergence is None:
        return True, "The distribution is known."
    if not found.regions:
        return True, "It is the reference, shifted by no more than the radius allows."
    distance, radius = law.divergence.between(found.weights, found.nominal), law.divergence.radius
    return distance <= radius * (
        1 + _CLOSE
    ), f"Its divergence is {number(distance, 4)}, of {number(radius, 4)} allowed."


def _moments(law: Moments, points: Floats, weights: Floats) -> tuple[bool, str]:
    standard = np.column_stack([np.ones(len(points)), (points - law.mean) @ np.linalg.pinv(law.root).T])
    miss = float(np.abs(standard.T * weights @ standard - np.eye(law.rank + 1)).max())
    return (
        miss <= _CLOSE,
        f"It lies in the support, and has the mean and covariance to within {number(miss, 1)} of a deviation.",
    )


def _transport(law: Transport, points: Floats, found: Weighing) -> tuple[bool, str]:
    assert found.origins is not None
    distance = float(found.weights @ np.linalg.norm(points - law.points[found.origins], law.norm, axis=1))
    slack = _CLOSE * max(law.radius, 0.01 * float(np.abs(law.points).max()))
    passed = distance <= law.radius + slack and np.allclose(
        totals(found.origins, found.weights, len(law.points)), law.weights, 0, 1e-7
    )
    passed = passed and (law.mean is None or np.abs(found.weights @ points - law.mean).max() <= slack)
    return (
        bool(passed),
        f"It lies in the support, and moves the samples {number(distance, 4)} of {number(law.radius, 4)} allowed.",
    )


def _outside(audit: Audit, points: Floats) -> Floats:
    """How far each point is out of the support, against the size of the rule."""
    support, count = audit.problem.support, points.shape[1]
    sizes = np.maximum(np.abs(points), audit.yardsticks[audit.problem.unknown])
    whole, typical = (
        completed(support, np.pad(part, ((0, 0), (0, support.width - count)))) for part in (points, sizes)
    )
    values = np.nan_to_num(support.rows.at(whole) / support.rows.magnitude(np.fmax(np.abs(whole), np.abs(typical))))
    beyond = np.maximum(support.lower[:count] - points, points - support.upper[:count]) / sizes
    return np.asarray(np.hstack([np.where(support.equal, np.abs(values), values), beyond]).max(axis=1).clip(0))


def most_gain(law: Weighted, costs: Floats, weights: Floats, tools: Tools) -> float:
    """At most how much higher the mean of the costs is under other allowed weights."""
    divergence = law.divergence
    if divergence and divergence.kind != "variation":
        return _by_duality(law, costs) - float(weights @ costs) if np.ptp(costs) else 0.0
    draft, count = Draft(), len(costs)
    raised, lowered = (
        draft.add_variables(count, 0, law.linf),
        draft.add_variables(count, 0, np.minimum(law.linf, law.weights)),
    )
    draft.add_rows((raised - lowered).total(), True)
    draft.add_rows((raised + lowered).total() - (divergence.radius if divergence else law.l1))
    spread = float(np.ptp(costs)) or 1.0
    draft.cost = -((raised - lowered + law.weights - weights) * ((costs - costs.mean()) / spread)).total()
    return -tools.solve(draft.program()).cost * spread


def _by_duality(law: Weighted, costs: Floats) -> float:
    """For a price λ on the divergence and μ on the total, the best ratios in closed form give an upper bound."""
    divergence, seen, spread = law.divergence, law.weights > 0, float(np.ptp(costs))
    assert divergence
    reachable = costs if np.isfinite(divergence.slope) else costs[seen]
    gaps, reference = (costs[seen] - reachable.max()) / spread, law.weights[seen]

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

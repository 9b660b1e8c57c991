"""A worst case as the distribution that is reported. Here `cases` hold the scenarios alone.

A normal or uniform distribution is shown by an even sample, which for a half-space is stratified.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.result import Chance, Density
from saddlepoint.model.core.tolerances import EXACT, SOLVER_SLACK, size_of
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet, Elliptical, Moments, WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.distributional.cells import Atoms

SHORT = "The worst case is only bounded here. This is the worst distribution that was found."
_UNATTAINED = (
    "No distribution attains the worst case. This one comes within the tolerance, with a little weight far out."
)
_DRAWS = "The distribution is continuous. These points are an even sample of it."


class LimitingDistribution(WorstCaseDistribution):
    """One that only approaches the supremum, which no distribution attains."""


def place_of(constraint: RiskConstraint) -> tuple[str, int, float]:
    return constraint.name, constraint.row, constraint.side


def chance_of(constraint: RiskConstraint, nominal: float | None, worst: float) -> Chance:
    limit = constraint.event.risk_level if constraint.event and constraint.row >= 0 else None
    return Chance(nominal, min(max(worst, 0.0), 1.0), limit)


def typical_point(dro: DroModel, ambiguity: AmbiguitySet, point: Floats) -> Floats:
    """The first stage with parameters of their usual size, against which rounding is judged."""
    spread, typical = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity, point.copy()
    usual = spread.mean if isinstance(spread, Moments) else spread.weights @ np.abs(spread.points)
    typical[dro.uncertain_columns] = usual
    return typical


def for_atoms(constraint: RiskConstraint, atoms: Atoms, is_loose: bool) -> WorstCaseDistribution:
    ambiguity, points, weights, origins = constraint.ambiguity, atoms.points, atoms.weights, None
    nominal = np.zeros(len(points))
    if isinstance(ambiguity, WassersteinBall) and atoms.origins is not None:
        # The samples come first, with the mass that stays on them.
        count, source = len(ambiguity.points), atoms.origins
        stays = (points == ambiguity.points[source]).all(axis=1)
        weights = np.append(np.bincount(source[stays], weights[stays], count), weights[~stays])
        points = np.vstack([ambiguity.points, points[~stays]])
        origins = np.append(np.arange(count), source[~stays])
        nominal = np.append(ambiguity.weights, nominal[~stays])
    kind, note = WorstCaseDistribution, SHORT if is_loose else ""
    if not (is_loose or atoms.is_attained):
        kind, note = LimitingDistribution, _UNATTAINED
    return kind(*place_of(constraint), ambiguity, points, nominal, weights, origins, is_loose=is_loose, note=note)


def with_chance(
    found: WorstCaseDistribution, constraint: RiskConstraint, worst: float, fails: Mask, point: Floats | None = None
) -> WorstCaseDistribution:
    """`point` is needed only where the risk level holds decisions."""
    event = constraint.event
    assert event
    usual = float(found.nominal @ fails) if found.nominal.any() else None
    rest = event.rest.constant if point is None else event.rest.at(point)
    return replace(found, chance=chance_of(constraint, usual, worst), supremum=float(rest[0]) + event.weight * worst)


def draws_of(ambiguity: Elliptical, count: int, seed: int) -> Floats:
    from saddlepoint.model.distributions.elliptical import standard_draws  # slow to import

    return standard_draws(ambiguity, count, seed)


def for_draws(constraint: RiskConstraint, draws: Floats) -> WorstCaseDistribution:
    assert isinstance(constraint.ambiguity, Elliptical)
    return for_points(constraint, constraint.ambiguity.moments.placed(draws))


def for_points(constraint: RiskConstraint, scenarios: Floats) -> WorstCaseDistribution:
    even = np.full(len(scenarios), 1 / len(scenarios))
    return WorstCaseDistribution(*place_of(constraint), constraint.ambiguity, scenarios, even, even, note=_DRAWS)


def for_half_space(
    constraint: RiskConstraint, draws: Floats, mean: float, slopes: Floats, fails_at_mean: bool
) -> WorstCaseDistribution:
    """The relation is `mean` + `slopes`·u in the standardized parameters."""
    from saddlepoint.model.distributions.elliptical import tail_probability

    found, ambiguity, deviation = for_draws(constraint, draws), constraint.ambiguity, float(np.linalg.norm(slopes))
    assert isinstance(ambiguity, Elliptical)
    if deviation <= SOLVER_SLACK * size_of(mean):  # the event is certain, one way or the other
        return replace(found, chance=chance_of(constraint, float(fails_at_mean), float(fails_at_mean)))
    usual = float(tail_probability(ambiguity, -mean / deviation))
    worst = ambiguity.divergence.worst_chance(usual) if ambiguity.divergence else usual
    found = replace(found, chance=chance_of(constraint, usual, worst))
    return _by_region(found, draws, slopes / deviation) if TINY < usual < 1 else found


def _by_region(found: WorstCaseDistribution, draws: Floats, direction: Floats) -> WorstCaseDistribution:
    """A stratified sample: a quarter of the points are failures, with weights to match."""
    from saddlepoint.model.distributions.elliptical import upper_quantile

    ambiguity, chance = found.ambiguity, found.chance
    assert isinstance(ambiguity, Elliptical) and chance and chance.nominal is not None
    usual, failing = chance.nominal, len(draws) // 4
    rank, safe = np.argsort(np.argsort(-draws @ direction)), len(draws) - failing
    fails = rank < failing
    in_tail = usual * (rank + 0.5) / failing
    in_body = usual + (1 - usual) * (rank - failing + 0.5) / safe
    along = upper_quantile(ambiguity, np.where(fails, in_tail, in_body))
    across = draws - np.outer(draws @ direction, direction)
    if not ambiguity.is_normal:  # the points stay within the ball
        squared_radius = ambiguity.moments.rank + 2
        room_before = np.maximum(squared_radius - (draws @ direction) ** 2, EXACT)
        across *= np.sqrt((squared_radius - along**2).clip(0) / room_before)[:, None]
    nominal = np.where(fails, usual / failing, (1 - usual) / safe)
    weights = np.where(fails, chance.worst / failing, (1 - chance.worst) / safe)
    regions = (
        Density("where the rule fails", chance.worst / usual),
        Density("elsewhere", (1 - chance.worst) / (1 - usual)),
    )
    scenarios = ambiguity.moments.placed(across + np.outer(along, direction))
    found = replace(found, cases=scenarios, nominal=nominal, weights=weights)
    return replace(found, regions=regions) if ambiguity.divergence else found

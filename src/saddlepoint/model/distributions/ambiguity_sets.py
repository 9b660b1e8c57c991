"""A `distribution` line as an ambiguity set, of one of five kinds.

Weighted:         weights on given points: fixed, within norms of a histogram, or a phi-divergence
Moments:          every distribution with a given mean and covariance, which may be in doubt
Elliptical:       a normal or uniform distribution, or a phi-divergence ball around a normal one
Independent:      known laws of several kinds, or too many scenarios to list
WassersteinBall:  every distribution within a Wasserstein distance of the samples
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import prod

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.laws import NAMED_LAWS, Law
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.distributions import radii
from saddlepoint.model.distributions.divergences import Divergence
from saddlepoint.model.distributions.laws import (
    covariance_root,
    cube_size,
    draw_from,
    even_cube,
    in_scipy,
    joint_moments,
    product_of,
)
from saddlepoint.model.unknowns.shape import shape_of

_MOST_LISTED = 2_000  # scenarios, for one line of a model with other laws too


@dataclass(frozen=True, eq=False)
class Weighted:
    """The weights may move by `l1` in all and by `linf` each, or within the divergence."""

    points: Floats
    weights: Floats
    l1: float = 0.0
    linf: float = 1.0
    divergence: Divergence | None = None

    @property
    def is_fixed(self) -> bool:
        return self.divergence is None and min(self.l1, self.linf) == 0


@dataclass(frozen=True)
class Doubt:
    """The standardized mean may be `radius` from zero, and the second moments up to `ceiling` times the identity."""

    radius: float
    ceiling: float


@dataclass(frozen=True, eq=False)
class Moments:
    """The random vector is `mean` + `root` u, for any u with zero mean and unit covariance."""

    mean: Floats
    root: Floats
    doubt: Doubt | None = None

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    def placed(self, standard: Floats) -> Floats:
        return self.mean + standard @ self.root.T

    @property
    def sigma_points(self) -> Floats:
        """Equally likely points with these moments."""
        axes = np.eye(self.rank) * np.sqrt(self.rank)
        return self.placed(np.vstack([axes, -axes])) if self.rank else self.mean[None]


@dataclass(frozen=True, eq=False)
class Elliptical:
    """Normal, or uniform on an ellipsoid; or any distribution within a divergence of a normal one."""

    moments: Moments
    is_normal: bool = True
    divergence: Divergence | None = None


@dataclass(frozen=True, eq=False)
class Independent(Elliptical):
    """Known laws. It shares with a normal what the moments settle, and being sampled, but has no ellipsoids.

    The laws keep the units as written. `moments` says where they lie in the present ones.
    """

    laws: tuple[Law, ...] = ()

    @cached_property
    def _change_of_units(self) -> tuple[Floats, Floats]:
        mean, covariance = joint_moments(self.laws)
        before, now = np.sqrt(covariance.diagonal()), np.linalg.norm(self.moments.root, axis=1)
        factors = np.divide(now, before, out=np.ones(len(now)), where=before * now > 0)
        factors = 2.0 ** np.log2(factors).round()  # units are powers of two, so samples keep their digits
        return factors, self.moments.mean - factors * mean

    def moved(self, points: Floats) -> Floats:
        factors, shifts = self._change_of_units
        return points * factors + shifts

    def drawn(self, count: int, seed: int) -> Floats:
        """An even sample, from scrambled Sobol points."""
        return _drawn(self, count, seed)

    def law_of(self, place: int) -> Law | None:
        """That unknown's own, if it is a named one."""
        return next((law for law in self.laws if law.name in NAMED_LAWS and law.places[0] == place), None)

    def has_atoms(self, place: int) -> bool:
        return any(law.name == "poisson" and law.places[0] == place for law in self.laws)

    def quantiles(self, place: int, alpha: float) -> tuple[float, float]:
        """The levels that it falls below, and above, with a chance of at most alpha."""
        law, (factors, shifts) = self.law_of(place), self._change_of_units
        assert law
        low, high = np.array([in_scipy(law).ppf(alpha), in_scipy(law).isf(alpha)]) * factors[place] + shifts[place]
        return float(low), float(high)

    def chance_above(self, place: int, level: float) -> float:
        law, (factors, shifts) = self.law_of(place), self._change_of_units
        assert law
        return float(in_scipy(law).sf((level - shifts[place]) / factors[place]))

    def seen_by(self, held: Mask) -> "AmbiguitySet":
        """A normal, or scenarios, for a line that holds only such unknowns. The rest stay at their means."""
        laws = tuple(law for law in self.laws if held[law.places].any())
        kinds = {law.name for law in laws}
        if kinds == {"normal"}:
            return self._normal_part
        is_few = kinds == {"scenarios"} and prod(len(law.weights) for law in laws) <= _MOST_LISTED
        return _listed_part(self, laws) if is_few else self

    @cached_property
    def _normal_part(self) -> Elliptical:
        is_normal = np.zeros(len(self.moments.mean), bool)
        for law in self.laws:
            is_normal[law.places] = law.name == "normal"
        root = self.moments.root * is_normal[:, None]
        return Elliptical(Moments(self.moments.mean, covariance_root(root @ root.T)))


@lru_cache(maxsize=2)  # every line is shown by the same sample
def _drawn(whole: Independent, count: int, seed: int) -> Floats:
    return whole.moved(draw_from(whole.laws, even_cube(cube_size(whole.laws), count, seed)))


@lru_cache(maxsize=256)
def _listed_part(whole: Independent, laws: tuple[Law, ...]) -> Weighted:
    points, weights = product_of(laws, joint_moments(whole.laws)[0])
    return Weighted(whole.moved(points), weights)


@dataclass(frozen=True, eq=False)
class WassersteinBall:
    """Any distribution that moves of the samples' weight can give, whose mean of that `order` is within `radius`."""

    points: Floats
    weights: Floats
    radius: float
    norm: float
    mean: Floats | None = None
    order: float = 1.0


AmbiguitySet = Weighted | Moments | Elliptical | WassersteinBall


def is_plain(ambiguity: AmbiguitySet) -> bool:
    """Whether the short cuts for exact moments, an ellipsoid or a ball of order 1 apply."""
    if isinstance(ambiguity, WassersteinBall):
        return ambiguity.order == 1 and bool(np.isfinite(ambiguity.radius))
    return ambiguity.doubt is None if isinstance(ambiguity, Moments) else not isinstance(ambiguity, Independent)


def family_for(problem: Problem, line: str) -> DistributionSpec | None:
    families = {family.line: family for family in problem.families}
    return families.get(line) or families.get("")


@lru_cache(maxsize=32)
def ambiguity_set_of(family: DistributionSpec, problem: Problem) -> AmbiguitySet:
    arrays, numbers = family.arrays, family.numbers
    if family.name == "wasserstein":
        radius = numbers["radius"] if "radius" in numbers else _transport_radius(family, problem)
        norm, mean = numbers.get("norm", 1.0), arrays.get("mean")
        return WassersteinBall(arrays["samples"], arrays["weights"], radius, norm, mean, numbers.get("order", 1.0))
    if family.name == "moments":
        is_doubted = numbers.keys() & {"mean_radius", "at_most"}
        doubt = Doubt(numbers.get("mean_radius", 0.0), numbers.get("at_most", 1.0)) if is_doubted else None
        return replace(_moments(family), doubt=doubt)
    if family.name == "independent":
        return Independent(_moments(family), is_normal=False, laws=family.laws)
    if "samples" not in arrays:
        moments = _moments(family)
        parameters = moments.rank * (moments.rank + 3) // 2  # of a normal: its mean and covariance
        return Elliptical(moments, family.name != "uniform", _divergence(family, parameters))
    if family.name == "histogram":
        return _histogram(family)
    points, divergence = arrays["samples"], None
    if family.name == "divergence":
        divergence = _divergence(family, len(np.unique(points, axis=0)) - 1)
    return Weighted(points, arrays["weights"], divergence=divergence)


def _observations(family: DistributionSpec) -> float:
    return family.numbers.get("observations") or len(family.arrays["samples"])


def _moments(family: DistributionSpec) -> Moments:
    if "samples" in family.arrays:
        points, weights = family.arrays["samples"], family.arrays["weights"]
        mean = weights @ points
        covariance = (points - mean).T * weights @ (points - mean)
    else:
        mean, covariance = family.arrays["mean"], family.arrays["covariance"]
    return Moments(mean, covariance_root(covariance))


def _divergence(family: DistributionSpec, degrees: int) -> Divergence | None:
    numbers = family.numbers
    found = Divergence(family.kind, numbers.get("radius", 0.0), numbers.get("order", 0.0))
    if "confidence" in numbers:
        # Around a normal, total variation is bounded from KL by Pinsker's inequality.
        is_parametric = found.kind == "variation" and "samples" not in family.arrays
        shape = replace(found, kind="kl") if is_parametric else found
        radius = radii.divergence_radius(shape, degrees, _observations(family), numbers["confidence"])
        found = replace(found, radius=(2 * radius) ** 0.5 if is_parametric else radius)
    return found if found.radius > 0 else None


def _histogram(family: DistributionSpec) -> Weighted:
    points, weights, numbers = family.arrays["samples"], family.arrays["weights"], family.numbers
    if "bins" in numbers:
        points, weights = _binned(points, weights, int(numbers["bins"]))
    if "confidence" not in numbers:
        return Weighted(points, weights, min(numbers.get("l1", 2), 2), min(numbers.get("linf", 1), 1))
    l1, linf = radii.histogram_radii(len(points), _observations(family), numbers["confidence"])
    return Weighted(points, weights, l1, linf)


def _transport_radius(family: DistributionSpec, problem: Problem) -> float:
    shape = shape_of(problem)
    widths = shape.budget_set.reach.sum(axis=0)
    for part in shape.others.values():
        size, ball = len(part.parameters), part.ball
        box = part.program.upper[:size] - part.program.lower[:size]
        widths[part.parameters] = np.minimum(box, 2 * ball.radius * ball.scale) if ball else box
    if not np.isfinite(widths).all():
        name = problem.having("unknown")[0].name
        raise fault(f"`confidence` needs bounds on `{name}`; add them, or give a `radius`.", family.span)
    diameter = float(np.linalg.norm(widths, family.numbers.get("norm", 1.0)))
    confidence = family.numbers["confidence"]
    return radii.transport_radius(diameter, shape.size, _observations(family), confidence)


def _binned(points: Floats, weights: Floats, bins: int) -> tuple[Floats, Floats]:
    """Bins of equal widths. Each stands at the mean of its samples; empty ones are left out."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    cells = np.minimum(np.floor((points - low) * bins / np.where(span > 0, span, 1)), bins - 1)
    found, group = np.unique(cells, axis=0, return_inverse=True)
    mass = totals(group, weights, len(found))
    shares = np.where(mass[group] > 0, weights, 1.0)
    sums = np.column_stack([totals(group, shares * column, len(found)) for column in points.T])
    return sums / totals(group, shares, len(found))[:, None], mass

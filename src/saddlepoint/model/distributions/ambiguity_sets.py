"""A `distribution` line as an ambiguity set, of one of four kinds.

Weighted:         weights on given points: fixed, within norms of a histogram, or a phi-divergence
Moments:          every distribution with a given mean and covariance
Elliptical:       a normal or uniform distribution, or a phi-divergence ball around a normal one
WassersteinBall:  every distribution within a type-1 Wasserstein distance of the samples
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.distributions import radii
from saddlepoint.model.distributions.divergences import Divergence
from saddlepoint.model.unknowns.shape import shape_of

_LEAST_EIGENVALUE = 1e-10  # of the correlation matrix, below which it counts as singular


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


@dataclass(frozen=True, eq=False)
class Moments:
    """The random vector is `mean` + `root` u, for any u with zero mean and unit covariance."""

    mean: Floats
    root: Floats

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
class WassersteinBall:
    """Any distribution that moving the samples' weight a mean distance of `radius` can give."""

    points: Floats
    weights: Floats
    radius: float
    norm: float
    mean: Floats | None = None


AmbiguitySet = Weighted | Moments | Elliptical | WassersteinBall


def family_for(problem: Problem, line: str) -> DistributionSpec | None:
    families = {family.line: family for family in problem.families}
    return families.get(line) or families.get("")


@lru_cache(maxsize=32)
def ambiguity_set_of(family: DistributionSpec, problem: Problem) -> AmbiguitySet:
    arrays, numbers = family.arrays, family.numbers
    if family.name == "wasserstein":
        radius = numbers["radius"] if "radius" in numbers else _transport_radius(family, problem)
        norm, mean = numbers.get("norm", 1.0), arrays.get("mean")
        return WassersteinBall(arrays["samples"], arrays["weights"], radius, norm, mean)
    if family.name == "moments":
        return _moments(family)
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
    scale = np.sqrt(covariance.diagonal().clip(0))
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(safe, safe))
    kept = values > _LEAST_EIGENVALUE
    return Moments(mean, scale[:, None] * vectors[:, kept] * np.sqrt(values[kept]))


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

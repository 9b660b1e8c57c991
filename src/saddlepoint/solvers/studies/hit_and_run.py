"""Uniform sampling of a bounded uncertainty set U, by the cheapest method that fits.

    a p-norm ball       exact, by Barthe, Guédon, Mendelson and Naor's formula
    a list of points    exact, by drawing from the list
    a large share of U's bounding box
                        exact, by rejection sampling from the box
    otherwise, continuous
                        hit-and-run: u <- u + t d, for a random direction d in U's affine hull and a t that is
                        uniform on the chord {t : u + t d in U}, found by shrinkage as in slice sampling
    otherwise, with integers
                        a Metropolis chain that redraws or swaps two coordinates, and stays put if that leaves U

Both chains leave the uniform distribution invariant, but they run for a fixed number of steps, so their points are
only approximately uniform. Each point has a chain of its own, and all advance together. Hit-and-run assumes that U is
convex. Apart from the set-up, only membership tests are used: no solver is called for a step.
"""

import numpy as np
from numpy.random import Generator

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.unknowns.shape import Ball, contains
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl

_BATCH_NUMBERS, _LEAST_BATCH = 200_000, 200  # coordinates and points in one round of rejection sampling
_LEAST_ACCEPTANCE = 0.005  # below this, a chain is cheaper than rejection
_HIT_AND_RUN_STEPS, _METROPOLIS_STEPS = 150, 600
_METROPOLIS_STARTS = 16
_BISECTIONS, _SHRINKAGES = 20, 20
_LONGEST_RAY = 4.0  # in lengths of its direction


def sample_uniformly(
    uncertainty_set: UncertaintySet, count: int, random: Generator, control: SolveControl
) -> tuple[Floats, bool]:
    """The points, and whether their distribution is exactly uniform."""
    shape = uncertainty_set.shape
    parts = list(shape.others.values())
    if len(parts) == 1 and len(parts[0].parameters) == shape.size:
        if parts[0].bare_ball:
            return _sample_ball(parts[0].bare_ball, count, random), True
        if (listed := parts[0].points) is not None:
            return listed[random.integers(len(listed), size=count)], True
    if (points := _sample_by_rejection(uncertainty_set, count, random, control)) is not None:
        return points, True
    run_chains = _run_metropolis if integer_mask(uncertainty_set).any() else _run_hit_and_run
    return run_chains(uncertainty_set, count, random, control), False


def integer_mask(uncertainty_set: UncertaintySet) -> Mask:
    problem = uncertainty_set.problem
    return problem.program.integer[problem.unknown]


def sample_box(uncertainty_set: UncertaintySet, count: int, random: Generator) -> Floats:
    """Uniform on the set's bounding box."""
    (low, high), is_integer = uncertainty_set.ranges, integer_mask(uncertainty_set)
    low = np.where(is_integer, np.ceil(low - NOISE), low)
    high = np.where(is_integer, np.floor(high + NOISE) + 1, high)
    points = low + (high - low) * random.random((count, len(low)))
    return np.where(is_integer, np.floor(points), points)


def _sample_ball(ball: Ball, count: int, random: Generator) -> Floats:
    """With g ~ Gamma(1/p) and e ~ Exp(1), ±(g / (sum(g) + e))^(1/p) is uniform in the unit ball."""
    shape = count, len(ball.centre)
    gammas = random.gamma(1 / ball.p, size=shape)
    totals = gammas.sum(axis=1) + random.exponential(size=count)
    magnitudes = (gammas / totals[:, None]) ** (1 / ball.p)
    signs = random.choice([-1, 1], shape)
    return np.asarray(ball.centre + ball.radius * ball.scale * signs * magnitudes)


def _sample_by_rejection(
    uncertainty_set: UncertaintySet, count: int, random: Generator, control: SolveControl
) -> Floats | None:
    """None if the first batch shows that too few points are accepted."""
    batch = max(_BATCH_NUMBERS // uncertainty_set.shape.size, _LEAST_BATCH)
    accepted: list[Floats] = []
    while sum(map(len, accepted)) < count:
        control.check()
        proposals = sample_box(uncertainty_set, batch, random)
        accepted.append(proposals[contains(uncertainty_set.shape.program, proposals)])
        if len(accepted[0]) < _LEAST_ACCEPTANCE * batch:
            return None
    return np.vstack(accepted)[:count]


def _run_hit_and_run(uncertainty_set: UncertaintySet, count: int, random: Generator, control: SolveControl) -> Floats:
    basis = _affine_hull_basis(uncertainty_set)
    dimension = len(basis)
    points = np.tile(uncertainty_set.centre, (count, 1))
    if not dimension:
        return points
    # The chains start where most of the volume is: near the boundary.
    rays = random.normal(size=(count, dimension)) @ basis
    reach = _distance_to_boundary(uncertainty_set, points, rays)
    points += rays * (reach * random.random(count) ** (1 / dimension))[:, None]
    for _ in range(_HIT_AND_RUN_STEPS):
        control.check()
        # At this length, a step from -1 to 1 spans the box's diagonal, and so any chord.
        directions = basis[random.integers(dimension, size=count)] * np.sqrt(dimension)
        _move_along_chords(uncertainty_set, points, directions, random)
    return points


def _affine_hull_basis(uncertainty_set: UncertaintySet) -> Floats:
    """A row for each direction, orthonormal once the bounding box is scaled to a unit cube."""
    low, high = uncertainty_set.ranges
    scale = np.where(high > low, high - low, 1.0)
    spanning = uncertainty_set.span.dense(np.arange(len(scale))) / scale
    orthonormal = np.linalg.qr(spanning.T)[0].T
    return np.asarray(orthonormal * scale)


def _distance_to_boundary(uncertainty_set: UncertaintySet, points: Floats, rays: Floats) -> Floats:
    """By bisection, and from the inside."""
    inside, outside = np.zeros(len(points)), np.full(len(points), _LONGEST_RAY)
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_inside = contains(uncertainty_set.shape.program, points + middle[:, None] * rays)
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return inside


def _move_along_chords(uncertainty_set: UncertaintySet, points: Floats, directions: Floats, random: Generator) -> None:
    """In place. A step that leaves the set becomes the new end of its bracket."""
    pending = np.arange(len(points))
    brackets = np.tile([-1.0, 1.0], (len(points), 1))
    for _ in range(_SHRINKAGES):
        steps = random.uniform(brackets[pending, 0], brackets[pending, 1])
        proposals = points[pending] + steps[:, None] * directions[pending]
        is_inside = contains(uncertainty_set.shape.program, proposals)
        points[pending[is_inside]] = proposals[is_inside]
        brackets[pending, (steps > 0).astype(int)] = steps
        pending = pending[~is_inside]
        if not len(pending):
            return


def _run_metropolis(uncertainty_set: UncertaintySet, count: int, random: Generator, control: SolveControl) -> Floats:
    """A swap keeps the sum, so it moves where an equality would refuse nearly every redraw."""
    size, chains = uncertainty_set.shape.size, np.arange(count)[:, None]
    starts = uncertainty_set.towards(random.normal(size=(_METROPOLIS_STARTS, size)))
    points = starts[random.integers(_METROPOLIS_STARTS, size=count)]
    for step in range(_METROPOLIS_STEPS):
        control.check()
        pairs = random.integers(size, size=(count, 2))
        proposals = points.copy()
        if step % 2:
            proposals[chains, pairs] = sample_box(uncertainty_set, count, random)[chains, pairs]
        else:
            proposals[chains, pairs] = points[chains, pairs[:, ::-1]]
        is_inside = contains(uncertainty_set.shape.program, proposals)
        points[is_inside] = proposals[is_inside]
    return points

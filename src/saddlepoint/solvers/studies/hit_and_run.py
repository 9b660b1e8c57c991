"""Points spread evenly over a set of unknowns."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.unknowns.shape import Ball, contains
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl

_BATCH = 200_000  # numbers tried at once
_RAREST = 0.005  # the share of its box that a set must fill, for trying at random to pay
_STEPS = 150


def evenly(
    uncertainty_set: UncertaintySet, count: int, random: np.random.Generator, control: SolveControl
) -> tuple[Floats, bool]:
    """The points, and whether they are exactly even. A walk only comes near to that."""
    parts, size = list(uncertainty_set.shape.others.values()), uncertainty_set.shape.size
    if len(parts) == 1 and len(parts[0].unknowns) == size:
        if parts[0].bare_ball:
            return _in_ball(parts[0].bare_ball, count, random), True
        if (points := parts[0].points) is not None:
            return points[random.integers(len(points), size=count)], True
    batch, kept = max(_BATCH // size, 200), list[Floats]()
    while sum(map(len, kept)) < count:
        control.check()
        tried = in_box(*uncertainty_set.ranges, whole(uncertainty_set), batch, random)
        kept.append(tried[contains(uncertainty_set.shape.program, tried)])
        if len(kept[0]) < _RAREST * batch:
            return (_hopped if whole(uncertainty_set).any() else _walked)(
                uncertainty_set, count, random, control
            ), False
    return np.vstack(kept)[:count], True


def whole(uncertainty_set: UncertaintySet) -> Mask:
    return uncertainty_set.problem.program.integer[uncertainty_set.problem.unknown]


def in_box(low: Floats, high: Floats, is_whole: Mask, count: int, random: np.random.Generator) -> Floats:
    low, high = np.where(is_whole, np.ceil(low - 1e-9), low), np.where(is_whole, np.floor(high + 1e-9) + 1, high)
    points = low + (high - low) * random.random((count, len(low)))
    return np.where(is_whole, np.floor(points), points)


def _in_ball(ball: Ball, count: int, random: np.random.Generator) -> Floats:
    """Barthe, Guédon, Mendelson and Naor's recipe for a p-norm."""
    shape = count, len(ball.centre)
    powers = random.gamma(1 / ball.p, size=shape)
    shares = powers / (powers.sum(axis=1) + random.exponential(size=count))[:, None]
    return np.asarray(ball.centre + ball.radius * ball.scale * random.choice([-1, 1], shape) * shares ** (1 / ball.p))


def _walked(uncertainty_set: UncertaintySet, count: int, random: np.random.Generator, control: SolveControl) -> Floats:
    """Hit and run, with a walker for each point. They start where most of the volume is: near the edge."""
    widths = np.subtract(*uncertainty_set.ranges[::-1])
    scale = np.where(widths > 0, widths, 1.0)
    basis = np.linalg.qr((uncertainty_set.span.dense(np.arange(len(widths))) / scale).T)[0].T * scale
    points = np.tile(uncertainty_set.centre, (count, 1))
    if not len(basis):
        return points
    away = random.normal(size=(count, len(basis))) @ basis
    points += away * (_reach(uncertainty_set, points, away) * random.random(count) ** (1 / len(basis)))[:, None]
    for _ in range(_STEPS):
        control.check()
        _step(uncertainty_set, points, basis[random.integers(len(basis), size=count)] * np.sqrt(len(basis)), random)
    return points


def _reach(uncertainty_set: UncertaintySet, points: Floats, ways: Floats) -> Floats:
    inside, outside = np.zeros(len(points)), np.full(len(points), 4.0)
    for _ in range(20):
        middle = (inside + outside) / 2
        holds = contains(uncertainty_set.shape.program, points + middle[:, None] * ways)
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    return inside


def _step(uncertainty_set: UncertaintySet, points: Floats, ways: Floats, random: np.random.Generator) -> None:
    """Each miss shortens the stretch that is drawn from, as in slice sampling."""
    moving, ends = np.arange(len(points)), np.tile([-1.0, 1.0], (len(points), 1))
    for _ in range(20):
        lengths = random.uniform(ends[moving, 0], ends[moving, 1])
        tried = points[moving] + lengths[:, None] * ways[moving]
        holds = contains(uncertainty_set.shape.program, tried)
        points[moving[holds]] = tried[holds]
        ends[moving, 1 * (lengths > 0)] = lengths
        if not len(moving := moving[~holds]):
            return


def _hopped(uncertainty_set: UncertaintySet, count: int, random: np.random.Generator, control: SolveControl) -> Floats:
    """For whole numbers: two unknowns at a time are drawn afresh or swapped, and stay so if the set allows."""
    size, rows = uncertainty_set.shape.size, np.arange(count)[:, None]
    points = uncertainty_set.towards(random.normal(size=(16, size)))[random.integers(16, size=count)]
    for step in range(4 * _STEPS):
        control.check()
        pairs, tried = random.integers(size, size=(count, 2)), points.copy()
        fresh = in_box(*uncertainty_set.ranges, whole(uncertainty_set), count, random) if step % 2 else None
        tried[rows, pairs] = points[rows, pairs[:, ::-1]] if fresh is None else fresh[rows, pairs]
        holds = contains(uncertainty_set.shape.program, tried)
        points[holds] = tried[holds]
    return points

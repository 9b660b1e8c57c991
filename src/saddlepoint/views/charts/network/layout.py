"""Places for nodes that have none. Nothing here is random, so that a network always looks the same.

One list: stress majorization (Gansner, Koren and North, 2004). It minimizes the sum of (|p_i - p_j| - d_ij)² / d_ij²,
with d the number of links between two nodes, and starts from classical scaling.
Several lists: a column for each or, where a column would be too long, rings.
"""

from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, totals

_MOST_STEPS, _WORK = 300, 4_000_000  # pairs of nodes visited in all steps together
_LEAST_GAP, _MOST_PUSHES = 0.68, 30  # of the spacing of a grid with as many nodes
_GOLDEN_ANGLE = 2.399963


def unit_square(points: Floats) -> Floats:
    span = np.ptp(points, axis=0)
    is_flat = span <= 1e-2 * span.max()  # a line stays a line
    return np.where(is_flat, 0.5, (points - points.min(axis=0)) / np.where(is_flat, 1, span))


@lru_cache(maxsize=8)
def stress_layout(count: int, pairs: tuple[tuple[int, int], ...]) -> Floats:
    """Lying on its long side, with most links running to the right."""
    tails, heads = np.array(pairs).T
    hops = _hops(count, tails, heads)
    if count > 3 and hops.max() <= 1:
        angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
        return unit_square(np.column_stack([np.cos(angles), np.sin(angles)]))
    points = _majorize(hops)
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    rightward = np.sign((points[heads, 0] - points[tails, 0]).sum().round(6)) or 1.0
    upward = np.sign((points[:, 1] @ 0.5 ** np.arange(count)).round(6)) or 1.0
    is_line = np.ptp(points[:, 1]) < 0.1 * np.ptp(points[:, 0])
    return unit_square(_parted(unit_square(points * [rightward, upward * (not is_line)])))


def _parted(points: Floats) -> Floats:
    """Nodes that crowd each other are pushed apart."""
    least = _LEAST_GAP / np.sqrt(len(points))
    for _ in range(min(_MOST_PUSHES, _WORK // len(points) ** 2)):
        offsets = points[:, None] - points
        apart = np.hypot(offsets[..., 0], offsets[..., 1])
        push = np.divide(np.maximum(least - apart, 0), apart, out=np.zeros_like(apart), where=apart > 0)
        points = points + 0.3 * (push[..., None] * offsets).sum(axis=1)
    return points


def _hops(count: int, tails: Ints, heads: Ints) -> Floats:
    """Parts that are not linked lie a little farther apart than any that are."""
    adjacent = np.zeros((count, count), np.float32)
    adjacent[tails, heads] = adjacent[heads, tails] = 1
    hops, frontier, step = np.where(np.eye(count), 0.0, np.inf), np.eye(count, dtype=np.float32), 0
    while frontier.any():
        step += 1
        reached = (frontier @ adjacent > 0) & np.isinf(hops)
        hops[reached], frontier = step, reached.astype(np.float32)
    return np.where(np.isinf(hops), step, hops)


def _majorize(distances: Floats) -> Floats:
    count, squares = len(distances), distances**2
    gram = -(squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()) / 2
    values, vectors = np.linalg.eigh(gram)
    points = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))
    turns = _GOLDEN_ANGLE * np.arange(count)
    points = points + 0.05 * np.column_stack([np.cos(turns), np.sin(turns)])  # parts nodes that start in one place
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(min(_MOST_STEPS, _WORK // count**2)):
        apart = np.hypot(*(points[:, k, None] - points[:, k] for k in (0, 1)))
        pull = np.divide(weights * distances, apart, out=np.zeros_like(apart), where=apart > 0)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return np.asarray(points)


def column_layout(layers: Ints, tails: Ints, heads: Ints, weights: Floats) -> Floats:
    """The first column keeps its order. In the others, a node stands level with those that it is tied to."""
    points = np.column_stack([layers / max(layers.max(), 1), np.zeros(len(layers))])
    for layer in range(layers.max() + 1):
        members = np.flatnonzero(layers == layer)
        ties = totals(heads, weights, len(layers))[members]
        levels = totals(heads, weights * points[tails, 1], len(layers))[members] / np.where(ties > 0, ties, 1)
        order = members[np.argsort(-levels.round(9), kind="stable")]
        points[order, 1] = 1 - (np.arange(len(order)) + 0.5) / len(order)
    return unit_square(points)


def ring_layout(layers: Ints, tails: Ints, heads: Ints, weights: Floats) -> Floats:
    """The longest list is the outer ring, in the order of the columns. The others stand inside, near their ties."""
    count, outer = len(layers), int(np.bincount(layers).argmax())
    if outer == 0:
        layers, tails, heads, outer = layers.max() - layers, heads, tails, int(layers.max())
    members = np.flatnonzero(layers == outer)
    order = members[np.argsort(-column_layout(layers, tails, heads, weights)[members, 1])]
    points = np.zeros(count, complex)
    points[order] = np.exp(1j * (np.pi / 2 - 2 * np.pi * np.arange(len(order)) / len(order)))
    inner = sorted(set(layers.tolist()) - {outer}, key=lambda layer: abs(layer - outer))
    for depth, layer in enumerate(inner):
        pull = np.zeros(count, complex)
        np.add.at(pull, tails, weights * points[heads])
        np.add.at(pull, heads, weights * points[tails])
        members = np.flatnonzero(layers == layer)
        tied, loose = members[pull[members] != 0], members[pull[members] == 0]
        radius = 0.6 * (1 - depth / len(inner))
        points[tied] = radius * np.exp(1j * _spaced(np.angle(pull[tied])))
        points[loose] = 0.45 * radius * np.exp(2j * np.pi * (np.arange(len(loose)) + 0.25) / max(len(loose), 1))
    return unit_square(np.column_stack([points.real, points.imag]))


def _spaced(angles: Floats) -> Floats:
    """Halfway to being evenly spread, in the same order."""
    even = 2 * np.pi * np.argsort(np.argsort(angles)) / max(len(angles), 1)
    return np.asarray((angles + even + (angles - even).sum() / max(len(angles), 1)) / 2)

"""The worst chance in a Wasserstein ball, where an event fails in half-spaces: the nearest samples cross first.

As a linear program this knapsack takes minutes at a few thousand samples.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.wasserstein_dual import dual_norm


def worst_crossing(ambiguity: WassersteinBall, shape: Shape, failures: list[Cell]) -> Atoms | None:
    """None where the shortest ways will not do: under a fixed mean, or if they leave the support."""
    edges = [cell.region.rows for cell in failures]
    is_box = not shape.others and not shape.budget_set.rate.any()
    if (
        ambiguity.mean is not None
        or not is_box
        or not edges
        or any(len(edge) != 1 or not edge.is_affine for edge in edges)
    ):
        return None
    rows = Rows.stacked(edges)
    slopes = rows.dense(np.arange(shape.size))
    steepness = np.linalg.norm(slopes, dual_norm(ambiguity.norm), axis=1)
    if not steepness.all():
        return None
    distances = rows.at(ambiguity.points).clip(0) / steepness
    distance = distances.min(axis=1)
    moved = _afforded(ambiguity, distance)
    movers = np.flatnonzero(moved)
    ends = (
        ambiguity.points[movers]
        - distance[movers, None] * _steepest(slopes, ambiguity.norm)[distances[movers].argmin(axis=1)]
    )
    if (ends < shape.program.lower[: shape.size]).any() or (ends > shape.program.upper[: shape.size]).any():
        return None
    left = np.flatnonzero(moved < ambiguity.weights)
    points, weights = (
        np.vstack([ambiguity.points[left], ends]),
        np.append((ambiguity.weights - moved)[left], moved[movers]),
    )
    return Atoms(points, weights, float(moved.sum()), origins=np.append(left, movers))


def _afforded(ambiguity: WassersteinBall, distance: Floats) -> Floats:
    """The weight of each sample that the radius pays to move."""
    order, wasserstein_duals = np.argsort(distance), ambiguity.weights * distance
    room = np.empty(len(order))
    room[order] = ambiguity.radius - (np.cumsum(wasserstein_duals[order]) - wasserstein_duals[order])
    return np.asarray(
        ambiguity.weights
        * np.divide(room, wasserstein_duals, out=np.ones(len(room)), where=wasserstein_duals > 0).clip(0, 1)
    )


def _steepest(slopes: Floats, norm: float) -> Floats:
    """For each row, the step of length one that raises it most."""
    if norm == 1:
        return np.asarray(np.sign(slopes) * (np.arange(slopes.shape[1]) == np.abs(slopes).argmax(axis=1)[:, None]))
    return np.asarray(slopes / np.linalg.norm(slopes, axis=1, keepdims=True) if norm == 2 else np.sign(slopes))

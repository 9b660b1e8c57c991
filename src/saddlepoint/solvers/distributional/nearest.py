"""The worst-case probability of a union of half-spaces over a Wasserstein ball, in closed form.

    max sum_s m_s  s.t.  sum_s m_s dist(xi_s, failure) <= radius,  0 <= m_s <= p_s

It is a fractional knapsack: the nearest samples cross first. As an LP it takes minutes at a few
thousand samples.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.wasserstein_dual import dual_norm

_FURTHEST = 1e12  # times the samples' size: the mass that could be moved further is only rounding


def worst_crossing(ambiguity: WassersteinBall, shape: Shape, failures: list[Cell]) -> Atoms | None:
    """None where projections will not do: under a fixed mean, or if they leave the support."""
    edges, size = [cell.region.rows for cell in failures], shape.size
    are_half_spaces = bool(edges) and all(len(edge) == 1 and edge.is_affine for edge in edges)
    if ambiguity.mean is not None or not is_box(shape) or not are_half_spaces:
        return None
    rows = Rows.stacked(edges)
    atoms = crossing_atoms(ambiguity, rows.dense(np.arange(size)), rows.constant)
    return None if atoms is None or are_outside(ambiguity, shape, atoms).any() else atoms


def is_box(shape: Shape) -> bool:
    return not shape.others and not shape.budget_set.rate.any()


def are_outside(ambiguity: WassersteinBall, shape: Shape, atoms: Atoms) -> Mask:
    """Which atoms were moved out of the box."""
    low, high = shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    has_moved = (atoms.points != ambiguity.points[atoms.origins]).any(axis=1)
    return np.asarray(has_moved & ((atoms.points < low) | (atoms.points > high)).any(axis=1))


def crossing_atoms(ambiguity: WassersteinBall, normals: Floats, offsets: Floats) -> Atoms | None:
    """For the half-spaces normal·xi + offset <= 0, whatever the support."""
    lengths = np.linalg.norm(normals, dual_norm(ambiguity.norm), axis=1)
    rooms = ambiguity.points @ normals.T + offsets
    is_reachable = lengths * _FURTHEST * (np.abs(ambiguity.points).max() + ambiguity.radius) > rooms.min(axis=0)
    if not is_reachable.any():
        origins = np.arange(len(ambiguity.points))
        return Atoms(ambiguity.points, ambiguity.weights, 0.0, origins=origins)
    normals, lengths = normals[is_reachable], lengths[is_reachable]
    if not lengths.all():
        return None
    distances = rooms[:, is_reachable].clip(0) / lengths
    distance = distances.min(axis=1)
    moved = _moved_mass(ambiguity, distance)
    movers = np.flatnonzero(moved)
    directions = steepest_steps(normals, ambiguity.norm)[distances[movers].argmin(axis=1)]
    ends = ambiguity.points[movers] - distance[movers, None] * directions
    left = np.flatnonzero(moved < ambiguity.weights)
    points = np.vstack([ambiguity.points[left], ends])
    weights = np.append((ambiguity.weights - moved)[left], moved[movers])
    return Atoms(points, weights, float(moved.sum()), origins=np.append(left, movers))


def _moved_mass(ambiguity: WassersteinBall, distance: Floats) -> Floats:
    """The mass of each sample that the radius pays to move."""
    order, costs = np.argsort(distance), ambiguity.weights * distance
    budget_left = np.empty(len(order))
    budget_left[order] = ambiguity.radius - (np.cumsum(costs[order]) - costs[order])
    shares = np.divide(budget_left, costs, out=np.ones(len(costs)), where=costs > 0)
    return np.asarray(ambiguity.weights * shares.clip(0, 1))


def steepest_steps(normals: Floats, norm: float) -> Floats:
    """For each row, the step of length one that raises it most."""
    if norm == 1:
        is_largest = np.arange(normals.shape[1]) == np.abs(normals).argmax(axis=1)[:, None]
        return np.asarray(np.sign(normals) * is_largest)
    if norm == 2:
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    return np.asarray(np.sign(normals))

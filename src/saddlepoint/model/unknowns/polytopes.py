"""Vertex enumeration of a polytope, by the double description method.

It starts from a simplex that holds the box, and cuts it by one row after another. Unlike Qhull it
needs no interior point, so flat and degenerate sets are no special case, and it can give up early.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.tolerances import EXACT, NOISE, SOLVER_SLACK
from saddlepoint.model.unknowns.shorthands import TINY

_ON_PLANE = NOISE
_INTERIM_FACTOR = 4  # times the limit on vertices, before the last cut
_PAIRS_FACTOR = 8  # times that, for candidate edges
_DIGITS = 10  # to which two points must agree to be one


def vertices(program: Program, most: int) -> Floats | None:
    """All vertices, or None once there may be more than `most`. Every column needs finite bounds."""
    span = program.upper - program.lower
    free = np.flatnonzero(span > 0)
    size = len(free)
    if size >= most:
        return None
    normals = program.rows.dense(free) * span[free]  # with the box as a unit cube
    heights = program.rows.at(program.lower)
    planes = np.column_stack([normals, heights])
    planes /= np.maximum(np.abs(planes).max(axis=1, keepdims=True), TINY)
    matters = normals.any(axis=1)
    if (np.where(program.equal, np.abs(heights), heights)[~matters] > SOLVER_SLACK).any():
        return np.zeros((0, program.width))
    faces = np.column_stack([np.eye(size), -np.ones(size)])
    cuts = [*zip(planes[matters], program.equal[matters], strict=True)]
    cuts += [(face, False) for face in faces]
    points = np.vstack([np.zeros(size), size * np.eye(size)])
    tight = ~np.eye(size + 1, dtype=bool)
    for plane, is_equality in cuts:
        found = _cut(points, tight, plane, is_equality, _INTERIM_FACTOR * most)
        if found is None:
            return None
        points, tight = found
    found_points = np.tile(program.lower, (len(points), 1))
    points = np.where(np.abs(points - points.round()) < EXACT, points.round(), points)
    found_points[:, free] += points * span[free]
    return found_points if len(found_points) <= most else None


def _cut(points: Floats, tight: Mask, plane: Floats, is_equality: bool, most: int) -> tuple[Floats, Mask] | None:
    """Keeps the points on the right side, and adds one on each edge that crosses."""
    height = points @ plane[:-1] + plane[-1]
    inside, outside = np.flatnonzero(height < -_ON_PLANE), np.flatnonzero(height > _ON_PLANE)
    marks = tight.astype(np.float32)
    near, far = np.nonzero(marks[inside] @ marks[outside].T >= points.shape[1] - 1)
    if len(near) > _PAIRS_FACTOR * most:
        return None
    near, far = inside[near], outside[far]
    shared = tight[near] & tight[far]
    # Two vertices are adjacent if no third one lies on all the faces that they share.
    is_edge = (shared.astype(np.float32) @ (1 - marks).T == 0).sum(axis=1) == 2
    near, far, shared = near[is_edge], far[is_edge], shared[is_edge]
    share = (height[near] / (height[near] - height[far]))[:, None]
    stays = (np.abs(height) if is_equality else height) <= _ON_PLANE
    points = np.vstack([points[stays], points[near] + share * (points[far] - points[near])])
    on_plane = np.concatenate([height[stays] >= -_ON_PLANE, np.ones(len(near), bool)])
    if len(points) > most:
        return None
    return points, np.column_stack([np.vstack([tight[stays], shared]), on_plane])


def distinct_rows(points: Floats) -> Floats:
    scale = np.maximum(np.abs(points).max(axis=0, initial=0), TINY)
    return points[np.sort(np.unique((points / scale).round(_DIGITS) + 0.0, axis=0, return_index=True)[1])]

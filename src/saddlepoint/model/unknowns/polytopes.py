"""The vertices of a bounded linear program, by the double description method."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program

_ON_PLANE = 1e-9


def vertices(program: Program, most: int) -> Floats | None:
    """All vertices, or None once there may be more than `most`. Every column needs finite bounds.

    It starts from a simplex that holds the box and cuts it by one row after another. Unlike Qhull it needs no
    interior point, so flat and degenerate sets are no special case, and it can give up early.
    """
    span = program.upper - program.lower
    free = np.flatnonzero(span > 0)
    size = len(free)
    if size >= most:
        return None
    normals = program.rows.dense(free) * span[free]  # in coordinates that make the box a unit cube
    heights = program.rows.at(program.lower)
    planes = np.column_stack([normals, heights])
    planes /= np.maximum(np.abs(planes).max(axis=1, keepdims=True), 1e-300)
    matters = normals.any(axis=1)
    if (np.where(program.equal, np.abs(heights), heights)[~matters] > 1e-7).any():
        return np.zeros((0, program.width))
    faces = np.column_stack([np.eye(size), -np.ones(size)])
    cuts = [*zip(planes[matters], program.equal[matters], strict=True), *((face, False) for face in faces)]
    points = np.vstack([np.zeros(size), size * np.eye(size)])
    tight = ~np.eye(size + 1, dtype=bool)
    for plane, is_equality in cuts:
        found = _cut(points, tight, plane, is_equality, 4 * most)
        if found is None:
            return None
        points, tight = found
    whole = np.tile(program.lower, (len(points), 1))
    whole[:, free] += np.where(np.abs(points - points.round()) < 1e-12, points.round(), points) * span[free]
    return whole if len(whole) <= most else None


def _cut(points: Floats, tight: Mask, plane: Floats, is_equality: bool, most: int) -> tuple[Floats, Mask] | None:
    """Keeps the points on the right side, and adds one on each edge that crosses."""
    height = points @ plane[:-1] + plane[-1]
    inside, outside = np.flatnonzero(height < -_ON_PLANE), np.flatnonzero(height > _ON_PLANE)
    marks = tight.astype(np.float32)
    near, far = np.nonzero(marks[inside] @ marks[outside].T >= points.shape[1] - 1)
    if len(near) > 8 * most:
        return None
    near, far = inside[near], outside[far]
    shared = tight[near] & tight[far]
    is_edge = (shared.astype(np.float32) @ (1 - marks).T == 0).sum(
        axis=1
    ) == 2  # no third point lies on all those faces
    near, far, shared = near[is_edge], far[is_edge], shared[is_edge]
    share = (height[near] / (height[near] - height[far]))[:, None]
    stays = (np.abs(height) if is_equality else height) <= _ON_PLANE
    points = np.vstack([points[stays], points[near] + share * (points[far] - points[near])])
    on_plane = np.concatenate([height[stays] >= -_ON_PLANE, np.ones(len(near), bool)])
    return (points, np.column_stack([np.vstack([tight[stays], shared]), on_plane])) if len(points) <= most else None


def distinct_rows(points: Floats) -> Floats:
    scale = np.maximum(np.abs(points).max(axis=0, initial=0), 1e-300)
    return points[np.sort(np.unique((points / scale).round(10) + 0.0, axis=0, return_index=True)[1])]

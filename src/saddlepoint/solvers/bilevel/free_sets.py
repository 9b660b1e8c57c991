"""Convex sets with no bilevel feasible point inside, for one linear follower with  A x + B y <= b  and cost d'y.

    a response ŷ:           d'y > d'ŷ,   A x <= b - B ŷ             there ŷ is feasible, and better than y
    a step Δ with d'Δ < 0:  A x + B y <= b - B Δ                     there y + Δ is feasible, and better than y

The bounds on y count as rows. A row that takes only values on a lattice is moved out to the next value on it, and one
that the step does not raise is left out. So all sets have the same facets H, and differ only in their levels: H z < t.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.solvers.bilevel.packing import lattice_factor

_MOST_CELLS = 200_000  # sets times facets, of each kind
_LEAST_DEPTH = 1e-4  # of the largest coefficient of a facet


def _spacings(matrix: Floats, integer: Mask) -> Floats:
    """The distance between the values that each row takes, or 0."""
    factors = (None if row[~integer].any() else lattice_factor(row) for row in matrix)
    wholes = ((row * factor, factor) if factor else None for row, factor in zip(matrix, factors, strict=True))
    return np.array([np.gcd.reduce(pair[0].astype(np.int64)) / pair[1] if pair else 0.0 for pair in wholes])


def _moved_out(levels: Floats, spacings: Floats) -> Floats:
    unit = np.where(spacings > 0, spacings, 1.0)
    return np.where(spacings > 0, (np.floor(levels / unit + NOISE) + 1) * unit, levels)


def _short_steps(cost: Floats, movable: Mask, most: int) -> Floats:
    """Improving steps of one unit in one integer, and in two if those are few enough."""
    units = np.eye(len(cost))[movable]
    steps = np.vstack([units, -units])
    if len(steps) ** 2 <= 4 * most:
        first, second = np.triu_indices(len(steps), 1)
        steps = np.vstack([steps, steps[first] + steps[second]])
    is_improving = steps @ cost < -ROUNDING * (np.abs(steps) @ np.abs(cost))
    return np.asarray(steps[is_improving][:most])


class FreeSets:
    def __init__(self, follower: Program, own: Mask) -> None:
        columns = np.arange(follower.width)
        rows = Rows.stacked([follower.rows, -follower.rows[follower.equal]])
        matrix, units, cost = rows.dense(columns), np.eye(follower.width)[own], follower.cost.dense(columns)[0] * own
        whole = np.vstack([matrix, units, -units])
        limits = np.concatenate([-rows.constant, follower.upper[own], -follower.lower[own]])
        whole, limits = whole[np.isfinite(limits)], limits[np.isfinite(limits)]
        is_link = matrix[:, ~own].any(axis=1)
        links, self._own_part, self._limits = matrix[is_link] * ~own, matrix[is_link] * own, -rows.constant[is_link]
        self._cost, self._link_spacings = cost, _spacings(links, follower.integer)
        self.facets = np.vstack([whole, links, -cost])
        self._sizes = np.abs(self.facets).max(axis=1, initial=NOISE)
        self._most, self._skipped = max(1, _MOST_CELLS // len(self.facets)), np.full(len(whole), np.inf)

        rises = _short_steps(cost, own & follower.integer, self._most) @ whole.T
        levels = np.where(rises > 0, _moved_out(limits - rises, _spacings(whole, follower.integer)), np.inf)
        self._levels = np.pad(levels, ((0, 0), (0, len(links) + 1)), constant_values=np.inf)
        self._steps = len(levels)

    def add_response(self, point: Floats) -> None:
        """The oldest response gives way, where there are too many."""
        links = _moved_out(self._limits - self._own_part @ point, self._link_spacings)
        levels = np.concatenate([self._skipped, links, [-self._cost @ point]])
        responses = self._levels[self._steps :][-self._most :]
        self._levels = np.vstack([self._levels[: self._steps], responses, levels])

    def around(self, point: Floats, count: int) -> Floats:
        """The levels of the sets that have the point deepest inside."""
        depths = ((self._levels - self.facets @ point) / self._sizes).min(axis=1)
        deepest = np.argsort(-depths, kind="stable")[:count]
        return np.asarray(self._levels[deepest[depths[deepest] > _LEAST_DEPTH]])

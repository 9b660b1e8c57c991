"""A small group of followers' responses along one decision x of the leader, as affine pieces.

For each choice z of the integers and each set W of active constraints, the KKT system

    H y + A_W' λ = -c(x, z),      A_W y = b_W(x, z)

gives y and λ as affine functions of x, valid on the interval where λ >= 0 and the other constraints hold. If H is
positive definite that is the one response with z, and if H is zero the pieces are the optimal vertices. Among the
pieces that are valid at x the follower takes the cheapest, and among those the one that is best for the leader
or, under pessimistic ties, worst.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from math import comb, prod

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.tolerances import EXACT

_WORST_CONDITION = 1e10  # of a KKT matrix whose constraints count as independent
_TIE = 1e-11  # of a cost's terms


@dataclass(frozen=True, eq=False)
class Group:
    """Dense data over v = (y, z, x, 1): `rules` v <= 0, the gradient in y is `gradient` v, and each cost is v'Qv.

    `choices` has the values that each integer may take.
    """

    columns: Ints
    choices: tuple[range, ...]
    rules: Floats
    gradient: Floats
    own_cost: Floats
    leader_cost: Floats
    is_pessimistic: bool = False

    @property
    def size(self) -> int:
        return len(self.gradient)

    @property
    def hessian(self) -> Floats:
        return self.gradient[:, : self.size]

    @cached_property
    def _bounding(self) -> list[int]:
        return np.flatnonzero(self.rules[:, : self.size].any(axis=1)).tolist()

    @property
    def _counts(self) -> range:
        """How many constraints may be active."""
        return range(0 if self.hessian.any() else self.size, self.size + 1)

    @property
    def piece_count(self) -> int:
        return prod(map(len, self.choices)) * sum(comb(len(self._bounding), count) for count in self._counts)

    def pieces(self, low: float, high: float) -> "Pieces":
        size, whole = self.size, np.array(list(product(*self.choices)), float)
        given = np.zeros((len(whole), 2, whole.shape[1] + 2))  # (z, x, 1), as a constant and a slope in x
        given[:, 0, :-2], given[:, 0, -1], given[:, 1, -2] = whole, 1.0, 1.0
        paths, signs = [], []
        for count in self._counts:
            active = self.rules[np.array(list(combinations(self._bounding, count)), np.int64)]
            if not len(active):
                continue
            equations = np.concatenate([np.tile(self.gradient, (len(active), 1, 1)), active], axis=1)
            multipliers = np.pad(active[:, :, :size].transpose(0, 2, 1), ((0, 0), (0, count), (0, 0)))
            matrices = np.concatenate([equations[:, :, :size], multipliers], axis=2)
            is_regular = np.linalg.cond(matrices) < _WORST_CONDITION if size else np.ones(1, bool)
            maps = -np.linalg.solve(matrices[is_regular], equations[is_regular][:, :, size:])
            solved = np.einsum("wij,zkj->wzki", maps, given).reshape(len(maps) * len(given), 2, size + count)
            paths.append(np.concatenate([solved[:, :, :size], np.tile(given, (len(maps), 1, 1))], axis=2))
            signs.append(np.pad(-solved[:, :, size:], ((0, 0), (0, 0), (0, size - count))))
        path, reach = np.concatenate(paths), np.array([1.0, max(abs(low), abs(high))])
        sizes = reach @ np.abs(path)
        noise = np.hstack(
            [sizes @ np.abs(self.rules).T, np.outer((sizes @ np.abs(self.gradient).T).sum(1), np.ones(size))]
        )
        limits = np.concatenate([path @ self.rules.T, np.concatenate(signs)], axis=2)
        start, end = _valid_range(limits[:, 0], limits[:, 1], _TIE * noise, low, high)
        is_valid = start <= end + EXACT * (high - low)
        path, sizes = path[is_valid], sizes[is_valid]
        own_tie, leader_tie = (
            _TIE * float(((sizes @ np.abs(cost)) * sizes).sum(1).max(initial=0)) for cost in self._costs
        )
        own, leader = (_along(path, cost) for cost in self._costs)
        return Pieces(path, start[is_valid], end[is_valid], own, leader, own_tie, leader_tie, self.is_pessimistic)

    @property
    def _costs(self) -> tuple[Floats, Floats]:
        return self.own_cost, self.leader_cost


def _valid_range(constant: Floats, slope: Floats, noise: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """For each row of these: where all of constant + slope x are at most zero."""
    is_flat = np.abs(slope) * (high - low) <= noise
    roots = -constant / np.where(is_flat, 1.0, slope)
    start = np.where(~is_flat & (slope < 0), roots, low).max(axis=1, initial=low)
    end = np.where(~is_flat & (slope > 0), roots, high).min(axis=1, initial=high)
    return np.where((is_flat & (constant > noise)).any(axis=1), np.inf, start), end


def _along(path: Floats, cost: Floats) -> Floats:
    """The coefficients of 1, x and x^2."""
    form = path @ cost @ path.transpose(0, 2, 1)
    return np.column_stack([form[:, 0, 0], form[:, 0, 1] + form[:, 1, 0], form[:, 1, 1]])


def powers(x: Floats | float) -> Floats:
    return np.asarray(np.asarray(x)[..., None] ** np.arange(3))


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece k is v = path[k, 0] + path[k, 1] x from `start` to `end`. The costs are polynomials in x."""

    path: Floats
    start: Floats
    end: Floats
    own: Floats
    leader: Floats
    own_tie: float
    leader_tie: float
    is_pessimistic: bool

    def _optimal(self, x: Floats, slack: float) -> Mask:
        is_valid = (self.start - slack <= x[:, None]) & (x[:, None] <= self.end + slack)
        own = np.where(is_valid, powers(x) @ self.own.T, np.inf)
        return np.asarray(is_valid & (own <= own.min(axis=1, keepdims=True) + self.own_tie))

    def chosen(self, x: Floats, slack: float) -> tuple[Ints, Floats]:
        """The response at each x, and the leader's cost there: infinite if there is none."""
        is_optimal, costs = self._optimal(x, slack), powers(x) @ self.leader.T
        best = np.where(is_optimal, -costs if self.is_pessimistic else costs, np.inf).argmin(axis=1)
        return best, np.where(is_optimal.any(axis=1), costs[np.arange(len(x)), best], np.inf)

    def breakpoints(self, low: float, high: float, slack: float) -> Floats:
        """Between two of them the response is one piece. An interval is split wherever its middle's choice may end."""
        points = merge_close(np.concatenate([[low, high], self.start, self.end]).clip(low, high), slack)
        left, right = points[:-1], points[1:]
        while len(left):
            middle = (left + right) / 2
            best = self.chosen(middle, 0.0)[0]
            is_valid = (self.start <= middle[:, None]) & (middle[:, None] <= self.end)
            own, leader = (costs[None] - costs[best, None] for costs in (self.own, self.leader))
            reach = powers(max(abs(low), abs(high)))
            is_tied = np.abs(own) @ reach <= self.own_tie
            is_same = is_tied & (np.abs(leader) @ reach <= self.leader_tie)
            roots = _roots(np.where(is_tied[:, :, None], leader, own))
            is_inside = (is_valid & ~is_same) & (left[:, None] + slack < roots) & (roots < right[:, None] - slack)
            before = np.where(is_inside & (roots <= middle[:, None]), roots, left[:, None]).max(axis=(0, 2))
            after = np.where(is_inside & (roots >= middle[:, None]), roots, right[:, None]).min(axis=(0, 2))
            # At a crossing the middle's choice says nothing of either side, so both are looked at again.
            is_crossing = np.minimum(middle - before, after - middle) <= slack
            is_crossing &= is_inside.any(axis=(0, 2))
            before, after = np.where(is_crossing, middle, before), np.where(is_crossing, middle, after)
            points = np.concatenate([points, before, after])
            left, right = np.concatenate([left, after]), np.concatenate([before, right])
            left, right = left[right - left > slack], right[right - left > slack]
        return merge_close(points, slack)


def _roots(polynomials: Floats) -> Floats:
    """Both, in a form that loses no digits as the square's term vanishes. NaN or infinite where there is none."""
    constant, slope, bend = np.moveaxis(polynomials, -1, 0)
    with np.errstate(all="ignore"):
        half = -(slope + np.copysign(np.sqrt(slope**2 - 4 * bend * constant), slope)) / 2
        return np.array([half / bend, constant / half])


def merge_close(points: Floats, slack: float) -> Floats:
    points = np.sort(points)
    return np.asarray(points[np.append(True, np.diff(points) > slack)])

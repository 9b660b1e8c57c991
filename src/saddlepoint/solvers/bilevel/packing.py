"""The follower of an interdiction game, max { g'y : y in Y }, for one vector of gains g after another.

A 0-1 knapsack with weights on a lattice is solved by dynamic programming, and any other Y as a MILP. A quick
answer rounds the LP's down. Either is then filled up with whatever still fits, which only strengthens its cut.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import linear_solver, require_conclusive

_MOST_CELLS = 5_000_000  # of the table of the dynamic program
_FINEST_LATTICE = 20  # in powers of two, by which natural units differ from the model's


def lattice_factor(values: Floats) -> float | None:
    """The least power of two that makes them all integers."""
    factors = (2.0**power for power in range(_FINEST_LATTICE))
    return next((factor for factor in factors if not (values * factor % 1).any()), None)


def reducible_columns(program: Program) -> Mask:
    """Those that can be lowered to zero in any feasible point."""
    rows, found = program.rows.merged(), program.lower == 0
    found[rows.left[(rows.value < 0) | program.equal[rows.row]]] = False
    return np.asarray(found)


class Packing:
    def __init__(self, program: Program, profits: Floats, control: SolveControl) -> None:
        self._program, self._profits, self._columns = program, profits, np.arange(program.width)
        self._matrix, self._is_reducible = program.rows.dense(self._columns), reducible_columns(program)
        quiet = replace(control.quiet(), is_brisk=True, tolerance=control.tolerance / 10)
        self._exact, self._relaxed = linear_solver(program, quiet), linear_solver(program.relaxed(), quiet, False)
        self._knapsack: tuple[list[int], int] | None = None
        is_binary = (program.binary & self._is_reducible & (program.upper == 1)).all()
        if is_binary and len(program.rows) == 1 and (factor := lattice_factor(self._matrix)):
            capacity = np.floor(-program.rows.constant[0] * factor + NOISE)
            if 0 <= capacity * program.width <= _MOST_CELLS:
                self._knapsack = [int(weight) for weight in self._matrix[0] * factor], int(capacity)

    def best(self, gains: Floats) -> Floats:
        if self._knapsack:
            return self._fill(_pack(gains, *self._knapsack))
        self._exact.set_cost(Rows.of_terms(1, 0, self._columns, -gains))
        found = require_conclusive(self._exact.solve())
        if found.status is not Status.OPTIMAL or found.point is None:
            raise Halted(Status.NOT_CONVERGED, "the follower has no best reply")
        return self._fill(self._program.rounded(found.point))

    def good(self, gains: Floats) -> Floats | None:
        if self._knapsack:
            return self.best(gains)
        if not self._is_reducible[self._program.integer].all():
            return None
        self._relaxed.set_cost(Rows.of_terms(1, 0, self._columns, -gains))
        found = self._relaxed.solve_again()
        if found.status is not Status.OPTIMAL or found.point is None:
            return None
        return self._fill(np.where(self._program.integer, np.floor(found.point + NOISE), found.point), gains)

    def _fill(self, point: Floats, gains: Floats | None = None) -> Floats:
        """Columns at zero go to their upper bound while they fit, the most gainful first."""
        upper, order = self._program.upper, self._profits if gains is None else gains
        is_open = self._is_reducible & (self._profits > 0) & (point == 0) & np.isfinite(upper)
        room, needs = -self._program.rows.at(point), self._matrix * np.where(is_open, upper, 0.0)
        while (is_open := is_open & (needs <= room.clip(0)[:, None]).all(axis=0)).any():
            column = int(np.where(is_open, order, -np.inf).argmax())
            point[column], room, is_open[column] = upper[column], room - needs[:, column], False
        return point


def _pack(gains: Floats, weights: list[int], capacity: int) -> Floats:
    """`value[c]` is the most that the items so far give within a capacity of c."""
    value, improved, point = np.zeros(capacity + 1), [], np.zeros(len(gains))
    for item in np.flatnonzero(gains > 0).tolist():
        if (weight := weights[item]) <= capacity:
            with_item = value[: capacity + 1 - weight] + gains[item]
            improved.append((item, with_item > value[weight:]))
            np.maximum(value[weight:], with_item, out=value[weight:])
    for item, is_better in reversed(improved):
        if capacity >= weights[item] and is_better[capacity - weights[item]]:
            point[item], capacity = 1.0, capacity - weights[item]
    return point

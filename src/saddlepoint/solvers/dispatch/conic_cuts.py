"""Semidefinite, exponential and power cones inside a search, which takes none of them.

Every vector y of the dual cone gives a linear row y·r >= 0, and the violated ones are added. For a matrix these are
the eigenvector cuts v' M v >= 0.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.solvers.core.control import SolveControl

_MOST_ROUNDS = 2_000
_STEEPEST = 14.0  # the logarithm of the largest ratio in a cut


@dataclass(frozen=True, eq=False)
class _Cone:
    kind: str
    rows: Rows
    exponent: float

    def cuts(self, normals: Floats) -> Rows:
        normals = normals / np.abs(normals).max(axis=1, keepdims=True)
        cut, entry = np.nonzero(np.abs(normals) > 1e-14)
        weights: Floats = -normals[cut, entry]
        return (self.rows[entry] * weights).summed(cut, len(normals))

    def first_normals(self) -> Floats:
        if self.kind != "psd":
            return np.vstack(
                [np.eye(3)[1:] if self.kind == "exponential" else np.eye(3)[:2], self._tangents(np.arange(-4.0, 5, 2))]
            )
        axes = np.eye(isqrt(len(self.rows)))
        return _outer(
            np.array([*axes, *(one + sign * other for one, other in combinations(axes, 2) for sign in (1, -1))])
        )

    def _tangents(self, logs: Floats) -> Floats:
        """The planes that touch the cone where r0 / r1, or for a power cone its logarithm, has these values."""
        a, logs = self.exponent, logs.clip(-_STEEPEST, _STEEPEST)
        if self.kind == "exponential":
            return np.column_stack([-np.exp(logs), np.exp(logs) * (logs - 1), np.ones(len(logs))])
        mean = np.column_stack([a * np.exp((a - 1) * logs), (1 - a) * np.exp(a * logs)])
        return np.vstack([np.column_stack([mean, np.full(len(logs), sign)]) for sign in (1, -1)])

    def violated(self, point: Floats) -> Floats:
        values = self.rows.at(point)
        if self.kind == "psd":
            return _outer(_eigenvectors(values, -1.0))
        first, second = values[0], max(values[1], 1e-300)
        normals = self._tangents(
            np.array([first / second if self.kind == "exponential" else np.log(max(first, 1e-300) / second)])
        )
        return np.asarray(normals[normals @ values < -SOLVER_SLACK * np.abs(normals).max() * size_of(values).max()])

    def priced(self, prices: Floats) -> Floats:
        """The exact planes nearest to a solver's prices."""
        if self.kind == "psd":
            return _outer(_eigenvectors(prices, 1.0))
        if abs(prices[2]) < 1e-9 or abs(prices[0]) < 1e-300:
            return np.zeros((0, 3))
        ratio = np.log(np.abs(prices[:1] / prices[2]))
        return self._tangents(
            ratio if self.kind == "exponential" else (ratio - np.log(self.exponent)) / (self.exponent - 1)
        )


def _outer(vectors: Floats) -> Floats:
    return (vectors[:, :, None] * vectors[:, None, :]).reshape(len(vectors), vectors.shape[1] ** 2)


def _eigenvectors(values: Floats, sign: float) -> Floats:
    """Those whose eigenvalue clearly has that sign."""
    weights, vectors = np.linalg.eigh(values.reshape(isqrt(len(values)), -1))
    return np.asarray(vectors.T[sign * weights > SOLVER_SLACK * size_of(weights).max()])


def needs_cuts(program: Program) -> bool:
    return any(cones.kind != "second-order" for cones in program.cones)


def solve_by_cuts(program: Program, control: SolveControl, search: Solver, solve: Solver, is_convex: bool) -> Solution:
    """Where the rest is convex, each choice of whole numbers is also solved exactly, for a point and deeper cuts."""
    places = [
        (
            number,
            part,
            _Cone(
                cones.kind,
                cones.rows[np.arange(part.start, part.stop)],
                0 if cones.exponents is None else cones.exponents[k],
            ),
        )
        for number, cones in enumerate(program.cones)
        for k, part in enumerate(cones.slices())
        if cones.kind != "second-order"
    ]
    builder = ProgramBuilder(
        replace(program, cones=tuple(cones for cones in program.cones if cones.kind == "second-order"))
    )
    builder.add_rows(Rows.stacked([cone.cuts(cone.first_normals()) for *_, cone in places]))

    def exactly(fixed: Program) -> Solution:
        found = solve(fixed)
        for number, part, cone in places if found.cone_multipliers else ():
            builder.add_rows(cone.cuts(cone.priced(found.cone_multipliers[number][part])))
        return found

    if is_convex and not program.indicators and exactly(program.relaxed()).status is Status.INFEASIBLE:
        return Solution(Status.INFEASIBLE)
    best = Solution(Status.NOT_CONVERGED, note="the cuts did not close in on the cones")
    for _ in range(_MOST_ROUNDS):
        outer = search(builder.program())
        if outer.status is not Status.OPTIMAL or outer.point is None:
            return _ended(outer, best)
        inner = exactly(program.with_whole_numbers(outer.point)) if is_convex else best
        best = replace(inner if inner.status is Status.OPTIMAL and inner.cost < best.cost else best, bound=outer.bound)
        if control.on_bounds:
            control.on_bounds(best.bound, best.cost, best.point)
        if control.closes(outer.bound, best.cost):
            return replace(best, bound=min(outer.bound, best.cost), multipliers=None)
        cuts = Rows.stacked([cone.cuts(cone.violated(outer.point)) for *_, cone in places])
        if not len(cuts):
            return replace(outer, multipliers=None)
        builder.add_rows(cuts)
    return replace(best, status=Status.NOT_CONVERGED, multipliers=None)


def _ended(outer: Solution, best: Solution) -> Solution:
    if outer.status is Status.UNBOUNDED:
        return Solution(
            Status.NOT_CONVERGED, note="the first cuts do not hold the objective; give the decisions bounds"
        )
    if outer.status is Status.INFEASIBLE and best.point is None:
        return outer
    status = Status.NOT_CONVERGED if outer.status is Status.INFEASIBLE else outer.status
    return replace(best, status=status, multipliers=None)

"""Outer approximation of semidefinite, exponential and power cones inside branch and bound.

A vector r is in the cone K exactly when y' r >= 0 for every y in the dual cone K*. The master
problem has finitely many of these cuts in place of each cone:

    semidefinite                     v' M v >= 0                          (eigenvector cuts)
    exponential, at r0 / r1 = t      r2 >= exp(t) (r0 + (1 - t) r1)
    power, at r0 / r1 = exp(t)       |r2| <= a exp((a - 1) t) r0 + (1 - a) exp(a t) r1

Each round solves the master, for a lower bound, and adds the cuts that its point violates. If the
rest is convex, the conic subproblem at the master's integers gives an incumbent, and its
multipliers give deeper cuts. It adds rows only, and needs the first cuts to bound the cost.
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
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK, size_of
from saddlepoint.solvers.backends.backend import branch_and_bound_step
from saddlepoint.solvers.core.control import SolveControl

STEP = branch_and_bound_step("with cuts around the cones")
_MOST_ROUNDS = 2_000
_STEEPEST = 14.0  # the logarithm of the largest ratio in a cut
_FIRST_TANGENTS = np.array([-4.0, -2.0, 0.0, 2.0, 4.0])  # values of t
_NEGLIGIBLE = 1e-14  # as a share of a cut's largest coefficient
_TINY = 1e-300  # keeps a divisor, or a logarithm's argument, from zero


@dataclass(frozen=True, eq=False)
class _Cone:
    """One cone, which is the stretch `part` of the program's `cones[group]`."""

    kind: str
    rows: Rows
    exponent: float
    group: int
    part: slice

    def cuts(self, normals: Floats) -> Rows:
        """The row -y' r for each vector y of the dual cone."""
        normals = normals / np.abs(normals).max(axis=1, keepdims=True)
        cut, entry = np.nonzero(np.abs(normals) > _NEGLIGIBLE)
        weights: Floats = -normals[cut, entry]
        return (self.rows[entry] * weights).summed(cut, len(normals))

    def first_normals(self) -> Floats:
        if self.kind != "psd":
            signs = np.eye(3)[1:] if self.kind == "exponential" else np.eye(3)[:2]
            return np.vstack([signs, self._tangents(_FIRST_TANGENTS)])
        axes = np.eye(isqrt(len(self.rows)))
        diagonals = [one + sign * other for one, other in combinations(axes, 2) for sign in (1, -1)]
        return _outer_products(np.array([*axes, *diagonals]))

    def _tangents(self, t: Floats) -> Floats:
        a, t = self.exponent, t.clip(-_STEEPEST, _STEEPEST)
        if self.kind == "exponential":
            return np.column_stack([-np.exp(t), np.exp(t) * (t - 1), np.ones(len(t))])
        mean = np.column_stack([a * np.exp((a - 1) * t), (1 - a) * np.exp(a * t)])
        return np.vstack([np.column_stack([mean, np.full(len(t), sign)]) for sign in (1, -1)])

    def separating_normals(self, point: Floats) -> Floats:
        values = self.rows.at(point)
        if self.kind == "psd":
            return _outer_products(_eigenvectors(values, -1.0))
        first, second = values[0], max(values[1], _TINY)
        t = first / second if self.kind == "exponential" else np.log(max(first, _TINY) / second)
        normals = self._tangents(np.array([t]))
        tolerance = SOLVER_SLACK * np.abs(normals).max() * size_of(values).max()
        return np.asarray(normals[normals @ values < -tolerance])

    def nearest_normals(self, multipliers: Floats) -> Floats:
        """Extreme rays of the dual cone near a solver's multipliers, which may be outside it."""
        if self.kind == "psd":
            return _outer_products(_eigenvectors(multipliers, 1.0))
        if abs(multipliers[2]) < NOISE or abs(multipliers[0]) < _TINY:
            return np.zeros((0, 3))
        log_ratio = np.log(np.abs(multipliers[:1] / multipliers[2]))
        if self.kind == "exponential":
            return self._tangents(log_ratio)
        return self._tangents((log_ratio - np.log(self.exponent)) / (self.exponent - 1))


def _outer_products(vectors: Floats) -> Floats:
    products = vectors[:, :, None] * vectors[:, None, :]
    return products.reshape(len(vectors), vectors.shape[1] ** 2)


def _eigenvectors(values: Floats, sign: float) -> Floats:
    """Those whose eigenvalue clearly has that sign."""
    weights, vectors = np.linalg.eigh(values.reshape(isqrt(len(values)), -1))
    return np.asarray(vectors.T[sign * weights > SOLVER_SLACK * size_of(weights).max()])


def _cones_to_cut(program: Program) -> list[_Cone]:
    found = []
    for group, cones in enumerate(program.cones):
        if cones.kind == "second-order":
            continue
        for place, part in enumerate(cones.slices()):
            rows = cones.rows[np.arange(part.start, part.stop)]
            exponent = 0 if cones.exponents is None else cones.exponents[place]
            found.append(_Cone(cones.kind, rows, exponent, group, part))
    return found


def solve_by_cuts(
    program: Program,
    control: SolveControl,
    solve_master: Solver,
    solve_subproblem: Solver,
    is_convex: bool,
) -> Solution:
    """`is_convex` says that the program is convex once its integers are fixed."""
    cones = _cones_to_cut(program)
    second_order = tuple(part for part in program.cones if part.kind == "second-order")
    master = ProgramBuilder(replace(program, cones=second_order))
    master.add_rows(Rows.stacked([cone.cuts(cone.first_normals()) for cone in cones]))

    def solve_and_cut(subproblem: Program) -> Solution:
        found = solve_subproblem(subproblem)
        for cone in cones if found.cone_multipliers else ():
            multipliers = found.cone_multipliers[cone.group][cone.part]
            master.add_rows(cone.cuts(cone.nearest_normals(multipliers)))
        return found

    has_relaxation = is_convex and not program.indicators
    if has_relaxation and solve_and_cut(program.relaxed()).status is Status.INFEASIBLE:
        return Solution(Status.INFEASIBLE)
    incumbent = Solution(Status.NOT_CONVERGED, note="the cuts did not close in on the cones")
    for _ in range(_MOST_ROUNDS):
        outer = solve_master(master.program())
        if outer.status is Status.UNBOUNDED and is_convex and len(program.cost.value):
            # If the cost has no limit at some feasible integers, it has none at all.
            costless = replace(program, cost=Rows.of_numbers([0.0]))
            anywhere = solve_by_cuts(costless, control.quiet(), solve_master, solve_subproblem, is_convex)
            if anywhere.status is not Status.OPTIMAL or anywhere.point is None:
                return Solution(anywhere.status, note=anywhere.note)
            if solve_subproblem(program.fix_integers(anywhere.point)).status is Status.UNBOUNDED:
                return Solution(Status.UNBOUNDED)
        if outer.status is not Status.OPTIMAL or outer.point is None:
            return _without_master_optimum(outer, incumbent)
        if is_convex:
            inner = solve_and_cut(program.fix_integers(outer.point))
            if inner.status is Status.OPTIMAL and inner.cost < incumbent.cost:
                incumbent = inner
        incumbent = replace(incumbent, bound=outer.bound)
        if control.on_bounds:
            control.on_bounds(incumbent.bound, incumbent.cost, incumbent.point)
        if control.closes(outer.bound, incumbent.cost):
            return replace(incumbent, bound=min(outer.bound, incumbent.cost), multipliers=None)
        cuts = Rows.stacked([cone.cuts(cone.separating_normals(outer.point)) for cone in cones])
        if not len(cuts):
            return replace(outer, multipliers=None)
        master.add_rows(cuts)
    return replace(incumbent, status=Status.NOT_CONVERGED, multipliers=None)


def _without_master_optimum(outer: Solution, incumbent: Solution) -> Solution:
    if outer.status is Status.UNBOUNDED:
        note = "the first cuts do not hold the objective; give the decisions bounds"
        return Solution(Status.NOT_CONVERGED, note=note)
    if outer.status is Status.INFEASIBLE and incumbent.point is None:
        return outer
    status = Status.NOT_CONVERGED if outer.status is Status.INFEASIBLE else outer.status
    return replace(incumbent, status=status, multipliers=None)

"""A convex program as `A x + s = b` with s in a product of cones, which is what Clarabel and SCS take."""

from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import sparse

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.solvers.backends.scaling import factors

_ORDER = ("second-order", "psd", "exponential", "power")  # SCS's


def matrix_of(rows: Rows, width: int) -> sparse.csc_array:
    linear = rows.affine_part()
    return sparse.csc_array((linear.value, (linear.row, linear.left)), shape=(len(rows), width))


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The first `zeros` slacks are zero and the next `positives` nonnegative. `cones` are (kind, size, exponent)."""

    program: Program
    hessian: sparse.csc_array  # its upper triangle
    slopes: Floats
    matrix: sparse.csc_array
    limits: Floats
    zeros: int
    positives: int
    cones: list[tuple[str, int, float]]
    _source: Ints  # for each slack, its row among the program's rows, bounds and cone rows
    _scale: Floats
    _cost_factor: float

    def solution(self, status: Status, point: Floats, duals: Floats) -> Solution:
        program = self.program
        counts = [len(program.rows), 2 * program.width, *(len(cones.rows) for cones in program.cones)]
        flat = totals(self._source, duals * self._scale / self._cost_factor, sum(counts))
        multipliers, _, *rest = np.split(flat, np.cumsum(counts)[:-1])
        point = np.clip(point, program.lower, program.upper)
        cost = float(program.cost.at(point)[0])
        cones = tuple(map(_symmetrized, program.cones, rest))
        return Solution(status, point, cost, cost if status is Status.OPTIMAL else -np.inf, multipliers, cones)


def _symmetrized(cones: Cones, values: Floats) -> Floats:
    if cones.kind != "psd":
        return values
    halves = (values[part].reshape(isqrt(part.stop - part.start), -1) for part in cones.slices())
    return np.concatenate([((half + half.T) / 2).ravel() for half in halves])


def conic_form(program: Program, lower_triangle: bool = False) -> ConicForm:
    """Matrices are packed by columns: Clarabel wants the upper triangle, and SCS the lower."""
    columns = Rows.of_columns(np.arange(program.width))
    fixed = program.lower == program.upper
    bounds = [columns - program.upper, -columns + np.where(fixed, -np.inf, program.lower)]
    linear, equal = Rows.stacked([program.rows, *bounds]), np.concatenate([program.equal, fixed, np.zeros_like(fixed)])
    is_idle = (linear.lengths() == 0) & (np.where(equal, np.abs(linear.constant), linear.constant) <= SOLVER_SLACK)
    present = np.isfinite(linear.constant) & ~is_idle  # `0 <= 0` leaves an interior-point method no interior
    source = [np.flatnonzero(present & equal), np.flatnonzero(present & ~equal)]
    row_factors = factors(linear, 1e3)
    scale = [row_factors[rows] for rows in source]
    kinds: list[tuple[str, int, float]] = []
    starts = len(linear) + np.cumsum([0, *(len(cones.rows) for cones in program.cones)])
    for cones, start in sorted(zip(program.cones, starts, strict=False), key=lambda pair: _ORDER.index(pair[0].kind)):
        places, weights = _packed(cones, lower_triangle)
        source.append(start + places)
        scale.append(weights)
        exponents = np.zeros(len(cones.sizes)) if cones.exponents is None else cones.exponents
        kinds += [(cones.kind, size, a) for size, a in zip(cones.sizes.tolist(), exponents.tolist(), strict=True)]
    picked, weights = np.concatenate(source), np.concatenate(scale)
    rows = Rows.stacked([linear, *(-cones.rows for cones in program.cones)])[picked] * weights
    cost_factor = float(factors(program.cost, 1e3)[0])
    pairs = (program.cost * cost_factor).products()
    entries = np.where(pairs.left == pairs.right, 2, 1) * pairs.value
    hessian = sparse.csc_array((entries, (pairs.right, pairs.left)), shape=(program.width, program.width))
    slopes = program.cost.weighed(np.array([cost_factor]), program.width)
    matrices = hessian, slopes, matrix_of(rows, program.width), -rows.constant
    return ConicForm(program, *matrices, len(source[0]), len(source[1]), kinds, picked, weights, cost_factor)


def _packed(cones: Cones, lower_triangle: bool) -> tuple[Ints, Floats]:
    if cones.kind != "psd":
        return np.arange(len(cones.rows)), np.ones(len(cones.rows))
    places, weights = [], []
    for part in cones.slices():
        side = isqrt(part.stop - part.start)
        column, row = np.triu_indices(side) if lower_triangle else np.tril_indices(side)
        places.append(part.start + row * side + column)
        weights.append(np.where(row == column, 1.0, np.sqrt(2)))
    return np.concatenate(places), np.concatenate(weights)

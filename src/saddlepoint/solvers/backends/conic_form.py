"""A convex program in the standard form that Clarabel and SCS take:

minimize x' P x / 2 + c' x   subject to   A x + s = b,  s in {0} × R+ × K1 × … × Kn
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np
from scipy import sparse

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.bound_rows import bound_rows
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.solvers.backends.scaling import scale_factors

_ORDER = ("second-order", "psd", "exponential", "power")  # SCS's
_LARGEST_COEFFICIENT = 1e3


def sparse_matrix(rows: Rows, width: int) -> sparse.csc_array:
    linear = rows.affine_part()
    return sparse.csc_array((linear.value, (linear.row, linear.left)), shape=(len(rows), width))


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The slacks of the `equalities` come first, then those of the `inequalities` and the cones."""

    program: Program
    hessian: sparse.csc_array  # the upper triangle of P
    linear_cost: Floats
    matrix: sparse.csc_array
    rhs: Floats
    equalities: int
    inequalities: int
    cones: list[tuple[str, int, float]]  # kind, size and exponent
    _source: Ints  # for each slack, its row among the program's rows, bounds and cone rows
    _bound_count: int
    _row_factors: Floats
    _cost_factor: float

    def matrix_blocks(self) -> Iterator[tuple[slice, int]]:
        """The rows of each matrix, counted from the first inequality, and its order."""
        start = self.inequalities
        for kind, size, _ in self.cones:
            order = isqrt(size)
            count = order * (order + 1) // 2 if kind == "psd" else size
            if kind == "psd":
                yield slice(start, start + count), order
            start += count

    def solution(self, status: Status, point: Floats, duals: Floats) -> Solution:
        """In the program's own rows and scale."""
        program = self.program
        cone_counts = [len(cones.rows) for cones in program.cones]
        counts = [len(program.rows), self._bound_count, *cone_counts]
        unscaled = totals(self._source, duals * self._row_factors / self._cost_factor, sum(counts))
        multipliers, _, *cone_duals = np.split(unscaled, np.cumsum(counts)[:-1])
        cone_multipliers = tuple(map(_symmetrize, program.cones, cone_duals))
        point = np.clip(point, program.lower, program.upper)
        cost = float(program.cost.at(point)[0])
        bound = cost if status is Status.OPTIMAL else -np.inf
        return Solution(status, point, cost, bound, multipliers, cone_multipliers)


def _symmetrize(cones: Cones, values: Floats) -> Floats:
    if cones.kind != "psd":
        return values
    halves = (values[part].reshape(isqrt(part.stop - part.start), -1) for part in cones.slices())
    return np.concatenate([((half + half.T) / 2).ravel() for half in halves])


def conic_form(program: Program, lower_triangle: bool = False) -> ConicForm:
    """Matrices are packed by columns: Clarabel wants the upper triangle, and SCS the lower."""
    is_fixed = program.lower == program.upper
    bounds = bound_rows(replace(program, lower=np.where(is_fixed, -np.inf, program.lower)))
    linear = Rows.stacked([program.rows, bounds])
    equal = np.concatenate([program.equal, is_fixed[bounds.left]])
    # `0 <= 0` would leave an interior-point method no interior.
    violation = np.where(equal, np.abs(linear.constant), linear.constant)
    is_vacuous = (linear.lengths() == 0) & (violation <= SOLVER_SLACK)
    is_kept = np.isfinite(linear.constant) & ~is_vacuous
    equalities, inequalities = np.flatnonzero(is_kept & equal), np.flatnonzero(is_kept & ~equal)
    linear_factors = scale_factors(linear, _LARGEST_COEFFICIENT)
    sources = [equalities, inequalities]
    factors = [linear_factors[equalities], linear_factors[inequalities]]

    cone_list: list[tuple[str, int, float]] = []
    starts = len(linear) + np.cumsum([0, *(len(cones.rows) for cones in program.cones)])
    placed = zip(program.cones, starts, strict=False)
    for cones, start in sorted(placed, key=lambda pair: _ORDER.index(pair[0].kind)):
        places, weights = _pack(cones, lower_triangle)
        sources.append(start + places)
        factors.append(weights)
        exponents = np.zeros(len(cones.sizes)) if cones.exponents is None else cones.exponents
        shapes = zip(cones.sizes.tolist(), exponents.tolist(), strict=True)
        cone_list += [(cones.kind, size, exponent) for size, exponent in shapes]

    source, row_factors = np.concatenate(sources), np.concatenate(factors)
    rows = Rows.stacked([linear, *(-cones.rows for cones in program.cones)])[source] * row_factors
    cost_factor = float(scale_factors(program.cost, _LARGEST_COEFFICIENT)[0])
    return ConicForm(
        program,
        hessian=upper_hessian(program.cost * cost_factor, program.width),
        linear_cost=program.cost.weighted_coefficients(np.array([cost_factor]), program.width),
        matrix=sparse_matrix(rows, program.width),
        rhs=-rows.constant,
        equalities=len(equalities),
        inequalities=len(inequalities),
        cones=cone_list,
        _source=source,
        _bound_count=len(bounds),
        _row_factors=row_factors,
        _cost_factor=cost_factor,
    )


def upper_hessian(cost: Rows, width: int) -> sparse.csc_array:
    products = cost.products()
    entries = np.where(products.left == products.right, 2, 1) * products.value
    return sparse.csc_array((entries, (products.right, products.left)), shape=(width, width))


def _pack(cones: Cones, lower_triangle: bool) -> tuple[Ints, Floats]:
    """The rows that a solver wants, and their weights: √2 off a matrix's diagonal (svec)."""
    if cones.kind != "psd":
        return np.arange(len(cones.rows)), np.ones(len(cones.rows))
    places, weights = [], []
    for part in cones.slices():
        side = isqrt(part.stop - part.start)
        column, row = np.triu_indices(side) if lower_triangle else np.tril_indices(side)
        places.append(part.start + row * side + column)
        weights.append(np.where(row == column, 1.0, np.sqrt(2)))
    return np.concatenate(places), np.concatenate(weights)

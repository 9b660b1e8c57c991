"""A lowered program as a cvxpy problem, and its point and prices on the way back."""

import operator
from math import isqrt
from typing import Any

import cvxpy
import numpy as np
from scipy import sparse

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.solvers.backends.conic_form import sparse_matrix, upper_hessian
from saddlepoint.solvers.backends.scaling import largest_coefficients, scale_factors

_cvxpy: Any = cvxpy


class Translation:
    """Indicators are left out, as a continuous relaxation does."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.cost_factor = float(scale_factors(program.cost)[0])
        self._row_factors = scale_factors(program.rows)
        # A last column, held at 1, carries the cost's constant, so that the gap and bound are of the whole cost.
        integers = np.flatnonzero(program.integer)
        lower = np.where(program.integer, np.ceil(program.lower - SOLVER_SLACK), program.lower)
        upper = np.where(program.integer, np.floor(program.upper + SOLVER_SLACK), program.upper)
        bounds = [np.append(np.minimum(lower, upper), 1.0), np.append(upper, 1.0)]
        self._columns = _cvxpy.Variable(
            program.width + 1, integer=(integers,) if len(integers) else False, bounds=bounds
        )
        rows, equal = (program.rows * self._row_factors).merged(), program.equal
        # Some of cvxpy's interfaces pass over a row without terms, even one that fails.
        has_terms = (largest_coefficients(rows) > 0) & (rows.constant > -np.inf)
        violations = np.where(equal, np.abs(rows.constant), rows.constant)[~has_terms]
        self.is_contradictory = bool((violations > SOLVER_SLACK).any() or (lower > upper + SOLVER_SLACK).any())
        sides = (has_terms & equal, operator.eq), (has_terms & ~equal, operator.le)
        self._rows = [(chosen, relate(self._affine(rows[chosen]), 0)) for chosen, relate in sides if chosen.any()]
        self._cones = [self._add_cones(cones) for cones in program.cones]
        constraints = [each for group in (self._rows, *self._cones) for _, each in group]
        self.problem = _cvxpy.Problem(_cvxpy.Minimize(self._cost()), constraints)

    def _affine(self, rows: Rows) -> Any:
        return sparse_matrix(rows, self._columns.size) @ self._columns + rows.constant

    def _cost(self) -> Any:
        cost = self._program.cost * self.cost_factor
        slopes = cost.affine_part().weighted_coefficients(np.ones(1), self._program.width)
        linear = np.append(slopes, cost.constant) @ self._columns
        if cost.is_affine:
            return linear
        triangle = upper_hessian(cost, self._program.width)
        hessian = sparse.csc_array(triangle + triangle.T - sparse.diags_array(triangle.diagonal()))
        curved = np.unique(hessian.indices)
        return linear + _cvxpy.quad_form(self._columns[curved], hessian[curved][:, curved] / 2, assume_PSD=True)

    def _add_cones(self, cones: Cones) -> list[tuple[Any, Any]]:
        """Each constraint with the places of its rows, in the shapes of its dual values."""
        starts = np.cumsum(cones.sizes) - cones.sizes

        def at(places: Any) -> Any:
            return _cvxpy.reshape(self._affine(cones.rows[places.ravel()]), places.shape, order="C")

        if cones.kind == "psd":
            squares = (np.arange(p.start, p.stop).reshape(isqrt(p.stop - p.start), -1) for p in cones.slices())
            return [([square], at(square) >> 0) for square in squares]
        if cones.kind == "second-order":
            heads = ((starts[cones.sizes == size], size) for size in np.unique(cones.sizes))
            pairs = ([head, head + np.arange(1, size)[:, None]] for head, size in heads)
            return [(pair, _cvxpy.SOC(*map(at, pair)) if pair[1].size else at(pair[0]) >= 0) for pair in pairs]
        triple = [starts, starts + 1, starts + 2]
        if cones.kind == "exponential":
            return [(triple, _cvxpy.ExpCone(*map(at, triple)))]
        return [(triple, _cvxpy.PowCone3D(*map(at, triple), cones.exponents))]

    def point(self) -> Floats | None:
        values, program = self._columns.value, self._program
        if values is None or not np.isfinite(values).all():
            return None
        return np.clip(np.array(values[:-1], np.float64), program.lower, program.upper)

    def prices(self) -> tuple[Floats | None, tuple[Floats, ...]]:
        """Those of the rows, and of the cones."""
        multipliers, by_cones = np.zeros(len(self._row_factors)), [np.zeros(len(c.rows)) for c in self._program.cones]
        try:
            for places, constraint in self._rows:
                multipliers[places] = constraint.dual_value
            for prices, group in zip(by_cones, self._cones, strict=True):
                for parts, constraint in group:
                    for places, dual in zip(parts, constraint.dual_variables, strict=False):
                        prices[places] = np.reshape(np.asarray(dual.value, float), places.shape)
        except (TypeError, ValueError):  # the solver gave none, or only some
            return None, ()
        if not all(np.isfinite(prices).all() for prices in (multipliers, *by_cones)):
            return None, ()
        return multipliers * self._row_factors / self.cost_factor, tuple(each / self.cost_factor for each in by_cones)

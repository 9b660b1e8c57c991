"""The bound that a convex program's multipliers prove, which an inaccurate solve can still give.

For any multipliers y in the dual cone, the Lagrangian L(x) = f(x) + y' g(x) is convex and at most
f on the feasible set. So the optimum is at least L(x*) + min ∇L(x*)' (x - x*) over the bounds of x.
"""

from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of

_LEAST_SHARE = 1e-2  # of the largest terms of any column, against which a reduced cost is judged
_TINY = 1e-300  # keeps a logarithm's argument from zero


def duality_gap(program: Program, solution: Solution) -> float:
    """At least the solution's cost less the optimum."""
    point = solution.point
    if point is None or solution.multipliers is None or not is_convex(program.cost)[0]:
        return np.inf
    row_duals = np.where(program.equal, solution.multipliers, solution.multipliers.clip(0))
    cone_duals = [
        _move_into_dual_cone(cones, multipliers)
        for cones, multipliers in zip(program.cones, solution.cone_multipliers, strict=True)
    ]
    cost = program.cost if program.cost.is_affine else program.cost.tangent(point)
    rows = Rows.stacked([cost, program.rows, *(-cones.rows for cones in program.cones)])
    weights = np.concatenate([[1.0], row_duals, *cone_duals])
    reduced_costs = rows.weighted_coefficients(weights, program.width)
    sizes = totals(rows.left, np.abs(rows.value * weights[rows.row]), program.width)
    sizes = np.maximum(sizes, sizes.max(initial=0) * _LEAST_SHARE)
    is_rounding = np.abs(reduced_costs) <= ROUNDING * sizes + NOISE
    room = np.where(reduced_costs > 0, point - program.lower, program.upper - point)
    room = np.where(is_rounding, np.minimum(room, size_of(point)), room)
    complementarity = abs(weights[1:] @ rows.at(point)[1:])
    return float(complementarity + np.abs(reduced_costs) @ room)


def _move_into_dual_cone(cones: Cones, duals: Floats) -> Floats:
    """So that the bound holds whatever the solver did."""
    duals = duals.copy()
    if cones.kind == "second-order":
        starts = np.cumsum(cones.sizes) - cones.sizes
        tails = duals**2
        tails[starts] = 0
        duals[starts] = np.maximum(duals[starts], np.sqrt(np.add.reduceat(tails, starts)))
    elif cones.kind == "psd":
        for part in cones.slices():
            matrix = duals[part].reshape(isqrt(part.stop - part.start), -1)
            weights, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
            duals[part] = ((vectors * weights.clip(0)) @ vectors.T).ravel()
    elif cones.exponents is None:
        u, v, w = np.minimum(duals[0::3], -_TINY), duals[1::3], np.maximum(duals[2::3], _TINY)
        duals = np.column_stack([u, np.maximum(v, u * (1 + np.log(w) - np.log(-u))), w]).ravel()
    else:
        u, v, a = duals[0::3].clip(0), duals[1::3].clip(0), cones.exponents
        reach = (u / a) ** a * (v / (1 - a)) ** (1 - a)
        duals = np.column_stack([u, v, duals[2::3].clip(-reach, reach)]).ravel()
    return duals

"""The bound that a convex program's multipliers prove, which an inaccurate solve can still give."""

from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, size_of


def duality_gap(program: Program, solution: Solution) -> float:
    """By weak duality: the cost less the least that the tangent of the Lagrangian can be within the bounds."""
    point = solution.point
    if point is None or solution.multipliers is None or not is_convex(program.cost)[0]:
        return np.inf
    prices = np.where(program.equal, solution.multipliers, solution.multipliers.clip(0))
    inside = [_in_dual_cone(*pair) for pair in zip(program.cones, solution.cone_multipliers, strict=True)]
    slope = program.cost if program.cost.is_affine else program.cost.tangent(point)
    rows = Rows.stacked([slope, program.rows, *(-cones.rows for cones in program.cones)])
    weights = np.concatenate([[1.0], prices, *inside])
    slopes = rows.weighed(weights, program.width)
    sizes = totals(rows.left, np.abs(rows.value * weights[rows.row]), program.width)
    is_rounding = np.abs(slopes) <= ROUNDING * np.maximum(sizes, sizes.max(initial=0) * 1e-2) + NOISE
    room = np.where(slopes > 0, point - program.lower, program.upper - point)
    room = np.where(is_rounding, np.minimum(room, size_of(point)), room)
    return float(abs(weights[1:] @ rows.at(point)[1:]) + np.abs(slopes) @ room)


def _in_dual_cone(cones: Cones, prices: Floats) -> Floats:
    """The prices, moved into the dual cone if they are outside, so that the bound holds whatever the solver did."""
    prices = prices.copy()
    if cones.kind == "second-order":
        starts = np.cumsum(cones.sizes) - cones.sizes
        tails = prices**2
        tails[starts] = 0
        prices[starts] = np.maximum(prices[starts], np.sqrt(np.add.reduceat(tails, starts)))
    elif cones.kind == "psd":
        for part in cones.slices():
            matrix = prices[part].reshape(isqrt(part.stop - part.start), -1)
            weights, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
            prices[part] = ((vectors * weights.clip(0)) @ vectors.T).ravel()
    elif cones.exponents is None:
        u, v, w = np.minimum(prices[0::3], -1e-300), prices[1::3], np.maximum(prices[2::3], 1e-300)
        prices = np.column_stack([u, np.maximum(v, u * (1 + np.log(w) - np.log(-u))), w]).ravel()
    else:
        u, v, a = prices[0::3].clip(0), prices[1::3].clip(0), cones.exponents
        reach = (u / a) ** a * (v / (1 - a)) ** (1 - a)
        prices = np.column_stack([u, v, prices[2::3].clip(-reach, reach)]).ravel()
    return prices

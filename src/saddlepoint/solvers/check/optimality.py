"""Is the answer as good as the bound? For a convex model the bound is worked out here, from the multipliers alone."""

from math import isqrt

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.check import tangents
from saddlepoint.solvers.check.audit import ARITHMETIC, Audit
from saddlepoint.solvers.core.answer import Answer

_BALANCED = 1e-6  # of what is added up in a column's slope, or in a cone's multipliers
_IDLE = 1e-8  # of the largest such sum: the multipliers that an interior point leaves on constraints that do not bind


def check_optimality(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem = audit.problem
    if answer.status is not Status.OPTIMAL or problem.objective is None:
        return []
    gap, points = (
        abs(answer.cost - answer.bound),
        answer.worst_distributions[0].cases if answer.worst_distributions else audit.point,
    )
    found = f"The method proved the bound {number(answer.bound * problem.sign, 9)}; the gap is {number(gap, 2)}."
    closed = CheckItem("The gap is closed", audit.agree(answer.bound, answer.cost, points), found)
    if answer.certificate is None or not closed.passed:
        return [closed]
    program, solution = answer.certificate
    if not program.rows.is_affine or program.definitions:
        return [tangents.check_tangent(audit, answer, program, solution)]
    gap, own_size = lagrangian_gap(program, solution), max(abs(solution.cost), audit.tools.cost_unit)
    is_closed = gap <= audit.gap * own_size and audit.agree(answer.cost - gap, answer.cost, points)
    detail = f"The bound that the prices give was worked out afresh, and the duality gap is {number(gap, 2)}."
    return [CheckItem("The prices prove it best", bool(is_closed), detail)]


def lagrangian_gap(program: Program, solution: Solution) -> float:
    """By weak duality: the cost less the least that the tangent of the Lagrangian can be within the bounds.

    The program is in natural units. A slope that is only rounding counts over the column's own size, not for ever.
    """
    point, multipliers = solution.point, solution.multipliers
    if point is None or multipliers is None or not is_convex(program.cost)[0]:
        return np.inf
    dearest = max(np.abs(part).max(initial=0) for part in (multipliers, *solution.cone_multipliers))
    priced_cones = zip(program.cones, solution.cone_multipliers, strict=True)
    if not all(_is_dual(cones, prices, dearest) for cones, prices in priced_cones):
        return np.inf
    rows = Rows.stacked([program.rows, *(-cones.rows for cones in program.cones)])
    prices = np.concatenate([np.where(program.equal, multipliers, multipliers.clip(0)), *solution.cone_multipliers])
    cost = program.cost if program.cost.is_affine else program.cost.tangent(point)
    own_slopes, paid = cost.weighted_coefficients(np.ones(1), program.width), rows.value * prices[rows.row]
    slopes = own_slopes + totals(rows.left, paid, program.width)
    sizes = totals(cost.left, np.abs(cost.value), program.width) + totals(rows.left, np.abs(paid), program.width)
    largest = max(sizes.max(initial=0), np.abs(program.cost.value).max(initial=0))
    is_real = program.cost.is_affine & (np.abs(own_slopes) > ARITHMETIC * largest)
    is_unpriced, noise = is_real & (np.abs(slopes) > np.abs(own_slopes) / 2), _IDLE * largest
    is_rounding = (np.abs(slopes) <= _BALANCED * sizes) | ((np.abs(slopes) <= noise) & ~is_unpriced)
    room = np.where(slopes > 0, point - program.lower, program.upper - point)
    room = np.where(is_rounding | (slopes == 0), np.minimum(room, np.maximum(np.abs(point), 1)), room)
    return float(abs(prices @ rows.at(point)) + np.abs(slopes) @ room)


def _is_dual(cones: Cones, prices: Floats, largest: float) -> bool:
    """Whether the multipliers lie in the dual cone, once nudged towards its middle by no more than rounding."""
    cone = np.repeat(np.arange(len(cones.sizes)), cones.sizes)
    nudge = _BALANCED * np.sqrt(totals(cone, prices**2, len(cones.sizes))) + _IDLE * largest + np.finfo(float).tiny
    if cones.kind == "second-order":
        heads = prices[np.cumsum(cones.sizes) - cones.sizes]
        return bool((heads + nudge >= np.sqrt((totals(cone, prices**2, len(heads)) - heads**2).clip(0))).all())
    if cones.kind == "psd":
        matrices = (prices[part].reshape(isqrt(part.stop - part.start), -1) for part in cones.slices())
        return bool((np.array([np.linalg.eigvalsh(matrix + matrix.T)[0] for matrix in matrices]) / 2 >= -nudge).all())
    u, v, w = prices.reshape(-1, 3).T
    if cones.exponents is None:  # exponential: -u exp(v / u) <= e w, with u < 0
        u, v, w = u - nudge, v + nudge, w + nudge
        return bool(((u < 0) & (w > 0) & (np.log(-u) + v / u <= 1 + np.log(w))).all())
    a = cones.exponents
    return bool((((u + nudge) / a) ** a * ((v + nudge) / (1 - a)) ** (1 - a) >= np.abs(w)).all())

"""The bound from the tangent of a smooth Lagrangian, with slopes by complex steps.

The method proves the Lagrangian convex. Here that is only tested: no point that is tried may lie below the tangent.
"""

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Definition, Program, Solution
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.probes import affordable
from saddlepoint.solvers.core.answer import Answer

_STEP = 1e-40  # along the imaginary axis, where nothing is subtracted
_BALANCED = 1e-6  # of what is added up in a column's slope
_LEAST_TRIALS, _MOST_TRIALS = 16, 256


def check_tangent(audit: Audit, answer: Answer, program: Program, solution: Solution) -> CheckItem:
    """The program is in natural units."""
    assert solution.point is not None
    assert solution.multipliers is not None
    point = evaluate_definitions(program, solution.point)
    prices = np.where(program.equal, solution.multipliers, solution.multipliers.clip(0))
    lagrangian = program.cost + (program.rows * prices)[prices != 0].total()
    with np.errstate(all="ignore"):
        slopes, sizes = _slopes(program, lagrangian, point)
        free = np.flatnonzero(~program.defined & (sizes != 0))
        room = np.where(slopes > 0, point - program.lower, program.upper - point)
        room = np.where(np.abs(slopes) <= _BALANCED * sizes, np.minimum(room, np.maximum(np.abs(point), 1)), room)
        height = float(lagrangian.at(point)[0])
        gap = abs(solution.cost - height + float(np.abs(slopes[free]) @ room[free]))
        trials = _trials(program, point, audit.tools.seed)
        heights, tangent = lagrangian.at(trials)[:, 0], height + (trials - point)[:, free] @ slopes[free]
        is_below = heights < tangent - audit.gap * (lagrangian.magnitude(trials)[:, 0] + audit.tools.cost_unit)
    name, has_value = "The prices prove it best", np.isfinite(heights)
    if (is_below & has_value).any():
        return CheckItem(name, False, "A point lies below the tangent, so the model is not convex as claimed.")
    detail = (
        f"The bound from the tangent was worked out afresh, and the duality gap is {number(gap, 2)}. "
        f"Convexity, which the method proved, held at {counted(int(has_value.sum()), 'other point')}."
    )
    return CheckItem(name, audit.agree(answer.cost - gap, answer.cost, audit.point), detail)


def _slopes(program: Program, lagrangian: Rows, point: Floats) -> Floats:
    """Each column's slope, and the same with every term counted as positive."""
    found = _passed_down(lagrangian, np.ones((2, 1)), point)
    for part in reversed(program.definitions):
        outer, inner = found[:, part.columns[part.group]], _rates(part, point)
        found += _passed_down(part.arguments, np.where(outer[1] == 0, 0.0, outer * [inner, np.abs(inner)]), point)
    return found


def _passed_down(rows: Rows, weights: Floats, point: Floats) -> Floats:
    pairs = rows.right != NONE
    row, column = np.append(rows.row, rows.row[pairs]), np.append(rows.left, rows.right[pairs])
    partners = np.append(np.where(pairs, point[rows.right], 1.0), point[rows.left[pairs]])
    rates = np.append(rows.value, rows.value[pairs]) * partners
    return np.array([totals(column, part, len(point)) for part in weights[:, row] * [rates, np.abs(rates)]])


def _rates(part: Definition, point: Floats) -> Floats:
    """Of each column in each of its arguments."""
    arguments, value, p = part.arguments.at(point), point[part.columns[part.group]], part.parameter[part.group]
    if part.function == "power":
        return np.asarray(p * arguments ** (p - 1))
    if part.function == "norm":
        return np.where(value > 0, np.sign(arguments) * np.abs(arguments / value) ** (p - 1), 0.0)
    if part.function in SMOOTH_FUNCTIONS:
        return np.asarray(SMOOTH_FUNCTIONS[part.function].value(np.asarray(arguments + 1j * _STEP)).imag / _STEP)
    return np.full(len(arguments), 1.0 if part.function == "sum" else np.nan)


def _trials(program: Program, point: Floats, seed: int) -> Floats:
    """Near and far, in many columns and in few."""
    random, count = np.random.default_rng(seed), int(np.clip(affordable(program), _LEAST_TRIALS, _MOST_TRIALS))
    reach = 4 * np.maximum(np.abs(point), 1)
    low, high = np.maximum(program.lower, point - reach), np.minimum(program.upper, point + reach)
    steps = (low + (high - low) * random.random((count, len(point))) - point) * random.random((count, 1)) ** 2
    moves = random.random(steps.shape) < float(len(point)) ** -random.random((count, 1))
    return evaluate_definitions(program, point + steps * moves)

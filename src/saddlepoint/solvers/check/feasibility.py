"""Do the points meet the constraints as they were written, and does the objective have the value claimed?"""

from math import isqrt

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.check.audit import ARITHMETIC, WHOLE, Audit
from saddlepoint.solvers.core.answer import Answer


def excesses(audit: Audit, points: Floats) -> tuple[Floats, Floats]:
    """How far each row is broken at each point, and the same as a multiple of what rounding explains."""
    program = audit.problem.program
    values = program.rows.at(points)
    excess = np.where(program.equal, np.abs(values), values)

    def multiples(is_quick: bool) -> Floats:
        return np.where(excess <= 0, 0.0, np.nan_to_num(excess / audit.rule_slack(points, is_quick), nan=np.inf))

    if (excess <= ARITHMETIC * np.abs(program.rows.constant)).all():
        return excess, np.zeros(excess.shape)
    relative = multiples(is_quick=True)
    relative = multiples(is_quick=False) if (relative > 1).any() else relative
    return excess, np.maximum(relative, _matrix_misses(audit, points))


def _matrix_misses(audit: Audit, points: Floats) -> Floats:
    """A matrix is also judged with a unit diagonal, or its largest entry would excuse a fault among the small ones."""
    program = audit.problem.program
    misses = np.zeros((len(points), len(program.rows)))
    for part in (part for part in program.definitions if part.function == "psd"):
        entries, slack = part.arguments.at(points), audit.slack(part.arguments, points)
        for column, span in zip(part.columns, part.slices(), strict=True):
            side = isqrt(span.stop - span.start)
            diagonal = slack[:, span][:, :: side + 1]
            floor = np.maximum(diagonal, diagonal.max(axis=1, keepdims=True) * audit.rounding)
            scale = np.sqrt(np.where(floor > 0, floor, 1.0))
            matrices = entries[:, span].reshape(-1, side, side) / scale[:, :, None] / scale[:, None, :]
            least = np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0]
            misses[:, program.rows.row[program.rows.left == column]] = -least[:, None] / (10 * side)
    return misses


def outside(audit: Audit, points: Floats) -> Mask:
    """For each point, which columns break a bound or are not whole."""
    program = audit.problem.program
    beyond = np.maximum(program.lower - points, points - program.upper)
    is_wrong = ~(beyond <= 0) & ~program.defined
    if is_wrong.any():
        is_wrong &= ~(beyond <= audit.rounding * np.maximum(np.abs(points), audit.yardsticks))
    return np.asarray(is_wrong | (program.integer & (np.abs(points - points.round()) > WHOLE)))


def _undefined(program: Program, points: Floats) -> Mask:
    """For each point, which of the functions in use have left their domain, even inside logic."""
    is_function = np.zeros(program.width, bool)
    for part in program.definitions:
        is_function[part.columns] = part.function in (*POSITIVE_DOMAIN, "power", "piecewise", "surface")
    if not is_function.any():
        return is_function[None]
    is_undefined = ~np.isfinite(points) & is_function & program.used()
    return np.asarray(is_undefined & ~_vanishing_logs(program, points) if is_undefined.any() else is_undefined)


def _vanishing_logs(program: Program, points: Floats) -> Mask:
    """The logarithms of zero that leave every formula which holds them with a value, as 0 log 0 is 0."""
    is_zero = np.zeros(points.shape, bool)
    for part in (part for part in program.definitions if part.function == "log"):
        is_zero[:, part.columns] = np.abs(part.arguments.at(points)) <= WHOLE * part.arguments.magnitude(points)
    if is_zero.any():
        rows = Rows.stacked([program.cost, program.rows, *(part.arguments for part in program.definitions)])
        case, term = np.nonzero(~np.isfinite(rows.at(points))[:, rows.row])
        is_zero[case, rows.left[term]] = False
        is_zero[case, np.where(rows.right == NONE, rows.left, rows.right)[term]] = False
    return is_zero


def are_feasible(audit: Audit, points: Floats, skipped: Mask | None = None, share: float = 1.0) -> Mask:
    """Which of the whole points meet every bound and constraint, within that share of what rounding explains."""
    relative = excesses(audit, points)[1]
    is_met = (relative <= share) if skipped is None else (relative <= share) | skipped
    is_wrong = outside(audit, points) | _undefined(audit.problem.program, points)
    return np.asarray(is_met.all(axis=1) & ~is_wrong.any(axis=1))


def check_constraints(audit: Audit, points: Floats, where: str = "", skipped: Mask | None = None) -> CheckItem:
    problem, name = audit.problem, "Every rule holds"
    wrong = outside(audit, points).any(axis=0)
    if wrong.any():
        culprit = problem.variable_at(int(wrong.argmax()))[1]
        return CheckItem(name, False, f"`{culprit}` is outside its allowed values{where}.")
    excess, relative = excesses(audit, points)
    if skipped is not None:
        excess, relative = np.where(skipped, 0, excess), np.where(skipped, 0, relative)
    if relative.max(initial=0) > 1:
        case, row = np.unravel_index(relative.argmax(), relative.shape)
        rule, entry = problem.constraint_at(int(row))
        amount = f"is broken by {number(excess[case, row], 3)}" if np.isfinite(excess[case, row]) else "has no value"
        return CheckItem(name, False, f"`{entry}` (line {rule.span.line}) {amount}{where}.")
    judged = problem.program if skipped is None else problem.program.keeping(~skipped)
    if not problem.is_random and (undefined := np.asarray(_undefined(judged, points).any(axis=0))).any():
        span = next(part.span for part in judged.definitions if undefined[part.columns].any())
        return CheckItem(name, False, f"A function{f' in line {span.line}' if span else ''} has no value{where}.")
    count = counted(sum(rule.index.size for rule in problem.constraints), "rule")
    largest = f"the largest miss is {number(excess.max(), 2)}" if excess.max(initial=0) > 0 else "none is missed at all"
    return CheckItem(name, True, f"All bounds and {count} were evaluated as written{where}; {largest}.")


def check_objective(audit: Audit, answer: Answer, point: Floats) -> list[CheckItem]:
    problem = audit.problem
    if problem.objective is None:
        return []
    cost = float(problem.program.cost.at(point)[0])
    agrees = bool(np.isfinite(cost)) and audit.agree(cost, answer.cost, point)
    detail = f"`{problem.objective.name}` is {number(cost * problem.sign, 9)} at the answer"
    ending = "." if agrees else f", not {number(answer.cost * problem.sign, 9)}."
    return [CheckItem("The objective is as reported", agrees, detail + ending)]

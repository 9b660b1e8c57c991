"""A player's best reply, proved from a point that may well be it, so that no global search is needed.

For a program that is proved convex, the tangents at x and at x ± δ e_j give an LP whose value bounds the cost from
below. At a minimum their slopes surround zero, so that bound is within O(δ²) even where the decisions have no limits.
Any other cost may still have a single valley (`curvature/valleys.py`). Without either proof the search decides.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import jacobian
from saddlepoint.model.core.functions import Range, evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp, solve_lowered, solve_program
from saddlepoint.solvers.rewrites.curvature.hessian import proves_convex
from saddlepoint.solvers.rewrites.curvature.valleys import valley_depth, within_horizons
from saddlepoint.solvers.rewrites.gradients import SMOOTH
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_DECISIONS = 100  # each takes two tangents
_GAP_SHARE = 0.1  # of the tolerance
_REACH_SHARE = 0.03  # of the root of the gap: δ, as a share of a decision's size
_FAINT = 1e-3  # of a column's unit: a smaller value says nothing of its size
_VERTICAL = 1e9  # times a row's size: such a slope stands for an infinite one


def solve_reply(program: Program, near: Floats, control: SolveControl) -> Solution:
    """The global optimum, as from `solve_program`."""
    functions = {part.function for part in program.pruned().definitions}
    if not functions or not functions <= set(SMOOTH) or program.integer.any() or program.cones or program.indicators:
        return solve_program(program, control)
    if lower_program(program, Style()).obstacles:
        return _solve_by_slopes(program.pruned(), near, control) or solve_program(_fenced(program, near), control)
    found = solve_program(program, control)
    is_inaccurate = found.status in (Status.FEASIBLE, Status.NOT_CONVERGED)
    return (_solve_by_slopes(program.pruned(), near, control) if is_inaccurate else None) or found


def _free_columns(program: Program) -> Mask:
    return np.asarray(program.used() & ~program.defined & (program.lower < program.upper))


def _linear_bounds(program: Program) -> Range:
    is_linear = ~program.rows.quadratic() & ~program.rows.touching(program.defined)
    return propagate_bounds(replace(program.keeping(is_linear), definitions=()))


def _fenced(program: Program, near: Floats) -> Program:
    """With the same optimum, and with ends to its ranges where they can be proved: a search seldom ends without."""
    pruned = program.pruned()
    columns, bounds = np.flatnonzero(_free_columns(pruned)), _linear_bounds(pruned)
    point = evaluate_definitions(pruned, near.clip(pruned.lower, pruned.upper))
    if len(columns) > _MOST_DECISIONS or not (
        np.isfinite(pruned.cost.at(point)[0]) and is_feasible_point(pruned, point)
    ):
        return program
    fenced = within_horizons(pruned, point, columns, bounds)
    is_free = _free_columns(pruned)
    lower, upper = np.where(is_free, fenced.lower, program.lower), np.where(is_free, fenced.upper, program.upper)
    return replace(program, lower=lower, upper=upper)


def _solve_by_slopes(program: Program, near: Floats, control: SolveControl) -> Solution | None:
    is_free = _free_columns(program)
    columns = np.flatnonzero(is_free)
    if not 0 < len(columns) <= _MOST_DECISIONS:
        return None
    bounds = _linear_bounds(program)
    rows = Rows.stacked([program.cost, program.rows, -program.rows[program.equal]])
    is_convex = proves_convex(program, rows, is_free, bounds)
    gap = _GAP_SHARE * float(np.clip(control.tolerance, NOISE, ROUNDING))

    def prove(point: Floats) -> Solution | None:
        point = np.where(is_free, point.clip(*bounds), point)
        point = evaluate_definitions(program, point.clip(program.lower, program.upper))
        cost, size = float(program.cost.at(point)[0]), float(program.cost.varying().magnitude(point)[0])
        if not (np.isfinite(cost) and is_feasible_point(program, point)):
            return None
        units = program.column_units
        sizes = np.where(np.abs(point) > _FAINT * units, np.abs(point), units)
        size = size or float(np.abs(jacobian(program, program.cost, point, columns)[0]) @ sizes[columns])
        reach = np.where(is_free, _REACH_SHARE * np.sqrt(gap) * sizes, 0.0)
        if is_convex:
            depth = _tangent_depth(program, rows, point, columns, bounds, reach, gap * size, control)
        else:
            depth = valley_depth(program, point, columns, bounds, reach)
        return Solution(Status.OPTIMAL, point, cost, cost - depth) if depth <= gap * size < np.inf else None

    return prove(near) or prove(solve_local_nlp(program, np.nan_to_num(near), control))


def _tangent_depth(
    program: Program,
    rows: Rows,
    point: Floats,
    columns: Ints,
    bounds: Range,
    reach: Floats,
    unit: float,
    control: SolveControl,
) -> float:
    """How far the tangents let the cost, the first row, fall. The LP counts steps in `reach` and costs in `unit`."""
    if not 0 < unit < np.inf:
        return np.inf
    count, steps, cuts = len(columns), reach[columns], list[Floats]()
    low, high = ((end[columns] - point[columns]) / steps for end in bounds)
    is_cost, here = np.arange(len(rows)) == 0, rows.at(point)
    sizes = rows.magnitude(np.maximum(np.abs(point), reach))
    is_curved = is_cost | rows.quadratic() | rows.touching(program.defined)
    for move in np.vstack([np.zeros(count), np.eye(count), -np.eye(count)]).clip(low, high):
        other = point.copy()
        other[columns] += move * steps
        other = evaluate_definitions(program, other)
        slopes = jacobian(program, rows, other, columns) * steps
        values = rows.at(other) - slopes @ move - np.where(is_cost, here, here.clip(0))
        steepest = np.abs(slopes).max(axis=1)
        is_kept = np.isfinite(values) & (steepest <= _VERTICAL * np.maximum(sizes, unit)) & (is_curved | (not cuts))
        scales = np.where(is_cost, unit, np.where(steepest > 0, steepest, 1.0))
        cuts.append(np.column_stack([slopes / scales[:, None], -1.0 * is_cost, values / scales])[is_kept])
    table = np.vstack(cuts)
    lines = Rows.of_matrix(table[:, :-1], np.arange(count + 1)) + table[:, -1]
    ends = np.append(low, -np.inf), np.append(high, np.inf)
    relaxed = Program(*ends, np.zeros(count + 1, bool), Rows.of_columns([count]), lines, np.zeros(len(lines), bool))
    found = solve_lowered(relaxed, control.quiet())
    return max(-found.cost, 0.0) * unit if found.status is Status.OPTIMAL else np.inf

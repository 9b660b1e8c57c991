"""Unbounded rays, sought before a global search because SCIP can miss them, or abort.

Along x + s d a quadratic row is g(x) + s g1(x, d) + s² g2(d). If x is feasible, d is within the
recession cone of the bounds, and g1, g2 <= 0 for every row (= 0 for an equality), then the whole
ray is feasible. The program is unbounded if its cost has f2 < 0, or f1 < 0 with f2 <= 0.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Indicators, Program, Solution, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.solvers.rewrites.tightening import linear_relaxation

_LEAST_DESCENT = 1e-6
_LEAST_LENGTH = 1e-2  # a true ray stretches to a length of 1, and a shorter one lives on tolerances
_ASTRONOMICAL = 1e11
_NEAR_POLE = 10 * NOISE


def recession_bounds(program: Program, size: float) -> tuple[Floats, Floats]:
    """The recession cone of the bounds, cut off at `size`."""
    lower = np.where(np.isfinite(program.lower), 0.0, -size)
    upper = np.where(np.isfinite(program.upper), 0.0, size)
    return lower, upper


def may_be_unbounded(program: Program, solve: Solver) -> bool:
    """False when the bounds or the linear rows are enough to bound the cost."""
    bounds = program.lower, program.upper
    least_cost = row_ranges(program.cost, *bounds)[0][0]
    if np.isfinite(least_cost):
        return False
    if program.is_linear and not program.integer.any():  # its own relaxation, which is no help
        return True
    relaxation = replace(linear_relaxation(program, bounds), cost=program.cost)
    return not program.cost.is_affine or solve(relaxation).status is Status.UNBOUNDED


def find_ray(program: Program, search: Solver) -> Solution | None:
    """A proof that the program is unbounded: a point and a ray.

    Columns inside functions are constant on the ray, so finding none does not prove a bound.
    """
    builder = ProgramBuilder(program)
    direction = _add_direction(builder, program)
    changes = _along_ray(program.cost, direction)
    scale = 1 / (max(np.abs(rows.value).max(initial=0) for rows in changes) or 1.0)
    slope, curvature = (rows * scale for rows in changes)
    descent = builder.add_variables(1, -1, 0)
    builder.cost = descent
    for negative, nonpositive in ((curvature, Rows.of_numbers([])), (slope, curvature)):
        if not len(negative.value):
            continue
        trial = ProgramBuilder(builder.program())
        trial.add_rows(Rows.stacked([negative - descent, nonpositive]))
        point = search(trial.program()).point
        if point is not None and _is_sound(point, descent, negative, nonpositive):
            ray = np.where(direction == NONE, 0.0, point[direction])
            if max(np.abs(ray).max(), -descent.at(point)[0]) >= _LEAST_LENGTH:
                return Solution(Status.UNBOUNDED, point[: program.width], -np.inf, ray=ray)
    return None


def _add_direction(builder: ProgramBuilder, program: Program) -> Ints:
    """Columns d that keep x + s d feasible for all s >= 0. NONE stands for an entry that is zero."""
    in_function = program.defined
    for definition in program.definitions:
        in_function[definition.arguments.columns()] = True
    lower, upper = (np.where(in_function, 0, end) for end in recession_bounds(program, 1.0))
    columns = builder.add_columns(program.width, lower, upper)
    is_bounded = np.isfinite(program.lower) & np.isfinite(program.upper)
    direction = np.where(in_function | is_bounded, NONE, columns)
    for rows in _along_ray(program.rows, direction):
        builder.add_rows(rows, program.equal)
    for part in program.indicators:
        builder.indicators.append(Indicators(part.switches, _along_ray(part.rows, direction)[0]))
    for cones in program.cones:
        builder.cones.append(replace(cones, rows=_along_ray(cones.rows, direction)[0]))
    return direction


def _is_sound(point: Floats, descent: Rows, negative: Rows, nonpositive: Rows) -> bool:
    """A tiny d has f2 <= 0 within the solver's tolerance, so f2 is judged against its own terms."""
    is_nonpositive: Mask = nonpositive.at(point) <= NOISE * nonpositive.magnitude(point)
    descends = descent.at(point)[0] < -_LEAST_DESCENT and negative.at(point)[0] < -_LEAST_DESCENT
    return bool(descends and is_nonpositive.all())


def _along_ray(rows: Rows, direction: Ints) -> tuple[Rows, Rows]:
    """Along x + s d, the coefficients of s and of s²."""
    products, zero = rows.products(), np.zeros(len(direction))
    first_order = [rows.affine_part().varying().mapped(direction, zero)]
    for moving, other in ((products.left, products.right), (products.right, products.left)):
        values = products.value * (direction[moving] != NONE)
        first_order.append(Rows.of_terms(len(rows), products.row, direction[moving], values, other))
    return Rows.added(first_order).merged(), products.mapped(direction, zero).merged()


def demote_false_optimum(program: Program, solution: Solution) -> Solution:
    """An "optimum" at the edge of floating point, or at a pole, is a sign that there is none."""
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return solution
    if _is_at_pole(program, solution.point):
        note = (
            "a divisor or a logarithm's argument runs to zero, so there may be no best answer; keep it away from zero"
        )
    elif solution.status is Status.OPTIMAL and np.abs(solution.point).max() > _ASTRONOMICAL:
        note = "some decisions grow without limit, so there may be no best answer; give them bounds"
    else:
        return solution
    status = Status.NOT_CONVERGED if solution.status is Status.OPTIMAL else solution.status
    return replace(solution, status=status, bound=-np.inf, note=note)


def _is_at_pole(program: Program, point: Floats) -> bool:
    """SCIP takes its small distance from a pole for a bound. That counts if it is in the cost."""
    in_cost = program.pruned_for(program.cost).definitions
    is_huge = np.abs(program.cost.terms_at(point)) * _NEAR_POLE**0.5 > 1  # no factor has vanished with the divisor
    unchecked = Rows.stacked([program.cost.affine_part(), program.cost.keeping(is_huge)])
    for part in (part for part in in_cost if part.function in ("power", *POSITIVE_DOMAIN)):
        low, high = row_ranges(part.arguments, program.lower, program.upper)
        has_pole = ((part.parameter < 0) | (part.function in POSITIVE_DOMAIN)) & (low <= 0) & (high >= 0)
        is_at_pole = has_pole & (np.abs(part.arguments.at(point)) <= _NEAR_POLE)
        if np.isin(part.columns[is_at_pole], unchecked.columns()).any():
            return True
    return False

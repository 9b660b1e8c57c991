"""The feasible region and objective of a model in two decisions, evaluated as written on a grid."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Iteration, Plane
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.solvers.bilevel.applicability import one_leader
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.feasibility import row_violations
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_TERMS = 400
_MOST_LATTICE_POINTS = 2_500
_MOST_EQUATIONS = 4
_GRID, _COARSE_GRID = 101, 33  # points on each axis
_SLOW_FUNCTIONS = {"piecewise", "surface", "psd"}  # evaluated point by point
_OPEN_SIDE, _MARGIN = 1.5, 0.08  # of the spread of the known points


def plane_of(problem: Problem, point: Floats | None, trace: Sequence[Iteration]) -> Plane | None:
    program, columns = problem.program, np.flatnonzero(problem.decision)
    has_rivals = needs.one_decision_maker(problem) and one_leader(problem)
    if len(columns) != 2 or has_rivals or needs.no_uncertainty(problem):
        return None
    functions = {part.function for part in program.definitions}
    defining_terms = sum(len(part.group) + len(part.arguments.value) for part in program.definitions)
    if len(program.rows.value) + defining_terms > _MOST_TERMS or not functions <= FUNCTIONS.keys():
        return None

    first, second = problem.names("decision")
    iterates = [[step.values[first], step.values[second]] for step in trace if step.values]
    path = np.array(iterates).reshape(-1, 2)
    marks = path if point is None else np.vstack([path, point[columns]])
    count = _COARSE_GRID if functions & _SLOW_FUNCTIONS else _GRID
    xs, ys = (np.linspace(low, high, count) for low, high in _window(problem, columns, marks))
    points = _grid(problem, columns, xs, ys)
    rows = _scaled_rows(problem, points)
    violations = np.hstack([rows[:, ~program.equal], _bound_violations(problem, columns, points)])
    return Plane(
        (first, second),
        xs,
        ys,
        (program.cost.at(points) * problem.sign).reshape(count, count),
        violations.max(axis=1, initial=-1.0).reshape(count, count),
        tuple(row.reshape(count, count) for row in rows.T[program.equal][:_MOST_EQUATIONS]),
        _feasible_lattice_points(problem, columns, xs, ys),
        None if point is None else (float(point[columns[0]]), float(point[columns[1]])),
        path if len(path) > 1 else None,
    )


def _window(problem: Problem, columns: Ints, marks: Floats) -> Floats:
    """What the constraints allow, with a margin. An open side reaches well past the answer."""
    low, high = (end[columns] for end in propagate_bounds(problem.program.relaxed()))
    known = np.vstack([marks, low, high, np.clip(0, low, high)])
    known = np.where(np.isfinite(known), known, known[-1])
    spread = np.ptp(known, axis=0)
    spread = np.where(spread > ROUNDING, spread, max(spread.max(), 1.0))
    low = known.min(axis=0) - np.where(np.isfinite(low), 0.0, _OPEN_SIDE * spread)
    high = known.max(axis=0) + np.where(np.isfinite(high), 0.0, _OPEN_SIDE * spread)
    margin = _MARGIN * np.maximum(high - low, spread)
    return np.column_stack([low - margin, high + margin])


def _grid(problem: Problem, columns: Ints, xs: Floats, ys: Floats) -> Floats:
    points = np.zeros((len(xs) * len(ys), problem.program.width))
    points[:, columns] = np.column_stack([np.repeat(xs, len(ys)), np.tile(ys, len(xs))])
    return evaluate_definitions(problem.program, points)


def _scaled_rows(problem: Problem, points: Floats) -> Floats:
    """Each row on one scale. Logic is 0 or 1, so its boundary lies halfway."""
    program = problem.program
    is_logical = np.zeros(program.width, bool)
    for part in program.definitions:
        is_logical[part.columns] = part.function in ("holds", "atleast")
    values = program.rows.at(points) - 0.5 * program.rows.touching(is_logical)
    spread = np.ptp(np.where(np.isfinite(values), values, 0.0), axis=0)
    scaled = values / np.where(spread > 0, spread, 1.0)
    return np.asarray(np.nan_to_num(scaled, nan=1.0, posinf=1.0, neginf=-1.0))


def _bound_violations(problem: Problem, columns: Ints, points: Floats) -> Floats:
    at, program = points[:, columns], problem.program
    violations = np.maximum(program.lower[columns] - at, at - program.upper[columns])
    return np.asarray(violations / np.ptp(at, axis=0))


def _feasible_lattice_points(problem: Problem, columns: Ints, xs: Floats, ys: Floats) -> Floats | None:
    program, count = problem.program, (np.ptp(xs) + 1) * (np.ptp(ys) + 1)
    if not program.integer[columns].all() or count > _MOST_LATTICE_POINTS:
        return None
    integers = (np.arange(np.ceil(axis[0]), np.floor(axis[-1]) + 1) for axis in (xs, ys))
    points = _grid(problem, columns, *integers)
    at = points[:, columns]
    in_bounds = ((at >= program.lower[columns]) & (at <= program.upper[columns])).all(axis=1)
    return np.asarray(at[in_bounds & (row_violations(program, points)[1] <= 1).all(axis=1)])

"""A model of two decisions, evaluated as written on a grid."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Iteration, Plane
from saddlepoint.solvers.bilevel.shape import one_leader
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.feasibility import excesses
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_TERMS = 400
_MOST_DOTS = 2_500
_MOST_LINES = 4


def plane_of(problem: Problem, point: Floats | None, trace: Sequence[Iteration]) -> Plane | None:
    program, columns = problem.program, np.flatnonzero(problem.decision)
    if len(columns) != 2 or (needs.one_decision_maker(problem) and one_leader(problem)) or needs.certain(problem):
        return None
    functions = {definition.function for definition in program.definitions}
    terms = len(program.rows.value) + sum(len(part.group) + len(part.arguments.value) for part in program.definitions)
    if terms > _MOST_TERMS or not functions <= FUNCTIONS.keys():
        return None
    first, second = problem.names("decision")
    path = np.array([[step.values[first], step.values[second]] for step in trace if step.values]).reshape(-1, 2)
    marks = path if point is None else np.vstack([path, point[columns]])
    count = 33 if functions & {"piecewise", "surface", "psd"} else 101  # those are worked out one by one
    xs, ys = (np.linspace(low, high, count) for low, high in _window(problem, columns, marks))
    points = _grid(problem, columns, xs, ys)
    rows = _levels(problem, points)
    edges = np.hstack([rows[:, ~program.equal], _outside(problem, columns, points)])
    return Plane(
        (first, second),
        xs,
        ys,
        (program.cost.at(points) * problem.sign).reshape(count, count),
        edges.max(axis=1, initial=-1.0).reshape(count, count),
        tuple(line.reshape(count, count) for line in rows.T[program.equal][:_MOST_LINES]),
        _dots(problem, columns, xs, ys),
        None if point is None else (float(point[columns[0]]), float(point[columns[1]])),
        path if len(path) > 1 else None,
    )


def _window(problem: Problem, columns: Ints, marks: Floats) -> Floats:
    """What the rules allow, with a margin. An open side reaches well past the answer."""
    low, high = (end[columns] for end in propagate_bounds(problem.program.relaxed()))
    known = np.vstack([marks, low, high, np.clip(0, low, high)])
    known = np.where(np.isfinite(known), known, known[-1])
    reach = np.ptp(known, axis=0)
    reach = np.where(reach > 1e-6, reach, max(reach.max(), 1.0))
    low = np.where(np.isfinite(low), known.min(axis=0), known.min(axis=0) - 1.5 * reach)
    high = np.where(np.isfinite(high), known.max(axis=0), known.max(axis=0) + 1.5 * reach)
    margin = 0.08 * np.maximum(high - low, reach)
    return np.column_stack([low - margin, high + margin])


def _grid(problem: Problem, columns: Ints, xs: Floats, ys: Floats) -> Floats:
    points = np.zeros((len(xs) * len(ys), problem.program.width))
    points[:, columns] = np.column_stack([np.repeat(xs, len(ys)), np.tile(ys, len(xs))])
    return evaluate_definitions(problem.program, points)


def _levels(problem: Problem, points: Floats) -> Floats:
    """Each row on one scale. Logic is 0 or 1, so its edge lies halfway."""
    program = problem.program
    truths = np.zeros(program.width, bool)
    for definition in program.definitions:
        truths[definition.columns] = definition.function in ("holds", "atleast")
    values = program.rows.at(points) - 0.5 * program.rows.touching(truths)
    spread = np.ptp(np.where(np.isfinite(values), values, 0.0), axis=0)
    return np.asarray(np.nan_to_num(values / np.where(spread > 0, spread, 1.0), nan=1.0, posinf=1.0, neginf=-1.0))


def _outside(problem: Problem, columns: Ints, points: Floats) -> Floats:
    at, program = points[:, columns], problem.program
    return np.asarray(np.maximum(program.lower[columns] - at, at - program.upper[columns]) / np.ptp(at, axis=0))


def _dots(problem: Problem, columns: Ints, xs: Floats, ys: Floats) -> Floats | None:
    if not problem.program.integer[columns].all() or (np.ptp(xs) + 1) * (np.ptp(ys) + 1) > _MOST_DOTS:
        return None
    wholes = (np.arange(np.ceil(axis[0]), np.floor(axis[-1]) + 1) for axis in (xs, ys))
    points = _grid(problem, columns, *wholes)
    at, program = points[:, columns], problem.program
    inside = ((at >= program.lower[columns]) & (at <= program.upper[columns])).all(axis=1)
    return np.asarray(at[inside & (excesses(program, points)[1] <= 1).all(axis=1)])

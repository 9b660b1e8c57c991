"""What the solution of an approximating model may claim about the model as written."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Curve, Status
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.naming import call_text, format_row
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.rewrites.approximation import Piece

_MOST_CURVES = 6
_CURVE_POINTS = 241


def approximate_answer(problem: Problem, solution: Solution, is_outer: bool) -> Answer:
    """An outer approximation is a relaxation, so its bound holds, and so does its infeasibility."""
    status = solution.status
    if status is Status.UNBOUNDED or (status is Status.INFEASIBLE and not is_outer):
        note = f"the approximating model is {status}, which proves nothing of this one"
        return Answer(Status.NOT_CONVERGED, note=f"{note}; refine it, or use `auto`")
    if status in (Status.OPTIMAL, Status.FEASIBLE):
        status = Status.APPROXIMATE
    bound = solution.bound if is_outer else -np.inf
    return replace(solving.answer_of(problem, solution), status=status, bound=bound)


def curves(
    problem: Problem,
    pieces: list[Piece],
    point: Floats | None,
    is_level: bool,
) -> tuple[Curve, ...]:
    return tuple(_curve(problem, piece, point, is_level) for piece in pieces[:_MOST_CURVES])


def _curve(problem: Problem, piece: Piece, point: Floats | None, is_level: bool) -> Curve:
    is_sum = piece.function == "log-sum"
    argument = "logarithm of the ratio of two terms" if is_sum else format_row(problem, piece.argument)
    title = "log(1 + exp(w))" if is_sum else call_text(piece.function, argument, piece.parameter)
    xs = np.linspace(piece.points[0], piece.points[-1], _CURVE_POINTS)
    breakpoints, heights = piece.points, piece.curve(piece.points)
    if is_level:
        breakpoints = np.repeat(breakpoints, 2)[1:-1]
        heights = np.repeat((heights[1:] + heights[:-1]) / 2, 2)
    at = None if point is None else float(piece.argument.at(point)[0])
    return Curve(title, argument, xs, piece.curve(xs), breakpoints, heights, at)

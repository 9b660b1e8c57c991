"""Reaction curves: the followers' response, and every objective, as one leader's decision varies.

The response can jump, so the grid is refined by bisection where it moves most.
"""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Response
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.bilevel.leaders import respond_to_leaders
from saddlepoint.solvers.bilevel.pessimistic import pessimistic_response
from saddlepoint.solvers.bilevel.responses import optimistic_response
from saddlepoint.solvers.core.naming import flatten_tables, payoffs
from saddlepoint.solvers.framework.run import Run

_MOST_SERIES = 8
_BISECTIONS = 4
_MOST_BISECTED = 12  # intervals in each pass
_JUMP = 0.05  # of a decision's range
_FLAT = 1e-5  # of the largest decision: a smaller range is rounding
_PATIENCE = 3.0  # seconds, after which jumps stay as ramps


def reaction_curves(problem: Problem, point: Floats, column: int, xs: Floats, run: Run) -> tuple[Response, Response]:
    """The objectives and then the followers' decisions, with gaps where x is infeasible."""
    name, followers = problem.variable_at(column)[1], level_of(problem, "follower")
    if followers.own[column] or not followers.count:
        raise fault(f"`{name}` is not a decision of a leader with followers; choose one that is.")
    found = {x: _respond(problem, point, column, x, run) for x in xs.tolist()}
    for _ in range(0 if problem.program.integer[column] else _BISECTIONS):
        for x in _midpoints_of_jumps(*_in_order(found), followers.own & problem.decision):
            if run.seconds < _PATIENCE:
                found[x] = _respond(problem, point, column, x, run)
    xs, points = _in_order(found)
    objectives, decisions = _objective_series(problem, points), _decision_series(problem, points)
    return Response(name, xs, objectives), Response(name, xs, dict(decisions))


def _respond(problem: Problem, point: Floats, column: int, value: float, run: Run) -> Floats:
    respond_to_one = pessimistic_response if problem.is_pessimistic else optimistic_response
    respond = respond_to_leaders if level_of(problem, "leader").count else respond_to_one
    found = respond(problem, np.where(np.arange(len(point)) == column, value, point), run)
    if found is None or found.point is None:
        return np.full(len(point), np.nan)
    return evaluate_definitions(problem.program, found.point)


def _in_order(found: dict[float, Floats]) -> tuple[Floats, Floats]:
    xs = sorted(found)
    return np.array(xs), np.array([found[x] for x in xs])


def _midpoints_of_jumps(xs: Floats, points: Floats, watched: Mask) -> list[float]:
    """Of the intervals over which the response begins, ends or jumps."""
    responses = points[:, watched]
    missing = np.isnan(responses).any(axis=1)
    if missing.all():
        return []
    known = responses[~missing]
    spread = np.ptp(known, axis=0) + _FLAT * np.abs(known).max(initial=0) + NOISE
    changes = np.nan_to_num(np.abs(np.diff(responses, axis=0)) / spread)
    moves = changes.max(axis=1, initial=0) + np.diff(missing)
    intervals = np.argsort(-moves)[: min(_MOST_BISECTED, int((moves > _JUMP).sum()))]
    return list(((xs[intervals] + xs[intervals + 1]) / 2).tolist())


def _objective_series(problem: Problem, points: Floats) -> dict[str, Floats]:
    series: dict[str, Floats] = {}
    leader = problem.objective
    for step in np.flatnonzero(~np.isnan(points[:, problem.decision]).any(axis=1)).tolist():
        own = {leader.name: float(leader.rows.at(points[step])[0])} if leader else {}
        for key, amount in (own | flatten_tables(payoffs(problem, points[step]), _MOST_SERIES)).items():
            series.setdefault(key, np.full(len(points), np.nan))[step] = amount
    return series


def _decision_series(problem: Problem, points: Floats) -> Iterator[tuple[str, Floats]]:
    """Of each of the followers' symbols, the entries that move most."""
    own = level_of(problem, "follower").own
    known = points[~np.isnan(points[:, problem.decision]).any(axis=1)]
    spread = np.ptp(known, axis=0) if len(known) else np.zeros(points.shape[1])
    for variable in problem.having("decision"):
        columns = np.unique(variable.columns[own[variable.columns]])
        widest = np.argsort(-spread[columns], kind="stable")[:_MOST_SERIES]
        for column in np.sort(columns[widest]).tolist():
            yield problem.variable_at(column)[1], points[:, column]

"""What followers do, and what everyone gets, as one decision of a leader varies."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Response
from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.bilevel.leaders import replied
from saddlepoint.solvers.bilevel.replies import favourable
from saddlepoint.solvers.core.naming import flat, payoffs
from saddlepoint.solvers.framework.run import Run

_MOST_SERIES = 8
_HALVINGS, _MOST_HALVED = 4, 12
_PATIENCE = 3.0  # seconds, after which jumps stay as slopes


def reactions(problem: Problem, point: Floats, column: int, xs: Floats, run: Run) -> tuple[Response, Response]:
    """First the objectives and then the followers' decisions, with gaps where the leader's choice is not open to it."""
    name, followers = problem.variable_at(column)[1], level_of(problem, "follower")
    if followers.own[column] or not followers.count:
        raise fault(f"`{name}` is not a decision of a leader with followers; choose one that is.")
    found = {x: _reply(problem, point, column, x, run) for x in xs.tolist()}
    for _ in range(0 if problem.program.integer[column] else _HALVINGS):
        for x in _at_jumps(*_in_order(found), followers.own & problem.decision):
            if run.seconds < _PATIENCE:
                found[x] = _reply(problem, point, column, x, run)
    xs, points = _in_order(found)
    return Response(name, xs, _goals(problem, points)), Response(name, xs, dict(_moves(problem, points)))


def _reply(problem: Problem, point: Floats, column: int, value: float, run: Run) -> Floats:
    there = np.where(np.arange(len(point)) == column, value, point)
    found = (replied if level_of(problem, "leader").count else favourable)(problem, there, run)
    if found is None or found.point is None:
        return np.full(len(point), np.nan)
    return evaluate_definitions(problem.program, found.point)


def _in_order(found: dict[float, Floats]) -> tuple[Floats, Floats]:
    xs = sorted(found)
    return np.array(xs), np.array([found[x] for x in xs])


def _at_jumps(xs: Floats, points: Floats, watched: np.ndarray) -> list[float]:
    """The middles of the steps over which a reply begins, ends, or moves by a twentieth of its range."""
    replies = points[:, watched]
    missing = np.isnan(replies).any(axis=1)
    if missing.all():
        return []
    spread = np.ptp(replies[~missing], axis=0) + 1e-5 * np.abs(replies[~missing]).max(initial=0) + 1e-9
    moves = np.nan_to_num(np.abs(np.diff(replies, axis=0)) / spread).max(axis=1, initial=0) + np.diff(missing)
    steps = np.argsort(-moves)[: min(_MOST_HALVED, int((moves > 0.05).sum()))]
    return list(((xs[steps] + xs[steps + 1]) / 2).tolist())


def _goals(problem: Problem, points: Floats) -> dict[str, Floats]:
    goals: dict[str, Floats] = {}
    top = problem.objective
    for step in np.flatnonzero(~np.isnan(points[:, problem.decision]).any(axis=1)).tolist():
        own = {top.name: float(top.rows.at(points[step])[0])} if top else {}
        for key, amount in (own | flat(payoffs(problem, points[step]), _MOST_SERIES)).items():
            goals.setdefault(key, np.full(len(points), np.nan))[step] = amount
    return goals


def _moves(problem: Problem, points: Floats) -> Iterator[tuple[str, Floats]]:
    """Of each of the followers' symbols, the entries that move most."""
    own, known = level_of(problem, "follower").own, points[~np.isnan(points[:, problem.decision]).any(axis=1)]
    spread = np.ptp(known, axis=0) if len(known) else np.zeros(points.shape[1])
    for variable in problem.having("decision"):
        columns = np.unique(variable.columns[own[variable.columns]])
        for column in np.sort(columns[np.argsort(-spread[columns], kind="stable")[:_MOST_SERIES]]).tolist():
            yield problem.variable_at(column)[1], points[:, column]

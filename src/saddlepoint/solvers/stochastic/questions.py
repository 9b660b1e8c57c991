"""What each gets, and how the followers reply on average, as one early decision of the leader varies."""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Response, Result
from saddlepoint.model.games.levels import level_of
from saddlepoint.model.unknowns.what_if import fix_decisions
from saddlepoint.solvers.core.naming import flatten_tables
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.stochastic.copies import ADDED
from saddlepoint.solvers.stochastic.extensive import ExtensiveForm

_MOST_SERIES = 8
_PATIENCE = 8.0  # seconds, after which the grid stays coarse
_STRIDES = 8, 4, 2, 1


def trace_reactions(
    form: ExtensiveForm, point: Floats, column: int, xs: Floats, run: Run, solve: Callable[[Problem], Result]
) -> tuple[Response, Response]:
    """`point` and `column` are the extensive form's, and `solve` gives its result under the written names."""
    problem, written = form.problem, form.written
    follows, name = level_of(problem, "follower").own, problem.variable_at(column)[1]
    if follows[column] or not follows.any() or name.startswith(ADDED):
        raise fault(f"`{name}` is not a decision of a leader with followers; choose one that is.")
    is_early = np.isin(np.arange(problem.program.width), form.columns[0, written.decision]) & ~follows
    found: dict[float, Result] = {}
    for stride in _STRIDES:
        for x in (point[column], xs[-1], *xs[::stride]):
            if x not in found and (stride == _STRIDES[0] or run.seconds < _PATIENCE):
                found[x] = solve(fix_decisions(problem, is_early, np.where(np.arange(len(point)) == column, x, point)))
    xs, goals, moves = np.array(sorted(found)), dict[str, Floats](), dict[str, Floats]()
    for place, result in ((place, found[x]) for place, x in enumerate(xs) if found[x].values):
        own = {result.goal.name: result.objective} if result.goal else {}
        replies = (table for table in result.values if result.tiers and table.name in result.tiers.following)
        amounts = {key: value for table in replies for key, value in flatten_tables((table,), _MOST_SERIES).items()}
        for series, numbers in ((goals, own | flatten_tables(result.payoffs, _MOST_SERIES)), (moves, amounts)):
            for key, value in numbers.items():
                series.setdefault(key, np.full(len(xs), np.nan))[place] = value
    return Response(name, xs, goals), Response(name, xs, moves)

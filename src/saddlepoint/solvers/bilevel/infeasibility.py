"""Why a bilevel program is infeasible.

The causes, in the order in which they are tested: a follower is infeasible for every x; the
high-point relaxation is infeasible; a follower is unbounded; or else every best response violates
an upper-level constraint.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.players import name_player, unbounded_players

_MOST_TESTED = 20  # followers


def explain_infeasibility(problem: Problem, run: Run) -> Answer:
    """For a model that is known to have no bilevel feasible point."""
    note = "the followers' best replies always break a rule of the leader"
    with suppress(Halted):
        note = _lower_level_cause(problem, run) or note
    return Answer(Status.INFEASIBLE, note=note)


def _lower_level_cause(problem: Problem, run: Run) -> str | None:
    level = followers_of(problem)
    program = replace(level.program, cost=Rows.of_numbers([0.0]))
    for follower in range(min(level.count, _MOST_TESTED)):
        if run.solve(program.keeping(level.binds == follower)).point is None:
            name = name_player(problem, level, np.arange(level.count) == follower)
            return f"{name} cannot meet its own, whatever the leader does"

    is_dual = np.isin(np.arange(program.width), dual_columns(problem)[0])
    has_dual = program.rows.touching(problem.program.dependents(is_dual))
    high_point = run.solve(program.keeping(~has_dual)).point
    if high_point is None:
        return "no choice that the leader's rules allow leaves the followers a way to meet theirs"
    if (unbounded := unbounded_players(level, high_point, run)).any():
        name = name_player(problem, level, unbounded)
        return f"{name} can improve without limit, so it has no best reply"
    return None

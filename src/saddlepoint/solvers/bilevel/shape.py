"""What the methods for leaders and followers ask of a model, and what they say when there is no answer."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.bilevel.hierarchy import followers_of, reduced_followers
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import shape as games
from saddlepoint.solvers.games.deviations import deviations


def one_leader(problem: Problem) -> str | None:
    other = next((block for block in problem.blocks if block.keyword != "follower"), None)
    if other or not problem.blocks:
        return "it is for one leader with `follower` blocks" + (
            f", and {needs.at(other.span)} has a `{other.keyword}`" if other else ""
        )
    return None


def several_leaders(problem: Problem) -> str | None:
    return None if level_of(problem, "leader").count else "it is for `leader` blocks"


def all_in_blocks(problem: Problem) -> str | None:
    loose = problem.decision & (problem.owner == TOP)
    if loose.any() or problem.objective:
        return f"{needs.column_line(problem, loose) if loose.any() else needs.cost_line(problem)} belongs to no leader"
    return None


def plain(problem: Problem) -> str | None:
    level = followers_of(problem)
    others = (part for part in problem.program.definitions if part.function not in (*FUNCTIONS, "dual"))
    unpriced = np.isin(np.arange(len(level.binds)), dual_columns(problem)[1].left) & (level.binds == NONE)
    if unpriced.any():
        return f"`dual` gives only followers' prices, and {needs.row_line(problem, unpriced)} is a leader's"
    return games.plain_members(problem, level) or next(
        (f"it cannot take {needs.function_line(p)}" for p in others), None
    )


def convex_followers(problem: Problem) -> str | None:
    level = followers_of(problem)
    whole = level.own & problem.program.integer
    if whole.any():
        return (
            "optimality conditions do not describe a follower's whole number, such as "
            f"{needs.column_line(problem, whole)}"
        )
    return games.not_nonconvex(problem, level) or games.has_slopes(problem, reduced_followers(problem).level)


BILEVEL = (one_leader, needs.certain, plain)
EPEC = (several_leaders, needs.certain, plain, all_in_blocks, convex_followers)


def without_answer(problem: Problem, run: Run) -> Answer:
    """No choice of the leader has a reply that meets every rule. The cause is named where a follower is the cause."""
    level, note = followers_of(problem), "the followers' best replies always break a rule of the leader"
    nothing = replace(level.program, cost=Rows.of_numbers([0.0]))
    with suppress(Halted):
        for member in range(min(level.count, 20)):
            if run.solve(nothing.keeping(level.binds == member)).point is None:
                name = games.member_line(problem, level, np.arange(level.count) == member)
                return Answer(Status.INFEASIBLE, note=f"{name} cannot meet its own, whatever the leader does")
        room = run.solve(nothing.keeping(~nothing.rows.touching(_priced(problem)))).point
        if room is None:
            note = "no choice that the leader's rules allow leaves the followers a way to meet theirs"
        elif (endless := np.isinf(games.unhappy(level, evaluate_definitions(level.program, room), run)[1])).any():
            note = f"{games.member_line(problem, level, endless)} can improve without limit, so it has no best reply"
    return Answer(Status.INFEASIBLE, note=note)


def _priced(problem: Problem) -> np.ndarray:
    return problem.program.dependents(np.isin(np.arange(problem.program.width), dual_columns(problem)[0]))


def as_good_as(problem: Problem, best: Floats) -> Rows:
    """For each block of the followers, a row that holds where it does as well as at `best`, a point of their level."""
    costs = reduced_followers(problem).level.costs
    return costs - (costs.at(best) + EXACT * costs.magnitude(best))


def best_alone(problem: Problem, point: Floats, run: Run) -> Floats | None:
    """The point, as one of the followers' level, with a best reply of the one follower from its own problem."""
    followers = reduced_followers(problem)
    found = deviations(followers.level, followers.lifted(point), run.control)
    return followers.lifted(found.best) if found.is_solved else None

"""What the methods for several leaders share: each leader's own problem, solved globally against the others."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.levels import Level, level_of
from saddlepoint.model.problem import Problem
from saddlepoint.model.program import Solution
from saddlepoint.model.result import Status
from saddlepoint.solvers.answer import Answer
from saddlepoint.solvers.bilevel.hierarchy import hierarchy_of
from saddlepoint.solvers.feasibility import holds
from saddlepoint.solvers.games.deviations import allowances
from saddlepoint.solvers.run import Run
from saddlepoint.solvers.watch import Watch


def leaders_of(problem: Problem) -> Level:
    return level_of(problem, "leader")


def lead(problem: Problem, watch: Watch, member: int, point: Floats, stays: bool = False) -> Solution:
    """With `stays`, this leader's decisions are held too, and it only has its pick of the followers' ties."""
    leaders = leaders_of(problem)
    held = leaders.own & ((leaders.member != member) | stays)
    rules = (leaders.binds == member) | leaders.shared
    cost = leaders.costs[[member]]
    unit = min(float(np.abs(cost.value).max(initial=0)), 1.0) or 1.0  # a search takes tiny payoffs for equal
    found = hierarchy_of(problem).best(cost * (1 / unit), rules, held, point, watch)
    return replace(found, cost=found.cost * unit, bound=found.bound * unit)


def _gains(problem: Problem, point: Floats, watch: Watch) -> Floats:
    """What each leader gains by its best deviation, or NaN if that could not be found."""
    leaders = leaders_of(problem)
    best = [lead(problem, watch, member, point) for member in range(leaders.count)]
    least = [{Status.OPTIMAL: found.bound, Status.UNBOUNDED: -np.inf}.get(found.status, np.nan) for found in best]
    return np.asarray((leaders.costs.at(point) - np.array(least)).clip(0))


def is_equilibrium(problem: Problem, answer: Answer, run: Run) -> bool:
    assert answer.point is not None
    leaders, point = leaders_of(problem), answer.point
    is_stable = holds(problem.program.pruned(), point) and bool(
        (_gains(problem, point, run.watch) <= allowances(leaders, point, run.watch.tolerance)).all()
    )
    run.watch.check()
    return bool(is_stable)


def replied(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The followers' reply, with ties going to the leaders' total."""
    found = hierarchy_of(problem).reply(point, run.watch, leaders_of(problem).costs.total(), is_bound=False)
    return found and replace(found, status=Status.EQUILIBRIUM, cost=np.inf)

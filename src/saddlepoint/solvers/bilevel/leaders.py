"""What the methods for several leaders share: each leader's own problem, solved globally against the others."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.solvers.bilevel.hierarchy import hierarchy_of
from saddlepoint.solvers.bilevel.replies import is_reply
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import gap_units, savings


def leaders_of(problem: Problem) -> Level:
    return level_of(problem, "leader")


def lead(problem: Problem, control: SolveControl, member: int, point: Floats, stays: bool = False) -> Solution:
    """With `stays`, this leader's decisions are held too, and it only has its pick of the followers' ties."""
    leaders = leaders_of(problem)
    held = leaders.own & ((leaders.member != member) | stays)
    rules = (leaders.binds == member) | leaders.shared
    hierarchy, cost = hierarchy_of(problem), leaders.costs[[member]]
    here = np.nan_to_num(point[: problem.program.width], posinf=0, neginf=0)
    present = float(cost.at(here)[0])  # taken off, so that the gap is a share of the gain and not of the whole cost
    unit = float(gap_units(problem.program, cost.fixed(held, here).merged(), here)[0])
    found = hierarchy.best((cost - present) * (1 / unit), rules, held, point, control)
    return replace(found, cost=found.cost * unit + present, bound=found.bound * unit + present)


def saving(problem: Problem, member: int, before: Floats, after: Floats, tolerance: float) -> tuple[float, float]:
    """What a leader gains between two points of the model, and how much of that tolerance and rounding explain."""
    cost = leaders_of(problem).costs[[member]]
    gains, allowed = savings(cost, cost.terms_at(before), cost.terms_at(after), problem.program.integer, tolerance)
    return float(gains[0]), float(allowed[0])


def _is_content(problem: Problem, member: int, point: Floats, control: SolveControl) -> bool:
    hierarchy, best = hierarchy_of(problem), lead(problem, control, member, point)
    if best.status is not Status.OPTIMAL or not hierarchy.conditions.is_necessary:
        return False
    there = hierarchy.answer(best).point
    assert there is not None
    gain, allowed = saving(problem, member, point, there, control.tolerance)
    return gain <= allowed


def is_equilibrium(problem: Problem, answer: Answer, run: Run) -> bool:
    assert answer.point is not None
    leaders, point = leaders_of(problem), answer.point
    is_stable = (
        holds(problem.program.pruned(), point)
        and is_reply(problem, answer, run)
        and all(_is_content(problem, member, point, run.control) for member in range(leaders.count))
    )
    run.control.check()
    return bool(is_stable)


def replied(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The followers' reply, with ties going to the leaders' total."""
    found = hierarchy_of(problem).reply(point, run.control, leaders_of(problem).costs.total(), is_bound=False)
    return found and replace(found, status=Status.EQUILIBRIUM, cost=np.inf)

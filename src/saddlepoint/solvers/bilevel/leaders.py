"""What the methods for an EPEC share: each leader's MPEC, and the test of an equilibrium.

    leader i:   min over x_i, y of F_i(x_i, x_-i, y)   s.t.   G_i <= 0,   y in S(x_i, x_-i)

S is the set of the followers' equilibria, and each leader picks from it optimistically. A point is
an equilibrium if y is in S(x) and no leader gains in its own MPEC, solved globally.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.solvers.bilevel.responses import is_best_response
from saddlepoint.solvers.bilevel.single_level import single_level_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import gap_units, measure_gains


def leaders_of(problem: Problem) -> Level:
    return level_of(problem, "leader")


def solve_leader_mpec(
    problem: Problem, control: SolveControl, leader: int, point: Floats, stays: bool = False
) -> Solution:
    """With `stays`, its own decisions are fixed too, and it only picks among the followers' ties."""
    leaders = leaders_of(problem)
    fixed = leaders.own & ((leaders.player != leader) | stays)
    constraints, cost = (leaders.binds == leader) | leaders.shared, leaders.costs[[leader]]
    current = np.nan_to_num(point[: problem.program.width], posinf=0, neginf=0)
    # Measured from its present value, the gap is a share of the gain and not of the whole cost.
    present = float(cost.at(current)[0])
    unit = float(gap_units(problem.program, cost.fixed(fixed, current).merged(), current)[0])
    single_level = single_level_of(problem)
    found = single_level.solve((cost - present) * (1 / unit), constraints, fixed, point, control)
    return replace(found, cost=found.cost * unit + present, bound=found.bound * unit + present)


def _cannot_gain(problem: Problem, leader: int, point: Floats, control: SolveControl) -> bool:
    single_level, found = (
        single_level_of(problem),
        solve_leader_mpec(problem, control, leader, point),
    )
    if found.status is not Status.OPTIMAL or not single_level.conditions.is_necessary:
        return False
    deviation, cost = single_level.answer(found).point, leaders_of(problem).costs[[leader]]
    assert deviation is not None
    before, after = cost.terms_at(point), cost.terms_at(deviation)
    gains, allowed = measure_gains(cost, before, after, problem.program.integer, control.tolerance)
    return bool(gains[0] <= allowed[0])


def is_epec_equilibrium(problem: Problem, answer: Answer, run: Run) -> bool:
    assert answer.point is not None
    leaders, point = range(leaders_of(problem).count), answer.point
    is_equilibrium = (
        is_feasible_point(problem.program.pruned(), point)
        and is_best_response(problem, answer, run)
        and all(_cannot_gain(problem, leader, point, run.control) for leader in leaders)
    )
    run.control.check()
    return bool(is_equilibrium)


def respond_to_leaders(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The followers' response, with ties going to the leaders' total."""
    found = single_level_of(problem).respond(point, leaders_of(problem).costs.total(), run.control)
    return found and replace(found, status=Status.EQUILIBRIUM, cost=np.inf)

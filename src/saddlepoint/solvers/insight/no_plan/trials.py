"""Whether a variant of the model has a plan."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.unknowns.shorthands import blank_rows, without_cost
from saddlepoint.solvers.core.answer import Answer

# Solves a problem, and checks the answer if asked. With the check, only a point that has passed it is kept.
Trial = Callable[[Problem, bool], Answer]


def has_plan(answer: Answer) -> bool:
    return answer.point is not None and answer.status in (Status.OPTIMAL, Status.EQUILIBRIUM, Status.FEASIBLE)


def without_objective(problem: Problem) -> Problem:
    """Any plan will do, so the search ends at the first. Players and followers keep their aims."""
    if problem.blocks:
        return problem
    others = tuple(goal for goal in problem.objectives if TOP not in goal.owners)
    gone = {goal.name for goal in problem.objectives}
    families = tuple(family for family in problem.families if family.line not in gone) or problem.families
    return replace(problem, program=without_cost(problem.program), objectives=others, tie_break=None, families=families)


def without_constraints(problem: Problem, dropped: Mask) -> Problem:
    rows = blank_rows(problem.program.rows, np.flatnonzero(dropped))
    return replace(problem, program=replace(problem.program, rows=rows))

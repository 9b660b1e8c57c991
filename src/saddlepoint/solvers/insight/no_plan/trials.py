"""Whether a variant of the model has a plan."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.distributions.measures import MEASURES
from saddlepoint.model.unknowns.shorthands import blank_rows, without_cost
from saddlepoint.solvers.core.answer import Answer

_TOTAL_FUNCTIONS = ("sum", "max", "abs", "norm", "exp", "holds", "atleast", *MEASURES)

# Solves a problem, and checks the answer if asked. With the check, only a point that has passed it is kept.
Trial = Callable[[Problem, bool], Answer]


def has_plan(answer: Answer) -> bool:
    return answer.point is not None and answer.status in (Status.OPTIMAL, Status.EQUILIBRIUM, Status.FEASIBLE)


def restricted_by_cost(problem: Problem) -> Ints:
    """The cost's functions that may not be defined everywhere, such as `piecewise`, and so act as constraints."""
    program = problem.program
    parts = program.pruned_for(program.cost).definitions
    return np.concatenate([np.zeros(0, np.int64), *(p.columns for p in parts if p.function not in _TOTAL_FUNCTIONS)])


def without_objective(problem: Problem) -> Problem:
    """Any plan will do, so the search ends at the first. Players and followers keep their aims."""
    if problem.blocks or len(restricted_by_cost(problem)):
        return problem
    others = tuple(goal for goal in problem.objectives if TOP not in goal.owners)
    gone = {goal.name for goal in problem.objectives}
    families = tuple(family for family in problem.families if family.line not in gone) or problem.families
    return replace(problem, program=without_cost(problem.program), objectives=others, tie_break=None, families=families)


def without_constraints(problem: Problem, dropped: Mask) -> Problem:
    rows = blank_rows(problem.program.rows, np.flatnonzero(dropped))
    return replace(problem, program=replace(problem.program, rows=rows))

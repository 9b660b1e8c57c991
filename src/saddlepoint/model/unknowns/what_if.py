"""Problems derived from a robust one: at one scenario, with fixed decisions, or among its optima."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of

_TIE_SLACK = 10 * NOISE


def at_scenario(problem: Problem, scenario: Floats) -> Problem:
    """The deterministic problem of one scenario, whether or not the set holds it."""
    point = np.zeros(problem.program.width)
    point[problem.unknown] = scenario
    program = replace(problem.program, rows=problem.plan.rows).pinned(problem.unknown, point)
    variables = problem.having("decision", "recourse")
    return replace(
        problem,
        program=program,
        variables=tuple(replace(found, role="decision", sees=None) for found in variables),
        constraints=tuple(each for each in problem.constraints if each.keyword != "uncertainty"),
        objectives=tuple(
            replace(goal, rows=goal.rows.fixed(problem.unknown, point), criterion="worst")
            for goal in problem.objectives
        ),
        tie_break=None,
        families=(),
        regimes=None,
        is_random=False,
    )


def fix_decisions(problem: Problem, columns: Mask, point: Floats) -> Problem:
    """With those decisions fixed by their bounds, so that they are still reported."""
    program = problem.program
    lower, upper = (np.where(columns, point, end) for end in (program.lower, program.upper))
    return replace(problem, program=replace(program, lower=lower, upper=upper), tie_break=None)


def in_hindsight(problem: Problem) -> Problem:
    """With the declared bounds: a fixed solution's regret is against all solutions."""
    lower, upper = problem.program.lower.copy(), problem.program.upper.copy()
    for variable in problem.having("decision", "recourse"):
        if variable.declared:
            lower[variable.columns], upper[variable.columns] = variable.declared
    return replace(problem, program=replace(problem.program, lower=lower, upper=upper))


def tie_break_problem(problem: Problem, best: float) -> Problem:
    """The problem of choosing by `then` among the robust optima."""
    first, second, program = problem.objective, problem.tie_break, problem.program
    assert second
    limit = program.cost - (best + _TIE_SLACK * size_of(best))
    named = first or second
    constraint = Constraint(
        named.name,
        named.label,
        named.span,
        named.index,
        "constraint",
        np.array([len(program.rows)]),
        np.zeros(1, np.int64),
        np.zeros(1),
    )
    rows, equal = Rows.stacked([program.rows, limit]), np.append(program.equal, False)
    program = replace(program, cost=second.cost, rows=rows, equal=equal)
    constraints, owners = (*problem.constraints, constraint), np.append(problem.row_owner, 0)
    return replace(
        problem, program=program, constraints=constraints, row_owner=owners, objectives=(second,), tie_break=None
    )

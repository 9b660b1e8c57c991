"""A problem with some of its unknowns or decisions settled."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of


def at_outcome(problem: Problem, outcome: Floats) -> Problem:
    """The problem of one who knows the unknowns' values, whether or not the set holds them."""
    point = np.zeros(problem.program.width)
    point[problem.unknown] = outcome
    program = replace(problem.program, rows=problem.plan.rows).pinned(problem.unknown, point)
    return replace(
        problem,
        program=program,
        variables=tuple(replace(found, role="decision", sees=None) for found in problem.having("decision", "recourse")),
        constraints=tuple(rule for rule in problem.constraints if rule.keyword != "uncertainty"),
        objectives=tuple(replace(objective, criterion="worst") for objective in problem.objectives),
        tie_break=None,
        families=(),
        is_random=False,
    )


def with_plan(problem: Problem, columns: Mask, point: Floats) -> Problem:
    """Those decisions stay in the rules, held by their bounds, so that they are still reported."""
    program = problem.program
    lower, upper = (np.where(columns, point, end) for end in (program.lower, program.upper))
    return replace(problem, program=replace(program, lower=lower, upper=upper), tie_break=None)


def in_hindsight(problem: Problem) -> Problem:
    """A plan that is held or fixed is judged against all plans."""
    lower, upper = problem.program.lower.copy(), problem.program.upper.copy()
    for variable in problem.having("decision", "recourse"):
        if variable.declared:
            lower[variable.columns], upper[variable.columns] = variable.declared
    return replace(problem, program=replace(problem.program, lower=lower, upper=upper))


def second_round(problem: Problem, best: float) -> Problem:
    """The problem of choosing by `then` among the plans whose worst cost is the best."""
    first, second, program = problem.objective, problem.tie_break, problem.program
    assert second
    limit = program.cost - (best + 10 * NOISE * size_of(best))
    named = first or second
    rule = Constraint(
        named.name,
        named.label,
        named.span,
        named.index,
        "constraint",
        np.array([len(program.rows)]),
        np.zeros(1, np.int64),
        np.zeros(1),
    )
    program = replace(
        program, cost=second.cost, rows=Rows.stacked([program.rows, limit]), equal=np.append(program.equal, False)
    )
    rules, owners = (*problem.constraints, rule), np.append(problem.row_owner, 0)
    return replace(problem, program=program, constraints=rules, row_owner=owners, objectives=(second,), tie_break=None)

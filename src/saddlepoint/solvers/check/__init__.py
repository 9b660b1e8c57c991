"""The independent check: the model as written, at the answer, with every inner problem set up and solved afresh.

It keeps its own mathematics. With the methods it shares only the compiled model, the values of its functions, and
the solvers, whose word it takes as a lead.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.check import (
    distributions,
    feasibility,
    games,
    infeasibility,
    optimality,
    probes,
    stated_families,
    unboundedness,
    variational,
    wary,
    worst_case,
)
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.tools import Tools
from saddlepoint.solvers.core.answer import Answer, evaluate_answer

__all__ = ["Tools", "check", "check_plain_point", "cost_slack", "needs_inner_solves"]


def check(problem: Problem, answer: Answer, tools: Tools) -> tuple[CheckItem, ...]:
    """Nothing, where the answer claims nothing or is too unfinished to be checked."""
    if answer.point is None or answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _without_plan(problem, answer, tools)
    audit = Audit(problem, evaluate_answer(problem, answer), tools)
    if problem.blocks and problem.unknown.any() and not problem.is_random:
        return (*wary.check_against_set(audit, answer), *optimality.check_optimality(audit, answer))
    if problem.blocks:
        return tuple(games.check_game(audit, answer))
    if problem.has_stated_family:
        items = stated_families.check_stated_family(audit, answer) if answer.worst_distributions else []
    elif problem.is_random:
        items = distributions.check_distributions(audit, answer) if answer.worst_distributions else []
    elif problem.unknown.any():
        items = worst_case.check_robust_plan(audit, answer)
    else:
        items = [
            *_plain_items(audit, answer),
            *variational.check_variational_inequality(audit),
            *probes.probe_bound(audit, answer.bound),
        ]
        items += probes.probe_open_ends(audit) if np.isfinite(answer.bound) else []
    return (*items, *optimality.check_optimality(audit, answer)) if items else ()


def needs_inner_solves(problem: Problem) -> bool:
    is_variational = any(part.function == "variational" for part in problem.program.definitions)
    return is_variational or bool(problem.blocks) or bool(problem.unknown.any())


def check_plain_point(problem: Problem, answer: Answer, tools: Tools) -> tuple[CheckItem, ...]:
    """The whole check of a point that needs no inner solve, and so is safe inside a solver's callback; else nothing."""
    if answer.point is None or needs_inner_solves(problem):
        return ()
    return tuple(_plain_items(Audit(problem, evaluate_answer(problem, answer), tools), answer))


def cost_slack(problem: Problem, answer: Answer, tools: Tools) -> float:
    """By how much rounding may put a bound past the answer's cost."""
    if not answer.bound > answer.cost or answer.point is None:
        return tools.tolerance * abs(answer.cost)
    point = evaluate_answer(problem, answer)
    return Audit(problem, point, tools).cost_slack(answer.cost, point)


def _plain_items(audit: Audit, answer: Answer) -> list[CheckItem]:
    return [
        feasibility.check_constraints(audit, audit.point[None]),
        *feasibility.check_objective(audit, answer, audit.point),
    ]


def _without_plan(problem: Problem, answer: Answer, tools: Tools) -> tuple[CheckItem, ...]:
    program = problem.program
    audit = Audit(problem, evaluate_definitions(program, np.clip(0.0, program.lower, program.upper)), tools)
    if answer.status is Status.INFEASIBLE:
        return (infeasibility.check_infeasibility(audit, answer),)
    if answer.status is Status.UNBOUNDED:
        return (unboundedness.check_unboundedness(audit, answer),)
    return tuple(_bound_items(audit, answer)) if answer.status is Status.BOUND else ()


def _bound_items(audit: Audit, answer: Answer) -> list[CheckItem]:
    """A bound with no plan: by the relaxation's multipliers or a second solve, and against feasible points."""
    problem, name, shown = audit.problem, "The bound holds", number(answer.bound * audit.problem.sign, 9)
    allowance = audit.cost_slack(answer.bound, audit.point)
    gap = optimality.lagrangian_gap(*answer.certificate) if answer.certificate else np.inf
    if answer.certificate and answer.certificate[1].cost - gap >= answer.certificate[1].bound - allowance:
        found = CheckItem(name, True, f"The relaxation's prices were worked through afresh, and give {shown}.")
    else:
        agrees = audit.tools.solve_again(problem)[1] >= answer.bound - 10 * allowance
        found = CheckItem(
            name, agrees, f"A second, different solve {'proves' if agrees else 'does not prove'} {shown}."
        )
    if problem.blocks or problem.unknown.any():
        return [found]
    start = audit.tools.search(replace(problem.program, cost=Rows.of_numbers([0.0]))).point
    return (
        [found]
        if start is None
        else [
            found,
            *probes.probe_bound(replace(audit, point=evaluate_definitions(problem.program, start)), answer.bound),
        ]
    )

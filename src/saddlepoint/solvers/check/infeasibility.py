"""Is there really no plan? A certificate is verified by arithmetic, or else a second, different solve must agree."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.moving_sets import shaping_decisions
from saddlepoint.solvers.check import feasibility, leaders
from saddlepoint.solvers.check.audit import WHOLE, Audit
from saddlepoint.solvers.check.members import members_of
from saddlepoint.solvers.check.worst_case import in_set
from saddlepoint.solvers.core.answer import Answer

_NAME = "There is no plan"
_TRIED = 12  # choices of a leader
_CERTIFIED = "A weighted sum of the rules cannot hold anywhere within the bounds"
_AGREED = "A second, different solve found none either"


def check_infeasibility(audit: Audit, answer: Answer) -> CheckItem:
    problem, program = audit.problem, audit.problem.program
    if problem.unknown.any() and not problem.is_random and (problem.blocks or shaping_decisions(problem).any()):
        return _by_second_solve(audit)
    if problem.unknown.any():
        return _check_defeating_scenarios(audit, answer)
    is_conditional = bool(problem.blocks) or any(part.function == "variational" for part in program.definitions)
    if not is_conditional:
        why = _why_empty(
            audit,
            program,
            lambda point: bool(feasibility.are_feasible(audit, evaluate_definitions(program, point)[None])[0]),
        )
        return CheckItem(_NAME, why is not None, f"{why or 'A second, different solve did not confirm it'}.")
    if _has_farkas_certificate(audit, program):
        return CheckItem(_NAME, True, f"{_CERTIFIED}.")
    followers = members_of(problem, "follower")
    if len(followers) and all(block.keyword == "follower" for block in problem.blocks):
        own, nothing = problem.decision & (followers.decider == NONE), np.zeros(len(program.rows), bool)
        if next(leaders.sample_leader_choices(audit, followers, own, nothing, _TRIED), None) is not None:
            return CheckItem(_NAME, False, "A sampled choice of the leader meets every rule, with the true reply.")
    return _by_second_solve(audit)


def _by_second_solve(audit: Audit) -> CheckItem:
    is_empty = audit.tools.solve_again(without_objective(audit.problem))[0] is Status.INFEASIBLE
    return CheckItem(_NAME, is_empty, f"{_AGREED}." if is_empty else "A second, different solve did not confirm it.")


def without_objective(problem: Problem) -> Problem:
    objectives = tuple(goal for goal in problem.objectives if TOP not in goal.owners)
    program = replace(problem.program, cost=Rows.of_numbers([0.0]))
    return replace(problem, program=program, objectives=objectives, tie_break=None)


def _check_defeating_scenarios(audit: Audit, answer: Answer) -> CheckItem:
    """Scenarios that defeat every plan are written out side by side, each with a recourse of its own."""
    problem, plan, scenarios = audit.problem, audit.problem.plan, answer.defeating
    if scenarios is None or problem.is_random:
        return _by_second_solve(audit)
    if not in_set(audit, scenarios).all():
        return CheckItem(_NAME, False, "An outcome that is said to defeat every plan lies outside the set.")
    varying = plan.dependents(problem.unknown | problem.recourse)
    is_late, points = plan.rows.touching(varying), np.zeros((len(scenarios), plan.width))
    points[:, problem.unknown] = scenarios
    early = tuple(part.only(~varying[part.columns]) for part in plan.definitions if not varying[part.columns].all())
    builder = ProgramBuilder(replace(plan.keeping(~is_late), cost=Rows.of_numbers([0.0]), definitions=early))
    if len(scenarios):
        shared = np.where(varying, NONE, np.arange(plan.width))
        copies = builder.add_copies(plan.keeping(is_late), varying & ~problem.unknown, shared, points)[1]
        builder.cost = copies.total()  # its functions' domains must hold too
    why = _why_empty(audit, builder.program(), lambda _: False)
    if why is None:
        return _by_second_solve(audit)
    return CheckItem(
        _NAME, True, f"{why}, at {counted(len(scenarios), 'outcome')} of the set." if len(scenarios) else f"{why}."
    )


def _elastic(program: Program, soft: Mask) -> Program:
    """The least total by which the soft rows must give, each as a share of its own size. They come last."""
    rows, builder = program.rows[soft], ProgramBuilder(replace(program.keeping(~soft), cost=Rows.of_numbers([0.0])))
    sizes = np.zeros(len(rows))
    np.maximum.at(sizes, rows.row, np.abs(rows.terms_at(program.column_units)))
    sizes = np.where(sizes > 0, sizes, np.where(rows.constant != 0, np.abs(rows.constant), 1.0))
    over, under = builder.add_variables(len(rows), 0), builder.add_variables(len(rows), 0)
    weights: Floats = np.reciprocal(sizes, dtype=np.float64)
    sides: Floats = program.equal[soft].astype(np.float64)
    builder.add_rows(rows * weights - over + under * sides, program.equal[soft])
    builder.cost = (over + under).total()
    elastic = builder.program()
    return (
        elastic
        if program.sizes is None
        else replace(elastic, sizes=np.append(program.column_sizes, np.ones(2 * len(rows))))
    )


def _has_farkas_certificate(audit: Audit, program: Program) -> bool:
    """Farkas: multipliers y, nonnegative on inequalities, for which y·(A x + b) is positive all over the box."""
    if (program.lower > program.upper).any():
        return True
    program = program.inlined()
    is_linear = ~program.rows.quadratic() & ~program.rows.touching(program.defined)
    linear = replace(program.keeping(is_linear).relaxed(), definitions=())
    elastic = _elastic(linear, np.ones(len(linear.rows), bool))
    weights = audit.tools.solve(elastic).multipliers if len(linear.rows) else None
    if weights is None:
        return False
    rows = elastic.rows.keeping(elastic.rows.left < linear.width)
    weights = np.where(linear.equal, weights, weights.clip(0))
    terms: Floats = rows.value * weights[rows.row]
    slopes = totals(rows.left, terms, linear.width)
    is_live = np.abs(slopes) > WHOLE * totals(rows.left, np.abs(terms), linear.width)
    least = slopes[is_live] * np.where(slopes > 0, linear.lower, linear.upper)[is_live]
    parts = np.append(least, weights * rows.constant)
    return bool(parts.sum() > WHOLE * np.abs(parts).sum())


def _why_empty(audit: Audit, program: Program, is_plan: Callable[[Floats], bool]) -> str | None:
    """The evidence that the program has no point, or None. `is_plan` tests a point against the model as written."""
    if _has_farkas_certificate(audit, program):
        return _CERTIFIED
    in_cost = np.intersect1d(program.cost.columns(), np.flatnonzero(program.defined))
    bare = replace(program, cost=Rows.of_numbers([0.0]))
    nearest = None
    if not program.integer.any():
        nearest = audit.tools.search(_elastic(bare, np.ones(len(program.rows), bool)))
    is_near = nearest is not None and nearest.point is not None and is_plan(nearest.point[: program.width])
    second = audit.tools.solve_otherwise(program if len(in_cost) else bare)
    if is_near or second.point is not None:
        return None
    is_far = nearest is not None and nearest.status is Status.OPTIMAL and nearest.bound > audit.rounding
    return _AGREED if second.status is Status.INFEASIBLE or is_far else None

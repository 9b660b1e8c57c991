"""Can the objective really improve for ever? A point and a ray are verified on the model as written.

With unknowns the ray is one step for all outcomes, which shifts each `expect` and `cvar` as it shifts their arguments.
Where no straight line shows it, second solves must find checked plans that beat two very distant targets.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.moving_sets import shaping_decisions
from saddlepoint.solvers.check import feasibility
from saddlepoint.solvers.check.audit import WHOLE, Audit
from saddlepoint.solvers.check.infeasibility import without_objective
from saddlepoint.solvers.core.answer import Answer

_NAME = "There is no limit"
_SHIFTING = ("sum", "expect", "cvar")  # f(a + c) = f(a) + c
_TARGETS = (1e4, 1e7)  # times the size of the objective's terms


def check_unboundedness(audit: Audit, answer: Answer) -> CheckItem:
    problem = audit.problem
    is_plain = not (problem.blocks or problem.unknown.any() or problem.tie_break)
    is_plain &= all(part.function != "variational" for part in problem.program.definitions)
    if is_plain and _has_ray(audit, answer):
        detail = (
            "From a point that meets every rule, a straight line keeps them all and improves the objective for ever."
        )
        return CheckItem(_NAME, True, detail)
    if not shaping_decisions(problem).any() and _has_common_ray(audit):
        detail = "From a checked plan, one step keeps every rule in every outcome, and improves the objective for ever."
        return CheckItem(_NAME, True, detail)
    if problem.objective is None or problem.tie_break or problem.objective.criterion != "worst":
        is_confirmed = audit.tools.solve_again(problem)[0] is Status.UNBOUNDED
        return CheckItem(
            _NAME, is_confirmed, f"A second, different solve {'agrees' if is_confirmed else 'did not confirm it'}."
        )
    cost = problem.program.cost
    size = float(cost.varying().magnitude(audit.sized(problem.program).column_sizes)[0])
    targets = (_with_target(problem, cost.varying() + multiple * size) for multiple in _TARGETS)
    if all(audit.tools.solve_again(target)[0] in (Status.OPTIMAL, Status.FEASIBLE) for target in targets):
        return CheckItem(
            _NAME, True, "Second solves found plans, each checked in full, up to ten million times as good."
        )
    return CheckItem(_NAME, False, "Neither a ray nor a run of ever better plans was found.")


def _with_target(problem: Problem, shortfall: Rows) -> Problem:
    """The objective as a constraint of the same name, which therefore keeps any distribution of its own."""
    goal, bare = problem.objective, without_objective(problem)
    assert goal
    program, place = bare.program, np.array([len(bare.program.rows)])
    rule = Constraint(goal.name, goal.label, goal.span, goal.index, "constraint", place, 0 * place, np.ones(1))
    program = replace(program, rows=Rows.stacked([program.rows, shortfall]), equal=np.append(program.equal, False))
    return replace(bare, program=program, constraints=(*bare.constraints, rule), row_owner=np.append(bare.row_owner, 0))


def _has_ray(audit: Audit, answer: Answer) -> bool:
    program = audit.problem.program
    if answer.ray is not None and answer.point is not None and _is_ray(audit, answer.point, answer.ray):
        return True
    start = audit.tools.solve(replace(program, cost=Rows.of_numbers([0.0]))).point
    if start is None:
        return False
    start = evaluate_definitions(program, np.where(program.integer, start.round(), start))
    direction = audit.tools.solve(_recession_program(program.inlined().pruned(), start)).point
    return direction is not None and _is_ray(audit, start, direction[: program.width])


def _has_common_ray(audit: Audit) -> bool:
    """Whatever stands in a product or in another function stays still, so the step suits any plan and any outcome."""
    problem, goal = audit.problem, audit.problem.objective
    if not problem.unknown.any() or problem.blocks or problem.tie_break or goal is None or goal.criterion == "regret":
        return False
    program = problem.plan
    rows, equal, still = [program.rows], [program.equal], problem.unknown.copy()
    for part in program.definitions:
        if part.function in _SHIFTING:
            rows.append(part.arguments.summed(part.group, len(part.columns)) - Rows.of_columns(part.columns))
            equal.append(np.ones(len(part.columns), bool))
        else:
            still[part.columns] = still[part.arguments.columns()] = True
    written = Rows.stacked([program.cost, *rows])
    still[written.products().columns()] = True
    slopes, is_equal = written.keeping(~written.marked(still)).varying(), np.concatenate(equal)
    reach, builder = np.where(still, 0.0, program.column_units), ProgramBuilder()
    lower, upper = np.where(np.isfinite(program.lower), 0, -reach), np.where(np.isfinite(program.upper), 0, reach)
    builder.add_columns(program.width, lower, upper)
    builder.cost, limits = slopes[[0]], slopes[np.arange(1, len(slopes))]
    builder.add_rows(limits, is_equal)
    step = audit.tools.solve(replace(builder.program(), sizes=program.column_units)).point
    if step is None:
        return False
    step = np.where(np.abs(step) > WHOLE * reach, step, 0.0).clip(lower, upper)
    signed = Rows.stacked([slopes, -limits[is_equal]])
    change, noise = signed.at(step), WHOLE * signed.magnitude(step)
    if not (change[0] < -audit.rounding * signed.magnitude(step)[0] and (change <= noise).all()):
        return False
    return audit.tools.solve_again(without_objective(problem))[0] in (Status.OPTIMAL, Status.FEASIBLE)


def _recession_program(program: Program, start: Floats) -> Program:
    """The steepest direction that the rows allow for ever. Whatever stands in a function or a square stays still."""
    still, pairs = program.defined, Rows.stacked([program.cost, program.rows]).products()
    for part in program.definitions:
        still[part.arguments.columns()] = True
    still[pairs.right] = True
    builder, reach = ProgramBuilder(), np.where(still, 0.0, program.column_units)
    lower = np.where(np.isfinite(program.lower), 0, -reach)
    upper = np.where(np.isfinite(program.upper), 0, reach)
    builder.add_columns(program.width, lower, upper)
    builder.add_rows(program.rows.fixed(still, np.nan_to_num(start)).varying(), program.equal)
    builder.cost = program.cost.fixed(still, np.nan_to_num(start)).varying()
    return replace(builder.program(), sizes=program.column_units)


def _is_ray(audit: Audit, start: Floats, direction: Floats) -> bool:
    """Along x + s d each row is a parabola in s, whose coefficients are judged against their own terms."""
    whole = audit.problem.program
    program = whole.inlined().pruned()
    start = evaluate_definitions(whole, np.where(whole.integer, start.round(), start))
    steps = np.abs(direction) / whole.column_units
    direction = np.where(whole.defined | (steps <= WHOLE * steps[~whole.defined].max()), 0.0, direction)
    is_blocked = np.where(direction > 0, np.isfinite(program.upper), (direction < 0) & np.isfinite(program.lower))
    is_inside = any(part.arguments.touching(direction != 0).any() for part in program.definitions)
    if is_blocked.any() or is_inside or not feasibility.are_feasible(replace(audit, point=start), start[None])[0]:
        return False
    rows = Rows.stacked([program.cost, program.rows, -program.rows[program.equal]])
    slopes, curvatures = rows.tangent(np.nan_to_num(start)).varying(), rows.products()
    slope, curvature = (part.at(direction) for part in (slopes, curvatures))
    slope_noise, curvature_noise = (WHOLE * part.magnitude(direction) for part in (slopes, curvatures))
    is_kept = (curvature <= curvature_noise) & (slope <= slope_noise)
    is_kept[0] = curvature[0] < -curvature_noise[0] or (
        curvature[0] <= curvature_noise[0] and slope[0] < -slope_noise[0]
    )
    return bool(is_kept.all())

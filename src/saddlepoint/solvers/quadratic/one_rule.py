"""`s-lemma`: a quadratic over one quadratic inequality, which has no duality gap however they curve."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import solve_lowered
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import solver_step
from saddlepoint.solvers.quadratic import relaxations, shape
from saddlepoint.solvers.rewrites.s_lemma import add_nonnegative, homogeneous

_STEP = Step(
    "The S-lemma",
    "A value is a bound on the objective exactly when some nonnegative multiple of the one rule makes the "
    "difference nonnegative everywhere, and that is a semidefinite condition.",
    formula=r"\max f : \; q_0(x) - f + \lambda\, q_1(x) \ge 0 \;\; \forall x, \quad \lambda \ge 0",
)


def _one_rule(problem: Problem) -> str | None:
    program = shape.quadratic_program(problem)
    bounded = problem.decision & (np.isfinite(problem.program.lower) | np.isfinite(problem.program.upper))
    if bounded.any():
        return f"it takes one rule and no bounds, and {needs.column_line(problem, bounded)} has a bound"
    if len(program.rows) > 1:
        return f"it takes one rule, and {needs.row_line(problem, np.arange(len(program.rows)) > 0)} is a second"
    return None


def _solve(problem: Problem, run: Run) -> Answer:
    program, columns = shape.quadratic_program(problem), np.flatnonzero(problem.decision)
    cost = homogeneous(program.cost, columns)
    rules = [homogeneous(program.rows, columns)] if len(program.rows) else []
    builder = ProgramBuilder()
    value = builder.add_variables(1)
    matrix = Rows.of_numbers(cost) - value.summed(np.zeros(1, np.int64), cost.size)
    multiple = add_nonnegative(builder, matrix, rules, program.equal)
    builder.cost = -value
    dual = builder.program()
    run.explain(replace(_STEP, before=program.size, after=dual.size), solver_step(dual, True))
    run.phase("Solving")
    found = solve_lowered(dual, run.control)
    run.control.check()
    if found.status is Status.UNBOUNDED:
        return Answer(Status.INFEASIBLE)
    if found.status is Status.INFEASIBLE and not program.equal.any() and all(map(_has_interior, rules)):
        return Answer(Status.UNBOUNDED)
    if found.status is not Status.OPTIMAL or found.point is None:
        return Answer(Status.NOT_CONVERGED, note="no multiple of the rule gives a finite bound; use `global`")
    guesses = np.zeros((2 * len(columns) + 1, program.width))
    guesses[:, columns] = _minimizers(cost + sum(found.point[multiple] * rule for rule in rules), rules)
    best = shape.best_nearby(run, guesses, -found.cost)
    return shape.judged(best, -found.cost, run) if best else Answer(Status.BOUND, bound=-found.cost)


def _has_interior(rule: Floats) -> bool:
    return bool(np.linalg.eigvalsh(rule)[0] < -1e-9 * np.abs(rule).max())


def _minimizers(lagrangian: Floats, rules: list[Floats]) -> Floats:
    """The Lagrangian's minimizer, and where its flattest directions from there meet the rule's edge."""
    centre = np.linalg.lstsq(lagrangian[1:, 1:], -lagrangian[0, 1:], rcond=1e-7)[0]
    directions = np.linalg.eigh(lagrangian[1:, 1:])[1].T
    points = [centre]
    for direction in directions:
        here, way = np.append(1.0, centre), np.append(0.0, direction)
        steps = [np.roots([way @ rule @ way, 2 * way @ rule @ here, here @ rule @ here]).real for rule in rules]
        points += [centre + step * direction for step in np.concatenate([*steps, np.zeros(2)])[:2]]
    return np.array(points)


METHOD = Method(
    "s-lemma",
    "S-lemma, for one quadratic rule",
    Guarantee.EXACT,
    (*shape.QUADRATIC, needs.continuous, _one_rule, relaxations.small_enough),
    _solve,
    automatic=False,
)

"""`s-lemma`: the generalized trust-region subproblem, min {q0(x) : q1(x) <= 0}, by its SDP dual.

    max f   subject to   M_0 + λ M_1 - f e1 e1'  positive semidefinite,   λ >= 0

where q_i(x) = (1, x)' M_i (1, x). With a Slater point there is no duality gap, convex or not. For an
equality λ is free. x minimizes the Lagrangian; in the "hard case", where that is singular, x is
moved along an eigenvector to the boundary. It takes one constraint at most, and no bounds.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import solve_lowered, solver_step
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import relaxations, shape
from saddlepoint.solvers.rewrites.s_lemma import add_s_procedure, homogenize

_STEP = Step(
    "The S-lemma",
    "A value is a bound on the objective exactly when some nonnegative multiple of the one rule "
    "makes the difference nonnegative everywhere, and that is a semidefinite condition.",
    formula=r"\max f : \; q_0(x) - f + \lambda\, q_1(x) \ge 0 \;\; \forall x, \quad \lambda \ge 0",
)


def _one_constraint(problem: Problem) -> str | None:
    program = shape.quadratic_program(problem)
    has_bound = np.isfinite(problem.program.lower) | np.isfinite(problem.program.upper)
    if (problem.decision & has_bound).any():
        bounded = needs.column_line(problem, problem.decision & has_bound)
        return f"it takes one rule and no bounds, and {bounded} has a bound"
    if len(program.rows) > 1:
        second = needs.row_line(problem, np.arange(len(program.rows)) > 0)
        return f"it takes one rule, and {second} is a second"
    return None


def _solve(problem: Problem, run: Run) -> Answer:
    program, columns = shape.quadratic_program(problem), np.flatnonzero(problem.decision)
    cost = homogenize(program.cost, columns)
    constraints = [homogenize(program.rows, columns)] if len(program.rows) else []
    builder = ProgramBuilder()
    value = builder.add_variables(1)
    matrix = Rows.of_numbers(cost) - value.summed(np.zeros(1, np.int64), cost.size)
    multiplier = add_s_procedure(builder, matrix, constraints, program.equal)
    builder.cost = -value
    dual = builder.program()
    run.explain(replace(_STEP, before=program.size, after=dual.size), solver_step(dual, True, run.control))
    run.phase("Solving")
    found = solve_lowered(dual, run.control)
    run.control.check()
    if found.status is Status.UNBOUNDED:
        return Answer(Status.INFEASIBLE)
    has_no_gap = not program.equal.any() and all(map(_has_slater_point, constraints))
    if found.status is Status.INFEASIBLE and has_no_gap:
        return Answer(Status.UNBOUNDED)
    if found.status is not Status.OPTIMAL or found.point is None:
        note = "no multiple of the rule gives a finite bound; use `global`"
        return Answer(Status.NOT_CONVERGED, note=note)
    starts = np.zeros((2 * len(columns) + 1, program.width))
    lagrangian = cost + sum(found.point[multiplier] * constraint for constraint in constraints)
    starts[:, columns] = _minimizers(lagrangian, constraints)
    bound = -found.cost
    best = shape.best_local_optimum(run, starts, bound)
    return shape.with_bound(best, bound, run) if best else Answer(Status.BOUND, bound=bound)


def _has_slater_point(constraint: Floats) -> bool:
    return bool(np.linalg.eigvalsh(constraint)[0] < -NOISE * np.abs(constraint).max())


def _minimizers(lagrangian: Floats, constraints: list[Floats]) -> Floats:
    """The Lagrangian's minimizer, and where each of its eigenvectors from there meets the boundary."""
    centre = np.linalg.lstsq(lagrangian[1:, 1:], -lagrangian[0, 1:], rcond=SOLVER_SLACK)[0]
    directions = np.linalg.eigh(lagrangian[1:, 1:])[1].T
    points = [centre]
    for direction in directions:
        here, ray = np.append(1.0, centre), np.append(0.0, direction)
        along = ([ray @ form @ ray, 2 * ray @ form @ here, here @ form @ here] for form in constraints)
        steps = [np.roots(polynomial).real for polynomial in along]
        points += [centre + step * direction for step in np.concatenate([*steps, np.zeros(2)])[:2]]
    return np.array(points)


METHOD = Method(
    "s-lemma",
    "S-lemma, for one quadratic rule",
    Guarantee.EXACT,
    (*shape.QUADRATIC, needs.continuous, _one_constraint, relaxations.small_enough),
    _solve,
    automatic=False,
)

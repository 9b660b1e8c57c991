"""A local optimum proved global by first-order conditions.

For multipliers y, nonnegative on inequalities, L(x) = f(x) + y' g(x) is at most f at every feasible
point. If L is convex over a box that holds them all (`rewrites/curvature/`), it lies above its tangent:

    optimum >= L(x*) + min ∇L(x*)' (x - x*) over the box

So a constraint that does not bind may be nonconvex, and an equation need only curve the right way.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import gradient_at
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.curvature.algebra import Budget
from saddlepoint.solvers.rewrites.curvature.hessian import USUAL_WORK, proves_convex
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_SLACK = 1e-3  # of a row's terms: with more room than this it does not bind, and its multiplier is noise
_WORK_PER_TERM, _WORK_FOR_A_LOOK = 100, 60_000
_STEP = Step(
    "Convex, so a local optimum is the best",
    "Ipopt finds a point and its prices. Second derivatives, bounded over the whole range of the decisions, prove that "
    "the objective with the priced rules is convex. So its tangent at that point is a bound, and nothing is searched.",
    formula=r"f(x) \ge L(x) \ge L(x^*) + \nabla L(x^*)^\top (x - x^*)",
)


@lru_cache(maxsize=2)
def smooth_form(problem: Problem) -> Program:
    """With convex kinks as rows, and with the bounds that the constraints imply left out."""
    return lower_program(problem.plan, Style("corners", keeps_products=True)).program


@lru_cache(maxsize=2)
def _tightened(problem: Problem) -> Program:
    """With those bounds, and without the columns that they fix: one may sit where it has no slope, as x log x at 0."""
    program = smooth_form(problem)
    lower, upper = propagate_bounds(program)
    is_fixed = (lower == upper) & ~program.defined
    return replace(program, lower=lower, upper=upper).pinned(is_fixed, np.where(is_fixed, lower, 0.0)).pruned()


def looks_convex(problem: Problem) -> bool:
    """Whether some multipliers may give a convex Lagrangian. For small models, as it takes each equation in turn."""
    if problem.objective is None:
        return False
    program, budget = _tightened(problem), Budget(_WORK_FOR_A_LOOK)

    def is_convex(rows: Rows) -> bool:
        return proves_convex(program, rows, ~program.defined, (program.lower, program.upper), budget)

    is_curved = program.equal & (program.rows.quadratic() | program.rows.touching(program.defined))
    equations = (program.rows[[row]] for row in np.flatnonzero(is_curved).tolist())
    return is_convex(Rows.stacked([program.cost, program.rows[~program.equal]])) and all(
        is_convex(equation) or is_convex(-equation) for equation in equations
    )


def certify(run: Run, found: Solution) -> Answer | None:
    """The optimal answer, if the tangent at this local optimum of `smooth_form` closes the gap."""
    assert found.point is not None
    assert found.multipliers is not None
    program = _tightened(run.problem)
    lower, upper = program.lower, program.upper
    point = evaluate_definitions(
        program, np.nan_to_num(found.point[: program.width].clip(lower, upper), posinf=0, neginf=0)
    )
    if not np.isfinite(point[program.used()]).all():
        return None
    rows, multipliers = program.rows, found.multipliers[: len(program.rows)]
    is_slack = rows.at(point) < -_SLACK * size_of(rows.magnitude(point))
    multipliers = np.where(program.equal, multipliers, multipliers.clip(0) * ~is_slack)
    lagrangian = program.cost + (rows * multipliers)[multipliers != 0].total()
    bound = _least_of_tangent(program, lagrangian, point)
    if not (np.isfinite(bound) and run.control.closes(min(bound, found.cost), max(bound, found.cost))):
        return None
    run.phase("Proving it best")
    size = program.width + sum(len(part.arguments.row) for part in program.definitions)
    budget = Budget(USUAL_WORK + _WORK_PER_TERM * size, run.control.check)
    if not proves_convex(program, lagrangian.merged(), ~program.defined, (lower, upper), budget):
        return None
    bound, plan = min(bound, found.cost), run.problem.plan
    run.explain(_STEP)
    run.record(bound, found.cost)
    certificate = program, Solution(Status.OPTIMAL, point, found.cost, bound, multipliers)
    return Answer(
        Status.OPTIMAL, found.point[: plan.width], found.cost, bound, multipliers[: len(plan.rows)], certificate
    )


def _least_of_tangent(program: Program, lagrangian: Rows, point: Floats) -> float:
    """A slope that is only the rounding of its terms counts over the column's own size, not for ever."""
    slopes, sizes = gradient_at(program, lagrangian, point)
    moving = np.flatnonzero(slopes)
    room = np.where(slopes > 0, point - program.lower, program.upper - point)
    room = np.where(np.abs(slopes) <= ROUNDING * sizes, np.minimum(room, size_of(point)), room)
    with np.errstate(invalid="ignore"):
        return float(lagrangian.at(point)[0] - np.abs(slopes[moving]) @ room[moving])

"""A model as a QCQP, and what the quadratic methods share."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_MOST_INLINED = 2_000  # columns up to which long sums are multiplied out


@lru_cache(maxsize=2)
def quadratic_program(problem: Problem) -> Program:
    """Convex kinks become rows, complementarity a product, and a longer product a chain of rows."""
    program = mpec_of(problem.program).as_products()
    expanded = program.inlined() if program.width <= _MOST_INLINED else program
    qcqp = lower_program(expanded, Style("corners")).program
    is_original = np.arange(qcqp.width) < program.width
    is_unused = ~qcqp.used() & is_original & ~np.resize(problem.decision, qcqp.width)
    lower, upper = (np.where(is_unused, 0.0, end) for end in (qcqp.lower, qcqp.upper))
    return replace(qcqp, lower=lower, upper=upper)


def in_products(program: Program) -> Ints:
    return Rows.stacked([program.cost, program.rows]).products().columns()


def has_products(problem: Problem) -> str | None:
    """The family: one decision maker, no uncertainty, and products or complementarity."""
    program = problem.program.pruned()
    rows = [program.cost, program.rows, *(part.arguments for part in program.definitions)]
    is_plain = all(part.is_affine for part in rows) and not len(mpec_of(program))
    if reason := needs.deterministic(problem):
        return reason
    return "it is for products of decisions, and there is none" if is_plain else None


def only_quadratic(problem: Problem) -> str | None:
    left = quadratic_program(problem).definitions
    return f"it takes quadratics alone, and not {needs.function_line(left[0])}" if left else None


def linear_constraints(problem: Problem) -> str | None:
    is_quadratic = quadratic_program(problem).rows.quadratic()
    if not is_quadratic.any():
        return None
    return f"it needs linear rules, and {needs.row_line(problem, is_quadratic)} has a product"


FAMILY = (has_products, needs.plain_functions, solving.no_tie_break)
QUADRATIC = (*FAMILY, only_quadratic)


def best_local_optimum(run: Run, starts: Floats, bound: float = -np.inf) -> Answer | None:
    """Multistart local search. It ends at the first feasible point that closes the gap to `bound`."""
    problem, best = run.problem, None
    for start in starts:
        point = solve_local_nlp(quadratic_program(problem), start, run.control)
        point = point[: problem.program.width]
        cost = solving.true_cost(problem, point)
        if solving.is_feasible(problem, point) and cost < (best.cost if best else np.inf):
            best = Answer(Status.FEASIBLE, point, cost)
            if run.control.closes(bound, cost):
                break
    return best


def with_bound(best: Answer, bound: float, run: Run) -> Answer:
    status = Status.OPTIMAL if run.control.closes(bound, best.cost) else Status.FEASIBLE
    return replace(best, status=status, bound=min(bound, best.cost))

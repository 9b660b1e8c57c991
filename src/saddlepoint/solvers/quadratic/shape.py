"""A model as a program of quadratic rows, and what the quadratic methods share."""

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
from saddlepoint.solvers.rewrites.complementarity import pairs_of
from saddlepoint.solvers.rewrites.lowering import Style, lowered

_MOST_INLINED = 2_000


@lru_cache(maxsize=2)
def quadratic_program(problem: Problem) -> Program:
    """Convex corners become rows, a pair one product, and a longer product a chain of quadratic rows."""
    program = pairs_of(problem.program).as_products()
    flat = lowered(program.inlined() if program.width <= _MOST_INLINED else program, Style("corners")).program
    unused = ~flat.used() & (np.arange(flat.width) < program.width) & ~np.resize(problem.decision, flat.width)
    return replace(flat, lower=np.where(unused, 0.0, flat.lower), upper=np.where(unused, 0.0, flat.upper))


def in_products(program: Program) -> Ints:
    return Rows.stacked([program.cost, program.rows]).products().columns()


def has_products(problem: Problem) -> str | None:
    """The family: one decision maker, no unknowns, and products or pairs."""
    program = problem.program.pruned()
    rows = [program.cost, program.rows, *(part.arguments for part in program.definitions)]
    is_plain = all(part.is_affine for part in rows) and not len(pairs_of(program))
    return needs.deterministic(problem) or ("it is for products of decisions, and there is none" if is_plain else None)


def only_quadratic(problem: Problem) -> str | None:
    left = quadratic_program(problem).definitions
    return f"it takes quadratics alone, and not {needs.function_line(left[0])}" if left else None


def linear_rules(problem: Problem) -> str | None:
    curved = quadratic_program(problem).rows.quadratic()
    return f"it needs linear rules, and {needs.row_line(problem, curved)} has a product" if curved.any() else None


FAMILY = (has_products, needs.plain_functions, solving.no_tie_break)
QUADRATIC = (*FAMILY, only_quadratic)


def best_nearby(run: Run, guesses: Floats, enough: float = -np.inf) -> Answer | None:
    """The best feasible point that a local search finds from any guess. It stops at one that closes in on `enough`."""
    problem, best = run.problem, None
    for guess in guesses:
        point = solve_local_nlp(quadratic_program(problem), guess, run.control)[: problem.program.width]
        cost = solving.true_cost(problem, point)
        if solving.is_feasible(problem, point) and cost < (best.cost if best else np.inf):
            best = Answer(Status.FEASIBLE, point, cost)
            if run.control.closes(enough, cost):
                break
    return best


def judged(best: Answer, bound: float, run: Run) -> Answer:
    status = Status.OPTIMAL if run.control.closes(bound, best.cost) else Status.FEASIBLE
    return replace(best, status=status, bound=min(bound, best.cost))

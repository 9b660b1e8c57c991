"""`strong-duality`: the primal-dual single-level reformulation, with no complementarity constraint.

    primal feasibility,   dual feasibility,   d'y <= λ'(Ax - b)

That is for a follower min d'y with By >= Ax - b; a convex quadratic one is alike. The one new row
holds products λx, which are linear for an integer x. A continuous x in a product is put on a grid
of 2^bits values, and the answer is then approximate. A max-min problem goes to `interdiction.py`.
"""

from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.bilevel.applicability import CONVEX_BILEVEL, quadratic_followers
from saddlepoint.solvers.bilevel.incumbents import (
    conclude_search,
    evaluate_last_point,
    incumbent_callback,
)
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.interdiction import max_min_of, solve_max_min
from saddlepoint.solvers.bilevel.kkt_reformulation import (
    KKT_METHOD,
    build_leader_problem,
    evaluate_approximation,
    solve_by_kkt,
)
from saddlepoint.solvers.bilevel.responses import optimistic_response, with_pessimistic_value
from saddlepoint.solvers.bilevel.single_level import single_level_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, solve_lowered, solver_step
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_DUALITY = Step(
    "Strong duality in place of pairs",
    "A reply and a set of prices are both best just when their values are equal. That one rule "
    "holds products of the leader's decisions with prices, which are linear once those decisions "
    "are written in binary digits.",
    formula=r"d^\top y \le \lambda^\top (A x - b)",
)
_GRID = Step(
    "The leader's decisions on a grid",
    "Each continuous decision in a product is kept to even steps from its lower to its upper "
    "bound. The best plan may lie between them.",
    exact=False,
    formula=r"x = l + \frac{u - l}{2^K - 1} \sum_{k < K} 2^k z_k",
)


def _solve(problem: Problem, run: Run) -> Answer:
    if max_min_of(problem):
        return solve_max_min(problem, run, is_exact=True) or solve_by_kkt(problem, run)
    single_level = single_level_of(problem)
    program, system = build_leader_problem(single_level, run)
    gap, builder = system.identities().total().merged(), ProgramBuilder(mpec_of(program).rest)
    builder.add_rows(gap)
    continuous = np.flatnonzero(single_level.upper_level & ~problem.program.integer)
    on_grid = np.intersect1d(continuous, gap.products().columns())
    is_exact = not len(on_grid)
    run.explain(_DUALITY, *[_GRID] * (not is_exact))
    program = _discretize(problem, builder, on_grid, run.options.integer("bits"))
    form = lower_for_backend(program, run.control)
    is_convex = form.obstacles is None
    run.explain(*form.steps, solver_step(form.program, is_convex, run.control))

    run.phase("Searching")
    evaluate = partial(optimistic_response, problem, run=run)
    control = incumbent_callback(run, form, evaluate, is_exact)
    found = form.back(solve_lowered(form.program, control, is_convex))
    if not is_exact:
        return evaluate_approximation(problem, found, run)
    if found.status is Status.INFEASIBLE:
        return explain_infeasibility(problem, run)
    if found.status is Status.UNBOUNDED or found.point is None:
        return Answer(found.status, bound=found.bound, note=found.note)
    answer = evaluate_last_point(found, partial(optimistic_response, problem, found.point), run)
    return with_pessimistic_value(problem, conclude_search(answer, found, run), run)


def _discretize(problem: Problem, builder: ProgramBuilder, columns: Ints, bits: int) -> Program:
    """x = low + k (high - low) / (2^bits - 1), for an integer k."""
    low, high = (end[columns] for end in propagate_bounds(builder.program()))
    if not np.isfinite(high - low).all():
        unbounded = columns[np.isinf(high - low).argmax()]
        name = needs.column_line(problem, np.arange(builder.width) == unbounded)
        raise fault(f"`strong-duality` lays a grid over {name}, which has no bounds; give it some, or use `kkt`.")
    intervals = 2**bits - 1
    counts = Rows.of_columns(builder.add_columns(len(columns), 0, intervals, True))
    values = counts * ((high - low) / intervals) + low
    formulas = Rows.of_columns(np.arange(builder.width)).replaced(columns, values)
    builder = ProgramBuilder(builder.program().with_rows(lambda rows: rows.substituted(formulas)))
    builder.add_rows(Rows.of_columns(columns) - values, True)
    return builder.program()


def _is_max_min(problem: Problem) -> str | None:
    return None if max_min_of(problem) else "it is no max-min problem"


_BITS = Option(
    "bits",
    "Binary digits for each continuous decision of the leader.",
    8,
    "integer",
    least=1,
    most=20,
)
STRONG_DUALITY = Method(
    "strong-duality",
    "Strong duality",
    Guarantee.EXACT,
    (*CONVEX_BILEVEL, solving.no_tie_break, quadratic_followers),
    _solve,
    (_BITS,),
    preferred=(_is_max_min,),
    successors=(KKT_METHOD,),
)

"""`strong-duality`: one rule on the follower's values in place of its pairs."""

from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.bilevel import replies, shape
from saddlepoint.solvers.bilevel.convex import KKT_METHOD, WITHOUT_TIES, approximate, by_conditions, faced
from saddlepoint.solvers.bilevel.hierarchy import hierarchy_of
from saddlepoint.solvers.bilevel.interdiction import max_min, worst_for_follower
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, solve_lowered
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.complementarity import pairs_of
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_DUALITY = Step(
    "Strong duality in place of pairs",
    "A reply and a set of prices are both best just when their values are equal. That one rule holds products of "
    "the leader's decisions with prices, which are linear once those decisions are written in binary digits.",
    formula=r"d^\top y \le \lambda^\top (A x - b)",
)
_GRID = Step(
    "The leader's decisions on a grid",
    "Each continuous decision in a product is kept to even steps from its lower to its upper bound. The best plan "
    "may lie between them.",
    exact=False,
    formula=r"x = l + \frac{u - l}{2^K - 1} \sum_{k < K} 2^k z_k",
)


def by_oracle(problem: Problem, run: Run, is_exact: bool) -> Answer | None:
    def offer(point: Floats) -> None:
        replies.offer_if_better(replies.favourable(problem, point, run), run)

    found = worst_for_follower(problem, run, is_exact, offer) if max_min(problem) else None
    answer = found and replies.favourable(problem, found[0], run)
    if not (found and answer):
        return None
    run.record(found[1] if is_exact else -np.inf, answer.cost)
    return replies.with_bound(answer, found[1], run) if is_exact else answer


def _strong_duality(problem: Problem, run: Run) -> Answer:
    if answer := by_oracle(problem, run, is_exact=True):
        return answer
    if max_min(problem):
        return by_conditions(problem, run)
    hierarchy = hierarchy_of(problem)
    program, system = faced(hierarchy, run)
    gap, builder = system.identities().total().merged(), ProgramBuilder(pairs_of(program).rest)
    builder.add_rows(gap)
    loose = np.flatnonzero(hierarchy.leading & ~problem.program.integer)
    loose = np.intersect1d(loose, gap.products().columns())
    run.explain(_DUALITY, *[_GRID] * bool(len(loose)))
    form = lower_for_backend(_on_grid(problem, builder, loose, run.options.whole("bits")), run.control)
    is_convex = form.obstacles is None
    run.explain(*form.steps, solving.solver_step(form.program, is_convex))
    run.phase("Searching")

    def plan_at(point: Floats) -> Answer | None:
        return replies.favourable(problem, point, run)

    found = form.back(solve_lowered(form.program, replies.offering(run, form, plan_at, not len(loose)), is_convex))
    if len(loose):
        return approximate(problem, found, run)
    if found.status is Status.INFEASIBLE:
        return shape.without_answer(problem, run)
    if found.status is Status.UNBOUNDED or found.point is None:
        return Answer(found.status, bound=found.bound, note=found.note)
    answer = replies.last_plan(found, partial(replies.favourable, problem, found.point), run)
    return replies.with_candour(problem, replies.concluded(answer, found, run), run)


def _on_grid(problem: Problem, builder: ProgramBuilder, columns: np.ndarray, bits: int) -> Program:
    low, high = (end[columns] for end in propagate_bounds(builder.program()))
    if not np.isfinite(high - low).all():
        name = needs.column_line(problem, np.arange(builder.width) == columns[np.isinf(high - low).argmax()])
        raise fault(f"`strong-duality` lays a grid over {name}, which has no bounds; give it some, or use `kkt`.")
    steps = (
        Rows.of_columns(builder.add_columns(len(columns), 0, 2**bits - 1, True)) * ((high - low) / (2**bits - 1)) + low
    )
    formulas = Rows.of_columns(np.arange(builder.width)).replaced(columns, steps)
    builder = ProgramBuilder(builder.program().with_rows(lambda rows: rows.substituted(formulas)))
    builder.add_rows(Rows.of_columns(columns) - steps, True)
    return builder.program()


def linear_rules(problem: Problem) -> str | None:
    hierarchy = hierarchy_of(problem)
    is_plain = hierarchy.is_sharp and hierarchy.system.is_affine
    return None if is_plain else "it needs followers with linear rules and quadratic objectives"


def _is_max_min(problem: Problem) -> str | None:
    return None if max_min(problem) else "it is no max-min problem"


_BITS = Option("bits", "Binary digits for each continuous decision of the leader.", 8, "integer", least=1, most=20)
STRONG_DUALITY = Method(
    *("strong-duality", "Strong duality", Guarantee.EXACT, (*WITHOUT_TIES, linear_rules), _strong_duality, (_BITS,)),
    preferred=(_is_max_min,),
    successors=(KKT_METHOD,),
)

"""The local methods for one leader: `climb`, and the smooth ones that pairs have."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, SOLVER_SLACK
from saddlepoint.solvers.bilevel import replies, shape
from saddlepoint.solvers.bilevel.convex import WITHOUT_TIES, faced
from saddlepoint.solvers.bilevel.duality import by_oracle, linear_rules
from saddlepoint.solvers.bilevel.hierarchy import Hierarchy, hierarchy_of
from saddlepoint.solvers.complementarity import local
from saddlepoint.solvers.complementarity.methods import smooth_enough
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import GROWTH, PENALTY
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic.convex_concave import first_point
from saddlepoint.solvers.rewrites.complementarity import Pairs, pairs_of
from saddlepoint.solvers.rewrites.kkt.joint import KKT

_CLIMB = Step(
    "Climb on the duality gap",
    "The follower's duality gap joins the leader's objective as a penalty. With the last prices held that is linear, "
    "and the plan and the prices improve in turn. The penalty grows until the gap is closed.",
    exact=False,
    formula=r"\min\, F(x, y) + \sigma \big(d^\top y - \lambda^\top (A x - b)\big)",
)
_MOST_CLIMBS = 40


def _start(hierarchy: Hierarchy, run: Run) -> Floats:
    """The leader's first choice with the followers' true reply and prices, where they have one."""
    problem = hierarchy.problem
    point = first_point(problem, hierarchy.program, np.random.default_rng(run.control.seed))
    rules = np.zeros(len(problem.program.rows), bool)
    found = hierarchy.best(Rows.of_numbers([0.0]), rules, hierarchy.leading, point, run.control)
    return evaluate_definitions(hierarchy.program, point if found.point is None else found.point)


def _finished(problem: Problem, answer: Answer, run: Run) -> Answer:
    is_empty = answer.status is Status.INFEASIBLE
    return shape.without_answer(problem, run) if is_empty else replies.with_candour(problem, answer, run)


def _locally(scheme: local.Scheme, problem: Problem, run: Run) -> Answer:
    hierarchy = hierarchy_of(problem)
    run.explain(replace(KKT, before=problem.program.size, after=hierarchy.program.size))
    finish = partial(replies.favourable, problem, run=run)
    return _finished(problem, local.solve_locally(scheme, hierarchy.program, _start(hierarchy, run), run, finish), run)


def _climb(problem: Problem, run: Run) -> Answer:
    if answer := by_oracle(problem, run, is_exact=False):
        return answer
    hierarchy = hierarchy_of(problem)
    program = faced(hierarchy, run)[0]
    run.explain(_CLIMB)
    pairs, finish = pairs_of(program), partial(replies.favourable, problem, run=run)
    return _finished(
        problem, local.best_landing(pairs, program, _ascent(pairs, _start(hierarchy, run), run), run, finish), run
    )


def _ascent(pairs: Pairs, point: Floats, run: Run) -> Iterator[Floats]:
    yield point
    gap = (pairs.one * pairs.other).total()
    weight = run.options.number("penalty", 0.1 * float(np.abs(pairs.rest.cost.value).max(initial=ROUNDING)))
    for number in run.rounds[:_MOST_CLIMBS]:
        run.phase(f"Round {number}: climbing")
        found = solve_program(
            replace(pairs.rest, cost=(pairs.rest.cost + gap.tangent(point) * weight).merged()), run.control
        )
        weight *= run.options.number("growth")
        if found.status is Status.OPTIMAL and found.point is not None:
            is_still, point = np.allclose(found.point, point, SOLVER_SLACK, NOISE), found.point
            if is_still and pairs.miss(point) <= SOLVER_SLACK:
                return
            yield from () if is_still else (point,)


CLIMB = Method(
    "climb",
    "Climb on the duality gap",
    Guarantee.LOCAL,
    (*WITHOUT_TIES, linear_rules),
    _climb,
    (PENALTY, GROWTH),
    False,
)
LOCAL = tuple(
    Method(
        s.name,
        s.title,
        Guarantee.LOCAL,
        (*WITHOUT_TIES, needs.continuous, smooth_enough),
        partial(_locally, s),
        s.options,
        False,
    )
    for s in local.SCHEMES
)

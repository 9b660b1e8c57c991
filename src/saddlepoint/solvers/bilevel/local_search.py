"""Local methods for one leader: `climb`, and the NLP sequences of `complementarity/local.py`.

`climb` penalizes the followers' duality gap, which is Σ a_k b_k over the MPEC's pairs:

    z <- argmin F(z) + σ ∇gap(z_last)'z   over the MPEC without complementarity;     σ <- growth · σ

It stops when the point stands still and the gap is closed. A max-min problem takes the alternating
search of two-stage robust models instead. Every incumbent has a true best response, and none is
proved optimal.
"""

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
from saddlepoint.solvers.bilevel.applicability import CONVEX_BILEVEL, quadratic_followers
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.interdiction import solve_max_min
from saddlepoint.solvers.bilevel.kkt_reformulation import NOT_NECESSARY, build_leader_problem
from saddlepoint.solvers.bilevel.responses import optimistic_response, with_pessimistic_value
from saddlepoint.solvers.bilevel.single_level import SingleLevel, single_level_of
from saddlepoint.solvers.complementarity.local import (
    Scheme,
    best_piece_along,
    local_methods,
    solve_by_nlp_sequence,
)
from saddlepoint.solvers.complementarity.methods import no_logic_or_matrices
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import GROWTH, PENALTY
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic.convex_concave import starting_point
from saddlepoint.solvers.rewrites.complementarity import Mpec, mpec_of
from saddlepoint.solvers.rewrites.kkt.joint import KKT

_CLIMB = Step(
    "Climb on the duality gap",
    "The follower's duality gap joins the leader's objective as a penalty. With the last prices "
    "held that is linear, and the plan and the prices improve in turn. The penalty grows until "
    "the gap is closed.",
    exact=False,
    formula=r"\min\, F(x, y) + \sigma \big(d^\top y - \lambda^\top (A x - b)\big)",
)
_MOST_ROUNDS = 40
_FIRST_PENALTY = 0.1  # of the largest cost


def _start(single_level: SingleLevel, run: Run) -> Floats:
    """The leader's first choice, with the followers' response and multipliers if they have one."""
    point = starting_point(single_level.problem, single_level.program, np.random.default_rng(run.control.seed))
    none = np.zeros(len(single_level.problem.program.rows), bool)
    found = single_level.solve(Rows.of_numbers([0.0]), none, single_level.upper_level, point, run.control)
    return evaluate_definitions(single_level.program, point if found.point is None else found.point)


def _finish(problem: Problem, answer: Answer, run: Run) -> Answer:
    if answer.status is not Status.INFEASIBLE:
        return with_pessimistic_value(problem, answer, run)
    if single_level_of(problem).conditions.is_necessary:
        return explain_infeasibility(problem, run)
    return Answer(Status.NOT_CONVERGED, note=NOT_NECESSARY)


def _solve_locally(scheme: Scheme, problem: Problem, run: Run) -> Answer:
    single_level, evaluate = (
        single_level_of(problem),
        partial(optimistic_response, problem, run=run),
    )
    run.explain(replace(KKT, before=problem.program.size, after=single_level.program.size))
    answer = solve_by_nlp_sequence(scheme, single_level.program, _start(single_level, run), run, evaluate)
    return _finish(problem, answer, run)


def _climb(problem: Problem, run: Run) -> Answer:
    if answer := solve_max_min(problem, run, is_exact=False):
        return answer
    single_level, evaluate = (
        single_level_of(problem),
        partial(optimistic_response, problem, run=run),
    )
    program, _ = build_leader_problem(single_level, run)
    run.explain(_CLIMB)
    pairs = mpec_of(program)
    iterates = _penalty_iterates(pairs, _start(single_level, run), run)
    return _finish(problem, best_piece_along(pairs, program, iterates, run, evaluate), run)


def _penalty_iterates(pairs: Mpec, point: Floats, run: Run) -> Iterator[Floats]:
    yield point
    relaxation, gap = pairs.rest, (pairs.one * pairs.other).total()
    largest_cost = float(np.abs(relaxation.cost.value).max(initial=ROUNDING))
    sigma = run.options.number("penalty", _FIRST_PENALTY * largest_cost)
    for number in run.rounds[:_MOST_ROUNDS]:
        run.phase(f"Round {number}: climbing")
        cost = (relaxation.cost + gap.tangent(point) * sigma).merged()
        found = solve_program(replace(relaxation, cost=cost), run.control)
        sigma *= run.options.number("growth")
        if found.status is not Status.OPTIMAL or found.point is None:
            continue
        has_moved, point = not np.allclose(found.point, point, SOLVER_SLACK, NOISE), found.point
        if has_moved:
            yield point
        elif pairs.residual(point) <= SOLVER_SLACK:
            return


CLIMB = Method(
    "climb",
    "Climb on the duality gap",
    Guarantee.LOCAL,
    (*CONVEX_BILEVEL, solving.no_tie_break, quadratic_followers),
    _climb,
    (PENALTY, GROWTH),
    automatic=False,
)
_NEEDS = (*CONVEX_BILEVEL, solving.no_tie_break, needs.continuous, no_logic_or_matrices)
LOCAL = local_methods(_NEEDS, _solve_locally)

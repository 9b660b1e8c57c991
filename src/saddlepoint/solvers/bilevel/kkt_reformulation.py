"""`kkt`: an optimistic bilevel program by a global search of its MPEC.

1. Replace the followers by their optimality conditions, and add a linear relaxation of strong
   duality where there is one. The optimum is a lower bound if the conditions are necessary.
2. Refine its point and verify that y is a best response. If so, and the bound is met, it is optimal.
3. Otherwise keep the best bilevel feasible point, and try to close the gap by value-function cuts.

Followers who are not proved convex get those cuts from the start (`nonconvex.py`).
With `segments` or `levels` the follower is approximated first, and there is no bound.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.bilevel import value_function
from saddlepoint.solvers.bilevel.applicability import CONVEX_BILEVEL
from saddlepoint.solvers.bilevel.incumbents import (
    better_of,
    conclude_search,
    evaluate_last_point,
    incumbent_callback,
    update_incumbent,
    with_bound,
)
from saddlepoint.solvers.bilevel.infeasibility import explain_infeasibility
from saddlepoint.solvers.bilevel.linearization import linearize_follower
from saddlepoint.solvers.bilevel.monotone import MONOTONE
from saddlepoint.solvers.bilevel.responses import (
    is_best_response,
    optimistic_response,
    verify_response,
    with_pessimistic_value,
)
from saddlepoint.solvers.bilevel.separable import solve_separably
from saddlepoint.solvers.bilevel.single_level import SingleLevel, followers_of, single_level_of
from saddlepoint.solvers.complementarity.branching import search_step, solve_mpec
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import format_row
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.dispatch.substitution import DUALITY_CUT, SUBSTITUTION
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.fritz_john import FRITZ_JOHN, LEAST_COST_MULTIPLIER
from saddlepoint.solvers.rewrites.kkt.joint import KKT, KktSystem
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_CLEARLY_POSITIVE = 1_000 * LEAST_COST_MULTIPLIER
_NOT_SUFFICIENT = "a follower meets its optimality conditions without doing its best, so they give only a bound"
NOT_NECESSARY = "a root that several followers move has no slope at zero, so their conditions give no bound"


def build_leader_problem(single_level: SingleLevel, run: Run) -> tuple[Program, KktSystem]:
    """The one leader's program, with its steps explained."""
    problem, model = single_level.problem, single_level.problem.program
    kept, fixed = np.ones(len(model.rows), bool), np.zeros(model.width, bool)
    origin = np.zeros(model.width)
    program, system = single_level.leader_problem(model.cost, kept, fixed, origin, run.control)
    run.explain(*[MONOTONE] * single_level.followers.is_transformed)
    run.explain(replace(KKT, before=model.size, after=program.size))
    run.explain(*[FRITZ_JOHN] * (not single_level.conditions.is_kkt))
    if len((program.cost - single_level.substitute(model.cost)).merged().value):
        before, after = (
            format_row(problem, cost * problem.sign, partial(_multiplier_name, single_level))
            for cost in (model.cost, program.cost)
        )
        here = "Here, in natural units," if run.is_scaled else "Here"
        reason = f"{SUBSTITUTION.reason} {here} `{before}` becomes `{after}`."
        run.explain(replace(SUBSTITUTION, reason=reason))
    return program, system


def _multiplier_name(single_level: SingleLevel, column: int) -> str:
    multipliers = single_level.system.multipliers
    rows = multipliers.row[multipliers.left == column]
    if len(rows) and rows[0] < len(single_level.problem.program.rows):
        return f"price({single_level.problem.constraint_at(int(rows[0]))[1]})"
    return "price(a bound)"


def _search(single_level: SingleLevel, program: Program, run: Run, is_exact: bool = True) -> Solution:
    """Unless `is_exact`, the MPEC's followers only approximate the model's."""

    def evaluate(point: Floats) -> Answer | None:
        answer = verify_response(single_level, Solution(Status.FEASIBLE, point), run) if is_exact else None
        return answer or optimistic_response(single_level.problem, point, run)

    run.explain(search_step(program))
    run.phase("Searching")
    is_bound = is_exact and single_level.conditions.is_necessary
    unchanged = Rewritten(program, lambda solution: solution)
    control = incumbent_callback(run, unchanged, evaluate, is_bound)
    found = solve_mpec(program, control, start=single_level.problem.start, may_give_up=True)
    if not is_exact and found.point is not None and np.isfinite(found.cost):
        run.record(found.bound, found.cost, proved=False)
    if is_bound and found.status is not Status.INFEASIBLE:
        run.update_bound(found.bound)
    return found if is_bound else replace(found, bound=-np.inf)


def solve_by_kkt(problem: Problem, run: Run) -> Answer:
    if run.options.integer("segments") or run.options.integer("levels"):
        return _solve_linearized(problem, run)
    single_level = single_level_of(problem)
    plain, system = build_leader_problem(single_level, run)
    if value_function.suits_parametric_cuts(problem) and (answer := value_function.bound_nonconvex(problem, run)):
        return with_pessimistic_value(problem, answer, run)
    if answer := solve_separably(single_level, plain, system, run):
        return with_pessimistic_value(problem, answer, run)
    program = single_level.with_duality_cut(plain, system, run.control)
    run.explain(*[DUALITY_CUT] * (len(program.rows) > len(plain.rows)))
    found = _search(single_level, program, run)
    if found.status is Status.INFEASIBLE:
        if single_level.conditions.is_necessary:
            return explain_infeasibility(problem, run)
        return _close_gap_by_ccg(problem, Answer(Status.NOT_CONVERGED, note=NOT_NECESSARY), run)
    if found.status is Status.UNBOUNDED:
        return _conclude_unbounded(single_level, found, run)

    if found.status is Status.OPTIMAL and problem.tie_break:
        run.explain(solving.TIE_BREAK)
        tied = solving.tie_break_program(problem, program, found.cost)
        tied = replace(tied, cost=single_level.substitute(tied.cost))
        second = require_conclusive(solve_mpec(tied, run.control))
        if second.status is not Status.OPTIMAL:
            note = f"this is true of `{problem.tie_break.name}`, among the best plans"
            return Answer(second.status, note=note)
        found = replace(found, point=second.point)

    answer = evaluate_last_point(found, partial(verify_response, single_level, found), run)
    if found.status is Status.OPTIMAL:
        if answer is None:
            return _recover_from_spurious_point(single_level, program, found, run)
        if run.control.closes(found.bound, answer.cost):
            run.record(found.bound, answer.cost)
            return with_pessimistic_value(problem, with_bound(answer, found.bound, run), run)
    answer = conclude_search(answer, found, run)
    if found.status is Status.FEASIBLE and answer.bound == -np.inf:
        answer = replace(answer, guarantee=Guarantee.LOCAL)
    if not single_level.conditions.is_necessary and answer.status is Status.FEASIBLE:
        return _close_gap_by_ccg(problem, replace(answer, note=NOT_NECESSARY), run)
    return with_pessimistic_value(problem, answer, run)


def _conclude_unbounded(single_level: SingleLevel, found: Solution, run: Run) -> Answer:
    """An unbounded MPEC says so of the bilevel program only if its points are best responses."""
    if found.point is None:
        is_proof = single_level.is_convex and single_level.conditions.is_kkt
    else:
        is_proof = single_level.is_convex and is_best_response(single_level.problem, single_level.answer(found), run)
    if is_proof:
        return Answer(found.status, note=found.note)
    return Answer(Status.NOT_CONVERGED, note=_NOT_SUFFICIENT)


def _recover_from_spurious_point(single_level: SingleLevel, program: Program, found: Solution, run: Run) -> Answer:
    """The MPEC's optimum is no best response. Its bound stands, and an incumbent is sought."""
    assert found.point is not None
    problem = single_level.problem
    update_incumbent(optimistic_response(problem, found.point, run), run)
    is_closed = run.incumbent and run.control.closes(found.bound, run.incumbent.cost)
    if not single_level.conditions.is_kkt and not is_closed:  # search again with λ0 > 0
        is_lambda0 = np.isin(np.arange(program.width), single_level.conditions.cost_multipliers.left)
        lower = np.where(is_lambda0, _CLEARLY_POSITIVE, program.lower)
        regular = solve_mpec(replace(program, lower=lower), run.control)
        if regular.point is not None:
            answer = verify_response(single_level, regular, run)
            update_incumbent(answer or optimistic_response(problem, regular.point, run), run)
    return _close_gap_by_ccg(problem, conclude_search(None, found, run, _NOT_SUFFICIENT), run)


def _close_gap_by_ccg(problem: Problem, answer: Answer, run: Run) -> Answer:
    """A few rounds of `ccg`, which cuts off points that are no best response."""
    if answer.status is not Status.OPTIMAL and value_function.METHOD.obstacle(problem) is None:
        update_incumbent(answer if answer.point is not None else None, run)
        try:
            better = value_function.solve_by_ccg(problem, run, "kkt", value_function.SHORT_ROUNDS)
        except Halted as halt:
            if halt.status is not Status.NOT_CONVERGED:
                raise
        else:
            if better.point is not None or better.status is Status.INFEASIBLE:
                answer = better
    return with_pessimistic_value(problem, answer, run)


def evaluate_approximation(problem: Problem, found: Solution, run: Run) -> Answer:
    """The leader's choice from an approximate model, with the true best response."""
    if found.point is None or found.status is Status.UNBOUNDED:
        is_stopped = found.status in (Status.CANCELLED, Status.LIMIT)
        status: Status = found.status if is_stopped else Status.NOT_CONVERGED
        note = f"the approximation is {found.status}"
        return Answer(status, guarantee=Guarantee.APPROXIMATE, note=note)
    last = evaluate_last_point(found, partial(optimistic_response, problem, found.point), run)
    answer = better_of(last, run.incumbent)
    if answer is None:
        answer = replace(solving.answer_of(problem, found), status=Status.APPROXIMATE, bound=-np.inf)
    status = answer.status if found.status is Status.OPTIMAL else found.status
    answer = replace(answer, status=status, guarantee=Guarantee.APPROXIMATE)
    return with_pessimistic_value(problem, answer, run)


def _solve_linearized(problem: Problem, run: Run) -> Answer:
    if len(dual_columns(problem)[0]):
        raise fault("`segments` and `levels` change the follower's prices, which `dual` uses; remove the option.")
    segments, levels = run.options.integer("segments"), run.options.integer("levels")
    follower, steps = linearize_follower(followers_of(problem), segments, levels)
    run.explain(*steps)
    single_level = single_level_of(problem, follower)
    program, _ = build_leader_problem(single_level, run)
    return evaluate_approximation(problem, _search(single_level, program, run, is_exact=False), run)


def _form(problem: Problem, run: Run) -> Program:
    single_level = single_level_of(problem)
    if not single_level.conditions.is_necessary:
        raise Halted(Status.NOT_CONVERGED, NOT_NECESSARY)
    return exact.for_export(problem, build_leader_problem(single_level, run)[0], run)


_SEGMENTS = Option(
    "segments",
    "Straight pieces for each curve of the follower, to linearize it first.",
    None,
    "integer",
    least=1,
    most=1000,
)
_LEVELS = Option(
    "levels",
    "Folds of each of the follower's cones, to linearize it first.",
    None,
    "integer",
    least=1,
    most=12,
)
KKT_METHOD = Method(
    "kkt",
    "The followers' optimality conditions",
    Guarantee.EXACT,
    CONVEX_BILEVEL,
    solve_by_kkt,
    (_SEGMENTS, _LEVELS),
    form=_form,
)

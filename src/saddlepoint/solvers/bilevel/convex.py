"""`kkt`: one leader over the followers' optimality conditions, searched globally."""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.bilevel import integer, replies, shape
from saddlepoint.solvers.bilevel.hierarchy import Hierarchy, followers_of, hierarchy_of
from saddlepoint.solvers.bilevel.linearizing import linearized
from saddlepoint.solvers.bilevel.monotone import MONOTONE
from saddlepoint.solvers.complementarity.branching import solve_paired, step_for
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import written
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.dispatch.substitution import DUALITY_CUT, SUBSTITUTION
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.fritz_john import FRITZ_JOHN, LEAST_SHARE
from saddlepoint.solvers.rewrites.kkt.joint import KKT, System
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_ROUNDS_OF_CUTS = 20
_CLEAR_SHARE = 1_000 * LEAST_SHARE
_NO_BEST_REPLY = "a follower meets its optimality conditions without doing its best, so they give only a bound"
_LOST_REPLIES = "a root that several followers move has no slope at zero, so their conditions give no bound"


def faced(hierarchy: Hierarchy, run: Run) -> tuple[Program, System]:
    """The one leader's program, with its steps told."""
    problem, whole = hierarchy.problem, hierarchy.problem.program
    rules, held = np.ones(len(whole.rows), bool), np.zeros(whole.width, bool)
    program, system = hierarchy.faced(whole.cost, rules, held, np.zeros(whole.width), run.control)
    run.explain(*[MONOTONE] * hierarchy.followers.is_transformed, replace(KKT, before=whole.size, after=program.size))
    run.explain(*[FRITZ_JOHN] * (not hierarchy.conditions.is_kkt))
    if len((program.cost - hierarchy.plain(whole.cost)).merged().value):
        before, after = (
            written(problem, cost * problem.sign, partial(_price_name, hierarchy))
            for cost in (whole.cost, program.cost)
        )
        here = "Here, in natural units," if run.is_scaled else "Here"
        run.explain(replace(SUBSTITUTION, reason=f"{SUBSTITUTION.reason} {here} `{before}` becomes `{after}`."))
    return program, system


def _price_name(hierarchy: Hierarchy, column: int) -> str:
    prices, rows = hierarchy.system.multipliers, len(hierarchy.problem.program.rows)
    row = prices.row[prices.left == column]
    return (
        f"price({hierarchy.problem.constraint_at(int(row[0]))[1]})" if len(row) and row[0] < rows else "price(a bound)"
    )


def _searched(hierarchy: Hierarchy, program: Program, run: Run, is_exact: bool = True) -> Solution:
    """Unless `is_exact`, the hierarchy's followers only stand in for the model's."""

    def plan_at(point: Floats) -> Answer | None:
        plan = replies.true_plan(hierarchy, Solution(Status.FEASIBLE, point), run) if is_exact else None
        return plan or replies.favourable(hierarchy.problem, point, run)

    run.explain(step_for(program))
    run.phase("Searching")
    is_bound = is_exact and hierarchy.conditions.is_necessary
    found = solve_paired(program, replies.offering(run, Rewritten(program, lambda s: s), plan_at, is_bound))
    if not is_exact and found.point is not None and np.isfinite(found.cost):
        run.record(found.bound, found.cost, proved=False)
    if is_bound and found.status is not Status.INFEASIBLE:
        run.prove(found.bound)
    return found if is_bound else replace(found, bound=-np.inf)


def by_conditions(problem: Problem, run: Run) -> Answer:
    if run.options.whole("segments") or run.options.whole("levels"):
        return _linearized(problem, run)
    hierarchy = hierarchy_of(problem)
    program, system = faced(hierarchy, run)
    tight = hierarchy.tightened(program, system, run.control)
    run.explain(*[DUALITY_CUT] * (len(tight.rows) > len(program.rows)))
    found = _searched(hierarchy, tight, run)
    if found.status is Status.INFEASIBLE:
        if hierarchy.conditions.is_necessary:
            return shape.without_answer(problem, run)
        return _with_cuts(problem, Answer(Status.NOT_CONVERGED, note=_LOST_REPLIES), run)
    if found.status is Status.UNBOUNDED:
        is_sure = hierarchy.is_convex and (
            hierarchy.conditions.is_kkt
            if found.point is None
            else replies.is_reply(problem, hierarchy.answer(found), run)
        )
        return Answer(found.status, note=found.note) if is_sure else Answer(Status.NOT_CONVERGED, note=_NO_BEST_REPLY)
    if found.status is Status.OPTIMAL and problem.tie_break:
        run.explain(solving.TIE_BREAK)
        tied = solving.tie_broken(problem, tight, found.cost)
        second = require_conclusive(solve_paired(replace(tied, cost=hierarchy.plain(tied.cost)), run.control))
        if second.status is not Status.OPTIMAL:
            return Answer(second.status, note=f"this is true of `{problem.tie_break.name}`, among the best plans")
        found = replace(found, point=second.point)
    plan = replies.last_plan(found, partial(replies.true_plan, hierarchy, found), run)
    if plan and found.status is Status.OPTIMAL and run.control.closes(found.bound, plan.cost):
        run.record(found.bound, plan.cost)
        return replies.with_candour(problem, replies.with_bound(plan, found.bound, run), run)
    if plan is None and found.status is Status.OPTIMAL:
        return _short_of_bound(hierarchy, tight, found, run)
    answer = replies.concluded(plan, found, run)
    if not hierarchy.conditions.is_necessary and answer.status is Status.FEASIBLE:
        return _with_cuts(problem, replace(answer, note=_LOST_REPLIES), run)
    return replies.with_candour(problem, answer, run)


def _short_of_bound(hierarchy: Hierarchy, program: Program, false: Solution, run: Run) -> Answer:
    """The conditions held at a point that is no best reply. The bound stands, and the best true plan is sought."""
    assert false.point is not None
    problem = hierarchy.problem
    replies.offer_if_better(replies.favourable(problem, false.point, run), run)
    if not hierarchy.conditions.is_kkt and not (run.best and run.control.closes(false.bound, run.best.cost)):
        is_share = np.isin(np.arange(program.width), hierarchy.conditions.shares.left)
        priced = solve_paired(replace(program, lower=np.where(is_share, _CLEAR_SHARE, program.lower)), run.control)
        if priced.point is not None:
            plan = replies.true_plan(hierarchy, priced, run) or replies.favourable(problem, priced.point, run)
            replies.offer_if_better(plan, run)
    return _with_cuts(problem, replies.concluded(None, false, run, _NO_BEST_REPLY), run)


def _with_cuts(problem: Problem, answer: Answer, run: Run) -> Answer:
    """A few rounds of `ccg`, which cuts off points that are no best reply, may close the gap that is left."""
    if answer.status is not Status.OPTIMAL and integer.METHOD.obstacle(problem) is None:
        replies.offer_if_better(answer if answer.point is not None else None, run)
        try:
            better = integer.generated(problem, run, "kkt", _ROUNDS_OF_CUTS)
        except Halted as halt:
            if halt.status is not Status.NOT_CONVERGED:
                raise
        else:
            answer = better if better.point is not None or better.status is Status.INFEASIBLE else answer
    return replies.with_candour(problem, answer, run)


def approximate(problem: Problem, found: Solution, run: Run) -> Answer:
    """The leader's choice from a nearby model, valued with the true reply."""
    if found.point is None or found.status is Status.UNBOUNDED:
        status: Status = found.status if found.status in (Status.CANCELLED, Status.LIMIT) else Status.NOT_CONVERGED
        return Answer(status, guarantee=Guarantee.APPROXIMATE, note=f"the approximation is {found.status}")
    plans = replies.last_plan(found, partial(replies.favourable, problem, found.point), run), run.best
    true = min(filter(None, plans), key=lambda plan: plan.cost, default=None)
    answer = true or replace(solving.answer_of(problem, found), status=Status.APPROXIMATE, bound=-np.inf)
    status = answer.status if found.status is Status.OPTIMAL else found.status
    return replies.with_candour(problem, replace(answer, status=status, guarantee=Guarantee.APPROXIMATE), run)


def _linearized(problem: Problem, run: Run) -> Answer:
    if len(dual_columns(problem)[0]):
        raise fault("`segments` and `levels` change the follower's prices, which `dual` uses; remove the option.")
    level, steps = linearized(followers_of(problem), run.options.whole("segments"), run.options.whole("levels"))
    run.explain(*steps)
    hierarchy = hierarchy_of(problem, level)
    return approximate(problem, _searched(hierarchy, faced(hierarchy, run)[0], run, is_exact=False), run)


def _form(problem: Problem, run: Run) -> Program:
    if not hierarchy_of(problem).conditions.is_necessary:
        raise Halted(Status.NOT_CONVERGED, _LOST_REPLIES)
    return exact.for_export(problem, faced(hierarchy_of(problem), run)[0], run)


_NEEDS = (*shape.BILEVEL, shape.convex_followers)
WITHOUT_TIES = (*_NEEDS, solving.no_tie_break)
_FIRST = (
    Option(
        "segments",
        "Straight pieces for each curve of the follower, to linearize it first.",
        None,
        "integer",
        least=1,
        most=1000,
    ),
    Option(
        "levels", "Folds of each of the follower's cones, to linearize it first.", None, "integer", least=1, most=12
    ),
)
KKT_METHOD = Method(
    "kkt", "The followers' optimality conditions", Guarantee.EXACT, _NEEDS, by_conditions, _FIRST, form=_form
)

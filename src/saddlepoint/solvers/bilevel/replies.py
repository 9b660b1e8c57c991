"""What followers do at given decisions of the leader: in its favour, and against it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, exceeds, size_of
from saddlepoint.solvers.bilevel import shape
from saddlepoint.solvers.bilevel.hierarchy import Hierarchy, followers_of, hierarchy_of, reduced_followers
from saddlepoint.solvers.complementarity.branching import solve_paired
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import SearchWatch, answer_of
from saddlepoint.solvers.games import shape as games
from saddlepoint.solvers.games.deviations import deviations
from saddlepoint.solvers.rewrites.kkt.joint import curved
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_LEAST_SECONDS, _GRACE = 3.0, 0.25
_NEARBY = 0.05  # of a decision's size: how far the bottom of a reply's own valley is sought
_SHORT = "the followers' conditions allow a little more than their true reply gives, so the bound is not met"


def conditions_of(problem: Problem) -> Hierarchy | None:
    """The followers' conditions, where they exist and lose no best reply."""
    if games.has_slopes(problem, reduced_followers(problem).level):
        return None
    hierarchy = hierarchy_of(problem)
    return hierarchy if hierarchy.conditions.is_necessary else None


def favourable(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The reply that the leader prefers among those that meet its rules, if there is one."""
    point = point[: problem.program.width]
    return _chosen(problem, np.where(problem.program.integer, point.round(), point), problem.program.cost, True, run)


def _chosen(problem: Problem, point: Floats, cost: Rows, is_bound: bool, run: Run) -> Answer | None:
    """The best reply with the least cost. `is_bound` keeps the leader's rules."""
    control, is_single = replace(run.control, on_bounds=None), followers_of(problem).count == 1
    hierarchy = hierarchy_of(problem) if shape.convex_followers(problem) is None else None
    rules = np.full(len(problem.program.rows), is_bound)
    if hierarchy and (hierarchy.is_convex or not is_single):
        found = hierarchy.best(cost, rules, hierarchy.leading, point, control)
        control.check()
        if found.status is Status.UNBOUNDED and hierarchy.is_sharp and hierarchy.is_convex and not is_bound:
            return Answer(found.status, cost=np.inf)
        if found.status is Status.OPTIMAL and (answer := true_plan(hierarchy, found, run, is_bound)):
            return answer
        if hierarchy.is_sharp:
            return None
    best = shape.best_alone(problem, point, run) if is_single else None
    return None if best is None else _among_best(problem, best, cost, is_bound, run)


def _among_best(problem: Problem, best: Floats, cost: Rows, is_bound: bool, run: Run) -> Answer | None:
    """Around a smooth minimum, replies that are nearly as good reach far. The conditions keep them out."""
    level, hierarchy = reduced_followers(problem).level, conditions_of(problem)
    whole = hierarchy.program if hierarchy else level.program
    leaders_rules = np.flatnonzero((level.binds == NONE) & (not is_bound))
    rows = whole.rows.replaced(leaders_rules, Rows.of_numbers(np.zeros(len(leaders_rules))))
    builder = ProgramBuilder(replace(whole, rows=rows, cost=hierarchy.plain(cost) if hierarchy else cost))
    builder.add_rows(shape.as_good_as(problem, best))
    leading = problem.decision & ~followers_of(problem).own
    held, point = np.pad(leading, (0, builder.width - len(leading))), np.pad(best, (0, builder.width - len(best)))
    found = solve_paired(builder.program().pinned(held, point), replace(run.control, on_bounds=None))
    run.control.check()
    if found.status is Status.UNBOUNDED and not is_bound:
        return Answer(found.status, cost=np.inf)
    if found.status is Status.OPTIMAL:
        answer = (
            true_plan(hierarchy, found, run, is_bound) if hierarchy else descended_plan(problem, found, run, is_bound)
        )
        if answer:
            return answer
    own = as_plan(problem, Solution(Status.FEASIBLE, best))  # rounding can hide the one reply that is known
    return own if _is_allowed(problem, own) and not len(dual_columns(problem)[0]) else None


def as_plan(problem: Problem, found: Solution) -> Answer:
    answer = answer_of(problem, found)
    assert answer.point is not None
    return replace(
        answer, status=Status.FEASIBLE, point=evaluate_definitions(problem.program, answer.point), bound=-np.inf
    )


def descended_plan(problem: Problem, found: Solution, run: Run, is_bound: bool = True) -> Answer | None:
    """With no conditions to hold it, a nearly best reply may stand well up the side of a smooth valley.

    So the leader is valued at the bottom, found from the followers' own problems close by.
    """
    followers, loose = reduced_followers(problem), as_plan(problem, found)
    level, program = followers.level, followers.level.program
    assert loose.point is not None
    continuous = replace(level, member=np.where(program.integer, NONE, level.member))
    if not curved(continuous, Rows.stacked([level.costs, program.rows[level.binds != NONE]])).any():
        return loose
    point = followers.lifted(loose.point)
    reach = np.where(continuous.own, _NEARBY * size_of(point), np.where(level.own, 0.0, np.inf))
    box = replace(program, lower=np.fmax(program.lower, point - reach), upper=np.fmin(program.upper, point + reach))
    nearby = deviations(replace(level, program=box), point, run.control)
    if not nearby.is_solved:
        return None
    is_downhill = nearby.gains > EXACT * level.costs.magnitude(point)
    at_edge = continuous.own & (np.abs(nearby.best - point) >= reach * (1 - ROUNDING))
    is_downhill[level.member[at_edge]] = False  # a tie, which rounding has tilted
    bottom = np.where(level.own & is_downhill[level.member], nearby.best, point)
    return _valued(problem, loose, as_plan(problem, Solution(Status.FEASIBLE, bottom)), is_bound)


def _is_allowed(problem: Problem, answer: Answer) -> bool:
    assert answer.point is not None
    return holds(problem.program.pruned(), answer.point) and bool(np.isfinite(answer.cost))


def true_plan(hierarchy: Hierarchy, found: Solution, run: Run, is_bound: bool = True) -> Answer | None:
    """The exact reply beside a point of the conditions, if it is a best reply and meets the leader's rules."""
    answer = exact_plan(hierarchy, found, run, is_bound)
    return answer if answer and is_reply(hierarchy.problem, answer, run) else None


def exact_plan(hierarchy: Hierarchy, found: Solution, run: Run, is_bound: bool = True) -> Answer | None:
    """The leader's choice valued where the conditions hold exactly, and not anywhere within a solver's tolerance."""
    problem, loose = hierarchy.problem, _as_answer(hierarchy, found)
    refined = hierarchy.refined(found, run.control)
    if refined is None:
        return None if games.may_be_flat(hierarchy.level) else loose
    return _valued(problem, loose, _as_answer(hierarchy, refined), is_bound)


def _valued(problem: Problem, loose: Answer, exact: Answer, is_bound: bool) -> Answer | None:
    """The plan with the exact reply, unless the two differ by mere rounding and the search's own is the tidier."""
    assert exact.point is not None and loose.point is not None
    is_allowed = not is_bound or _is_allowed(problem, exact)
    if is_allowed and not exceeds(exact.cost, loose.cost):
        return exact
    moves = np.abs(exact.point - loose.point)[problem.decision] / size_of(loose.point[problem.decision])
    is_same_value = not exceeds(exact.cost, loose.cost, 10 * ROUNDING)
    if is_same_value and moves.max(initial=0) <= ROUNDING:
        return loose
    return exact if is_allowed else None


def _as_answer(hierarchy: Hierarchy, found: Solution) -> Answer:
    """Conditions on the continuous part of a reply give no prices for the whole of it."""
    answer = hierarchy.answer(found)
    return answer if shape.convex_followers(hierarchy.problem) is None else replace(answer, multipliers=None)


def is_reply(problem: Problem, answer: Answer, run: Run) -> bool:
    """Conditions with prices are enough for convex followers. Anything else is solved afresh."""
    assert answer.point is not None
    if answer.multipliers is not None and hierarchy_of(problem).is_convex:
        return True
    followers = reduced_followers(problem)
    return not deviations(followers.level, followers.lifted(answer.point), run.control).gaining.any()


def offer_if_better(answer: Answer | None, run: Run) -> None:
    if answer and (run.best is None or answer.cost < run.best.cost):
        run.offer(replace(answer, bound=min(run.bound, answer.cost)))


def offering(run: Run, form: Rewritten, plan_at: Callable[[Floats], Answer | None], is_bound: bool) -> SolveControl:
    """For a search whose points need not be plans: only what `plan_at` makes of them is traced and kept for a Stop."""
    trace = SearchWatch(run, Rewritten(form.program, lambda solution: solution), is_bound, False).control().on_bounds
    assert trace

    def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
        found = form.back(Solution(Status.FEASIBLE, point, upper, lower))
        if found.point is not None and (run.best is None or found.cost < run.best.cost):
            with suppress(Halted):
                offer_if_better(plan_at(found.point), run)
        best = run.best or Answer(Status.FEASIBLE)
        trace(found.bound, best.cost, best.point)

    return replace(run.control, on_bounds=on_bounds)


def last_plan(found: Solution, plan_at: Callable[[Run], Answer | None], run: Run) -> Answer | None:
    """The true plan at the end of a search. After a Stop or a limit, only if it can be tested in a moment."""
    if found.point is None:
        return None
    if not run.control.halted():
        return plan_at(run)
    hurried = run.aside(run.problem)
    hurried.control = run.control.unstoppable().within(_GRACE)
    with suppress(Halted):
        return plan_at(hurried)
    return None


def with_bound(answer: Answer, bound: float, run: Run, note: str = _SHORT) -> Answer:
    """A true plan is optimal just when it meets the bound."""
    is_closed = run.control.closes(bound, answer.cost)
    status = Status.OPTIMAL if is_closed else Status.FEASIBLE
    return replace(answer, status=status, bound=min(bound, answer.cost), note="" if is_closed else note)


def concluded(answer: Answer | None, search: Solution, run: Run, note: str = _SHORT) -> Answer:
    """The better of this true plan and the one that the run holds, with the bound of a search that may have stopped."""
    best = min(filter(None, (answer, run.best)), key=lambda plan: plan.cost, default=None)
    bound = max(search.bound, run.bound)
    run.record(bound, best.cost if best else np.inf)
    if search.status is Status.OPTIMAL:
        return with_bound(best, bound, run, note) if best else Answer(Status.BOUND, bound=bound, note=note)
    best = best or Answer(search.status)
    status = Status.NOT_CONVERGED if search.status is Status.FEASIBLE and best.point is None else search.status
    return replace(best, status=status, bound=min(bound, best.cost), note=search.note)


def with_candour(problem: Problem, answer: Answer, run: Run) -> Answer:
    """With the leader's cost if indifferent followers choose against it, where that is found in a short time."""
    if answer.point is None or problem.objective is None or answer.status not in (Status.OPTIMAL, Status.FEASIBLE):
        return answer
    run.offer(answer)
    hurried = run.aside(problem)
    hurried.control = run.control.within(max(_LEAST_SECONDS, run.seconds))
    with suppress(Halted):
        worst = _chosen(problem, answer.point, -problem.program.cost, False, hurried)
        if worst and exceeds(worst.cost, answer.cost, 100 * run.control.tolerance):
            return replace(answer, pessimistic=worst.cost)
    return answer

"""The followers' best response at a fixed x, which makes a bilevel feasible point.

    optimistic    min F(x, y)   over y in S(x) with G(x, y) <= 0
    pessimistic   max F(x, y)   over y in S(x)

For convex followers S(x) is given by the optimality conditions. For one follower of any other kind
it is f(x, y) <= φ(x), after a global solve for φ(x). Around a smooth minimum, a solver's tolerance
on either lets y stray far in the leader's favour, so every response is refined before F is taken.
"""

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
from saddlepoint.model.games.levels import ALL
from saddlepoint.solvers.bilevel.applicability import convex_followers
from saddlepoint.solvers.bilevel.single_level import SingleLevel, followers_of, simplify_followers, single_level_of
from saddlepoint.solvers.complementarity.branching import solve_mpec
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import answer_of
from saddlepoint.solvers.games.applicability import subdifferentiable
from saddlepoint.solvers.games.deviations import best_deviations
from saddlepoint.solvers.games.fritz_john import continuous_part
from saddlepoint.solvers.games.players import may_be_flat
from saddlepoint.solvers.rewrites.kkt.joint import nonlinear_rows

_LEAST_SECONDS, _PESSIMISTIC_SHARE = 1.0, 0.1  # that the pessimistic value may take, and of the time so far
_PESSIMISTIC_GAP = 100  # times the tolerance: from here on it is reported
_NEARBY = 0.05  # of a decision's size: how far the local minimum beside a response is sought
_SAME_VALUE = 10 * ROUNDING


def valid_single_level(problem: Problem) -> SingleLevel | None:
    """The MPEC, if the followers' conditions exist and lose no best response."""
    if subdifferentiable(problem, simplify_followers(problem).level):
        return None
    single_level = single_level_of(problem)
    return single_level if single_level.conditions.is_necessary else None


def optimistic_response(problem: Problem, point: Floats, run: Run) -> Answer | None:
    """The response that the leader prefers among those that meet its constraints, if there is one."""
    program, point = problem.program, point[: problem.program.width]
    point = program.rounded(point)
    return select_response(problem, point, program.cost, run, is_constrained=True)


def with_pessimistic_value(problem: Problem, answer: Answer, run: Run) -> Answer:
    """With the leader's cost under the worst best response, if that differs and is found quickly."""
    has_plan = answer.status in (Status.OPTIMAL, Status.FEASIBLE)
    if answer.point is None or problem.objective is None or not has_plan:
        return answer
    run.offer_incumbent(answer)
    hurried = run.subrun(problem)
    hurried.control = run.control.within(max(_LEAST_SECONDS, _PESSIMISTIC_SHARE * run.seconds))
    with suppress(Halted):
        opposite = -problem.program.cost
        worst = select_response(problem, answer.point, opposite, hurried, is_constrained=False)
        if worst and exceeds(worst.cost, answer.cost, _PESSIMISTIC_GAP * run.control.tolerance):
            return replace(answer, pessimistic=worst.cost)
    return answer


def select_response(problem: Problem, point: Floats, cost: Rows, run: Run, is_constrained: bool) -> Answer | None:
    """The best response with the least cost. `is_constrained` keeps the upper-level constraints."""
    control, is_single = replace(run.control, on_bounds=None), followers_of(problem).count == 1
    single_level = single_level_of(problem) if convex_followers(problem) is None else None
    if single_level and (single_level.is_convex or not is_single):
        kept = np.full(len(problem.program.rows), is_constrained)
        found = single_level.solve(cost, kept, single_level.upper_level, point, control)
        control.check()
        is_exact = single_level.has_linear_conditions and single_level.is_convex
        if found.status is Status.UNBOUNDED and is_exact and not is_constrained:
            return Answer(found.status, cost=np.inf)
        is_solved = found.status is Status.OPTIMAL
        if is_solved and (answer := verify_response(single_level, found, run, is_constrained)):
            return answer
        if single_level.has_linear_conditions:
            return None
    if not (is_single or are_independent(problem)):
        return None
    followers = simplify_followers(problem)
    deviations = best_deviations(followers.level, followers.lift(point), run.control)
    if not deviations.is_solved:
        return None
    return _select_by_value(problem, followers.lift(deviations.best), cost, run, is_constrained)


def are_independent(problem: Problem) -> bool:
    """Whether no follower's best response depends on another's, as with one in each scenario."""
    level = simplify_followers(problem).level
    if level.shared.any() or level.coupling_rows().any():
        return False
    term, mover = level.moved_terms(level.costs, np.full(level.count, ALL))
    return bool((level.costs.row[term] == mover).all())


def _select_by_value(problem: Problem, best: Floats, cost: Rows, run: Run, is_constrained: bool) -> Answer | None:
    """Among the responses as good as `best`. The conditions keep out those that only nearly are."""
    level, single_level = simplify_followers(problem).level, valid_single_level(problem)
    program = single_level.program if single_level else level.program
    dropped = np.flatnonzero((level.binds == NONE) & (not is_constrained))
    rows = program.rows.replaced(dropped, Rows.of_numbers(np.zeros(len(dropped))))
    builder = ProgramBuilder(replace(program, rows=rows, cost=single_level.substitute(cost) if single_level else cost))
    builder.add_rows(level.costs - (level.costs.at(best) + EXACT * level.costs.magnitude(best)))
    upper_level = problem.decision & ~followers_of(problem).own
    fixed = np.pad(upper_level, (0, builder.width - len(upper_level)))
    program = builder.program().pinned(fixed, np.pad(best, (0, builder.width - len(best))))
    found = solve_mpec(program, replace(run.control, on_bounds=None))
    run.control.check()

    if found.status is Status.UNBOUNDED and not is_constrained:
        return Answer(found.status, cost=np.inf)
    if found.status is Status.OPTIMAL:
        if single_level:
            answer = verify_response(single_level, found, run, is_constrained)
        else:
            answer = refine_by_descent(problem, found, run, is_constrained)
        if answer:
            return answer
    known = as_feasible_answer(problem, Solution(Status.FEASIBLE, best))  # rounding can hide it
    return known if _is_feasible(problem, known) and not len(dual_columns(problem)[0]) else None


def as_feasible_answer(problem: Problem, found: Solution) -> Answer:
    answer = answer_of(problem, found)
    assert answer.point is not None
    point = evaluate_definitions(problem.program, answer.point)
    return replace(answer, status=Status.FEASIBLE, point=point, bound=-np.inf)


def _is_feasible(problem: Problem, answer: Answer) -> bool:
    assert answer.point is not None
    return is_feasible_point(problem.program.pruned(), answer.point) and bool(np.isfinite(answer.cost))


def is_best_response(problem: Problem, answer: Answer, run: Run) -> bool:
    """KKT multipliers are enough for convex followers. Anything else is solved afresh."""
    assert answer.point is not None
    if answer.multipliers is not None and single_level_of(problem).is_convex:
        return True
    followers = simplify_followers(problem)
    deviations = best_deviations(followers.level, followers.lift(answer.point), run.control)
    return not deviations.gaining.any()


def verify_response(single_level: SingleLevel, found: Solution, run: Run, is_constrained: bool = True) -> Answer | None:
    """A point of the MPEC, refined, if it is bilevel feasible."""
    answer = refine_response(single_level, found, run, is_constrained)
    return answer if answer and is_best_response(single_level.problem, answer, run) else None


def refine_response(single_level: SingleLevel, found: Solution, run: Run, is_constrained: bool = True) -> Answer | None:
    """x with the response at which the conditions hold exactly, not just within tolerance."""
    loose, refined = _as_answer(single_level, found), single_level.refine(found, run.control)
    if refined is None:
        return None if may_be_flat(single_level.level) else loose
    return _prefer_exact(single_level.problem, loose, _as_answer(single_level, refined), is_constrained)


def refine_by_descent(problem: Problem, found: Solution, run: Run, is_constrained: bool = True) -> Answer | None:
    """For followers without conditions: x with their minimum in a small box around the response."""
    followers, loose = simplify_followers(problem), as_feasible_answer(problem, found)
    level, program = followers.level, followers.level.program
    assert loose.point is not None
    continuous = continuous_part(level)
    if not nonlinear_rows(continuous, Rows.stacked([level.costs, program.rows[level.binds != NONE]])).any():
        return loose
    point = followers.lift(loose.point)
    radius = np.where(continuous.own, _NEARBY * size_of(point), np.where(level.own, 0.0, np.inf))
    lower, upper = np.fmax(program.lower, point - radius), np.fmin(program.upper, point + radius)
    box = replace(program, lower=lower, upper=upper)
    nearby = best_deviations(replace(level, program=box), point, run.control)
    if not nearby.is_solved:
        return None
    descends = nearby.gains > EXACT * level.costs.magnitude(point)
    at_edge = continuous.own & (np.abs(nearby.best - point) >= radius * (1 - ROUNDING))
    descends[level.player[at_edge]] = False  # a tie, which rounding has tilted
    minimum = np.where(level.own & descends[level.player], nearby.best, point)
    exact = as_feasible_answer(problem, Solution(Status.FEASIBLE, minimum))
    return _prefer_exact(problem, loose, exact, is_constrained)


def _prefer_exact(problem: Problem, loose: Answer, exact: Answer, is_constrained: bool) -> Answer | None:
    """The refined answer, unless the two differ by mere rounding and the search's is the better."""
    assert exact.point is not None and loose.point is not None
    is_feasible = not is_constrained or _is_feasible(problem, exact)
    if is_feasible and not exceeds(exact.cost, loose.cost):
        return exact
    before, after = loose.point[problem.decision], exact.point[problem.decision]
    is_same_point = (np.abs(after - before) / size_of(before)).max(initial=0) <= ROUNDING
    if is_same_point and not exceeds(exact.cost, loose.cost, _SAME_VALUE):
        return loose
    return exact if is_feasible else None


def _as_answer(single_level: SingleLevel, found: Solution) -> Answer:
    """Conditions on the continuous part of a response give no multipliers for the whole of it."""
    answer = single_level.answer(found)
    return answer if convex_followers(single_level.problem) is None else replace(answer, multipliers=None)

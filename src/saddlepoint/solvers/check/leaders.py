"""A leader's claims: its value at the followers' true response, and whether another choice of its own does better."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.check import feasibility, probes, ties
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.equilibrium import verdict
from saddlepoint.solvers.check.members import (
    SHARED,
    Deviations,
    Members,
    Moves,
    best_response_program,
    find_deviations,
    judge_gains,
    nudge,
)

_DRAWN, _TRIED = 96, 4  # choices of a leader that are drawn, and those of them that the followers reply to
_CLEARLY_APART = 0.01  # of a decision's size
_MOST_TERMS = 5_000
_SAFELY = 0.1  # of what rounding explains: how far a solved reply may miss a constraint
_ROUNDS = 8  # in which several followers must settle
_INEXACT = 100  # times the usual allowance, where the response comes from a solver that is only nearly right


def _has_duals(audit: Audit) -> bool:
    """Whether a constraint or an objective holds a `dual`, which a response alone does not decide."""
    program, goals = audit.problem.program, [goal.rows for goal in audit.problem.objectives]
    return any(p.function == "dual" for p in program.pruned_for(Rows.stacked([program.rows, *goals])).definitions)


def check_true_response(audit: Audit, followers: Members, found: Deviations, cost: float) -> list[CheckItem]:
    """A follower with a flat objective gains next to nothing by moving far, and the leader may lose much by it."""
    problem, program, point = audit.problem, audit.problem.program, audit.point
    if problem.objective is None or not found.are_within or _has_duals(audit):
        return []
    movers = (followers.decider != NONE) & found.is_preferred[followers.decider]
    matters = replace(program, cost=followers.costs.total()).keeping(np.zeros(len(program.rows), bool)).used()
    replied = evaluate_definitions(program, np.where(movers, found.best, point))
    value, allowed = float(program.cost.at(replied)[0]), audit.cost_slack(cost, point)
    nearly = evaluate_definitions(program, np.where(movers, nudge(audit, point, found.best), point))
    allowed += abs(float(program.cost.at(nearly)[0]) - cost)
    if value > cost + allowed and (movers & ~matters).any():  # what costs a follower nothing goes the leader's way
        rest = audit.tools.solve(audit.sized(program.pinned(problem.decision & ~(movers & ~matters), replied)))
        value = min(value, rest.cost)
    name = "The leader's value stands at the true reply"
    ours, theirs = number(value * problem.sign, 9), number(cost * problem.sign, 9)
    if value <= cost + allowed:
        return [CheckItem(name, True, "It does not worsen when each follower takes its own best choice.")]
    return [CheckItem(name, False, f"When the followers take their own best choices it is {ours}, not {theirs}.")]


def find_response(audit: Audit, followers: Members, point: Floats) -> Floats | None:
    """Some best response to the leaders' decisions in the point, if the followers settle on one."""
    program, everything = audit.problem.program, np.ones(len(followers.binds), bool)
    for _ in range(_ROUNDS):
        for member in range(len(followers)):
            own = best_response_program(followers, member, point, followers.costs[[member]], program.rows, everything)
            found = audit.tools.search(audit.sized(replace(own, cost=own.cost.varying())))
            if found.status is not Status.OPTIMAL or found.point is None:
                return None
            reply = np.where(program.integer, found.point.round(), found.point)
            point = evaluate_definitions(program, np.where(followers.decider == member, reply, point))
        if len(followers) == 1 or find_deviations(audit, followers, point).are_within:
            return point
    return None


def sample_leader_choices(audit: Audit, followers: Members, own: Mask, skipped: Mask, count: int) -> Iterator[Floats]:
    """Whole points that meet every constraint not skipped, with the columns `own` drawn and the followers replying."""
    program, columns = audit.problem.program, np.flatnonzero(own)
    is_unpriced = not _has_duals(audit) and not (followers.binds == SHARED).any()
    if not (is_unpriced and len(columns) and len(program.rows.value) <= _MOST_TERMS):
        return
    drawn = probes.neighbours(audit, audit.point, columns, 2 * _DRAWN)
    is_apart = np.abs(drawn - audit.point) > _CLEARLY_APART * audit.sizes
    drawn = np.unique(drawn[is_apart[:, columns].any(axis=1)], axis=0)
    drawn = evaluate_definitions(program, np.random.default_rng(audit.tools.seed).permutation(drawn))
    waits = program.rows.touching(program.dependents(followers.decider != NONE))
    is_allowed = (feasibility.excesses(audit, drawn)[1] <= probes.STRICTLY) | waits | skipped
    for choice in drawn[is_allowed.all(axis=1)][:count]:
        point = find_response(audit, followers, choice)
        if point is not None and feasibility.are_feasible(audit, point[None], skipped, _SAFELY)[0]:
            worst = ties.worst_reply(audit, followers, point, True) if audit.problem.is_pessimistic else point
            if not isinstance(worst, str):
                yield worst


def _is_quadratic(followers: Members) -> bool:
    """With linear constraints, so that a convex follower's conditions are exact, and a solver's reply is too."""
    program = followers.program
    needed = program.pruned_for(Rows.stacked([followers.costs, program.rows[followers.binds != NONE]])).definitions
    pairs, live = program.rows[followers.binds != NONE].products(), program.dependents(followers.decider != NONE)
    is_plain = all(part.function == "sum" and part.arguments.is_affine for part in needed)
    return is_plain and not (live[pairs.left] & live[pairs.right]).any()


def check_leader_bound(audit: Audit, followers: Members, bound: float) -> list[CheckItem]:
    problem, nothing = audit.problem, np.zeros(len(followers.binds), bool)
    if problem.objective is None or not np.isfinite(bound) or len(followers) > 1 or not _is_quadratic(followers):
        return []
    points = list(
        sample_leader_choices(audit, followers, problem.decision & (followers.decider == NONE), nothing, _TRIED)
    )
    if not points:
        return []
    best = min(float(problem.program.cost.at(point)[0]) for point in points)
    name = "No choice that was tried beats the bound"
    detail = f"The best of {counted(len(points), 'other choice')} of the leader gives {number(best * problem.sign, 9)}."
    return [CheckItem(name, best >= bound - _INEXACT * audit.cost_slack(bound, audit.point), detail)]


def _build_mpec(audit: Audit, followers: Members, program: Program) -> Program:
    """The program, whose long sums are written out, with the quadratic followers' optimality conditions."""
    own, sums = followers.decider != NONE, audit.problem.program.sums()
    columns, rules = np.flatnonzero(own), np.flatnonzero(followers.binds != NONE)
    written, values = audit.problem.program, Rows.of_columns(columns)
    bounds = Rows.stacked([values - program.upper[columns], -values + program.lower[columns]])
    bounds = bounds[np.isfinite(bounds.constant)]
    rows = Rows.stacked([written.rows[rules].substituted(sums), bounds])
    binds = np.append(followers.binds[rules], followers.decider[bounds.left])
    equal = np.pad(written.equal[rules], (0, len(bounds)))
    functions = tuple(part for part in program.definitions if part.function != "dual")
    builder = ProgramBuilder(replace(program, definitions=functions))
    multipliers = Rows.of_columns(builder.add_columns(len(rows), np.where(equal, -np.inf, 0)))

    gradient, jacobian = partial_derivatives(followers.costs.substituted(sums), own), partial_derivatives(rows, own)
    gradient = gradient.only(followers.decider[gradient.column] == gradient.row)
    payer, binding = followers.decider[jacobian.column], binds[jacobian.row]
    weights = np.where(binding == SHARED, followers.weights[payer], binding == payer)
    paid = (jacobian.formulas * multipliers[jacobian.row] * weights).summed(jacobian.column, len(own))
    stationarity = gradient.formulas.summed(gradient.column, len(own)) + paid
    builder.add_rows(stationarity[columns].merged(), True)

    slacks = builder.add_variables(int((~equal).sum()), 0)
    builder.add_rows(rows[~equal] + slacks, True)
    order = np.arange(2 * len(slacks)).reshape(2, -1).T.ravel()
    pairs = Rows.stacked([multipliers[~equal], slacks])[order]
    builder.add_rows(builder.define("complements", pairs, np.repeat(np.arange(len(slacks)), 2)))

    tied, formulas = dual_columns(audit.problem)
    of_rows = multipliers[np.arange(len(rules))].summed(rules, len(followers.binds))
    builder.add_rows(formulas.substituted(of_rows) - Rows.of_columns(tied), True)
    return builder.program()


def _search_deviation(
    audit: Audit, leaders: Members, followers: Members, member: int, skipped: Mask
) -> Iterator[Floats]:
    """The best choice that a short global search finds for one leader, if the followers' response in it is true."""
    program, point = audit.problem.program, audit.point
    faced = replace(program.keeping(~skipped), cost=leaders.costs[[member]].varying()).inlined()
    whole = _build_mpec(audit, followers, audit.sized(faced) if program.sizes is not None else faced)
    held = np.pad((leaders.decider != NONE) & (leaders.decider != member), (0, whole.width - program.width))
    found = audit.tools.search(whole.pinned(held, np.pad(np.nan_to_num(point), (0, whole.width - program.width))))
    if found.point is not None and found.status is not Status.UNBOUNDED:
        best = found.point[: program.width]
        best = evaluate_definitions(program, np.where(program.integer, best.round(), best))
        if feasibility.are_feasible(audit, best[None], skipped)[0] and (
            not len(followers) or find_deviations(audit, followers, best).are_within
        ):
            yield best


def check_leader_deviations(audit: Audit, leaders: Members, followers: Members) -> CheckItem:
    program, point, is_searched = audit.problem.program, audit.point, _is_quadratic(followers)
    gains, allowed = np.zeros(len(leaders)), np.zeros(len(leaders))
    for member in range(len(leaders)):
        cost, skipped = leaders.costs[[member]].varying(), (leaders.binds >= 0) & (leaders.binds != member)
        drawn = sample_leader_choices(audit, followers, leaders.decider == member, skipped, 2 * _TRIED)
        for best in _search_deviation(audit, leaders, followers, member, skipped) if is_searched else drawn:
            near = evaluate_definitions(program, nudge(audit, point, best))
            gain, room, _ = judge_gains(audit, cost, point, *(Moves.between(cost, point, end) for end in (best, near)))
            room = room * (1 if is_searched else _INEXACT)
            if gain[0] - room[0] > gains[member] - allowed[member] or not gains[member]:
                gains[member], allowed[member] = gain[0], room[0]
    how = "sought afresh, with the followers replying" if is_searched else "sought among sampled choices"
    return verdict(audit.problem, leaders, Deviations(gains, allowed, gains > allowed, point), "leader", how)

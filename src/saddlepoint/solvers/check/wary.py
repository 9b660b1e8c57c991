"""Several decision makers against a set: each one's own worst case, best deviation, and replies in each outcome.

A best deviation is bounded by cutting planes, with no duality: against a list of outcomes a member can only do better
than against the whole set, so if it gains nothing there it gains nothing at all.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.what_if import at_scenario, fix_decisions
from saddlepoint.solvers.check import equilibrium, feasibility, leaders, worst_case
from saddlepoint.solvers.check.audit import ARITHMETIC, Audit
from saddlepoint.solvers.check.extremes import SetMaximizer
from saddlepoint.solvers.check.members import SHARED, Deviations, Members, members_of
from saddlepoint.solvers.core.answer import Answer

_MOST_CUT_ROUNDS = 80
_REACH = 1e3  # times a decision's size: how far a deviation is sought while a few outcomes leave it no limit
_FAINT = 1e-2  # of its usual size: what a decision at zero counts for in an allowance
_MOST_OUTCOMES = 24
_INEXACT = 10  # times the usual allowance, for a reply that a solver found


def check_against_set(audit: Audit, answer: Answer) -> list[CheckItem]:
    return _check_replies(audit, answer) if audit.problem.recourse.any() else _check_early_choices(audit, answer)


def _check_early_choices(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem, region = audit.problem, worst_case.set_of(audit)
    found = worst_case.check_robust_plan(audit, answer)
    for word in ("player", "follower"):
        if len(members := members_of(problem, word)):
            parts = [_Guard(audit, members, member, region).judge(answer) for member in range(len(members))]
            gains, allowed, errors = (np.array(part) for part in zip(*parts, strict=True))
            deviations = Deviations(gains, allowed, gains > allowed, audit.point)
            how = "bounded afresh, each against its own worst case"
            is_right = bool((errors <= allowed).all())
            detail = f"Each {word}'s worst case was sought afresh; the largest difference is {number(errors.max(), 2)}."
            found.append(equilibrium.verdict(problem, members, deviations, word, how))
            found.append(CheckItem("Each payoff is its worst case", is_right, detail))
    if len(rivals := members_of(problem, "leader")):
        found.append(_check_leaders(audit, rivals, region, answer))
    return found


def _check_leaders(audit: Audit, rivals: Members, region: SetMaximizer, answer: Answer) -> CheckItem:
    """Each as the only leader, with the others held still."""
    gains, allowed = np.zeros((2, len(rivals)))
    for member in range(len(rivals)):
        cost, room, error = _Guard(audit, rivals, member, region).measure(answer)
        status, bound = audit.tools.solve_again(_with_one_leader(audit, rivals, member))
        gains[member] = max(cost - bound, 0.0) if status is Status.OPTIMAL and error <= room else np.nan
        allowed[member] = _INEXACT * room
    deviations = Deviations(gains, allowed, gains > allowed, audit.point)
    return equilibrium.verdict(
        audit.problem, rivals, deviations, "leader", "solved afresh, with the followers replying"
    )


def _with_one_leader(audit: Audit, rivals: Members, member: int) -> Problem:
    problem, owner = audit.problem, rivals.owners[member]
    is_follower = np.ones(1 + sum(len(block.owners) for block in problem.blocks), bool)
    is_follower[np.append(rivals.owners, TOP)] = False
    renumbered = np.where(is_follower, np.cumsum(is_follower), TOP)
    goals = [
        replace(goal, owners=renumbered[goal.owners]) for goal in problem.objectives if is_follower[goal.owners].all()
    ]
    cost, others = rivals.costs[[member]], np.flatnonzero((rivals.binds >= 0) & (rivals.binds != member))
    goals += [
        replace(goal, index=Index(), rows=cost, owners=np.array([TOP]), sign=1.0)
        for goal in problem.objectives
        if owner in goal.owners
    ]
    rows = problem.program.rows.replaced(others, Rows.of_numbers(np.zeros(len(others))))
    alone = replace(
        problem,
        program=replace(problem.program, cost=cost, rows=rows),
        owner=renumbered[problem.owner],
        row_owner=renumbered[problem.row_owner],
        objectives=tuple(goals),
        blocks=tuple(
            replace(block, owners=renumbered[block.owners]) for block in problem.blocks if block.keyword == "follower"
        ),
    )
    return fix_decisions(alone, (rivals.decider != NONE) & (rivals.decider != member), audit.point)


class _Guard:
    """One member's problem with the others held still. Its lines are its cost, and then its rules."""

    def __init__(self, audit: Audit, members: Members, member: int, region: SetMaximizer) -> None:
        problem, program = audit.problem, audit.problem.program
        self._audit, self._region, self._owner = audit, region, int(members.owners[member])
        self._own: Mask = members.decider == member
        binds = np.isin(members.binds, (member, SHARED)) & ~problem.rows_of("uncertainty")
        binds &= program.rows.touching(program.dependents(self._own))
        lines = Rows.stacked([members.costs[[member]], program.rows[binds], -program.rows[binds & program.equal]])
        self._program = program.pruned_for(lines)
        self._lines, self._is_uncertain = lines, lines.touching(program.dependents(problem.unknown))
        self._present = self._worst(audit.point)

    def _worst(self, point: Floats) -> tuple[Floats, Floats]:
        """Each line's largest value, and a whole point at which it has that."""
        problem, program = self._audit.problem, self._program
        varying, cases = program.dependents(problem.unknown), np.tile(point, (len(self._lines), 1))
        given = program.without_definitions(~varying).pinned(~varying, np.nan_to_num(point)).inlined()
        for line in np.flatnonzero(self._is_uncertain).tolist():
            scenario = self._region.search(given, given.rows[[line]], problem.unknown)
            cases[line, problem.unknown] = np.nan if scenario is None else scenario
        cases = evaluate_definitions(problem.program, cases)
        return np.array([self._lines[[line]].at(case)[0] for line, case in enumerate(cases)]), cases

    def _against(self, cuts: list[tuple[int, Floats]], forgiven: Floats, reach: float) -> Program:
        """The member's problem against those outcomes, for each of those lines."""
        audit, program, own = self._audit, self._audit.sized(self._program), self._own
        lower = np.where(own, np.fmax(program.lower, audit.point - reach * audit.sizes), 0.0)
        upper = np.where(own, np.fmin(program.upper, audit.point + reach * audit.sizes), 0.0)
        bare = replace(program.without_rows(), lower=lower, upper=upper, integer=program.integer & own, definitions=())
        builder, shared = ProgramBuilder(bare), np.where(own, np.arange(len(own)), NONE)
        costs = []
        for line, case in cuts:
            single = program.pruned_for(self._lines[[line]])
            moved = single.dependents(own) & single.defined
            columns = builder.add_copies(single.without_rows(), moved, shared, case[None])[0]
            row = single.rows.mapped(columns, case[None]) - forgiven[line]
            if line:
                builder.add_rows(row)
            else:
                costs.append(row)
        builder.cost = costs[0] if len(costs) == 1 else builder.add_variables(1)
        for cost in costs if len(costs) > 1 else ():
            builder.add_rows(cost - builder.cost)
        return builder.program().inlined()

    def measure(self, answer: Answer) -> tuple[float, float, float]:
        """The member's worst cost, what rounding explains of it, and by how much its reported payoff is off."""
        audit, cost, (values, cases) = self._audit, self._lines[[0]], self._present
        if answer.owner_cases is None or np.isnan(values).any():
            return np.nan, 0.0, np.nan
        stated = np.where(audit.problem.unknown, answer.owner_cases[self._owner], audit.point)
        error = abs(float(cost.at(evaluate_definitions(audit.problem.program, stated))[0]) - values[0])
        moving = cost.keeping(cost.marked(self._program.dependents(self._own))).varying()
        sizes = np.fmax(np.abs(np.nan_to_num(cases[0])), _FAINT * np.nan_to_num(audit.sizes, posinf=1))
        return values[0], float(audit.gap * moving.magnitude(sizes)[0] + ARITHMETIC * abs(values[0])), error

    def judge(self, answer: Answer) -> tuple[float, float, float]:
        """As `measure`, with a bound on the member's gain in place of its cost."""
        audit, (values, cases), (_, allowed, error) = self._audit, self._present, self.measure(answer)
        if np.isnan(error):
            return np.nan, allowed, error
        forgiven = np.append(values[0], values[1:].clip(0))
        cuts, gain, reach = list(enumerate(cases)), np.nan, np.inf
        for _ in range(_MOST_CUT_ROUNDS):
            found = audit.tools.solve(self._against(cuts, forgiven, reach))
            if found.status is Status.UNBOUNDED and np.isinf(reach):
                reach = _REACH
                continue
            if found.status is not Status.OPTIMAL or found.point is None:
                return np.nan, allowed, error
            if (gain := max(-found.cost, 0.0)) <= allowed:
                break
            other = evaluate_definitions(
                audit.problem.program, np.where(self._own, found.point[: len(self._own)], audit.point)
            )
            values, cases = self._worst(other)
            excess = values - forgiven - np.append(found.cost, np.zeros(len(values) - 1))
            is_cut = self._is_uncertain & (
                excess > np.append(allowed / 2, audit.slack(self._lines, other)[1:] / _INEXACT)
            )
            if not is_cut.any():
                break
            cuts += [(int(line), cases[line]) for line in np.flatnonzero(is_cut)]
        return gain, allowed, error


def _check_replies(audit: Audit, answer: Answer) -> list[CheckItem]:
    """The reply at the reported worst case, and the leader's value at corners and inner points of the set."""
    problem, point = audit.problem, audit.point
    found = [feasibility.check_constraints(audit, point[None], " at the worst case, which lies in the set")]
    there = replace(audit, problem=at_scenario(problem, point[problem.unknown]))
    followers = members_of(there.problem, "follower")
    replies, deviations = equilibrium.check_best_responses(there, followers, None)
    found += [*replies, *leaders.check_true_response(there, followers, deviations, answer.cost)]
    found += feasibility.check_objective(audit, answer, point)
    scenarios, covered = worst_case.list_outcomes(audit, worst_case.set_of(audit), _MOST_OUTCOMES)
    limit = answer.cost + _INEXACT * audit.cost_slack(answer.cost, point)
    name = "No outcome that was tried is worse"
    for scenario in scenarios:
        if not _is_withstood(audit, scenario, limit):
            shown = ", ".join(map(number, scenario[:6]))
            return [*found, CheckItem(name, False, f"At ({shown}) no best reply keeps the leader's rules and value.")]
    return [*found, CheckItem(name, True, f"The followers' reply was solved afresh at {covered}, and between them.")]


def _is_withstood(audit: Audit, scenario: Floats, limit: float) -> bool:
    """By any best reply if ties go the leader's way, and otherwise by solving that outcome's model."""
    problem, point = audit.problem, audit.point.copy()
    point[problem.unknown] = scenario
    certain = fix_decisions(at_scenario(problem, scenario), problem.decision, point)
    there = replace(audit, problem=certain, point=evaluate_definitions(problem.program, point))
    followers = members_of(certain, "follower")
    reply = None if problem.is_pessimistic else leaders.find_response(there, followers, there.point)
    if (
        reply is not None
        and feasibility.are_feasible(there, reply[None])[0]
        and certain.program.cost.at(reply)[0] <= limit
    ):
        return True
    status, bound = audit.tools.solve_again(certain)
    return status is Status.UNBOUNDED or (status is Status.OPTIMAL and bound <= limit)

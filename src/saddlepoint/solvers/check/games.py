"""The check of a model with several decision makers."""

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import CheckItem
from saddlepoint.solvers.check import equilibrium, feasibility, leaders, optimality, ties
from saddlepoint.solvers.check.audit import ARITHMETIC, Audit
from saddlepoint.solvers.check.members import SHARED, Members, members_of
from saddlepoint.solvers.core.answer import Answer, Lottery

_SUMMED = 1e3  # terms, at most, whose rounding adds up in a payoff


def check_game(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem = audit.problem
    players, followers, rivals = (members_of(problem, word) for word in ("player", "follower", "leader"))
    if answer.lottery:
        return [_check_mixed_leaders(audit, rivals, answer.lottery)]
    found = [feasibility.check_constraints(audit, audit.point[None])]
    if len(players):
        found += equilibrium.check_best_responses(
            audit, players, _claimed_multipliers(problem, players, answer.multipliers)
        )[0]
    if len(followers):
        replies, deviations = equilibrium.check_best_responses(
            audit, followers, _claimed_multipliers(problem, followers, answer.multipliers)
        )
        found += [*replies, *leaders.check_true_response(audit, followers, deviations, answer.cost)]
        found += [ties.check_ties(audit, followers, answer.cost)] if problem.is_pessimistic else []
    if answer.equilibria is not None:
        found.append(_check_listed_equilibria(audit, players, answer.equilibria))
    if len(rivals):
        found.append(leaders.check_leader_deviations(audit, rivals, followers))
    elif len(followers):
        found += leaders.check_leader_bound(audit, followers, answer.bound)
    return [
        *found,
        *feasibility.check_objective(audit, answer, audit.point),
        *optimality.check_optimality(audit, answer),
    ]


def _claimed_multipliers(problem: Problem, members: Members, multipliers: Floats | None) -> Floats | None:
    """The multipliers of shared constraints, and of those that `dual(…)` names."""
    if multipliers is None:
        return None
    named = np.isin(np.arange(len(multipliers)), dual_columns(problem)[1].left) & (members.binds >= 0)
    return np.where((members.binds == SHARED) | named, multipliers, np.nan)


def _is_no_gain(audit: Audit, gain: float, costs: Floats) -> bool:
    """Against the spread of the costs that a player chooses among."""
    return bool(gain <= audit.gap * np.ptp(costs) + _SUMMED * ARITHMETIC * np.abs(costs).max())


def _check_listed_equilibria(audit: Audit, players: Members, points: Floats) -> CheckItem:
    """In a matrix game some pure strategy is a best response, so each is tried."""
    gains, passed = [], True
    for member in range(len(players)):
        own, cost = np.flatnonzero(players.decider == member), players.costs[[member]].varying()
        for point in points:
            pure = np.tile(np.where(players.decider == member, 0.0, point), (len(own), 1))
            pure[np.arange(len(own)), own] = 1.0
            costs = cost.at(evaluate_definitions(players.program, np.vstack([point, pure])))[:, 0]
            gains.append(costs[0] - costs.min())
            passed &= _is_no_gain(audit, gains[-1], np.append(costs, cost.value))
    detail = f"Every pure strategy was tried against all {len(points):,}; the largest gain is {number(max(gains), 2)}."
    return CheckItem("Each listed point is an equilibrium", passed, detail)


def _check_mixed_leaders(audit: Audit, rivals: Members, lottery: Lottery) -> CheckItem:
    one, other = (mixture.shares for mixture in lottery.mixtures)
    costs = rivals.costs.at(lottery.cases.reshape(len(one) * len(other), -1)).T.reshape(2, len(one), len(other))
    gains = one @ costs[0] @ other - (costs[0] @ other).min(), one @ costs[1] @ other - (one @ costs[1]).min()
    passed = all(_is_no_gain(audit, gain, table) for gain, table in zip(gains, costs, strict=True))
    detail = (
        f"Every point of each grid was tried, and the largest gain is {number(max(gains), 2)}; points between were not."
    )
    return CheckItem("No leader gains on the grid", passed, detail)

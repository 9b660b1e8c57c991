"""Does any player or follower gain alone, and are the multipliers that the answer relies on right?"""

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import CheckItem, Table
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.members import Deviations, Members, find_deviations

_NEARBY = 0.01  # of a decision's size: how far a multiplier is tested where it need hold only locally


def check_best_responses(audit: Audit, members: Members, prices: Floats | None) -> tuple[list[CheckItem], Deviations]:
    """`prices` has a number for each row whose multiplier the answer relies on, and NaN for the others.

    If nobody gains by paying for those constraints in place of keeping them, nobody gains within them either.
    """
    problem, point = audit.problem, audit.point
    word = problem.owner_at(int(members.owners[0]))[0].keyword
    if prices is None or np.isnan(prices).all():
        found = find_deviations(audit, members, point)
        return [verdict(problem, members, found, word)], found
    paid = found = find_deviations(audit, members, point, prices)
    if not paid.are_within:
        found, paid = find_deviations(audit, members, point), find_deviations(audit, members, point, prices, _NEARBY)
    is_sound = paid.are_within and _has_complementary_slackness(audit, members, np.nan_to_num(prices))
    claim = f"every {word} would choose the same if it paid them, and only tight rules have one"
    detail = f"With these prices {claim}." if is_sound else f"It is not true of these prices that {claim}."
    return [verdict(problem, members, found, word), CheckItem("The prices are right", is_sound, detail)], found


def _has_complementary_slackness(audit: Audit, members: Members, prices: Floats) -> bool:
    """A multiplier on a slack constraint, or a negative one, is rounding only if it costs next to nothing."""
    program, point, costs = members.program, audit.point, members.costs
    slack, sizes = -program.rows.at(point), program.rows.varying().magnitude(audit.sizes)
    is_slack = ~program.equal & (slack > 10 * audit.rule_slack(point))
    waste = np.abs(prices) @ np.where(is_slack, slack, 0.0) + (-prices).clip(0) @ np.where(program.equal, 0.0, sizes)
    moving = costs.keeping(costs.marked(program.dependents(members.decider >= 0))).varying()
    return bool(waste <= audit.rounding * moving.magnitude(audit.sizes).sum())


def verdict(problem: Problem, members: Members, found: Deviations, word: str, how: str = "solved afresh") -> CheckItem:
    gains = found.gains
    title, tables = f"No {word} gains alone", _tables(problem, members, gains)
    wrong: Mask = ~(gains <= found.allowed)
    if not wrong.any():
        whose = f"The best deviation of {counted(len(members), word)} was {how}"
        return CheckItem(title, True, f"{whose}; the largest gain is {number(gains.max(initial=0), 2)}.", tables)
    worst = int(np.where(wrong, np.nan_to_num(gains / found.allowed, nan=1.0), 0).argmax())
    name, gain = problem.owner_at(int(members.owners[worst]))[1], gains[worst]
    if np.isnan(gain):
        return CheckItem(title, False, f"The best deviation of `{name}` could not be found.", tables)
    amount = "without limit" if np.isinf(gain) else number(gain, 3)
    return CheckItem(title, False, f"`{name}` would gain {amount} by changing alone.", tables)


def _tables(problem: Problem, members: Members, gains: Floats) -> tuple[Table, ...]:
    blocks = (block for block in problem.blocks if np.isin(block.owners[:1], members.owners).any())
    return tuple(block.table("payoff", gains[np.isin(members.owners, block.owners)]) for block in blocks)

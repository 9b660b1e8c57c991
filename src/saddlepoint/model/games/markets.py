"""Players beside market conditions (a MOPEC). Variables outside the blocks are given to every player, as prices are.

The rules that settle those variables bind no player, and so carry no price of their own.
"""

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import TOP, Problem


def market_columns(problem: Problem) -> Mask:
    has_players = any(block.keyword == "player" for block in problem.blocks)
    return np.asarray((problem.decision | problem.recourse) & (problem.owner == TOP) & has_players)


def _pair_rows(problem: Problem) -> Mask:
    """One row for each pair."""
    is_pair = np.zeros(problem.program.width, bool)
    for part in problem.program.definitions:
        is_pair[part.columns] = part.function == "complements"
    return problem.program.rows.touching(is_pair)


def market_rows(problem: Problem) -> Mask:
    """Top-level `constraint`s that are pairs or equations, or that hold no player's decision."""
    program, found = problem.program, np.zeros(len(problem.program.rows), bool)
    if not market_columns(problem).any():
        return found
    settles, is_played = (
        program.equal | _pair_rows(problem),
        program.rows.touching(program.dependents(problem.owner != TOP)),
    )
    for rule in (rule for rule in problem.constraints if rule.keyword == "constraint"):
        found[rule.rows] = settles[rule.rows].any() or not is_played[rule.rows].any()
    return np.asarray(found & (problem.row_owner == TOP))


def is_settled(problem: Problem) -> bool:
    """Whether there is a pair or an equation for each variable outside the blocks that is not fixed."""
    program = problem.program
    conditions = market_rows(problem) & (program.equal | _pair_rows(problem))
    return bool(conditions.sum() >= max(1, (market_columns(problem) & (program.lower < program.upper)).sum()))

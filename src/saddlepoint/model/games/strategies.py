"""Matrix games, recognised from a model: each player spreads a total of 1 over options, and its payoff is linear in
that.
"""

from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Mixture
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.games.levels import Level, level_of

_MOST_MIXING = 12  # players whose mixtures are worth listing


def spreaders(level: Level) -> Mask:
    """Which members choose from the unit simplex and are bound by nothing else."""
    program, rows, found = level.program, level.program.rows, np.zeros(level.count, bool)
    for member in range(level.count):
        own, rules = np.flatnonzero(level.member == member), np.flatnonzero(level.binds == member)
        is_free = (program.lower[own] == 0).all() and (program.upper[own] >= 1).all() and not program.integer[own].any()
        if is_free and len(rules) == 1 and program.equal[rules[0]]:
            total = rows[rules]
            is_even = total.is_affine and np.allclose(total.value, -total.constant[0], rtol=1e-12, atol=0)
            found[member] = is_even and np.array_equal(np.sort(total.left), own)
    return found & (not level.shared.any())


@lru_cache(maxsize=2)
def cost_matrices(problem: Problem) -> tuple[Floats, Floats] | None:
    """For two players: what each pays beyond its constant, with a row for each option of the first."""
    level = level_of(problem, "player")
    if level.count != 2 or not level.is_quadratic or not spreaders(level.inlined()).all():
        return None
    costs, member = level.inlined().costs, level.member
    if ((costs.right != NONE) & (member[costs.left] == member[costs.right])).any():
        return None
    sizes = [int((member == player).sum()) for player in (0, 1)]
    place = np.where(member == 0, np.cumsum(member == 0), np.cumsum(member == 1)) - 1
    ends = []
    for player, size in enumerate(sizes):  # one more row and column take the terms that lack this player
        column = np.where(member[costs.left] == player, costs.left, costs.right)
        ends.append(np.where((column != NONE) & (member[column] == player), place[column], size))
    tables = np.zeros((2, sizes[0] + 1, sizes[1] + 1))
    np.add.at(tables, (costs.row, ends[0], ends[1]), costs.value)
    whole = tables[:, :-1, :-1] + tables[:, :-1, -1:] + tables[:, -1:, :-1]
    return whole[0], whole[1]


def mixtures(problem: Problem, point: Floats) -> tuple[Mixture, ...]:
    level = level_of(problem, "player") if problem.blocks else None
    if level is None or level.count > _MOST_MIXING or not spreaders(level).all():
        return ()
    found = []
    for member, owner in enumerate(level.owners.tolist()):
        own = np.flatnonzero(level.member == member)
        names = [problem.variable_at(column)[1] for column in own.tolist()]
        options = [name.rstrip("]").partition("[")[2] or name for name in names]
        if len(set(options)) < len(options):
            options = names
        found.append(Mixture(problem.owner_at(owner)[1], tuple(options), point[own].clip(0, 1) + 0.0))
    return tuple(found)

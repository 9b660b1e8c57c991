"""Matrix games in mixed strategies, recognised from a model.

    player 1:  min x'Ay        player 2:  min x'By        x and y on unit simplices

A term in one player's strategies alone joins the matrix, since the other's probabilities add up to
1.
"""

from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Mixture
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import Level, level_of

_MOST_LISTED = 12  # players whose mixed strategies are worth listing


def simplex_players(level: Level) -> Mask:
    """Which players choose from the unit simplex and are bound by nothing else."""
    program, found = level.program, np.zeros(level.count, bool)
    for player in range(level.count):
        own = np.flatnonzero(level.player == player)
        constraints = np.flatnonzero(level.binds == player)
        spans_unit = (program.lower[own] == 0).all() and (program.upper[own] >= 1).all()
        has_one_equation = len(constraints) == 1 and program.equal[constraints[0]]
        if spans_unit and has_one_equation and not program.integer[own].any():
            total = program.rows[constraints]
            is_sum = total.is_affine and np.allclose(total.value, -total.constant[0], EXACT, 0)
            found[player] = is_sum and np.array_equal(np.sort(total.left), own)
    return found & (not level.shared.any())


@lru_cache(maxsize=2)
def cost_matrices(problem: Problem) -> tuple[Floats, Floats] | None:
    """A and B of a bimatrix game, without constants. Rows are the first player's strategies."""
    level = level_of(problem, "player")
    if level.count != 2 or not level.is_quadratic or not simplex_players(level.inlined()).all():
        return None
    costs, owner = level.inlined().costs, level.player
    if ((costs.right != NONE) & (owner[costs.left] == owner[costs.right])).any():
        return None
    sizes = [int((owner == player).sum()) for player in (0, 1)]
    strategy = np.where(owner == 0, np.cumsum(owner == 0), np.cumsum(owner == 1)) - 1
    cells = []
    for player, size in enumerate(sizes):
        column = np.where(owner[costs.left] == player, costs.left, costs.right)
        has_player = (column != NONE) & (owner[column] == player)
        # One more row and column take the terms that lack this player.
        cells.append(np.where(has_player, strategy[column], size))
    tables = np.zeros((2, sizes[0] + 1, sizes[1] + 1))
    np.add.at(tables, (costs.row, cells[0], cells[1]), costs.value)
    matrices = tables[:, :-1, :-1] + tables[:, :-1, -1:] + tables[:, -1:, :-1]
    return matrices[0], matrices[1]


def mixed_strategies_at(problem: Problem, point: Floats) -> tuple[Mixture, ...]:
    """Each player's mixed strategy by name, if all choose from a simplex."""
    level = level_of(problem, "player") if problem.blocks else None
    if level is None or level.count > _MOST_LISTED or not simplex_players(level).all():
        return ()
    found = []
    for player, owner in enumerate(level.owners.tolist()):
        own = np.flatnonzero(level.player == player)
        names = [problem.variable_at(column)[1] for column in own.tolist()]
        options = [name.rstrip("]").partition("[")[2] or name for name in names]
        if len(set(options)) < len(options):
            options = names
        probabilities = point[own].clip(0, 1) + 0.0
        found.append(Mixture(problem.owner_at(owner)[1], tuple(options), probabilities))
    return tuple(found)

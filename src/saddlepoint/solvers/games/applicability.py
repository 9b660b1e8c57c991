"""What the methods for games need of a model. Each test returns what stands in the way, or None."""

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.games.levels import Level
from saddlepoint.model.games.markets import market_columns
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.games.players import name_player, players_of
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.gradients import NONSMOOTH, SMOOTH


def only_players(problem: Problem) -> str | None:
    other = next((block for block in problem.blocks if block.keyword != "player"), None)
    if problem.blocks and not other:
        return None
    culprit = f", and {needs.at(other.span)} has a `{other.keyword}`" if other else ""
    return f"it is for `player` blocks{culprit}"


def ordinary_functions(problem: Problem, level: Level) -> str | None:
    others = (part for part in level.definitions if part.function not in FUNCTIONS)
    return next((f"it cannot take {needs.function_line(part)}" for part in others), None)


def subdifferentiable(problem: Problem, level: Level) -> str | None:
    """KKT conditions need gradients. At a kink they take subgradients, which needs convexity."""
    moved = level.program.dependents(level.own & ~level.program.integer)
    nonsmooth = [part for part in level.definitions if part.function not in SMOOTH and moved[part.columns].any()]
    if other := next((part for part in nonsmooth if part.function not in NONSMOOTH), None):
        return f"it needs slopes, and {needs.function_line(other)} has none"
    if nonsmooth and not convex_players(level).all():
        kink = needs.function_line(nonsmooth[0])
        culprit = name_player(problem, level, ~convex_players(level))
        return f"{kink} has corners, and the problem of {culprit} is not proved convex"
    return None


def nonconvex_players(level: Level) -> Mask:
    """Those who are proved not to be convex. Only for quadratics does the test decide."""
    return ~convex_players(level) if level.is_quadratic else np.zeros(level.count, bool)


def not_nonconvex(problem: Problem, level: Level) -> str | None:
    nonconvex = nonconvex_players(level)
    if not nonconvex.any():
        return None
    culprit = name_player(problem, level, nonconvex)
    return f"the problem of {culprit} is not convex in its own decisions"


def no_shared_constraints(problem: Problem) -> str | None:
    shared = players_of(problem).shared
    if not shared.any():
        return None
    return f"it sets no prices, and {needs.row_line(problem, shared)} is shared"


def no_coupling_constraints(problem: Problem) -> str | None:
    coupling = players_of(problem).coupling_rows()
    if not coupling.any():
        return None
    return f"{needs.row_line(problem, coupling)} holds another player's decision"


def _ordinary_functions(problem: Problem) -> str | None:
    return ordinary_functions(problem, players_of(problem))


def _no_market(problem: Problem) -> str | None:
    given = market_columns(problem)
    return f"it moves only players, and {needs.column_line(problem, given)} belongs to none" if given.any() else None


GAME_OR_MARKET = (only_players, needs.no_uncertainty, _ordinary_functions, needs.plain_functions)
GAME = (*GAME_OR_MARKET, _no_market)

"""The parts of the Answer and Check tabs that only a result with several decision makers has."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.result import Mixture, Result, Table
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.views.charts.kinds.common import finite, goal_title
from saddlepoint.views.common.bilevel import has_mixed_leaders
from saddlepoint.views.common.entries import by_name
from saddlepoint.views.common.grid import Grid
from saddlepoint.views.common.players import payoff_title, player_titles
from saddlepoint.views.tables.listings import Listing, Section


def gains(payoffs: Sequence[Table], tables: Sequence[Table]) -> Grid:
    """Each payoff beside what a change would add, since that is what makes a gain large or small."""
    got, gained = by_name(payoffs), by_name(tables)
    titles = list(player_titles(gained).values())
    values = np.array([[got.get(name, np.nan), gain] for name, gain in gained.items()])
    return Grid(values, [payoff_title(payoffs), "Gain by changing alone"], titles.__getitem__)


def equilibria(result: Result) -> list[Section]:
    found = result.equilibria
    if len(found) < 2:
        return []
    titles = player_titles([*found[0].payoffs, *(mixture.player for mixture in found[0].mixtures)])
    rows = [f"{titles[mixture.player]}: {option}" for mixture in found[0].mixtures for option in mixture.options]
    rows += [f"Payoff of {titles[name]}" for name in found[0].payoffs]
    columns = [np.concatenate([*(part.shares for part in one.mixtures), list(one.payoffs.values())]) for one in found]
    headings = [f"No. {k}" for k in range(1, len(found) + 1)]
    grid = Grid(np.column_stack(columns), headings, rows.__getitem__)
    note = "The chance of each option, and the payoffs. Any other equilibrium is a blend of some of these."
    return [
        Section(f"All {counted(len(found), 'extreme equilibrium', 'extreme equilibria')}", note, [Listing("", grid)])
    ]


def tie_breaking(result: Result) -> list[Section]:
    if result.pessimistic is None or result.objective is None:
        return []
    note = "At this plan a follower has several best replies, and the answer counts on the one that suits the leader."
    note += " Against the leader, there is no limit to the loss." * bool(np.isinf(result.pessimistic))
    values = finite([result.objective, result.pessimistic])[:, None]
    grid = Grid(values, [goal_title(result)], ["In the leader's favour", "Against the leader"].__getitem__)
    return [Section("How ties are broken", note, [Listing("", grid)])]


def leader_mixtures(result: Result) -> list[Section]:
    if not has_mixed_leaders(result):
        return []
    titles = player_titles(mixture.player for mixture in result.mixtures)
    listings = [Listing(titles[mixture.player], _chances(mixture)) for mixture in result.mixtures]
    return [Section("What each leader draws", "The other points of its grid are never drawn.", listings)]


def _chances(mixture: Mixture) -> Grid:
    used = np.flatnonzero(mixture.shares > NOISE)
    return Grid(100 * mixture.shares[used, None], ["Chance (%)"], lambda row: mixture.options[used[row]])

"""How often each player takes each option, in the answer or in any equilibrium of the list."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from saddlepoint.model.base.phrases import amount, listed
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Mixture, Result
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.views.charts.figure import Bars, Chart, Figure, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_BARS, largest
from saddlepoint.views.common.entries import by_name
from saddlepoint.views.common.players import equilibrium_title, may_have_more, player_titles

_TITLE = "How often each player takes each option"
_MOST_CHOICES = 200


def charts(result: Result) -> Iterator[Chart]:
    if result.mixtures:
        titles = (equilibrium_title(*pair) for pair in enumerate(result.equilibria[:_MOST_CHOICES], 1))
        picker = Picker("Equilibrium", tuple(titles))
        yield Chart("Mixtures", partial(_figure, result), (picker,), offers_list=may_have_more(result))


def _figure(result: Result, which: int) -> Figure:
    found = result.equilibria[which] if result.equilibria else None
    mixtures, payoffs = (found.mixtures, found.payoffs) if found else (result.mixtures, by_name(result.payoffs))
    titles = player_titles(mixture.player for mixture in mixtures)
    options = [f"{option} · by {titles[mixture.player]}" for mixture in mixtures for option in mixture.options]
    owners = np.repeat(np.arange(len(mixtures)), [len(mixture.options) for mixture in mixtures])
    shares = 100 * np.concatenate([mixture.shares for mixture in mixtures])
    shown = np.arange(len(shares)) if len(shares) <= MOST_BARS // 2 else np.flatnonzero(shares > SOLVER_SLACK)
    shown = shown[largest(shares[shown], MOST_BARS)]
    marks = tuple(
        Bars(title, np.where(owners == place, shares, np.nan)[shown], place)
        for place, title in enumerate(titles.values())
    )
    note = _expected(result, mixtures, payoffs) + f" The {len(shown)} likeliest options are shown." * (
        len(shown) < len(shares)
    )
    count = len(result.equilibria)
    title = f"{_TITLE}: equilibrium {which + 1} of {count:,}" if count > 1 else _TITLE
    return Figure(title, note.strip(), Scale("Option", tuple(options[k] for k in shown)), Scale("Chance (%)"), marks)


def _expected(result: Result, mixtures: tuple[Mixture, ...], payoffs: Mapping[str, float]) -> str:
    units = {table.name: table.unit for table in result.payoffs}
    amounts = [
        amount(round(payoffs[name], 12), units[EntryName.parse(name).symbol], 4) + f" for {title}"
        for name, title in player_titles(mixture.player for mixture in mixtures).items()
        if name in payoffs
    ]
    return f"On average, the payoff is {listed(amounts, most=4)}." if amounts else ""

"""The equilibrium beside the plan with the best total: the price of anarchy."""

from collections.abc import Iterator, Mapping
from functools import partial

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result, Status, Table
from saddlepoint.views.charts.figure import Bars, Chart, Figure, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_BARS, categories, finite, largest
from saddlepoint.views.charts.kinds.decisions import gather_scalars
from saddlepoint.views.common.entries import by_name, tables_with_role, with_values
from saddlepoint.views.common.game_questions import CooperationQuestion
from saddlepoint.views.common.players import payoff_title, player_titles
from saddlepoint.views.common.price_of_anarchy import anarchy_in_words
from saddlepoint.views.common.questions import no_reply_text
from saddlepoint.views.common.wording import with_unit

_TITLE = "What the players would get if they cooperated"
_MOST_PAIRS = MOST_BARS // 2
Compared = tuple[Scale, Scale, Floats, Floats]


def charts(result: Result) -> Iterator[Chart]:
    if result.players and result.status is Status.EQUILIBRIUM and sum(part.index.size for part in result.payoffs) > 1:
        picker = Picker("Show", ("Payoffs", *(table.caption for table in _shown(tables_with_role(result, "decision")))))
        yield Chart("Cooperation", partial(_figure, result), (picker,), asks=lambda _: CooperationQuestion())


def _shown(tables: list[Table]) -> list[Table]:
    return [table for table in tables if table.index.axes] + gather_scalars(
        [part for part in tables if not part.index.axes]
    )


def _figure(result: Result, which: int, reply: Result | None) -> Figure:
    if reply is None or reply.cooperation is None:
        note = reply.message if reply and reply.status is Status.UNBOUNDED else no_reply_text(reply)
        return Figure(_TITLE, note, Scale(""), Scale(""), ())
    found = reply.cooperation
    x, y, apart, together = _decisions(result, which - 1, found.values) if which else _payoffs(result, found.payoffs)
    note = anarchy_in_words(result.payoffs, found)
    if len(apart) == _MOST_PAIRS:
        note += f" At most the {_MOST_PAIRS} largest are shown."
    title = "What the players would choose if they cooperated" if which else _TITLE
    return Figure(title, note, x, y, (Bars("At the equilibrium", apart, 0), Bars("Under cooperation", together, 1)))


def _payoffs(result: Result, together: Mapping[str, float]) -> Compared:
    apart = by_name(result.payoffs)
    titles = list(player_titles(apart).values())
    before, after = finite(list(apart.values())), finite([together.get(name) for name in apart])
    shown = largest(abs(before) + abs(after), _MOST_PAIRS)
    players = Scale("Player", tuple(titles[place] for place in shown))
    return players, Scale(payoff_title(result.payoffs)), before[shown], after[shown]


def _decisions(result: Result, which: int, together: Mapping[str, float]) -> Compared:
    tables = tables_with_role(result, "decision")
    before, after = _shown(tables)[which], _shown([with_values(table, together) for table in tables])[which]
    shown = largest(abs(before.values) + abs(after.values), _MOST_PAIRS)
    value = Scale(with_unit(before.caption, before.unit))
    return categories(before, shown), value, finite(before.values[shown]), finite(after.values[shown])

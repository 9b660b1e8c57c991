"""The price of robustness: the plan beside the one that is made for the nominal values alone."""

from collections.abc import Iterator
from functools import partial

from saddlepoint.model.core.result import Result
from saddlepoint.views.charts.figure import NEUTRAL, Bars, Chart, Figure, Scale
from saddlepoint.views.charts.kinds.common import finite, goal_title
from saddlepoint.views.common.questions import no_reply_text
from saddlepoint.views.common.robust_questions import PriceOfRobustnessQuestion
from saddlepoint.views.common.robust_sentences import price_in_words

_TITLE = "The price of robustness"
_CASES = Scale("Outcome", ("Nominal values", "Each plan's own worst case"))


def charts(result: Result) -> Iterator[Chart]:
    if result.worst_case and result.objective is not None:
        yield Chart("Price", partial(_figure, result), asks=PriceOfRobustnessQuestion)


def _figure(result: Result, reply: Result | None) -> Figure:
    price, value = reply.price if reply else None, Scale(goal_title(result))
    if price is None:
        return Figure(_TITLE, no_reply_text(reply), _CASES, value, ())
    missing = "✕ Breaks" if price.outcome else "Not known"
    marks = (
        Bars("Plan that ignores uncertainty", finite([price.naive_nominal, price.naive_worst]), NEUTRAL, missing),
        Bars("Robust plan", finite([price.robust_nominal, price.robust_worst]), 0, "Not known"),
    )
    return Figure(_TITLE, price_in_words(result, price), _CASES, value, marks)

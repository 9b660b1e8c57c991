"""Results as a notebook shows them: a piece of HTML with no script and no style sheet, and nothing to fetch."""

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.charts import sweep_charts
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.charts.study_captions import status_of
from saddlepoint.views.charts.sweep_charts import SweepResults
from saddlepoint.views.common.wording import verdict
from saddlepoint.views.presenting.choice import choose_chart, with_picks
from saddlepoint.views.report.content import quote_names
from saddlepoint.views.report.document import Text, TextTable
from saddlepoint.views.report.figures import for_paper
from saddlepoint.views.report.page import item_html
from saddlepoint.views.report.summary import plan_table
from saddlepoint.views.report.svg.picture import draw_figure
from saddlepoint.views.tables.listings import Listing, listings_of

_MOST_ROWS = 60


def result_html(result: Result) -> str:
    facts = " · ".join(filter(None, [verdict(result)[0], result.summary, result.method]))
    heading = [Text(result.title, "heading")] * bool(result.title)
    return _join(*heading, Text(quote_names(result.message)), Text(facts), plan_table(result), main_figure(result))


def table_html(table: Table) -> str:
    return _join(*listings_of([table]))


def sweep_html(swept: SweepResults, message: str) -> str:
    output = next(iter(swept.outputs), "")
    values, changes = swept.values(output).tolist(), sweep_charts.plan_cells(swept)
    rows = [
        (*swept.setting(place), number(values[place]), status_of(point), changes[place])
        for place, point in sorted(swept.points.items())[:_MOST_ROWS]
    ]
    headings = *swept.titles, swept.outputs.get(output, "Answer"), "Result", "Change of plan"
    note = f"These are the first {_MOST_ROWS} points." * (len(swept.points) > _MOST_ROWS)
    table = TextTable("", headings, rows, ">" * (len(headings) - 2) + "<<", note)
    words = Text(quote_names(f"{message} {sweep_charts.in_words(swept, output)}"))
    return _join(words, sweep_charts.figure(swept, output), table)


def main_figure(result: Result) -> Figure | None:
    """The one that the model would present. A chart that needs another solve gives way to the next."""
    wished = choose_chart(result, result.blueprint.chart if result.blueprint else "")
    if wished is None:
        return None
    choices = (wished, *map(with_picks, charts_for(result)))
    figures = (
        choice.chart.figure(*choice.picks, *[None] * bool(choice.chart.asks))
        for choice in choices
        if choice.chart.question(choice.picks) is None
    )
    return next((figure for figure in figures if figure.marks), None)


def _join(*items: Text | TextTable | Listing | Figure | None) -> str:
    parts = []
    for item in filter(None, items):
        if not isinstance(item, Figure):
            parts.append(item_html(item, False))
        elif item.marks:
            parts += [draw_figure(item), item_html(Text(for_paper(item).note), False)]
    # Or a notebook would typeset whatever stands between two prices in dollars.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"

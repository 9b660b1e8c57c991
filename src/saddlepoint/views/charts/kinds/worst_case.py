"""The worst values of the unknowns against their nominal ones."""

from collections.abc import Iterator
from functools import partial

from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.charts.figure import NEUTRAL, Bars, Chart, Figure, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_BARS, categories, finite, largest
from saddlepoint.views.common.entries import with_values
from saddlepoint.views.common.scenarios import Scenario, of_lines
from saddlepoint.views.common.wording import with_unit


def charts(result: Result) -> Iterator[Chart]:
    tables = [table for table in result.worst_case if table.index.size]
    if tables:
        lines = of_lines(result)
        pickers = (
            Picker("Show", tuple(table.caption for table in tables)),
            Picker("Case", ("Worst for the plan", *(line.title for line in lines))),
        )
        yield Chart("Worst case", partial(_figure, tables, lines, result), pickers)


def _figure(tables: list[Table], lines: list[Scenario], result: Result, which: int, line: int) -> Figure:
    table = with_values(tables[which], lines[line - 1].values) if line else tables[which]
    nominal = next((other for other in result.nominal if other.name == table.name), None)
    shown = largest(table.values - nominal.values if nominal else table.values, MOST_BARS)
    bars = [Bars("Nominal", finite(nominal.values[shown]), NEUTRAL, role="nominal")] if nominal else []
    bars.append(Bars("Worst case", finite(table.values[shown]), 1, role="worst"))
    note = "Of all that the model allows, these values hurt the plan most."
    if line:
        note = f"{lines[line - 1].title}: of all that the model allows, these values press that line hardest."
    if len(shown) < table.index.size:
        note += f" The {len(shown)} of {table.index.size:,} that move most are shown."
    value = Scale(with_unit(table.caption, table.unit))
    return Figure("The worst case that the plan must face", note, categories(table, shown), value, tuple(bars))

"""A decision rule's slopes as a heat map."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepoint.model.core.result import Result, Rule, Table
from saddlepoint.views.charts.figure import Chart, Figure, Heat, Picker, Scale
from saddlepoint.views.charts.kinds.common import MOST_BARS, largest
from saddlepoint.views.common.entries import Titles, tables_with_role, uncertain_tables


def charts(result: Result) -> Iterator[Chart]:
    tables = tables_with_role(result, "recourse")
    if result.rule is not None and result.rule.slopes.any() and tables:
        picker = Picker("Show", tuple(table.caption for table in tables))
        yield Chart("Rule", partial(_figure, result, result.rule, tables), (picker,))


def _figure(result: Result, rule: Rule, tables: list[Table], which: int) -> Figure:
    table = tables[which]
    own = set(table.index.names(table.name))
    rows = np.flatnonzero([name in own for name in rule.names])
    rows = rows[largest(np.abs(rule.slopes[rows]).max(axis=1), MOST_BARS)]
    columns = largest(np.abs(rule.slopes[rows]).max(axis=0), MOST_BARS)
    note = "How much each later decision rises when an unknown is one unit higher. The Answer tab has the whole rule."
    if len(rows) < len(own) or len(columns) < len(rule.unknowns):
        note += " Only the largest are shown."
    later, unknowns = Titles([table]), Titles(uncertain_tables(result))
    across = Scale(unknowns.shared or "Unknown", tuple(unknowns.short(rule.unknowns[k]) for k in columns))
    down = Scale(later.shared or "Decision", tuple(later.short(rule.names[k]) for k in rows))
    slopes = Heat("Rise for each unit", rule.slopes[np.ix_(rows, columns)].round(9) + 0.0)
    return Figure("How later decisions follow the unknowns", note, across, down, (slopes,))

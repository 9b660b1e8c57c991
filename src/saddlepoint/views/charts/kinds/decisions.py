"""The answer itself: a list as bars, a matrix as a heat map."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Result, Status, Table
from saddlepoint.views.charts.companions import levels, stacked_parts, yardsticks
from saddlepoint.views.charts.figure import Bars, Chart, Figure, Heat, Mark, Picker, Scale, Strokes
from saddlepoint.views.charts.kinds.common import MOST_BARS, categories, finite, largest
from saddlepoint.views.charts.reasons import binding_rules, ceilings
from saddlepoint.views.common.wording import with_unit

_MOST_CELLS, _MOST_PAIRS = 2_000_000, 24
_NOTES = {"recourse": "Decided once the unknowns are known.", "let": "Worked out from the decisions."}
_PLAIN_NOTES = {"recourse": "Decided once the facts are known."}


def charts(result: Result) -> Iterator[Chart]:
    tables = [table for table in result.values if table.index.axes and table.index.size]
    tables += gather_scalars([table for table in result.values if not table.index.axes and table.role != "let"])
    tables += [table for table in result.payoffs if table.index.size > 1]
    # Amounts make a better first picture than a row of yes and no.
    tables.sort(key=lambda table: (table.role in ("let", "payoff"), table.kind == "binary"))
    if tables and result.status is not Status.BOUND:
        picker = Picker("Show", tuple(table.caption for table in tables))
        yield Chart("Decisions", partial(_figure, result, tables), (picker,))


def is_telling(result: Result) -> bool:
    """Whether the plan is more than the one number that its sentence gives."""
    return sum(table.index.size for table in result.values if table.role == "decision") > 1


def gather_scalars(singles: list[Table]) -> list[Table]:
    """Single numbers share one chart."""
    if not singles:
        return []
    index = Index((Axis("Decision", tuple(with_unit(table.caption, table.unit) for table in singles)),))
    return [Table("", "Value chosen", "decision", index, np.concatenate([table.values for table in singles]))]


def _figure(result: Result, tables: list[Table], which: int) -> Figure:
    table = tables[which]
    title = with_unit(table.caption, "1 is yes" if table.kind == "binary" else table.unit)
    note, plain_note = _NOTES.get(table.role, ""), _PLAIN_NOTES.get(table.role, "")
    reasons = binding_rules(result, table)
    note, plain_note = f"{note} {reasons}".strip(), f"{plain_note} {reasons}".strip()
    shape = table.index.shape
    are_pairs = len(shape) == 2 and table.index.axes[1].continues_tuple
    if len(shape) == 2 and shape[0] * shape[1] <= _MOST_CELLS and not (are_pairs and table.index.size <= _MOST_PAIRS):
        sides = (": from", ": to") if are_pairs else ("", "")
        named = zip(table.index.axes, sides, strict=True)
        down, across = (Scale(axis.set_name + side, tuple(map(str, axis.elements))) for axis, side in named)
        return Figure(table.caption, note, across, down, (Heat(title, _matrix(table)),), plain_note=plain_note)
    shown = largest(table.values, MOST_BARS)
    if len(shown) < table.index.size:
        cut = f"The {len(shown)} largest of {table.index.size:,} are shown."
        note, plain_note = f"{note} {cut}".strip(), f"{plain_note} {cut}".strip()
    bars = Bars(table.caption, finite(table.values[shown]), 0)
    up = Scale(title, whole=table.kind != "continuous")
    parts = stacked_parts(result, table)
    marks: tuple[Mark, ...] = (
        *(parts if parts else (bars,)),
        *_limits(ceilings(result, table)[shown], bars.heights),
        *yardsticks(result, table),
    )
    return Figure(table.caption, note, categories(table, shown), up, marks, plain_note=plain_note)


def _limits(upper: Floats, heights: Floats) -> Iterator[Strokes]:
    if not np.isnan(upper + heights).all():
        yield replace(levels("Most allowed", np.where(np.isnan(heights), np.nan, upper), 1), role="limit")


def _matrix(table: Table) -> Floats:
    if table.index.cells is None:
        return finite(table.values).reshape(table.index.shape)
    matrix = np.full(table.index.shape, np.nan)
    matrix[tuple(table.index.cells.T)] = finite(table.values)
    return matrix

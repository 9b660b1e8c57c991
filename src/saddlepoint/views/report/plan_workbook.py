"""The plan as a new Excel workbook. Text is written as text, so a label can never become a formula."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from xlsxwriter import Workbook

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Criterion, Result
from saddlepoint.model.runs.rewording import reword
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.entries import tables_with_role
from saddlepoint.views.common.wording import printable, verdict, with_unit
from saddlepoint.views.report.plan_sheets import Cell, Figures, PlanSheet, lay_out, list_figures
from saddlepoint.views.report.table_shapes import Shape

_LONGEST_TITLE, _MOST_ROWS = 31, 1_048_576  # Excel's limits
_NARROWEST, _WIDEST, _MEASURED_ROWS = 10, 44, 200
_SUMMARY_WIDTHS = 34, 90
_MEANINGS: dict[Criterion, str] = {
    "plain": "",
    "worst": ", worst case",
    "nominal": ", forecast",
    "regret": ", largest regret",
    "expected": ", on average",
    "worst-expected": ", on average under the worst distribution",
    "worst-measured": ", under the worst distribution",
}


def has_forecast(result: Result) -> bool:
    """Whether some decisions wait for unknowns that have nominal values."""
    return bool(result.nominal and tables_with_role(result, "recourse"))


def write_plan(result: Result, forecast: Result | None, shapes: Sequence[Shape]) -> bytes:
    """`forecast` is the plan's response to the nominal values."""
    figures, data = list_figures(result, forecast), io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        _add_summary(book, _summarise(result, forecast, figures))
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": LIGHT.window})
        taken = {"summary", "history"}  # Excel keeps the second for itself
        for plan in lay_out(figures, shapes):
            _add_table(book.add_worksheet(_name_sheet(plan, taken)), plan, heading)
    return data.getvalue()


def _summarise(result: Result, forecast: Result | None, figures: Sequence[Figures]) -> list[tuple[str, Cell]]:
    lines: list[tuple[str, Cell]] = [
        ("Model", result.title),
        ("Answer", reword(result)),
        ("Status", verdict(result)[0]),
    ]
    goal = with_unit(result.goal.caption, result.goal.unit) if result.goal else "Objective"
    criterion = result.goal.criterion if result.goal else "plain"
    if result.objective is not None:
        lines.append((goal + _MEANINGS[criterion], result.objective))
    if forecast and forecast.has_answer and forecast.objective is not None and criterion == "worst":
        lines.append((f"{goal}, forecast", forecast.objective))
    elif forecast and not forecast.has_answer:
        lines.append(("Forecast", f"Left out, as no response to it was found. {forecast.message}"))
    lines += [(each.heading, float(each.table.values[0])) for each in figures if not each.table.index.axes]
    return lines


def _add_summary(book: Any, lines: Sequence[tuple[str, Cell]]) -> None:
    sheet = book.add_worksheet("Summary")
    strong = book.add_format({"bold": True, "valign": "top", "text_wrap": True})
    plain = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
    for column, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(column, column, width)
    for row, (title, cell) in enumerate(lines):
        _write(sheet, row, 0, title, strong)
        _write(sheet, row, 1, cell, plain)


def _add_table(sheet: Any, plan: PlanSheet, heading: Any) -> None:
    if len(plan.rows) > _MOST_ROWS:
        raise fault(f"`{plan.title}` has more rows than a sheet holds; save a report as a CSV file instead.")
    for row, cells in enumerate(plan.rows):
        for column, cell in enumerate(cells):
            _write(sheet, row, column, cell, None if row else heading)
    for column, cells_below in enumerate(zip(*plan.rows[:_MEASURED_ROWS], strict=True)):
        longest = max((len(cell) for cell in cells_below if isinstance(cell, str)), default=0)
        sheet.set_column(column, column, min(max(longest + 2, _NARROWEST), _WIDEST))
    sheet.freeze_panes(1, plan.label_columns)


def _name_sheet(plan: PlanSheet, taken: set[str]) -> str:
    words = re.sub(r"[\[\]:*?/\\'\s]+", " ", printable(plan.title)).strip() or "Plan"
    copy = 1
    while True:
        ending = (f", {plan.case}" if plan.case else "") + (f" {copy}" if copy > 1 else "")
        title = words[: _LONGEST_TITLE - len(ending)].rstrip() + ending
        if title.lower() not in taken:
            taken.add(title.lower())
            return title
        copy += 1


def _write(sheet: Any, row: int, column: int, cell: Cell, look: Any) -> None:
    if isinstance(cell, str):
        text = printable(cell)
        is_markup = text.startswith("<r>")  # XlsxWriter would take it for rich text of its own making
        sheet.write_string(row, column, " " * is_markup + text, look)
    elif cell is not None and math.isfinite(cell):
        sheet.write_number(row, column, cell, look)
    elif cell is not None and math.isinf(cell):
        sheet.write_string(row, column, number(cell), look)

"""A model's inputs as a workbook to fill in, laid out so that `--data` reads it back beyond doubt."""

import io
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.index import Key
from saddlepoint.model.importing.headings import plain
from saddlepoint.model.importing.story import ABOUT_THE_DATA
from saddlepoint.model.importing.targets import Inputs, Target, Value
from saddlepoint.model.language.document import Document
from saddlepoint.model.tables.cells import folded, letters

Cell = Value | int | None
_LONGEST_TITLE = 31
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_SPARE_ROWS = 200  # below a table, in which a missing number is marked too
_NARROWEST, _WIDEST_VALUES, _WIDEST_LABELS = 12, 24, 70
_LINE_HEIGHT = 15
_NUMBERS, GUIDE = "Numbers", "Read me"
_ADVICE = (
    "Type your own labels and numbers over those on the other sheets. Add or delete rows and columns as you need.",
    "A list must have the same labels on every sheet that uses it. Leave the headings as they are.",
    "An empty cell is not a zero: it turns red, and the model asks for it.",
    "Then choose Use My Data in Saddlepoint, or solve with --data and this file.",
)


@dataclass(frozen=True)
class _Page:
    title: str
    header: list[Cell]
    rows: list[list[Cell]]
    label_count: int
    value_count: int


def workbook_bytes(inputs: Inputs) -> bytes:
    from xlsxwriter import Workbook

    if inputs.faults:
        raise InputError(*inputs.faults)
    pages = list(_pages(inputs))
    if not pages:
        raise fault("the model has no lists, tables or numbers to fill in; add a `param` first.")
    stream = io.BytesIO()
    book = Workbook(stream, {"in_memory": True})
    taken = {folded(GUIDE), "history"}  # Excel keeps that name for itself
    for page in pages:
        _write_page(book, book.add_worksheet(_free_title(page.title, taken)), page)
    _write_guide(book, inputs.document)
    book.close()
    return stream.getvalue()


def _pages(inputs: Inputs) -> Iterator[_Page]:
    targets = list(inputs.targets.values())
    headings = _headings(targets)
    tables = [target for target in targets if target.kind == "table"]
    for name in inputs.elements:
        columns = [table for table in tables if table.over == (name,)]
        if columns or (name in inputs.targets and not inputs.tables_over(name)):
            rows: list[list[Cell]] = [
                [*key, *(inputs.values[table.name].get(key) for table in columns)] for key in inputs.elements[name]
            ]
            header = [*_label_headings(name, inputs), *(headings[table.name] for table in columns)]
            yield _Page(name, header, rows, inputs.width(name), len(columns))
    for table in (table for table in tables if len(table.over) > 1):
        is_grid = [inputs.width(name) for name in table.over] == [1, 1] and not table.is_text
        yield (_grid if is_grid else _long)(table, headings[table.name], inputs)
    if numbers := [target for target in targets if target.kind == "number"]:
        rows = [[target.name, inputs.values[target.name].get(()), target.label] for target in numbers]
        yield _Page(_NUMBERS, ["Name", "Value", "Meaning"], rows, 1, 1)


def _headings(targets: list[Target]) -> dict[str, str]:
    """A table's label, unless another target could be meant by it."""
    counts = Counter(word for target in targets for word in {plain(target.name), plain(target.caption)})
    is_clear = {target.name: target.label and counts[plain(target.caption)] == 1 for target in targets}
    return {target.name: target.label if is_clear[target.name] else target.name for target in targets}


def _label_headings(name: str, inputs: Inputs) -> list[Cell]:
    width = inputs.width(name)
    parts = ["from", "to"] if width == 2 else [f"part {part + 1}" for part in range(width)]
    return [name] if width == 1 else [f"{name} {part}" for part in parts]


def _grid(table: Target, heading: str, inputs: Inputs) -> _Page:
    down, across = (inputs.elements[name] for name in table.over)
    values = inputs.values[table.name]
    rows: list[list[Cell]] = [[*row, *(values.get(row + column) for column in across)] for row in down]
    corner = f"{table.over[0]} \\ {table.over[1]}: {heading}"
    return _Page(table.name, [corner, *(key[0] for key in across)], rows, 1, len(across))


def _long(table: Target, heading: str, inputs: Inputs) -> _Page:
    values = inputs.values[table.name]
    every: Iterator[Key] = (sum(keys, ()) for keys in product(*(inputs.elements[name] for name in table.over)))
    rows: list[list[Cell]] = [[*key, values.get(key)] for key in values or every]
    header = [cell for name in table.over for cell in _label_headings(name, inputs)]
    return _Page(table.name, [*header, heading], rows, len(header), 1)


def _free_title(name: str, taken: set[str]) -> str:
    base = "".join(" " if letter in "[]:*?/\\'" else letter for letter in name)
    tries = (base[:_LONGEST_TITLE], *(f"{base[: _LONGEST_TITLE - 6]} ({n})" for n in range(2, len(taken) + 3)))
    title = next(title for title in tries if folded(title) not in taken)
    taken.add(folded(title))
    return title


def _write_page(book: Any, sheet: Any, page: _Page) -> None:
    if len(page.rows) >= _MOST_ROWS or len(page.header) > _MOST_COLUMNS:
        raise fault(f"`{page.title}` is too large for a sheet; keep it in a CSV file, and read it with `table(…)`.")
    heading = {"bold": True, "font_color": "white", "bg_color": "#2F5D8A", "text_wrap": True, "valign": "vcenter"}
    over_words, over_values = book.add_format(heading), book.add_format({**heading, "align": "right"})
    label = book.add_format({"bold": True, "align": "left"})
    value = book.add_format({"font_color": "#1F3FBF"})
    values = range(page.label_count, page.label_count + page.value_count)
    for at, cell in enumerate(page.header):
        longest = max(len(str(row[at])) for row in [page.header, *page.rows[:_SPARE_ROWS]])
        width = min(max(_NARROWEST, longest + 2), _WIDEST_VALUES if at in values else _WIDEST_LABELS)
        sheet.set_column(at, at, width, value if at in values else label if at < page.label_count else None)
        _write_cell(sheet, 0, at, cell, over_values if at in values else over_words)
    lines = max((math.ceil(len(str(page.header[at])) / (_WIDEST_VALUES - 4)) for at in values), default=1)
    sheet.set_row(0, _LINE_HEIGHT * (lines + 0.4))
    for place, row in enumerate(page.rows, 1):
        for at, cell in enumerate(row):
            _write_cell(sheet, place, at, cell, None)
    sheet.freeze_panes(1, page.label_count)
    if values:
        corner = f"{letters(values[0] + 1)}2"
        rule = f'=AND($A2<>"",{corner}="")'
        missing = {"type": "formula", "criteria": rule, "format": book.add_format({"bg_color": "#FFC7CE"})}
        sheet.conditional_format(1, values[0], min(len(page.rows) + _SPARE_ROWS, _MOST_ROWS - 1), values[-1], missing)


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    """Text is always written as text, so that a label cannot become a formula."""
    if isinstance(cell, str) or (cell is not None and math.isinf(cell)):
        if cell:
            sheet.write_string(row, column, str(cell), style)
    elif cell is not None and not math.isnan(cell):
        sheet.write_number(row, column, cell, style)


def _write_guide(book: Any, document: Document) -> None:
    title = document.description("title")
    comments = (document.text[span.start : span.end].lstrip("# ") for span in document.comments)
    origins = [comment for comment in comments if ABOUT_THE_DATA.search(comment)]
    sheet = book.add_worksheet(GUIDE)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 110)
    sheet.write_string(0, 0, title or "The model's inputs", book.add_format({"bold": True, "font_size": 14}))
    for place, line in enumerate([*_ADVICE, "", *origins], 2):
        _write_cell(sheet, place, 0, line, None)

"""Test scenarios from a table: a row for each, and a column for each uncertain parameter."""

import math
from contextlib import suppress

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.tables.cells import Sheet, folded
from saddlepoint.model.tables.numbers import decimal_mark, number_in
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_page, read_sheet


def read_scenarios(name: str, data: bytes, problem: Problem, nominal: Floats, page: str = "") -> tuple[Floats, str]:
    """With where they were found. An `uncertain` symbol that the table leaves out stays at its nominal values."""
    sheet = read_sheet(data, name, Options(sheet=page)) if page else _find_sheet(name, data, problem)
    columns, rows = _match_columns(sheet, problem), range(1, len(sheet.rows))
    cells = (sheet.rows[row][column] for row in rows for column in columns.values())
    has_commas = decimal_mark(cells) == ","
    scenarios = np.tile(nominal, (len(rows), 1))
    for parameter, column in columns.items():
        scenarios[:, parameter] = [_number(sheet, row, column, has_commas) for row in rows]
    return scenarios, f"{name}, sheet {sheet.page.sheet}" if len(sheet.page.sheets) > 1 else name


def sheet_names(name: str, data: bytes) -> tuple[str, ...]:
    return tuple(read_page(data, name, Options()).visible)


def _find_sheet(name: str, data: bytes, problem: Problem) -> Sheet:
    """The first sheet if it has the columns, or else the only one that has."""
    fitting = []
    usual = read_page(data, name, Options()).sheet
    for page in sheet_names(name, data):
        with suppress(InputError):
            sheet = read_sheet(data, name, Options(sheet=page))
            _match_columns(sheet, problem)
            if page == usual:
                return sheet
            fitting.append(sheet)
    if len(fitting) > 1:
        pages = listed([f"`{sheet.page.sheet}`" for sheet in fitting])
        raise fault(f"sheets {pages} of `{name}` each have the unknowns' columns; choose one (Sheet, or `--sheet`).")
    return fitting[0] if fitting else read_sheet(data, name, Options())


def _match_columns(sheet: Sheet, problem: Problem) -> dict[int, int]:
    """Each parameter's column, headed `surge[North]`, or just `North` where there is one symbol.

    A lone parameter without a heading takes the last of at most two columns.
    """
    headings = {_normal_form(heading): column for column, heading in enumerate(sheet.rows[0])}
    names, has_one_symbol = problem.names("unknown"), len(problem.having("unknown")) == 1
    entries = [EntryName.parse(name) for name in names]
    columns = {}
    for parameter, (name, entry) in enumerate(zip(names, entries, strict=True)):
        spellings = [name, entry.subscript] if has_one_symbol and entry.subscript else [name]
        if known := [word for word in map(_normal_form, spellings) if word in headings]:
            columns[parameter] = headings[known[0]]
    if len(names) == 1 and not columns and len(sheet.rows[0]) <= 2:
        return {0: len(sheet.rows[0]) - 1}
    given = {entries[parameter].symbol for parameter in columns}
    needed = (k for k, entry in enumerate(entries) if entry.symbol in given or not given)
    if missing := [f"`{names[k]}`" for k in needed if k not in columns]:
        wanted = listed(missing, most=4)
        raise fault(f"{sheet.title} has no column for {wanted}; head a column with each unknown's name.")
    return columns


def _normal_form(heading: str) -> str:
    return folded(heading).replace(", ", ",").replace('"', "")


def _number(sheet: Sheet, row: int, column: int, has_commas: bool) -> float:
    value = number_in(sheet.rows[row][column], has_commas)
    if value is None or not math.isfinite(value):
        raise fault(f"{sheet.place(row, column)} holds no number; fill it in, or remove that row.")
    return value

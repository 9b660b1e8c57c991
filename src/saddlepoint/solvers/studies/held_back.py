"""Outcomes from a table: a row for each, and a column for each unknown."""

import math

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.tables.cells import Sheet, folded
from saddlepoint.model.tables.numbers import decimal_mark, number_in
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.reading import read_sheet


def read_outcomes(name: str, data: bytes, problem: Problem, usual: Floats) -> Floats:
    """An `uncertain` symbol that the table leaves out altogether stays at its usual values."""
    sheet = read_sheet(data, name, Options())
    columns, outcomes = _columns(sheet, problem), np.tile(usual, (len(sheet.rows) - 1, 1))
    has_commas = decimal_mark(row[column] for row in sheet.rows[1:] for column in columns.values()) == ","
    for unknown, column in columns.items():
        outcomes[:, unknown] = [_number(sheet, row, column, has_commas) for row in range(1, len(sheet.rows))]
    return outcomes


def _columns(sheet: Sheet, problem: Problem) -> dict[int, int]:
    """A heading is `surge[North]`, or just `North` where there is one symbol. A lone unknown takes the last column."""
    headings = {_plain(heading): column for column, heading in enumerate(sheet.rows[0])}
    names, is_alone = problem.names("unknown"), len(problem.having("unknown")) == 1
    found = {}
    for unknown, name in enumerate(names):
        spellings = [name, name.partition("[")[2].removesuffix("]")][: 1 + (is_alone and "[" in name)]
        if known := [headings[_plain(word)] for word in spellings if _plain(word) in headings]:
            found[unknown] = known[0]
    if len(names) == 1 and not found and len(sheet.rows[0]) <= 2:
        return {0: len(sheet.rows[0]) - 1}
    begun = {names[unknown].partition("[")[0] for unknown in found}
    missing = [
        name for k, name in enumerate(names) if k not in found and (not found or name.partition("[")[0] in begun)
    ]
    if missing:
        wanted = listed([f"`{name}`" for name in missing], most=4)
        raise fault(f"{sheet.title} has no column for {wanted}; head a column with each unknown's name.")
    return found


def _plain(heading: str) -> str:
    return folded(heading).replace(", ", ",").replace('"', "")


def _number(sheet: Sheet, row: int, column: int, has_commas: bool) -> float:
    value = number_in(sheet.rows[row][column], has_commas)
    if value is None or not math.isfinite(value):
        raise fault(f"{sheet.place(row, column)} holds no number; fill it in, or remove that row.")
    return value

"""Tables of observations, whose rows have no labels and are numbered."""

from dataclasses import replace
from itertools import pairwise

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.tables.cells import Sheet, folded
from saddlepoint.model.tables.headings import columns_headed, find_column, heads_labels, is_headed
from saddlepoint.model.tables.numbers import is_number, number_in, stands_for_number
from saddlepoint.model.tables.options import Options

ROW_NUMBER = "#"  # as a heading in `labels`
_SAMPLED = 500
_BEYOND_CHANCE = 6  # numbers in rising order


def number_rows(sheet: Sheet, sets: list[tuple[str, set[str] | None]], param: str, options: Options) -> Sheet:
    """Puts a column of numbers in front, if the rows need one. Each set has its name, and its labels if given."""
    if options.labels:
        is_wanted = ROW_NUMBER in options.labels and find_column(sheet, ROW_NUMBER) is None
    else:
        is_wanted = len(sets) in (1, 2) and _lacks_labels(sheet, sets, param, options)
    if not is_wanted:
        return sheet
    rows = [[str(at) if at else ROW_NUMBER, *row] for at, row in enumerate(sheet.rows)]
    note = f"The rows have no labels, and are numbered from 1 to {len(rows) - 1}."
    return replace(sheet, rows=rows, column_numbers=[0, *sheet.column_numbers]).noting(note)


def _lacks_labels(sheet: Sheet, sets: list[tuple[str, set[str] | None]], param: str, options: Options) -> bool:
    header, body = sheet.rows[0], sheet.rows[1:_SAMPLED]
    heading, first = header[0], [row[0] for row in body]
    if not any(map(is_number, first)) or not all(stands_for_number(cell) for row in body for cell in row if cell):
        return False
    across = [labels for _, labels in sets if labels and all(folded(cell) in labels for cell in header)]
    if across:
        return len(sets) == 2
    if len(header) == 1:
        return len(sets) == 1
    counting = {str(at) for at in range(1, len(sheet.rows))}
    if heads_labels(heading) or any(is_headed(heading, name) for name, _ in sets):
        return False
    given = [labels for _, labels in sets if labels is not None]
    if any(folded(cell) in labels for labels in given for cell in header[1:]) and len(sets) == 2:
        return False
    if any(2 * sum(folded(cell) in labels for cell in first) > len(first) for labels in given):
        return False
    if any(find_column(sheet, name) == 0 for name in (options.column, *options.columns) if name):
        return not any(map(heads_labels, header))
    if columns_headed(sheet, param) == [0] and len(sets) == 1:
        return True
    if given:
        is_named = bool(options.column or columns_headed(sheet, param))
        return given == [counting] and len(sets) == 1 and is_named and not any(map(heads_labels, header))
    numbers = [number_in(cell) or number_in(cell, True) or 0.0 for cell in first]
    is_whole = all(map(str.isdecimal, first))
    is_long = is_whole and len(header) > 2 and all(row[1].isdecimal() for row in body) and len(set(first)) < len(first)
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    is_steady = steps <= {0, 1} or (len(steps) == 1 and len(body) > 2) or len(body) >= _BEYOND_CHANCE or len(sets) == 1
    if (min(steps, default=0) >= 0 and is_steady) or len(body) < 2 or (is_long and len(header) == 3):
        return False
    mend = f'write `labels = "{heading}"` if they name the rows, or `labels = "{ROW_NUMBER}"` to number the rows'
    raise fault(f"{sheet.place(1, 0)} and the numbers below it could be labels or values; {mend}.")

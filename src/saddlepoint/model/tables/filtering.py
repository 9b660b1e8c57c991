"""`where`: only the rows of one area, or of one day."""

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.tables.cells import Sheet, check_value, folded, folded_code
from saddlepoint.model.tables.dates import first_day, iso, readings
from saddlepoint.model.tables.headings import column_named
from saddlepoint.model.tables.options import Options


def keep_rows(sheet: Sheet, options: Options) -> Sheet:
    """A column that is named twice may hold either value."""
    wanted: dict[int, list[str]] = {}
    for heading, value in options.where:
        wanted.setdefault(column_named(sheet, heading), []).append(value)
    if not wanted:
        return sheet
    kept = {at: {cell for value in wanted[at] for cell in _spellings(sheet, at, value, options.dates)} for at in wanted}
    dropped = {
        at for at, row in enumerate(sheet.rows) if at and any(row[column] not in kept[column] for column in kept)
    }
    terms = [f"`{sheet.rows[0][at]}` is {listed([f'`{value}`' for value in wanted[at]], 'or')}" for at in wanted]
    count, condition = len(sheet.rows) - 1, " and ".join(terms)
    if len(dropped) == count:
        raise fault(f"{sheet.title} has no row where {condition}; change `where`.")
    return sheet.without_rows(dropped).noting(
        f"Kept {count - len(dropped):,} of {counted(count, 'row')}, where {condition}."
    )


def _spellings(sheet: Sheet, column: int, value: str, order: str) -> list[str]:
    """The cells of the column that mean the value."""
    first: dict[str, int] = {}
    for at, row in enumerate(sheet.rows[1:], 1):
        if first.setdefault(row[column], at) == at:
            check_value(sheet, at, column)
    found = [cell for cell in first if folded_code(cell) == folded_code(value)]
    found = found or [cell for cell in first if folded(cell) == folded(value)]
    if not found and (day := iso(value, order or "dmy")):
        ways = [
            [cell for cell, own in reading.items() if own.startswith(day) or first_day(own) == day]
            for reading in readings(filter(None, first), order)
        ]
        if len(ways) > 1 and ways[0] != ways[1]:
            cell, mend = (ways[0] or ways[1])[0], 'write `dates = "dmy"` or `dates = "mdy"`'
            raise fault(
                f"{sheet.place(first[cell], column)} is `{cell}`, whose day and month could change places; {mend}."
            )
        found = ways[0] if ways else []
    if not found:
        cells = list(filter(None, first))[:2000]
        mend = suggestion(value, cells, f"use {listed([f'`{cell}`' for cell in cells], 'or')}.")
        raise fault(f"{sheet.title} has no row where `{sheet.rows[0][column]}` is `{value}`; {mend}")
    return found

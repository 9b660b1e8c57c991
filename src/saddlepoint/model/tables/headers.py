"""A header of two rows or one that is repeated, and cells that have no heading."""

import re
from dataclasses import replace
from itertools import pairwise

from saddlepoint.model.tables.cells import Sheet, letters
from saddlepoint.model.tables.headings import heads_labels
from saddlepoint.model.tables.numbers import is_absent, is_number, is_word, is_year, stands_for_number

_UNIT = re.compile(
    r"[(\[].*[)\]]|(?:in )?(?:[$€£%]|EUR|USD|GBP|CHF|kg|t|[kM]Wh?|km|h|min|pcs|units?)(?: ?/ ?\w+)?", re.I
)
_SAMPLED = 60
_LONGEST_TITLE = 12  # rows


def join_header(sheet: Sheet) -> Sheet:
    """Makes one heading of the two above each column, and keeps both in `tiers`."""
    if len(sheet.rows) < 3 or not _has_two_rows(sheet):
        return sheet
    top, lower = sheet.rows[:2]
    spread = [next(filter(None, top[at::-1]), "") for at in range(len(top))]
    values = [at for at in _columns_of_numbers(sheet) if at or not lower[0]] or list(range(1, len(top)))
    tops, lowers = [top[at] for at in values], [lower[at] for at in values]
    header = [below or above for above, below in zip(top, lower, strict=True)]
    are_own = all(tops) and len(set(tops)) == len(tops) and not tops[0].casefold().endswith("labels")
    if are_own and (not _has_gaps(top, lower) or all(map(_UNIT.fullmatch, lowers))):
        header = [above or below for above, below in zip(top, lower, strict=True)]
    elif len(set(filter(None, lowers))) < len(list(filter(None, lowers))):
        header = [f"{spread[at]} {lower[at]}".strip() if at in values else cell for at, cell in enumerate(header)]
    tiers = {sheet.column_numbers[at]: (spread[at], lower[at]) for at in values if spread[at] and lower[at]}
    joined = replace(sheet.without_rows({1}), tiers=tiers)
    note = f"Rows {sheet.row_numbers[0]} and {sheet.row_numbers[1]} are read as one header."
    return replace(joined, rows=[header, *joined.rows[1:]]).noting(note)


def _has_gaps(top: list[str], lower: list[str]) -> bool:
    return any(below and not above for above, below in zip(top[1:], lower[1:], strict=True))


def _columns_of_numbers(sheet: Sheet) -> list[int]:
    body = sheet.rows[2:_SAMPLED]
    return [at for at in range(len(sheet.rows[0])) if any(is_number(row[at]) for row in body)]


def _has_two_rows(sheet: Sheet) -> bool:
    top, lower = sheet.rows[:2]
    if (sheet.row_numbers[0], sheet.column_numbers[0]) in sheet.page.merged:
        return lower[0] in ("", top[0])
    values = [at for at in _columns_of_numbers(sheet) if at]
    cells = [lower[at] for at in values if lower[at] and (lower[0] or not is_absent(lower[at]))]
    if not cells:
        return False
    tops = [top[at] for at in values]
    is_spanning = any(tops) and (not all(tops) or len(set(tops)) < len(tops))
    if not any(map(stands_for_number, cells)):
        has_corner = not lower[0] or (not top[0] and len(cells) > 1) or lower[0] == top[0]
        return has_corner or is_spanning or (_has_gaps(top, lower) and all(lower)) or all(map(_UNIT.fullmatch, cells))
    are_years = all(map(is_year, cells)) and not all(is_year(sheet.rows[2][at]) for at in values)
    is_cycle = is_spanning and all(map(str.isdecimal, cells)) and 1 < len(set(cells)) <= len(cells) / 2
    is_one_year = len(cells) > 1 == len(set(cells)) and (not top[0] or heads_labels(lower[0]))
    return (are_years and (is_spanning or not lower[0] or is_one_year)) or (is_cycle and not lower[0])


def find_header(sheet: Sheet) -> int:
    """The number of a later row near the top that looks like a header, for advice; 0 if there is none."""
    records = [record for record in sheet.page.records[:_SAMPLED] if record[0] > sheet.row_numbers[0]]
    for (number, row), (_, below) in pairwise(records[:_LONGEST_TITLE]):
        if number == sheet.row_numbers[0] + 1 and not any(map(is_number, sheet.rows[0])):
            continue  # the first row of data, with a slip in it
        if sum(map(is_word, row)) > 1 and not any(map(stands_for_number, row)) and any(map(is_number, below)):
            return number
    return 0


def drop_repeated_headers(sheet: Sheet) -> Sheet:
    header = sheet.rows[0]
    again = {at for at, row in enumerate(sheet.rows) if at and row == header}
    if not again or len(again) == len(sheet.rows) - 1 or not any(map(is_word, header)):
        return sheet
    return sheet.without_rows(again).noting(f"Row {sheet.row_numbers[min(again)]} repeats the header and is left out.")


def check_overhang(sheet: Sheet, length: int) -> Sheet:
    """Cells beyond the last heading are remarks, or a sign that a row has slipped. `length` is the header's."""
    header, body = sheet.rows[0], sheet.rows[1:]
    width = max(at for at, cell in enumerate(header) if cell) + 1
    longer = [at for at, row in enumerate(body, 1) if any(row[width:])] if width < len(header) else []
    is_cut = bool(sheet.page.delimiter) and length < sheet.column_numbers[-1]
    if not longer or (len(longer) == len(body) and not is_cut):
        return sheet
    if width == 1 and not any(is_number(row[0]) for row in body):
        return sheet
    slipped = [
        at for at in longer if not is_number(sheet.rows[at][width - 1]) or any(map(is_number, sheet.rows[at][width:]))
    ]
    if not slipped:
        note = f"Column {letters(sheet.column_numbers[width])} has no heading, and its remarks are left out."
        return sheet.with_columns(list(range(width))).noting(note)
    row = f"row {sheet.row_numbers[slipped[0]]} of {sheet.title} has more cells than the header"
    if is_cut:
        mend = 'write `separator = ";"`' if width == 1 else "add the heading, or put quotes around the cell"
        return sheet.doubting(f"{row}; if `{sheet.page.delimiter}` stands inside a cell or a heading lacks, {mend}.")
    return replace(sheet, overhang=f'{row}; add a heading, or name the values with `column = "…"` or `columns = […]`.')

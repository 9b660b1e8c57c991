"""Tables as a reader wants them: rounded, listed by their nonzero entries if sparse, and turned if wide."""

import math
from collections.abc import Sequence

import numpy as np

from saddlepoint.model.base.phrases import counted, listed, number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import Index
from saddlepoint.views.common.grid import Grid, cells_of, entry_titles, index_title
from saddlepoint.views.report.document import TextTable
from saddlepoint.views.tables.listings import Listing

MOST_CELLS = 20_000  # of one table; some thirty pages
_DIGITS, _LEAST_DIGITS, _GIVEN_DIGITS = 4, 3, 10
_MOST_SAMPLED = 32  # rows
_MOST_IDLE = 60  # names, in a note
_NOISE = 1e-10  # of the largest number beside it
_SPARSE_SHARE, _LEAST_SPARSE, _WIDE = 0.34, 30, 6


def readable(listing: Listing, is_given: bool = False) -> TextTable:
    """Numbers that the user gave are not rounded."""
    listing = _as_matrix(listing)
    grid, values = listing.grid, listing.grid.values
    if not is_given:
        largest = np.where(np.isfinite(values), np.abs(values), 0).max(axis=0, initial=0)
        values = np.where(np.abs(values) <= _NOISE * largest, 0.0, values)
    is_used = values != 0
    is_long = values.size >= _LEAST_SPARSE and grid.row_title is not None
    if listing.axes and is_long and is_used.mean() <= _SPARSE_SHARE:
        return _by_entries(listing, values, is_given)
    kept, notes = np.arange(len(values)), []
    if is_long and len(values) >= _LEAST_SPARSE and is_used.any(axis=1).mean() <= 0.5:
        kept = np.flatnonzero(is_used.any(axis=1))
        nothing = "No" if len(grid.yes_no_columns) == values.shape[1] else "0"
        notes.append(f"{'The other' if len(kept) else 'All'} {len(values) - len(kept):,} rows are {nothing}.")
    most = _MOST_SAMPLED if listing.is_sample else max(1, MOST_CELLS // max(1, values.shape[1]))
    notes += _cut_note(most, len(kept))
    shown = values[kept[:most]]
    titles = [grid.row_title(row) if grid.row_title else "" for row in kept[:most].tolist()]
    if listing.axes:  # one quantity, so one number of decimals
        cells = np.array(_texts(shown.ravel(), bool(grid.yes_no_columns), is_given), object).reshape(shown.shape)
    else:
        columns = [_texts(column, k in grid.yes_no_columns, is_given) for k, column in enumerate(shown.T)]
        if list(grid.column_titles) == ["Value"] and not grid.yes_no_columns:  # unlike quantities
            columns = [[_texts(row, False, is_given)[0] for row in shown]]
        cells = np.array(columns, object).reshape(shown.shape[::-1]).T
    across, corners = list(grid.column_titles), listing.axes or ("", "")
    if listing.axes and len(across) > max(_WIDE, len(titles)):
        across, titles, cells, corners = titles, across, cells.T, corners[::-1]
    rows = [(title, *row) for title, row in zip(titles, cells.tolist(), strict=True)]
    return TextTable(listing.caption, (corners[0], *across), rows, "<" + ">" * len(across), " ".join(notes))


def _as_matrix(listing: Listing) -> Listing:
    """One symbol over several lists gets its last list across. Yes and no keep only their first list down."""
    grid, index = listing.grid, listing.index
    if index is None or grid.values.shape[1] != 1 or index.size < _LEAST_SPARSE:
        return listing
    cuts = [k for k, axis in enumerate(index.axes) if k and not axis.continues_tuple]
    if not cuts:
        return listing
    is_sparse_choice = bool(grid.yes_no_columns) and (grid.values != 0).mean() <= _SPARSE_SHARE
    cut, cells = cuts[0 if is_sparse_choice else -1], cells_of(index)
    (firsts, row), (lasts, column) = (np.unique(part, axis=0, return_inverse=True) for part in np.hsplit(cells, [cut]))
    if len(firsts) * len(lasts) > 1.25 * index.size:  # too many cells would be empty
        return listing
    values = np.full((len(firsts), len(lasts)), 0.0 if is_sparse_choice else np.nan)
    values[row.ravel(), column.ravel()] = grid.values[:, 0]
    down, across = Index(index.axes[:cut], firsts), Index(index.axes[cut:], lasts)
    flags = frozenset(range(len(lasts)) if grid.yes_no_columns else ())
    matrix, caption = Grid(values, entry_titles(across), down.title, flags), grid.column_titles[0]
    return Listing(f"{caption}, by {index_title(index)}", matrix, (index_title(down), index_title(across)))


def _by_entries(listing: Listing, values: Floats, is_given: bool) -> TextTable:
    """Every row and column is named: by an entry, or else in the note."""
    grid, is_used = listing.grid, values != 0
    assert listing.axes and grid.row_title
    titles, across = [grid.row_title(row) for row in range(len(values))], grid.column_titles
    idle = [title for title, used in zip(titles, is_used.any(axis=1), strict=True) if not used]
    if " × " not in listing.axes[1]:  # unused combinations are no news
        idle += [title for title, used in zip(across, is_used.any(axis=0), strict=True) if not used]
    idle = list(dict.fromkeys(idle))
    none = f" There are none for {_listed_apart(idle)}." * bool(idle)
    if not is_used.any():
        return TextTable(listing.caption, (), [], "", f"All are {'No' if grid.yes_no_columns else '0'}.")
    if grid.yes_no_columns and np.isin(values, (0, 1)).all():
        chosen = ("; ".join(across[k] for k in np.flatnonzero(row).tolist()) for row in is_used)
        rows: list[tuple[str, ...]] = [pair for pair in zip(titles, chosen, strict=True) if pair[1]]
        return TextTable(listing.caption, listing.axes, rows, "<<", f"These are Yes, and all others No.{none}")
    places = np.argwhere(is_used)[:MOST_CELLS]
    texts = _texts(values[tuple(places.T)], False, is_given)
    rows = [(titles[row], across[column], text) for (row, column), text in zip(places.tolist(), texts, strict=True)]
    notes = [f"Entries that are not listed are 0.{none}", *_cut_note(MOST_CELLS, int(is_used.sum()))]
    return TextTable(listing.caption, (*listing.axes, "Value"), rows, "<<>", " ".join(notes))


def _listed_apart(titles: list[str]) -> str:
    """Semicolons part titles that hold commas themselves."""
    if not any("," in title for title in titles):
        return listed(titles, most=_MOST_IDLE)
    return "; ".join(titles[:_MOST_IDLE]) + f"; and {len(titles) - _MOST_IDLE:,} more" * (len(titles) > _MOST_IDLE)


def _cut_note(shown: int, count: int) -> list[str]:
    part = f"These are the first {shown:,} of {counted(count, 'row')}"
    return [f"{part}. A report as a workbook or CSV file has them all."] * (shown < count)


def _texts(values: Floats, is_yes_no: bool, is_given: bool) -> list[str]:
    numbers = values.tolist()
    texts = [number(value, _GIVEN_DIGITS) for value in numbers] if is_given else rounded(numbers)
    words = {0.0: "No", 1.0: "Yes"} if is_yes_no else {}
    return ["–" if math.isnan(value) else words.get(value, text) for value, text in zip(numbers, texts, strict=True)]


def rounded(values: Sequence[float], digits: int = _DIGITS) -> list[str]:
    """To the decimals that the largest needs, so that they line up. One that is far smaller keeps three digits."""
    finite = [abs(value) for value in values if math.isfinite(value) and value]
    if not finite or not 1e-3 <= max(finite) < 1e15:
        return [number(value, digits) for value in values]
    most = max(0, digits - 1 - math.floor(math.log10(max(finite))))
    decimals = next(k for k in range(most + 1) if all(round(size, k) == round(size, most) for size in finite))

    def is_cut(value: float) -> bool:
        return abs(value) < 10.0 ** (_LEAST_DIGITS - 1 - most) and round(value, most + 1) != round(value, decimals)

    def write(value: float) -> str:
        if not math.isfinite(value) or abs(value) < 10.0 ** (_LEAST_DIGITS - 2 - most) or is_cut(value):
            return number(value, _LEAST_DIGITS)
        return f"{value:,.{decimals}f}"

    return list(map(write, values))


def as_texts(table: TextTable) -> list[list[str]]:
    """A study's numbers keep five digits, as its steps may differ by little."""
    columns = []
    for column in zip(*table.rows, strict=True):
        numbers = iter(rounded([cell for cell in column if not isinstance(cell, str)], 5))
        columns.append([cell if isinstance(cell, str) else next(numbers) for cell in column])
    return [list(row) for row in zip(*columns, strict=True)]

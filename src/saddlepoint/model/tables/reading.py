"""The one reader of data files: it finds the tables on a page, and leaves out what is no data."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.tables.cells import Page, Record, Sheet, folded
from saddlepoint.model.tables.csv_file import read_csv
from saddlepoint.model.tables.filtering import keep_rows
from saddlepoint.model.tables.headers import check_overhang, drop_repeated_headers, join_header
from saddlepoint.model.tables.headings import columns_headed, find_column, is_headed
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.pivots import fill_labels
from saddlepoint.model.tables.regions import Region, first_cell, regions
from saddlepoint.model.tables.totals import drop_total_columns, drop_total_rows
from saddlepoint.model.tables.workbook import MARKS, read_workbook

_SAMPLED = 200
_LONGEST_QUOTE = 40


def read_page(data: bytes, name: str, options: Options) -> Page:
    return _page(data, name, options.sheet, options.separator, options.encoding)


@lru_cache(maxsize=8)  # the window compiles after every pause in typing
def _page(data: bytes, name: str, sheet: str, separator: str, encoding: str) -> Page:
    return read_workbook(data, name, sheet) if data.startswith(MARKS) else read_csv(data, name, separator, encoding)


def read_sheet(
    data: bytes, name: str, options: Options, names: tuple[str, ...] = (), known: frozenset[str] = frozenset()
) -> Sheet:
    """`names` are the param's and then its sets', and `known` the folded labels that the model has already."""
    page = read_page(data, name, options)
    tables = tables_on(page, options.header, options.last, options.totals, known)
    headings = [*options.labels, *options.columns, *filter(None, [options.column])]
    sheet = _choose(tables, options, headings, names, known)
    wanted = known | {folded(word) for word in (*headings, *names[:1])}
    return keep_rows(drop_total_columns(sheet, wanted, options.totals), options)


def table_on(page: Page, header: int = 0, last: int = 0) -> Sheet:
    """The first table."""
    return drop_total_columns(tables_on(page, header, last)[0], frozenset(), "")


@lru_cache(maxsize=8)
def tables_on(
    page: Page, header: int = 0, last: int = 0, totals: str = "", known: frozenset[str] = frozenset()
) -> list[Sheet]:
    records = [record for record in page.records if header <= record[0] <= (last or record[0])]
    found = regions(records, bool(header), bool(last), known) if records else []
    if not found:
        raise fault(f"{page.title} has no rows of data; give it a header and at least one row below.")
    return [_tidy(page, region, totals, known) for region in found]


def _tidy(page: Page, region: Region, totals: str, known: frozenset[str]) -> Sheet:
    records = region.records
    width = max(len(row) for _, row in records)
    rows = [row + [""] * (width - len(row)) if len(row) < width else row for _, row in records]
    used = [column for column in range(width) if any(row[column] for row in rows)]
    caption = first_cell(region.above[-1][1]) if region.above else ""
    sheet = Sheet(page, rows, [number for number, _ in records], list(range(1, width + 1)), caption=caption)
    sheet = sheet if len(used) == width else sheet.with_columns(used)
    sheet = sheet.noting(
        *_describe(region.above, "above"), *_describe(region.below, "outside"), *_describe_gaps(records)
    )
    sheet = join_header(drop_repeated_headers(sheet))
    sheet = check_overhang(sheet, width if sheet.tiers else len(records[0][1]))
    sheet = drop_total_rows(fill_labels(sheet), known, totals)
    if region.stray and region.stray[0] in sheet.row_numbers:
        number, last = region.stray[0], sheet.row_numbers[sheet.row_numbers.index(region.stray[0]) - 1]
        mend = f"write `last = {last}` or add a second empty row to leave it out, or delete the empty row if it belongs"
        return sheet.doubting(
            f"row {number} of {page.title}, `{_quote(region.stray)}`, stands apart from the table; {mend}."
        )
    return sheet


def _quote(record: Record) -> str:
    text = first_cell(record[1])
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def _describe(records: list[Record], side: str) -> list[str]:
    if len(records) > 1:
        return [
            f"Rows {records[0][0]} to {records[-1][0]}, from `{_quote(records[0])}` on, are left out {side} the table."
        ]
    return [f"Row {record[0]}, `{_quote(record)}`, is left out {side} the table." for record in records]


def _describe_gaps(records: list[Record]) -> list[str]:
    gaps = [above + 1 for (above, _), (below, _) in pairwise(records[1:]) if below > above + 1]
    return [f"The table goes on below the empty {'rows' if gaps[1:] else 'row'} {listed(gaps)}."] if gaps else []


def _choose(
    tables: list[Sheet], options: Options, headings: list[str], names: tuple[str, ...], known: frozenset[str]
) -> Sheet:
    """The table that `block` names, or else the one with the right headings and labels, or else the first."""
    if options.block > len(tables):
        raise fault(f"{tables[0].title} has {counted(len(tables), 'table')}; write `block = {len(tables)}` or less.")
    if len(tables) == 1:
        return tables[0]

    def rate(sheet: Sheet) -> tuple[int, bool, bool, bool, int]:
        named = sum(find_column(sheet, heading) is not None for heading in (*headings, *dict(options.where)))
        is_at_header = sheet.row_numbers[0] == options.header
        is_titled = any(columns_headed(sheet, name) or is_headed(sheet.caption, name) for name in names[:1])
        has_labels = any(folded(cell) in known for row in sheet.rows[:_SAMPLED] for cell in (row[0], row[-1]))
        return named, is_at_header, has_labels, is_titled, sum(bool(columns_headed(sheet, name)) for name in names[1:])

    chosen = tables[options.block - 1] if options.block else max(tables, key=rate)
    others = [sheet for sheet in tables if sheet is not chosen]
    labels = {row[0] for row in chosen.rows[1:]}
    for rival in others if not options.block else ():
        may_be_title = len(chosen.rows) == 2 < len(rival.rows) and chosen.row_numbers[-1] < rival.row_numbers[0]
        if rate(rival) == rate(chosen) and (may_be_title or labels & {row[0] for row in rival.rows[1:]}):
            mend = f"choose one with `block = {tables.index(chosen) + 1}` or `block = {tables.index(rival) + 1}`"
            chosen = chosen.doubting(f"{chosen.title} has tables at {chosen.extent} and {rival.extent}; {mend}.")
            break
    notes = [f"Another table, at {sheet.extent}, is not read." for sheet in others]
    return replace(
        chosen, notes=(*chosen.notes, *(notes if len(notes) < 4 else [f"{len(notes)} other tables are not read."]))
    )

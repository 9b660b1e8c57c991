"""CSV as spreadsheets save it: any common encoding, separator and line end."""

import csv
import io
import re

from saddlepoint.model.base.code_pages import offer_code_pages
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.encodings import CODE_PAGES, decode, encoding_of
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.tables.cells import Page, Record, tidied

_MEND = "save it again as UTF-8, or name its code page"


def read_csv(data: bytes, name: str, separator: str = "", encoding: str = "") -> Page:
    encoding = encoding or encoding_of(data)
    try:
        text = decode(data, name, encoding)
    except InputError:
        text = decode(data, name, encoding, _advise_encoding(data))  # fails again, with advice that is slow to find
    declared = re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter = separator or (declared[1] if declared else max("\t;,|", key=lambda mark: _fit(text, mark)))
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if len(delimiter) != 1 or delimiter in '"\n':
        raise fault(f'`{delimiter}` cannot separate cells; use one sign such as ";", or "tab".')
    return Page(name, [(line, row) for line, row in records(text, delimiter, name) if any(row)], delimiter, encoding)


def _advise_encoding(data: bytes) -> str:
    offers = [
        f'`encoding = "{page}"` ({CODE_PAGES[page]}) if it says `{word}`' for page, word in offer_code_pages(data)
    ]
    return f"{_MEND}: {listed(offers, 'or')}" if offers else f'{_MEND} with `encoding = "…"`'


def _fit(text: str, delimiter: str) -> float:
    """How many of the first lines the delimiter splits into the same number of cells."""
    try:
        counts = [len(row) for row in csv.reader(text[:20_000].split("\n")[:50], delimiter=delimiter) if len(row) > 1]
    except csv.Error:
        return 0
    most = max(map(counts.count, counts), default=0)
    return most * 0.6 if delimiter == "," else most  # commas also stand in numbers, titles and notes


def records(text: str, delimiter: str, name: str) -> list[Record]:
    """Every row, the empty ones too, numbered as a spreadsheet shows them."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(number, [_cell(cell) for cell in row]) for number, row in enumerate(reader, 1)]
    except csv.Error:
        raise fault(f"row {reader.line_num} of `{name}` is not CSV; check its quotes.") from None


def _cell(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"'):  # how exports keep Excel from reading text as a number
        cell = cell[2:-1]
    return tidied(cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell)

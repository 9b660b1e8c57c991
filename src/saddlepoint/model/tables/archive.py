"""A look inside a zipped workbook before it is read: for a size that no memory holds, and for cells with no value."""

import html
import io
import re
from zipfile import ZipFile

from saddlepoint.model.base.diagnostics import fault

MOST_UNPACKED = 300_000_000  # bytes
MOST_CELLS = 30_000_000  # the reader fills the whole rectangle up to the farthest cell
Blanks = dict[tuple[int, int], str]  # by row and column from 0: errors and formulas that would pass for empty cells

_FILLED = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*\bt="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def inspected(data: bytes, name: str) -> dict[str, Blanks]:
    """Refuses an absurd workbook, and returns the false blanks of each sheet."""
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            mend = "save the sheet that you need in a file of its own"
            raise fault(f"`{name}` unpacks to more than {MOST_UNPACKED // 10**6} MB; {mend}.")
        # No more is read than a part declares, so one that lies about its size fails its checksum here.
        parts = {member.filename: archive.open(member).read(member.file_size + 1) for member in archive.infolist()}
    for path, part in parts.items():
        if (_repeated_extent(part) if path == "content.xml" else _extent(part)) > MOST_CELLS:
            raise fault(f"a sheet of `{name}` spans more than {MOST_CELLS:,} cells; delete those far from the table.")
    return {title: _blanks(parts.get(path, b"")) for title, path in _sheet_paths(parts).items()}


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _extent(part: bytes) -> int:
    found = _FILLED.findall(part)
    rows = max((int(row) for _, row in found), default=0)
    return rows * max(map(_column, {column for column, _ in found}), default=0)


def _repeated_extent(part: bytes) -> int:
    """An ods file can repeat a row or a cell a million times in a few bytes. Empty ones at the end cost nothing."""
    largest = row = column = width = 0
    for tag, rest in re.findall(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/][^>]*)?>", part):
        repeats = re.search(rb'-repeated="(\d+)"', rest)
        count = int(repeats[1]) if repeats else 1
        if tag == b"table":
            row = width = 0
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in rest:
                width = max(width, column)
                largest = max(largest, row * width)
    return largest


def _attributes(part: bytes, tag: str) -> list[dict[str, str]]:
    elements = re.findall(rf"<(?:\w+:)?{tag}\s([^>]*)>", part.decode("utf-8", "replace"))
    return [{key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', found)} for found in elements]


def _sheet_paths(parts: dict[str, bytes]) -> dict[str, str]:
    links = _attributes(parts.get("xl/_rels/workbook.xml.rels", b""), "Relationship")
    paths = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    sheets = _attributes(parts.get("xl/workbook.xml", b""), "sheet")
    return {sheet.get("name", ""): paths.get(sheet.get("id"), "") for sheet in sheets}


def _blanks(part: bytes) -> Blanks:
    found = _ERROR.findall(part) if b't="e"' in part else []
    found += [(*spot, b"=" + text) for *spot, text in _UNCALCULATED.findall(part)] if b"</f>" in part else []
    return {(int(row) - 1, _column(column) - 1): html.unescape(text.decode()) for column, row, text in found}

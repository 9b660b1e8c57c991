"""A look inside a zipped workbook before it is read: for a size that no memory holds, and for cells with no value."""

import html
import io
import re
from zipfile import ZipFile

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.tables.cells import Hidden, column_number
from saddlepoint.model.tables.sheet_xml import inspect_ods, inspect_xlsx

MOST_UNPACKED = 300_000_000  # bytes
MOST_CELLS = 30_000_000  # the reader fills the whole rectangle up to the farthest cell

_FILLED = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")


def unpack(data: bytes, name: str) -> dict[str, bytes]:
    """The parts of a workbook, unless it is absurd."""
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            mend = "save the sheet that you need in a file of its own"
            raise fault(f"`{name}` unpacks to more than {MOST_UNPACKED // 10**6} MB; {mend}.")
        # No more is read than a part declares, so one that lies about its size fails its checksum here.
        parts = {member.filename: archive.open(member).read(member.file_size + 1) for member in archive.infolist()}
    for path, part in parts.items():
        if (_repeated_extent(part) if path == "content.xml" else _extent(part)) > MOST_CELLS:
            raise fault(f"a sheet of `{name}` spans more than {MOST_CELLS:,} cells; delete those far from the table.")
    return parts


def inspect_sheet(parts: dict[str, bytes], title: str) -> Hidden:
    if "content.xml" in parts:
        return inspect_ods(parts["content.xml"], title)
    path = _sheet_paths(parts).get(title, "")
    return inspect_xlsx(parts.get(path, b""), bool(_AWAITS_CALCULATION.search(parts.get("xl/workbook.xml", b""))))


def _extent(part: bytes) -> int:
    found = _FILLED.findall(part)
    rows = max((int(row) for _, row in found), default=0)
    return rows * max((column_number(name.decode()) for name in {column for column, _ in found}), default=0)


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

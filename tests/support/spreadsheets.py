"""The same rows as a file of each kind. In a workbook, `#…` is an error and `=…` a formula never calculated."""

import csv
import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl


def rows_of(text):
    """Rows end at `/` between spaces, and cells at `|`."""
    return [[_typed(cell.strip()) for cell in row.split("|")] for row in text.split(" / ")]


def _typed(cell):
    return int(cell) if cell.isdecimal() and str(int(cell)) == cell else cell


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(rows)
    return text.getvalue().encode()


def as_xlsx(rows, merged=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(data)
    return data.getvalue()


def _ods_cell(cell):
    if isinstance(cell, int):
        return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
    if cell.startswith("="):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    kind = 'table:formula="of:=1/0" office:string-value="" calcext:value-type="error"' if cell[:1] == "#" else ""
    text = f'<table:table-cell office:value-type="string" {kind}><text:p>{escape(cell)}</text:p></table:table-cell>'
    return text if cell else "<table:table-cell/>"


def as_ods(rows):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    body = "".join(f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in rows)
    table = f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return data.getvalue()


def _record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def _xls_cell(row, column, cell):
    spot = struct.pack("<HHH", row, column, 0)
    if isinstance(cell, int):
        return _record(0x203, spot + struct.pack("<d", cell))
    if cell.startswith(("#", "=")):
        result = struct.pack("<BxB3xH", 2 if cell[0] == "#" else 3, 7, 0xFFFF)
        return _record(0x06, spot + result + bytes(6) + b"\x03\x00\x1e\x01\x00")
    return _record(0x204, spot + struct.pack("<HB", len(cell), 1) + cell.encode("utf-16-le")) if cell else b""


def as_xls(rows):
    book, sheet = (_record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (0x05, 0x10))
    book += _record(0x85, struct.pack("<IHBB", len(book) + 17, 0, 1, 0) + b"S") + _record(0x0A)
    cells = b"".join(_xls_cell(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row))
    stream = (book + sheet + cells + _record(0x0A)).ljust(4096, b"\0")
    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 62, 3, 0xFFFE, 9, 6, 1, 9, 0, 4096, -2, 0, -2, 0
    )
    chains = struct.pack("<10i", *range(1, 8), -2, -3, -2).ljust(512, b"\xff")
    directory = b"".join(
        name.encode("utf-16-le").ljust(64, b"\0") + struct.pack("<HBx3i36xiQ", 2 * len(name) + 2, kind, -1, -1, *rest)
        for name, kind, *rest in (("Root Entry", 5, 1, -2, 0), ("Workbook", 2, -1, 0, 4096))
    )
    return (head + struct.pack("<i", 8)).ljust(512, b"\xff") + stream + chains + directory.ljust(512, b"\0")


WRITERS = {"csv": as_csv, "xlsx": as_xlsx, "ods": as_ods, "xls": as_xls}

"""The cells of an xls workbook that have no value, which the library reads as empty ones."""

import struct
from collections.abc import Iterator

from saddlepoint.model.tables.cells import Hidden

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR = 0x06, 0x0A, 0x85, 0x205
_IS_ERROR, _IS_EMPTY = 2, 3  # kinds of a formula's result
_EMPTY_TEXT = b"\x17\x00"  # the token for `""` in a formula
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128  # bytes


def inspect_xls(data: bytes, title: str) -> Hidden:
    stream = _workbook_stream(data)
    starts = {_title(body): struct.unpack_from("<I", body)[0] for kind, body in _records(stream, 0) if kind == _SHEET}
    hidden, empty, is_calculated = Hidden(), [], False
    for kind, body in _records(stream, starts[title]) if title in starts else ():
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            hidden.blanks[struct.unpack_from("<HH", body)] = _ERRORS.get(body[6], "#N/A")
        elif kind == _FORMULA:
            spot, result = struct.unpack_from("<HH", body), body[6] if body[12:14] == b"\xff\xff" else None
            if result == _IS_ERROR:
                hidden.blanks[spot] = _ERRORS.get(body[8], "#N/A")
            if result == _IS_EMPTY and _EMPTY_TEXT not in body[22:]:
                empty.append(spot)
            is_calculated |= result != _IS_EMPTY
    hidden.blanks.update({} if is_calculated else dict.fromkeys(empty, "=…"))
    return hidden


def _title(body: bytes) -> str:
    length, is_wide = body[6], body[7] == 1
    if body[7] > 1:  # before Excel 97 there was no flag
        return body[7 : 7 + length].decode("cp1252", "replace")
    return body[8 : 8 + length * (1 + is_wide)].decode("utf-16-le" if is_wide else "latin-1", "replace")


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        if kind == _END:
            return
        yield kind, stream[place + 4 : place + 4 + length]
        place += 4 + length


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}i", data))


def _chain(sectors: bytes, size: int, following: list[int], place: int) -> bytes:
    parts: list[bytes] = []
    while 0 <= place < len(following) and len(parts) * size < len(sectors):
        parts.append(sectors[place * size : (place + 1) * size])
        place = following[place]
    return b"".join(parts)


def _workbook_stream(data: bytes) -> bytes:
    """An xls file is a small file system: sectors, a table that chains them, and a directory."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory_start, _, _, small_start, _, more, _ = _numbers(data[48:76])
    sectors, places = data[size:], _numbers(data[76:512])
    while more >= 0 and len(places) * size < len(data):
        *listed, more = _numbers(sectors[more * size : (more + 1) * size])
        places += listed
    following = _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in places if at >= 0))
    directory = _chain(sectors, size, following, directory_start)
    entries = [directory[at : at + _ENTRY] for at in range(0, len(directory), _ENTRY)]
    for entry in entries:
        if entry[:64].decode("utf-16-le", "replace").split("\0")[0].casefold() in ("workbook", "book"):
            start, length = _numbers(entry[116:124])
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, following, start)
            small = _chain(sectors, size, following, _numbers(entries[0][116:120])[0])
            return _chain(small, _SMALL_SECTOR, _numbers(_chain(sectors, size, following, small_start)), start)
    return b""

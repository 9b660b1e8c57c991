"""What can go wrong with a library, each as one sentence with a way on."""

import errno
import sqlite3
from pathlib import Path
from typing import NamedTuple


class Trouble(NamedTuple):
    """The way on is in the command's terms; the window has buttons for it."""

    fact: str
    way_on: str


_ANOTHER = "choose another file with `--library`"

DAMAGED = Trouble(
    "is damaged, and was left as it is", f"`saddlepoint repair` saves what it can in a new one, or {_ANOTHER}"
)
FOREIGN = Trouble("is another program's database, not a Saddlepoint library, and was left as it is", _ANOTHER)
NEWER = Trouble(
    "was written by a newer version of Saddlepoint, and was left as it is", f"update Saddlepoint, or {_ANOTHER}"
)
LOCKED = Trouble("is locked by another program", "close that program and try again")
_READ_ONLY = Trouble("is read-only", f"allow writing to it and its folder, or {_ANOTHER}")
_FULL = Trouble("is on a full disk", f"free some space, or {_ANOTHER}")

_NO_LOCKS = Trouble(
    "cannot be locked where it lies, as happens on some network drives", f"move it to a local disk, or {_ANOTHER}"
)

# SQLite files its faults of locking under those of input and output.
_LOCKING_CODES = (
    sqlite3.SQLITE_IOERR_LOCK,
    sqlite3.SQLITE_IOERR_RDLOCK,
    sqlite3.SQLITE_IOERR_UNLOCK,
    sqlite3.SQLITE_IOERR_CHECKRESERVEDLOCK,
    sqlite3.SQLITE_IOERR_SHMLOCK,
    sqlite3.SQLITE_PROTOCOL,
)
_BY_CODE = {
    **dict.fromkeys(_LOCKING_CODES, _NO_LOCKS),
    sqlite3.SQLITE_NOTADB: DAMAGED,
    sqlite3.SQLITE_CORRUPT: DAMAGED,
    sqlite3.SQLITE_ERROR: DAMAGED,  # a table or column is missing
    sqlite3.SQLITE_BUSY: LOCKED,
    sqlite3.SQLITE_LOCKED: LOCKED,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_PERM: _READ_ONLY,
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: Trouble("is on a disk that is full or failing", f"check its free space, or {_ANOTHER}"),
    sqlite3.SQLITE_CANTOPEN: Trouble(
        "cannot be opened", f"check that it is a file in a folder that you may use, or {_ANOTHER}"
    ),
    sqlite3.SQLITE_TOOBIG: Trouble("cannot hold a run this large", "keep it with `solve --json` instead"),
}
_BY_ERRNO = {errno.ENOSPC: _FULL, errno.EROFS: _READ_ONLY, errno.ENOLCK: _NO_LOCKS}


class LibraryError(Exception):
    """The library cannot do what was asked. The text is for the user; `trouble` is set if the file is to blame."""

    trouble: Trouble | None = None


def library_error(path: Path, trouble: Trouble | str) -> LibraryError:
    if isinstance(trouble, str):
        return LibraryError(f"The library `{path}` {trouble}.")
    error = library_error(path, "; ".join(trouble))
    error.trouble = trouble
    return error


def explained(path: Path, error: BaseException) -> LibraryError:
    code = getattr(error, "sqlite_errorcode", 0)
    kind = code & 0xFF  # the high bits refine it
    known = _BY_CODE.get(code) or _BY_CODE.get(kind) or _BY_ERRNO.get(getattr(error, "errno", 0))
    reason = getattr(error, "strerror", None) or error
    return library_error(path, known or Trouble(f"cannot be used ({reason})", _ANOTHER))

"""Copies of a library, which never take the place of another file."""

import filecmp
import os
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from saddlepoint.storage.errors import LibraryError


def back_up(source: sqlite3.Connection, library: Path, revision: int) -> None:
    """Call it with the write lock held. The copy gets its name only once it is whole."""
    partial = library.with_name(f"{library.name}-backup.part")
    partial.unlink(missing_ok=True)
    try:
        copy(source, partial)
        partial.chmod(library.stat().st_mode)
        for name in names_beside(library, f"format-{revision}"):
            if not name.exists():
                partial.rename(name)
                return
            if filecmp.cmp(partial, name, shallow=False):  # from an attempt that was cut off
                return
    finally:
        with suppress(OSError):
            partial.unlink()


def copy_to_new(source: sqlite3.Connection, library: Path, target: Path) -> None:
    """The copy gets its name only once it is whole."""
    try:
        if os.path.lexists(target):
            raise LibraryError(f"`{target}` is there already, and was left as it is; give the copy a new name.")
        with TemporaryDirectory(prefix="saddlepoint-backup-", dir=target.parent) as folder:
            copy(source, partial := Path(folder) / "copy.sqlite")
            partial.chmod(library.stat().st_mode | stat.S_IWUSR)
            partial.rename(target)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise LibraryError(f"`{target}` cannot be written ({reason}); choose another folder.") from error


def copy(source: sqlite3.Connection, path: Path) -> None:
    """Through SQLite, since closing any other handle on the file would drop this process's locks on it."""
    with closing(sqlite3.connect(path)) as target:
        target.execute("PRAGMA journal_mode = OFF")  # half a copy is thrown away, not rolled back
        source.backup(target)


def names_beside(library: Path, mark: str) -> Iterator[Path]:
    """`library.MARK.sqlite`, `library.MARK.2.sqlite`, and so on."""
    for number in count(1):
        yield library.with_name(f"{library.stem}.{mark}{f'.{number}' * (number > 1)}{library.suffix}")

"""The way on from a damaged library: a new one with the runs that can still be read, and the old file beside it."""

import shutil
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from saddlepoint.model.base.phrases import counted
from saddlepoint.storage import rows, study_rows
from saddlepoint.storage.copies import names_beside
from saddlepoint.storage.database import Database
from saddlepoint.storage.errors import DAMAGED, LibraryError, explained
from saddlepoint.storage.library import Library
from saddlepoint.storage.salvage import salvage


class Repaired(NamedTuple):
    """`old` is None if the library was sound, and nothing was done."""

    runs: int
    old: Path | None
    without_files: int = 0

    def in_words(self) -> str:
        if self.old is None:
            return "The library is sound, so nothing was changed."
        saved = f"the {counted(self.runs, 'run')} that could be read" if self.runs else "no runs, as none could be read"
        lost = f"; {self.without_files} of them lost data files" * bool(self.without_files)
        return f"Started a new library with {saved}{lost}. The damaged file is kept as `{self.old}`."


def repair(path: Path) -> Repaired:
    """The damaged file moves only once the new library is whole. A newer or foreign one is refused."""
    if not _is_damaged(path):
        return Repaired(0, None)
    path = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=f"{path.name}-repair-", dir=path.parent) as folder:
            wholes = _refill(path, fresh := Path(folder) / "new.sqlite")
            shutil.copymode(path, fresh)
            old = _set_aside(path)
            fresh.rename(path)
    except OSError as error:
        raise explained(path, error) from error
    return Repaired(len(wholes), old, wholes.count(False))


def _is_damaged(path: Path) -> bool:
    try:
        with closing(Library(path)) as library:
            library.verify()
    except LibraryError as error:
        if error.trouble is not DAMAGED:
            raise
        return True
    return False


def _set_aside(path: Path) -> Path:
    old = next(name for name in names_beside(path, "damaged") if not name.exists())
    with suppress(FileNotFoundError):  # SQLite would play the old file's journal into the new one
        Path(f"{path}-journal").rename(f"{old}-journal")
    return path.rename(old)


def _refill(damaged: Path, fresh: Path) -> list[bool]:
    """For each run that was copied, whether all its data files came too."""
    wholes = []
    with closing(Database(fresh)) as database, database.writing() as connection:
        for run in salvage(damaged):
            run_id = rows.add_run(connection, run.summary, run.contents, run.files)
            study_rows.attach(connection, run_id, run.studies)
            wholes.append(run.has_all_files)
    return wholes

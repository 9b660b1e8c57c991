import sqlite3
from contextlib import closing

import pytest

from saddlepoint.cli.main import main
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.storage import database
from saddlepoint.storage.errors import explained
from saddlepoint.storage.library import Library, LibraryError


@pytest.fixture
def library(library_file):
    with closing(Library(library_file)) as opened:
        opened.save(Job(Source("var x")), Result(Status.OPTIMAL, "Done.", "Kept", objective=7.0))
        yield opened


def test_a_backup_has_what_was_committed_and_no_half_written_change(library, tmp_path):
    with closing(sqlite3.connect(library.path, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        writer.execute("UPDATE runs SET title = 'Half done'")
        copy = tmp_path / "copy.sqlite"
        assert main(["backup", str(copy)]) == 0
    with closing(Library(copy)) as restored:
        restored.verify()
        assert [(run.title, restored.load(run.id).result.objective) for run in restored.runs()] == [("Kept", 7)]
    assert list(tmp_path.iterdir()) == [copy]


def test_a_backup_replaces_nothing_and_waits_only_so_long(library, tmp_path, monkeypatch):
    with pytest.raises(LibraryError, match="is there already"):
        library.back_up(library.path)
    with pytest.raises(LibraryError, match="cannot be written"):
        library.back_up(tmp_path / "nowhere" / "copy.sqlite")
    monkeypatch.setattr(database, "PATIENCE", 0.01)
    with closing(sqlite3.connect(library.path)) as writer, pytest.raises(LibraryError, match="locked"):
        writer.execute("BEGIN EXCLUSIVE")
        library.back_up(tmp_path / "copy.sqlite")
    assert main(["backup", str(tmp_path / "copy.sqlite"), "--library", str(tmp_path / "misspelt.sqlite")]) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("code", "words"), [(sqlite3.SQLITE_IOERR_LOCK, "cannot be locked"), (sqlite3.SQLITE_IOERR_WRITE, "failing")]
)
def test_a_fault_of_locking_is_told_from_one_of_the_disk(code, words, tmp_path):
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorcode = code
    assert words in str(explained(tmp_path, error))

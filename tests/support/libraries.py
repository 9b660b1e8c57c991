"""Libraries in the states that a test of faults starts from."""

import sqlite3
from contextlib import closing

from saddlepoint.model.runs.job import Progress
from saddlepoint.storage.underway import Note
from support import paths

SAMPLES = paths.TESTS / "storage" / "samples"


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def old_library(path, revision):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((SAMPLES / f"format_{revision}.sql").read_text(encoding="utf-8"))
    return path


def set_read_only(path, is_read_only=True):
    """By the header's write version, which binds root too, as permissions do not."""
    with path.open("r+b") as file:
        file.seek(18)
        file.write(b"\x03" if is_read_only else b"\x01")


def spoil_index(path):
    """Damage that neither opening, listing nor a save of a model without tables would come across."""
    [(page,)] = sql(path, "SELECT rootpage FROM sqlite_master WHERE name = 'sqlite_autoindex_files_1'")
    with path.open("r+b") as file:
        file.seek((page - 1) * sql(path, "PRAGMA page_size")[0][0])
        file.write(b"\xff" * 200)


def noted(path, job):
    note = Note(path, job)
    note.follow(Progress("Compiled", job=job))
    return note


def abandon(note):
    """What the system does when the note's process dies."""
    note._file.close()


def notes(path):
    return list(path.parent.glob("*-solving-*"))

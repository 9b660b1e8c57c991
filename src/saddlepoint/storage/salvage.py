"""Reads whatever runs a damaged library still yields, without writing to it."""

import hashlib
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, select
from sqlalchemy.exc import DBAPIError

from saddlepoint.model.core.result import Status
from saddlepoint.model.runs import result_store
from saddlepoint.storage import schema, study_rows
from saddlepoint.storage.database import engine_for
from saddlepoint.storage.records import SavedStudy
from saddlepoint.storage.rows import Row

_MOST_MISSES = 1000  # ids to try beyond the last that is known
_UNREADABLE = (DBAPIError, sqlite3.Error, ValueError, TypeError, result_store.FormatError)


class Salvaged(NamedTuple):
    summary: Row
    contents: Row
    files: dict[str, bytes]
    has_all_files: bool
    studies: tuple[SavedStudy, ...]


def salvage(path: Path) -> Iterator[Salvaged]:
    """Asks for each id in turn, since a scan would end at the first bad page."""
    with suppress(*_UNREADABLE), engine_for(lambda: _lenient(path)).connect() as connection:
        known = {column[1] for column in connection.exec_driver_sql("PRAGMA table_info(runs)")}
        run_id, last = 0, _last_id(connection)
        while known and (run_id := run_id + 1) <= last + _MOST_MISSES:
            if found := _run(connection, run_id, known):
                last = max(last, run_id)
                yield found


def _lenient(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
    connection.execute("PRAGMA writable_schema = ON")  # or a file that was cut short is refused whole
    return connection


def _last_id(connection: Connection) -> int:
    with suppress(*_UNREADABLE):
        return min(int(connection.exec_driver_sql("SELECT max(id) FROM runs").scalar() or 0), 10**6)
    return 0


def _run(connection: Connection, run_id: int, known: set[str]) -> Salvaged | None:
    """An older format lacks some columns, which then take their defaults."""
    columns = [column for column in schema.runs.c if column.name in known]
    with suppress(*_UNREADABLE):
        query = select(*columns).where(schema.runs.c.id == run_id)
        summary = connection.execute(query).first()
        contents = connection.execute(select(schema.contents).filter_by(run_id=run_id)).first()
        if summary and contents:
            cells = zip((*columns, *schema.contents.c), (*summary, *contents), strict=True)
            if all(column.nullable or value is not None for column, value in cells):
                Status(summary.status)  # these two raise on what could not be listed or opened
                result_store.decode(contents.result)
                files, studies = _files(connection, run_id), _studies(connection, run_id)
                return Salvaged(summary._asdict(), contents._asdict(), *files, studies)
    return None


def _studies(connection: Connection, run_id: int) -> tuple[SavedStudy, ...]:
    """An older format has none, and a run is worth keeping without them."""
    with suppress(*_UNREADABLE):
        return study_rows.of_run(connection, run_id)
    return ()


def _files(connection: Connection, run_id: int) -> tuple[dict[str, bytes], bool]:
    query = "SELECT name, digest FROM run_files {} WHERE run_id = ?"
    wanted = _either_way(connection, query, run_id)
    files = {name: data for name, digest in wanted or () if (data := _file(connection, digest)) is not None}
    return files, wanted is not None and len(files) == len(wanted)


def _file(connection: Connection, digest: str) -> bytes | None:
    for (data,) in _either_way(connection, "SELECT content FROM files {} WHERE digest = ? LIMIT 1", digest) or ():
        if isinstance(data, bytes) and hashlib.sha256(data).hexdigest() == digest:
            return data
    return None


def _either_way(connection: Connection, query: str, key: object) -> Sequence[Any] | None:
    """The damage may be in the index alone."""
    for hint in ("", "NOT INDEXED"):
        with suppress(*_UNREADABLE):
            return connection.exec_driver_sql(query.format(hint), (key,)).all()
    return None

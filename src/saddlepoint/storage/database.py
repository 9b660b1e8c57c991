"""The SQLite file: opening it without ever harming it, and transactions on it."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Engine, NullPool, Text, column, create_engine, inspect, select, table
from sqlalchemy.exc import DBAPIError

from saddlepoint.storage import copies
from saddlepoint.storage.errors import DAMAGED, FOREIGN, LOCKED, NEWER, LibraryError, explained, library_error
from saddlepoint.storage.schema import REVISION, VERSION_TABLE, contents, metadata

PATIENCE = 15.0  # seconds to wait for another process to finish its transaction
_SMALLEST_PAGE = 512
_QUICK_TO_CHECK = 32_000_000  # bytes; reading more before a save would be felt


class Database:
    """Each transaction has a connection of its own, so any thread may start one, and no file stays open between."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._engine = engine_for(self._connect)
        self._stand_in: Engine | None = None
        self._scratch: TemporaryDirectory[str] | None = None
        self._is_checked = False
        with self._explaining():
            self._prepare_place()
        with self.reading() as connection:
            revision = self._revision(connection)
        if revision == 0:
            self._migrate()
        elif revision < int(REVISION):
            self._migrate_or_stand_in()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._transaction("BEGIN", self._stand_in) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Takes the write lock first: SQLite waits for it there, but not in the middle of a transaction."""
        if self._stand_in:
            self._migrate()
        with self._transaction("BEGIN IMMEDIATE") as connection:
            self._revision(connection)  # a newer Saddlepoint may have upgraded the file since it was opened
            if not self._is_checked and self.path.stat().st_size <= _QUICK_TO_CHECK:
                self._check_pages(connection)
            yield connection

    def verify(self) -> None:
        with self.reading() as connection:
            self._check_pages(connection)
            for stored in metadata.sorted_tables:
                connection.execute(select(stored).limit(1)).all()

    def back_up(self, target: Path) -> None:
        """The read lock is taken first, as the copy alone would wait for a writer without end."""
        with self._explaining(), closing(self._connect()) as source:
            source.execute("BEGIN")
            if source.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise library_error(self.path, DAMAGED)
            copies.copy_to_new(source, self.path, target)

    def close(self) -> None:
        self._engine.dispose()
        if self._scratch:
            self._scratch.cleanup()

    def _connect(self) -> sqlite3.Connection:
        """With no isolation level the driver starts no transaction itself; its own would leave out CREATE TABLE."""
        connection = sqlite3.connect(self.path, timeout=PATIENCE, isolation_level=None)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    @contextmanager
    def _transaction(self, begin: str, engine: Engine | None = None) -> Iterator[Connection]:
        with self._explaining(), (engine or self._engine).begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            raise explained(self.path, error.orig or error) from error
        except (OSError, sqlite3.Error) as error:
            raise explained(self.path, error) from error
        except ValueError as error:  # a date, a status or some JSON that cannot be read
            raise library_error(self.path, DAMAGED) from error

    def _prepare_place(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self.path.is_file() and 0 < self.path.stat().st_size < _SMALLEST_PAGE:  # SQLite may take it for empty
            raise library_error(self.path, DAMAGED)

    def _revision(self, connection: Connection) -> int:
        """0 for an empty file. Raises for any file that we must not write to."""
        tables = inspect(connection).get_table_names()
        if not tables:
            return 0
        if VERSION_TABLE not in tables:
            raise library_error(self.path, DAMAGED if contents.name in tables else FOREIGN)
        revision = str(connection.scalar(select(column("version_num", Text)).select_from(table(VERSION_TABLE))))
        if not revision.isdecimal() or int(revision) == 0:
            raise library_error(self.path, DAMAGED)
        if int(revision) > int(REVISION):
            raise library_error(self.path, NEWER)
        return int(revision)

    def _check_pages(self, connection: Connection) -> None:
        if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
            raise library_error(self.path, DAMAGED)
        self._is_checked = True

    def _migrate(self) -> None:
        from saddlepoint.storage.migrations import upgrade

        with self._transaction("BEGIN IMMEDIATE") as connection:
            if 0 < (revision := self._revision(connection)) < int(REVISION):  # another process may have been first
                self._check_pages(connection)
                with closing(self._connect()) as source:
                    copies.back_up(source, self.path, revision)
            upgrade(connection)
        self._stand_in = None

    def _migrate_or_stand_in(self) -> None:
        """An older library that cannot be written is read from an upgraded copy."""
        try:
            self._migrate()
        except LibraryError as error:
            if error.trouble in (DAMAGED, NEWER, LOCKED):
                raise
            try:
                self._stand_in = self._upgraded_copy()
            except LibraryError:
                raise error from None

    def _upgraded_copy(self) -> Engine:
        from saddlepoint.storage.migrations import upgrade

        with self._explaining(), closing(self._connect()) as source:
            self._scratch = TemporaryDirectory(prefix="saddlepoint-", ignore_cleanup_errors=True)
            copies.copy(source, path := Path(self._scratch.name) / "copy.sqlite")
            with (engine := engine_for(lambda: sqlite3.connect(path))).begin() as connection:
                upgrade(connection)
        return engine


def engine_for(connect: Callable[[], sqlite3.Connection]) -> Engine:
    return create_engine("sqlite://", creator=connect, poolclass=NullPool)

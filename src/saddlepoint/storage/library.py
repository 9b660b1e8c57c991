"""Saves runs whole and finds them again."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, select, update

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.studies import Study
from saddlepoint.storage import rows, schema, study_rows, underway
from saddlepoint.storage.database import Database
from saddlepoint.storage.errors import LibraryError, library_error
from saddlepoint.storage.location import library_path
from saddlepoint.storage.records import DAYS_IN_BIN, Labels, Run, RunSummary, one_line
from saddlepoint.storage.versions import versions

__all__ = ["Arrivals", "Labels", "Library", "LibraryError", "Run", "RunSummary"]

_LARGEST_ID = 2**63 - 1
_RUNS = schema.runs.c


class Arrivals(NamedTuple):
    """The ids, in this library, of runs that came from another."""

    added: list[int]
    known: list[int]


class Library:
    """Any thread and any number of processes may use one library. Opening it, like every method, may raise
    `LibraryError`, and a method that raises has changed nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = library_path(path)
        self._database = Database(self.path)
        self._collect_interrupted()

    def save(self, job: Job, result: Result, *, experiment: str = "", name: str = "", ticket: str | None = None) -> int:
        """Keeps the whole run or none of it, and returns its id. `ticket` is that of the solve's `Note`."""
        run = Run(0, datetime.now(UTC), job, result, versions(), Labels(name, experiment=experiment))
        summary, contents = rows.summary_row(run) | {"ticket": ticket}, rows.contents_row(run)
        with self._database.writing() as connection:
            run_id = rows.add_run(connection, summary, contents, job.source.files)
            study_rows.inherit(connection, run_id, run)
            if ticket and not name:  # a solve of its own: the points of a new study come with names
                study_rows.inherit_as_point(connection, run_id, job.source)
            return run_id

    def save_stress(self, study: Study, run_id: int) -> None:
        saved = study_rows.pack(study)
        with self._database.writing() as connection:
            self._row(connection, run_id)
            study_rows.attach(connection, run_id, (saved,))

    def save_sweep(self, study: Study, model: Source) -> None:
        """It goes with each of its points, and with each run of the model that was swept."""
        saved, points = study_rows.pack(study), study.sweep.points if study.sweep else ()
        with self._database.writing() as connection:
            study_rows.add(connection, saved)
            for run_id in study_rows.runs_of_model(connection, model):
                study_rows.link(connection, run_id, saved.key)
            known = set(connection.scalars(select(_RUNS.id)))
            for place, point in enumerate(points):
                if point and point.run_id is not None and point.run_id in known:
                    study_rows.link(connection, point.run_id, saved.key, place)
            study_rows.purge(connection)

    def studies(self, run_id: int) -> list[Study]:
        """Newest first, with the ids that the sweeps' points have in this library."""
        with self._database.reading() as connection:
            saved = study_rows.of_run(connection, run_id)
            found = [(one.read(), study_rows.runs_by_place(connection, one.key)) for one in saved]
        for study, run_ids in found:
            for place, point in enumerate(study.sweep.points if study and study.sweep else ()):
                if point:
                    point.run_id = run_ids.get(place)
        return [study for study, _ in found if study]

    def runs(self, experiment: str | None = None, *, deleted: bool = False) -> list[RunSummary]:
        """Newest first: those in use, or else those in the bin."""
        self._collect_interrupted()
        query = select(*rows.SUMMARY).where(_RUNS.deleted.is_not(None) if deleted else _RUNS.deleted.is_(None))
        if experiment is not None:
            query = query.where(_RUNS.experiment == one_line(experiment))
        with self._database.reading() as connection:
            return list(map(rows.summary_of, connection.execute(query.order_by(_RUNS.id.desc())).all()))

    def load(self, run_id: int, *, with_studies: bool = True) -> Run:
        with self._database.reading() as connection:
            summary = rows.summary_of(self._row(connection, run_id))
            row = connection.execute(select(schema.contents).where(schema.contents.c.run_id == run_id)).first()
            if row is None:
                raise library_error(self.path, f"has lost the contents of run {run_id}; open another run")
            source = Source(row.text, row.name, files=rows.files_of(connection, run_id))
            studies = study_rows.of_run(connection, run_id) if with_studies else ()
        job = Job(source, row.method, row.options, tuple(row.settings), tuple(row.fixes))
        result = self._decode(run_id, row.result)
        return Run(run_id, summary.created, job, result, row.versions, summary.labels, studies)

    def relabel(self, run_ids: Sequence[int], change: Callable[[Labels], Labels]) -> None:
        """`change` is given each run's labels as they stand, so that another window's edits are kept."""
        with self._database.writing() as connection:
            for run_id in run_ids:
                labels = change(rows.summary_of(self._row(connection, run_id)).labels)
                connection.execute(update(schema.runs).where(_RUNS.id == run_id), rows.labels_row(labels))

    def group(self, run_ids: Sequence[int], experiment: str) -> None:
        """An empty name takes the runs out of their experiment."""
        self.relabel(run_ids, lambda labels: labels._replace(experiment=experiment))

    def delete(self, run_ids: Sequence[int]) -> None:
        """Puts the runs in the bin, and clears out those that have lain there too long."""
        now = datetime.now(UTC)
        with self._database.writing() as connection:
            self._mark(connection, run_ids, now)
            _purge(connection, now - timedelta(days=DAYS_IN_BIN))

    def restore(self, run_ids: Sequence[int]) -> None:
        with self._database.writing() as connection:
            self._mark(connection, run_ids, None)

    def empty_bin(self) -> int:
        with self._database.writing() as connection:
            return _purge(connection, datetime.max)

    def take_in(self, runs: Iterable[Run]) -> Arrivals:
        """All of them or none. One that is here already keeps its labels, and leaves the bin if it lay there."""
        arrivals = Arrivals([], [])
        with self._database.writing() as connection:
            for run in runs:
                summary, contents = rows.summary_row(run), rows.contents_row(run)
                if twin := rows.twin_of(connection, summary, contents):
                    was_deleted = connection.scalar(select(_RUNS.deleted).where(_RUNS.id == twin))
                    self._mark(connection, [twin], None)
                    (arrivals.added if was_deleted else arrivals.known).append(twin)
                else:
                    arrivals.added.append(rows.add_run(connection, summary, contents, run.job.source.files))
                study_rows.attach(connection, twin or arrivals.added[-1], run.studies)
        return arrivals

    def back_up(self, target: Path) -> None:
        """A whole copy as of one moment, whoever is writing. It never takes the place of another file."""
        self._database.back_up(target)

    def verify(self) -> None:
        """Reads the whole file, and raises if it is damaged."""
        self._database.verify()
        for deleted in (False, True):
            self.runs(deleted=deleted)

    def close(self) -> None:
        self._database.close()

    def _collect_interrupted(self) -> None:
        with suppress(LibraryError):  # the notes stay until the library can be written
            underway.collect(self.path, self._keep_interrupted)

    def _keep_interrupted(self, run: Run, ticket: str) -> None:
        summary, contents = rows.summary_row(run) | {"ticket": ticket}, rows.contents_row(run)
        with self._database.writing() as connection:
            if connection.scalar(select(_RUNS.id).where(_RUNS.ticket == ticket)) is None:
                rows.add_run(connection, summary, contents, run.job.source.files)

    def _row(self, connection: Connection, run_id: int) -> Any:
        query = select(*rows.SUMMARY).where(_RUNS.id == run_id)
        row = connection.execute(query).first() if 0 < run_id <= _LARGEST_ID else None
        if row is None:
            raise self._missing(run_id)
        return row

    def _mark(self, connection: Connection, run_ids: Sequence[int], deleted: datetime | None) -> None:
        known = set(connection.scalars(select(_RUNS.id))) if len(run_ids) > 1 else set()
        for run_id in set(run_ids) - known:
            self._row(connection, run_id)
        for start in range(0, len(run_ids), 500):  # SQLite limits the values in one statement
            connection.execute(
                update(schema.runs).where(_RUNS.id.in_(run_ids[start : start + 500])), {"deleted": deleted}
            )

    def _missing(self, run_id: int) -> LibraryError:
        return library_error(self.path, f"has no run {run_id}; `saddlepoint runs` lists those that it has")

    def _decode(self, run_id: int, data: bytes) -> Result:
        try:
            return result_store.decode(data)
        except result_store.FormatError as error:
            raise LibraryError(f"The result of run {run_id} in `{self.path}` {error}; open another run.") from error


def _purge(connection: Connection, before: datetime) -> int:
    """Data files and studies go with the last run that had them."""
    count = connection.execute(delete(schema.runs).where(_RUNS.deleted < before)).rowcount
    if count:
        connection.execute(delete(schema.files).where(schema.files.c.digest.not_in(select(schema.run_files.c.digest))))
        study_rows.purge(connection)
    return count

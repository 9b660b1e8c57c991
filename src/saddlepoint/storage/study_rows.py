"""Studies as rows. Each is kept once, and lasts as long as some run shows it."""

import hashlib
from dataclasses import replace
from datetime import UTC, datetime

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.sqlite import insert

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.studies import Study, model_digest, plan_digest
from saddlepoint.storage import rows, schema
from saddlepoint.storage.records import Run, SavedStudy

_STUDIES, _LINKS, _RUNS = schema.studies.c, schema.run_studies.c, schema.runs.c


def pack(study: Study) -> SavedStudy:
    """Ids mean nothing in another library, so the links alone say which run is which point."""
    if sweep := study.sweep:
        points = tuple(point and replace(point, run_id=None) for point in sweep.points)
        study = replace(study, sweep=replace(sweep, points=points))
    return SavedStudy(key_of(study), study.subject, datetime.now(UTC), result_store.encode_record(study))


def key_of(study: Study) -> str:
    return hashlib.sha256(ascii((study.subject, study.name)).encode()).hexdigest()


def add(connection: Connection, saved: SavedStudy) -> None:
    """Of two with one key, the newer stays."""
    news = {"created": saved.created.astimezone(UTC), "content": saved.content}
    statement = insert(schema.studies).values(key=saved.key, subject=saved.subject, **news)
    is_newer = _STUDIES.created < statement.excluded.created
    connection.execute(statement.on_conflict_do_update([_STUDIES.key], set_=news, where=is_newer))


def link(connection: Connection, run_id: int, key: str, place: int | None = None) -> None:
    statement = insert(schema.run_studies).values(run_id=run_id, key=key, place=place)
    if place is None:
        connection.execute(statement.on_conflict_do_nothing())
    else:
        connection.execute(statement.on_conflict_do_update([_LINKS.run_id, _LINKS.key], set_={"place": place}))


def attach(connection: Connection, run_id: int, studies: tuple[SavedStudy, ...]) -> None:
    for saved in studies:
        add(connection, saved)
        link(connection, run_id, saved.key, saved.place)


def inherit(connection: Connection, run_id: int, run: Run) -> None:
    """A new run shows the sweeps of its model and the stress tests of its plan, unless their runs were deleted."""
    subjects = model_digest(run.job.source), plan_digest(run.job.source, run.result)
    query = select(_STUDIES.key).select_from(schema.run_studies.join(schema.studies).join(schema.runs)).distinct()
    for key in connection.scalars(query.where(_STUDIES.subject.in_(subjects), _RUNS.deleted.is_(None))).all():
        link(connection, run_id, key)


def inherit_as_point(connection: Connection, run_id: int, source: Source) -> None:
    """A sweep's point that is solved again still shows the sweep."""
    tables = schema.run_studies.join(schema.runs).join(schema.contents)
    alike = _LINKS.place.is_not(None), _RUNS.deleted.is_(None), schema.contents.c.text == rows.storable(source.text)
    for earlier, key in connection.execute(select(_LINKS.run_id, _LINKS.key).select_from(tables).where(*alike)).all():
        if rows.files_of(connection, earlier) == source.files:
            link(connection, run_id, key)


def runs_of_model(connection: Connection, source: Source) -> list[int]:
    query = select(schema.contents.c.run_id).where(schema.contents.c.text == rows.storable(source.text))
    return [found for found in connection.scalars(query).all() if rows.files_of(connection, found) == source.files]


def of_run(connection: Connection, run_id: int) -> tuple[SavedStudy, ...]:
    """Newest first."""
    query = (
        select(schema.studies, _LINKS.place)
        .join_from(schema.studies, schema.run_studies)
        .where(_LINKS.run_id == run_id)
    )
    found = connection.execute(query.order_by(_STUDIES.created.desc()))
    return tuple(SavedStudy(r.key, r.subject, r.created.replace(tzinfo=UTC), r.content, r.place) for r in found)


def runs_by_place(connection: Connection, key: str) -> dict[int, int]:
    query = select(_LINKS.place, _LINKS.run_id).where(_LINKS.key == key, _LINKS.place.is_not(None))
    return {row.place: row.run_id for row in connection.execute(query.order_by(_LINKS.run_id))}


def purge(connection: Connection) -> None:
    connection.execute(delete(schema.studies).where(_STUDIES.key.not_in(select(_LINKS.key))))

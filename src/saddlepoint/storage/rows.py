"""A run as rows of the tables, and back."""

import hashlib
from collections.abc import Mapping
from datetime import UTC
from typing import Any

from sqlalchemy import Connection, select
from sqlalchemy.dialects.sqlite import insert

from saddlepoint.model.core.result import Status
from saddlepoint.model.runs import result_store
from saddlepoint.storage import schema
from saddlepoint.storage.records import Labels, Run, RunSummary, one_line, tags_in

LABELS = tuple(schema.runs.c[name] for name in Labels._fields)
SUMMARY = (*(schema.runs.c[name] for name in RunSummary._fields[:-1]), *LABELS)
_STATUSES = {status.value: status for status in Status}
Row = dict[str, Any]


def summary_of(row: Any) -> RunSummary:
    run_id, title, status, objective, method, seconds, created, interrupted, *labels = row
    status = _STATUSES.get(status) or Status(status)
    return RunSummary(
        run_id, title, status, objective, method, seconds, created.replace(tzinfo=UTC), interrupted, labels_of(*labels)
    )


def labels_of(name: str, starred: bool, tags: str, notes: str, experiment: str) -> Labels:
    return Labels(name, starred, tags_in(tags), notes, experiment)


def labels_row(labels: Labels) -> Row:
    texts = {
        "name": one_line(labels.name),
        "tags": ", ".join(tags_in(",".join(labels.tags))),
        "notes": labels.notes,
        "experiment": one_line(labels.experiment),
    }
    return {"starred": labels.starred, **{key: storable(text) for key, text in texts.items()}}


def summary_row(run: Run) -> Row:
    result = run.result
    return {
        "created": run.created.astimezone(UTC),
        "title": storable(result.title or run.job.source.name),
        "status": result.status.value,
        "objective": result.objective,
        "method": result.method and storable(result.method),
        "seconds": result.seconds,
        "interrupted": result.interrupted,
        **labels_row(run.labels),
    }


def contents_row(run: Run) -> Row:
    job = run.job
    return {
        "name": storable(job.source.name),
        "text": storable(job.source.text),
        "method": job.method and storable(job.method),
        "options": dict(job.options),
        "settings": job.settings,
        "fixes": job.fixes,
        "versions": dict(run.versions),
        "result": result_store.encode(run.result),
    }


def add_run(connection: Connection, summary: Row, contents: Row, files: Mapping[str, bytes]) -> int:
    run_id = connection.execute(insert(schema.runs), summary).lastrowid
    connection.execute(insert(schema.contents), {"run_id": run_id, **contents})
    for name, content in {storable(name): content for name, content in files.items()}.items():
        digest = hashlib.sha256(content).hexdigest()
        connection.execute(insert(schema.files).on_conflict_do_nothing(), {"digest": digest, "content": content})
        connection.execute(insert(schema.run_files), {"run_id": run_id, "name": name, "digest": digest})
    return run_id


def twin_of(connection: Connection, summary: Row, contents: Row) -> int | None:
    """The same run: made in the same microsecond, from the same text, and solved in the same time."""
    runs = schema.runs.c
    alike = runs.created == summary["created"], runs.seconds == summary["seconds"], runs.status == summary["status"]
    query = select(runs.id).join(schema.contents).where(*alike, schema.contents.c.text == contents["text"])
    found: int | None = connection.scalar(query)
    return found


def files_of(connection: Connection, run_id: int) -> dict[str, bytes]:
    query = select(schema.run_files.c.name, schema.files.c.content).join(schema.files)
    return {row.name: row.content for row in connection.execute(query.where(schema.run_files.c.run_id == run_id))}


def storable(text: str) -> str:
    """A file name or an argument may hold bytes that are not UTF-8, and SQLite's text cannot."""
    return text.encode(errors="replace").decode()

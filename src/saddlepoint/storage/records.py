"""A run as the library hands it out. Importing this does not load the database."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_json import Json, finite
from saddlepoint.model.runs.studies import Study

DAYS_IN_BIN = 30
SHARED_SUFFIX = ".saddleruns"


class Labels(NamedTuple):
    """What people write on a run. An experiment is the runs that bear its name."""

    name: str = ""
    starred: bool = False
    tags: tuple[str, ...] = ()
    notes: str = ""
    experiment: str = ""


class RunSummary(NamedTuple):
    """`created` is in UTC, and knows it."""

    id: int
    title: str
    status: Status
    objective: float | None
    method: str | None
    seconds: float
    created: datetime
    interrupted: bool = False
    labels: Labels = Labels()

    @property
    def caption(self) -> str:
        return self.labels.name or self.title

    @property
    def ending(self) -> str:
        return "interrupted" if self.interrupted else self.status.value

    def public(self) -> Json:
        """As `saddlepoint runs --json` lists it."""
        return {
            "id": self.id,
            "title": self.title,
            "status": self.status.value,
            "interrupted": self.interrupted,
            "objective": finite(self.objective),
            "method": self.method,
            "seconds": finite(self.seconds),
            "created": self.created.isoformat(timespec="seconds"),
            **self.labels._asdict(),
            "tags": list(self.labels.tags),
        }

    def matches(self, words: Iterable[str]) -> bool:
        """Whether each word, in lower case, is the run's number or stands in something written on it."""
        name, _, tags, notes, experiment = self.labels
        text = "\n".join((self.title, name, *tags, notes, experiment, self.method or "", self.ending)).casefold()
        return all(word in text or word == str(self.id) for word in words)


class SavedStudy(NamedTuple):
    """Unpacked only on demand, since each of a sweep's runs bears it. `place` is the run's own point in the sweep."""

    key: str
    subject: str
    created: datetime
    content: bytes
    place: int | None = None

    def read(self) -> Study | None:
        """None if it is damaged, which costs the run nothing else."""
        try:
            return result_store.decode_record(Study, self.content)
        except result_store.FormatError:
            return None


@dataclass(frozen=True)
class Run:
    id: int
    created: datetime
    job: Job
    result: Result
    versions: Mapping[str, str]
    labels: Labels = Labels()  # noqa: RUF009 (it is immutable)
    studies: tuple[SavedStudy, ...] = ()  # newest first

    @property
    def caption(self) -> str:
        return self.labels.name or self.result.title or self.job.source.name


def tags_in(text: str) -> tuple[str, ...]:
    """Commas part tags, so no tag holds one."""
    return tuple(dict.fromkeys(filter(None, map(one_line, text.split(","))))) if text else ()


def one_line(text: str) -> str:
    return " ".join(text.split())

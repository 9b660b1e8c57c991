"""A question about a run, which is worked out only when someone looks."""

from collections.abc import Mapping
from typing import Protocol

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import Job

WORKING = "Working it out…"


class Question(Protocol):
    """Replies are kept by their question, so it is a frozen dataclass."""

    def job(self, run: Job, result: Result) -> Job:
        """The job that answers it. `run` is the one that gave the result."""


def job_fields(run: Job) -> tuple[Source, str | None, Mapping[str, str], tuple[str, ...], tuple[str, ...]]:
    """What every question's job begins with."""
    return run.source, run.method, run.options, run.settings, run.fixes


def no_reply_text(reply: Result | None) -> str:
    """What to say in place of an answer."""
    return WORKING if reply is None else f"This could not be worked out. {reply.message}".strip()

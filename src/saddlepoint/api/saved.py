"""`saddlepoint.runs` and `saddlepoint.load`."""

from numbers import Integral
from os import PathLike
from typing import Any

from saddlepoint.api.jobs import read_path
from saddlepoint.api.result import Result
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.storage.opening import open_library


def runs(*, experiment: str | None = None, library: str | PathLike[str] | None = None) -> list[dict[str, Any]]:
    """The saved runs, newest first, as `saddlepoint runs --json` lists them."""
    with open_library(None if library is None else read_path(library, "library")) as opened:
        return [run.public() for run in opened.runs(None if experiment is None else str(experiment))]


def load(id: int, *, library: str | PathLike[str] | None = None) -> Result:
    """The result of a saved run, wherever it was solved."""
    given: object = id
    if not isinstance(given, Integral):
        raise fault(f"`{id!r}` is not the number of a run; take an `id` from `runs()`.")
    with open_library(None if library is None else read_path(library, "library")) as opened:
        run = opened.load(int(id), with_studies=False)
    return Result(run.result, run.id)

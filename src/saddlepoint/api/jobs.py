"""The job that the arguments of `solve` or `sweep` describe."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from saddlepoint.api.data import with_data
from saddlepoint.api.literals import is_number, spell_value
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job

_STATEMENT = re.compile(r"\s*(?:var|set|param|include|title|minimi[sz]e|maximi[sz]e)\s")


def build_job(
    model: object, data: object, fixes: object, method: object, solver: object, options: object, allowed: object
) -> Job:
    places = allowed if isinstance(allowed, Iterable) and not isinstance(allowed, str) else [allowed]
    source = replace(_open(model), allowed=frozenset(read_path(place, "allow_read") for place in places))
    chosen = {key: spell_option(key, value) for key, value in by_name(options, "options").items() if value is not None}
    if solver is not None:
        chosen["solver"] = spell_option("solver", solver)
    source = with_data(source, by_name(data, "set"), by_name(fixes, "fix"))
    return Job(source, None if method is None else spell_option("method", method), chosen)


def read_path(path: object, argument: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise fault(f"`{argument}` takes a path, not `{type(path).__name__}`; give a `str` or a `Path`.")
    return Path(os.path.expanduser(os.fsdecode(path))).absolute()  # noqa: PTH111 (Path.expanduser raises on `~x`)


def by_name(given: object, argument: str) -> dict[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise fault(f'`{argument}` takes a dict with names for keys; write `{argument}={{"NAME": VALUE}}`.')
    return dict(given)


def spell_option(key: str, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if not is_number(value):
        raise fault(f"`{key}` takes a word or a number, not `{type(value).__name__}`; give one of those.")
    return spell_value(value, key)


def _open(model: object) -> Source:
    if isinstance(model, os.PathLike):
        return Source.from_path(read_path(model, "model"))
    if not isinstance(model, str) or not model.strip():
        raise fault("`model` is a path, a template's name or a model's text; try `solve(\"depots\")`.")
    is_statement = _STATEMENT.match(model) and not model.endswith(".saddle") and not os.path.exists(model)  # noqa: PTH110
    if "\n" in model or is_statement:
        return Source(model.replace("\r\n", "\n"), folder=Path.cwd())
    return Source.from_path(read_path(model, "model")) if model.startswith("~") else open_model(model)

"""The job that the arguments of `solve`, `sweep` or `export` describe."""

from argparse import Namespace
from dataclasses import replace

from saddlepoint.cli import console
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job


def source_from(arguments: Namespace) -> Source:
    return replace(open_model(arguments.model), allowed=frozenset(path.absolute() for path in arguments.allow_read))


def job_from(arguments: Namespace) -> tuple[Job, dict[str, list[str]]]:
    """With what the command's JSON says of `--data`. Without `--json`, that goes to standard error."""
    pairs = (option.split("=", 1) for option in arguments.option)
    options = {key.strip(): value.strip() for key, value in pairs}
    if arguments.time_limit:
        options["time_limit"] = arguments.time_limit
    source, said = source_from(arguments), {}
    if arguments.data:
        from saddlepoint.model.importing.unattended import with_data  # most solves need none of it

        overridden = {setting.partition("=")[0].strip() for setting in (*arguments.set, *arguments.vary)}
        outcome = with_data(source, arguments.data, overridden)
        source, said = outcome.source, {"data_notes": list(outcome.notes)}
        for note in () if arguments.json else outcome.notes:
            console.warn(note)
    return Job(source, arguments.method, options, tuple(arguments.set), tuple(arguments.fix)), said

"""The job that the arguments of `solve`, `sweep` or `export` describe."""

from argparse import Namespace
from dataclasses import replace

from saddlepoint.cli import console
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.core.solver_names import read_solver


def source_from(arguments: Namespace) -> Source:
    return replace(open_model(arguments.model), allowed=frozenset(path.absolute() for path in arguments.allow_read))


def with_solver(job: Job, name: str | None) -> Job:
    """A saved run's job, with the solver of `--solver` if there is one."""
    return job if name is None else replace(job, options={**job.options, "solver": read_solver(name)})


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
    job = Job(source, arguments.method, options, tuple(arguments.set), tuple(arguments.fix))
    return with_solver(job, arguments.solver), said

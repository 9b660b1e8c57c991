"""The job that the arguments of `solve` or `export` describe."""

from argparse import Namespace
from dataclasses import replace

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.runs.job import Job


def job_from(arguments: Namespace) -> Job:
    pairs = (option.split("=", 1) for option in arguments.option)
    options = {key.strip(): value.strip() for key, value in pairs}
    if arguments.time_limit:
        options["time_limit"] = arguments.time_limit
    source = replace(open_model(arguments.model), allowed=frozenset(path.absolute() for path in arguments.allow_read))
    return Job(source, arguments.method, options, tuple(arguments.set), tuple(arguments.fix))

"""`saddlepoint export`."""

from argparse import Namespace

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import job_from
from saddlepoint.solvers import exporting


def export(arguments: Namespace) -> int:
    job, said = job_from(arguments)
    written = exporting.export(job, arguments.out)
    message = written.in_words(str(arguments.out))
    if arguments.json:
        sizes = {"columns": written.columns, "integers": written.integers, "rows": written.rows}
        console.say_json({"status": "written", "message": message, "path": str(arguments.out), **sizes, **said})
    else:
        console.say(message)
    return Exit.OK

"""The entry point: picks the command, and turns whatever goes wrong into a sentence and an exit status."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence

from saddlepoint.cli import console
from saddlepoint.cli.arguments import parse
from saddlepoint.cli.console import Exit
from saddlepoint.model.base.diagnostics import InputError


def main(words: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    as_json = "--json" in words  # known even when the other arguments cannot be read
    # Once numpy is imported, idle BLAS threads spin for a tenth of a second, on cores that the solver process needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    console.prepare()
    try:
        return _run(parse(words))
    except InputError as error:
        from saddlepoint.cli.answer import refuse

        return refuse(error, as_json)
    except (KeyboardInterrupt, Exception) as error:
        if os.environ.get("SADDLEPOINT_DEBUG"):
            raise
        return _give_up(error, as_json)


def _run(arguments: Namespace) -> int:
    match arguments.command:
        case "solve":
            from saddlepoint.cli.solve import solve as command
        case "export":
            from saddlepoint.cli.export import export as command
        case "workbook":
            from saddlepoint.cli.workbook import workbook as command
        case "sweep":
            from saddlepoint.cli.sweep import run_sweep as command
        case "stress":
            from saddlepoint.cli.stress import run_stress as command
        case "templates":
            from saddlepoint.cli.templates import list_templates as command
        case "solvers":
            from saddlepoint.cli.solvers import list_solvers as command
        case "runs":
            from saddlepoint.cli.runs import list_runs as command
        case "show":
            from saddlepoint.cli.runs import show_run as command
        case "label":
            from saddlepoint.cli.labels import label as command
        case "delete":
            from saddlepoint.cli.labels import delete as command
        case "restore":
            from saddlepoint.cli.labels import restore as command
        case "rerun":
            from saddlepoint.cli.rerun import rerun as command
        case "compare":
            from saddlepoint.cli.compare import compare as command
        case "score":
            from saddlepoint.cli.compare import score as command
        case "report":
            from saddlepoint.cli.report import report as command
        case "chart":
            from saddlepoint.cli.report import chart as command
        case "share":
            from saddlepoint.cli.share import share as command
        case "import":
            from saddlepoint.cli.share import receive as command
        case "backup":
            from saddlepoint.cli.repair import back_up_library as command
        case "repair":
            from saddlepoint.cli.repair import repair_library as command
        case _:
            from saddlepoint.cli.window import open_window as command
    return command(arguments)


def _give_up(error: BaseException, as_json: bool) -> int:
    """Imports nothing more, since a broken installation is one way to get here."""
    status, message = "cancelled", "Stopped."
    if isinstance(error, Exception):
        cause = f"{type(error).__name__}: {error}"
        status, message = "error", f"Saddlepoint failed unexpectedly ({cause}); set SADDLEPOINT_DEBUG=1 for details."
    if as_json:
        console.say_json({"status": status, "message": message})
    else:
        console.warn(message)
    return Exit.NO_ANSWER

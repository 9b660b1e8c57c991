"""`saddlepoint runs` and `saddlepoint show`, and what the commands on saved runs share."""

from argparse import Namespace

from saddlepoint.cli import console
from saddlepoint.cli.answer import print_result
from saddlepoint.cli.console import Exit
from saddlepoint.model.base.phrases import number
from saddlepoint.storage.library import Library, RunSummary
from saddlepoint.storage.opening import open_library
from saddlepoint.storage.records import tags_in
from saddlepoint.views.common.columns import align

_HEADING = ("ID", "Saved", "Status", "Objective", "Method", "Title")


def list_runs(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        runs = find_runs(library, arguments, arguments.deleted)
        is_narrowed = arguments.deleted or (not runs and bool(library.runs()))
    if arguments.json:
        console.say_json([run.public() for run in runs])
    elif runs:
        console.say("\n".join(align([_HEADING, *map(_row, runs)], "><<><<")))
    elif is_narrowed:
        console.say("No run matches.")
    else:
        console.say(f"The library `{library.path}` has no runs yet; `saddlepoint solve production` makes one.")
    return Exit.OK


def show_run(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        run = library.load(arguments.id)
    return print_result(run.result, run.id, arguments.json)


def find_runs(library: Library, arguments: Namespace, deleted: bool = False) -> list[RunSummary]:
    words, tags = arguments.search.casefold().split(), set(tags_in(",".join(arguments.tag)))
    runs = (run for run in library.runs(arguments.experiment, deleted=deleted) if run.matches(words))
    return [run for run in runs if tags <= set(run.labels.tags) and run.labels.starred >= arguments.starred]


def report_success(arguments: Namespace, status: str, message: str, **facts: object) -> int:
    if arguments.json:
        console.say_json({"status": status, "message": message, **facts})
    else:
        console.say(message)
    return Exit.OK


def _row(run: RunSummary) -> tuple[str, ...]:
    objective = "" if run.objective is None else number(run.objective)
    saved = run.created.astimezone().strftime("%Y-%m-%d %H:%M")
    return str(run.id), saved, run.ending.replace("_", " "), objective, run.method or "", _named(run)


def _named(run: RunSummary) -> str:
    labels = run.labels
    parts = "*" * labels.starred, run.caption, labels.experiment and f"[{labels.experiment}]"
    return " ".join(filter(None, [*parts, *(f"#{tag}" for tag in labels.tags)]))

"""`saddlepoint share` and `saddlepoint import`."""

from argparse import Namespace

from saddlepoint.cli.runs import find_runs, report_success
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.storage import sharing
from saddlepoint.storage.opening import open_library


def share(arguments: Namespace) -> int:
    is_filtered = arguments.all or arguments.search or arguments.tag or arguments.starred or arguments.experiment
    if not (arguments.ids or is_filtered):
        raise fault("no runs are named; give their numbers, `--experiment NAME` or `--all`.")
    with open_library(arguments.library) as library:
        ids = [*arguments.ids, *(run.id for run in (find_runs(library, arguments) if is_filtered else ()))]
        if not ids:
            raise fault("no run matches, so nothing was written; `saddlepoint runs` lists them.")
        count = sharing.share(library, ids, arguments.out)
    message = f"Wrote {counted(count, 'run')} to `{arguments.out}`."
    return report_success(arguments, "written", message, path=str(arguments.out), ids=sorted(set(ids)))


def receive(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        arrivals = sharing.receive(library, arguments.file)
    return report_success(
        arguments, "imported", sharing.arrivals_in_words(arrivals), added=arrivals.added, known=arrivals.known
    )

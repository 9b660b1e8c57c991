"""`saddlepoint sweep`."""

import threading
from argparse import Namespace
from contextlib import ExitStack, closing

from saddlepoint.api.point_store import PointStore
from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import job_from
from saddlepoint.cli.progress import ProgressLine
from saddlepoint.cli.solve import stop_on_interrupt
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Progress
from saddlepoint.solvers.studies.executor import ClusterLostError, Executor, executor_for
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import Sweep, plan_sweep
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.views.charts.sweep_charts import plan_cells, plan_in_words
from saddlepoint.views.common.columns import align


def run_sweep(arguments: Namespace) -> int:
    variations = list(map(read_variation, arguments.vary))
    executor = executor_for(arguments.scheduler)
    job, said = job_from(arguments)
    sweep = plan_sweep(job, variations)
    with stop_on_interrupt() as stop, ExitStack() as stack:
        library = _library(arguments, stack)
        ledger = PointStore(sweep, None if arguments.no_save else library, not arguments.no_save, console.warn)
        if arguments.resume and library:
            ledger.recall(library)
        trouble = _solve_points(ledger, executor, stop)
        swept = ledger.finish()
    points = ledger.in_order()
    message = ledger.summary(trouble, "; repeat the command with --resume" if ledger.library else "")
    if arguments.json:
        console.say_json({**ledger.public(swept, message), **said})
    else:
        plan, changes = plan_in_words(swept), plan_cells(swept)
        console.say("\n".join([sweep.name, "", *_table(sweep, points, changes), "", *filter(None, [plan, message])]))
    is_whole = len(ledger.points) == len(points)
    return Exit.OK if is_whole and any(point.has_answer for point in points) else Exit.NO_ANSWER


def _library(arguments: Namespace, stack: ExitStack) -> Library | None:
    if arguments.no_save and not arguments.resume:
        return None
    try:
        return stack.enter_context(closing(Library(arguments.library)))
    except LibraryError as error:
        if arguments.resume:
            raise fault(str(error)) from error
        console.warn(f"The points are not saved. {error}")
        return None


def _solve_points(ledger: PointStore, executor: Executor, stop: threading.Event) -> str:
    try:
        with closing(ProgressLine()) as line, closing(ledger.solve(executor, stop)) as finishes:
            for _ in finishes:
                line.update(Progress(f"{len(ledger.points):,} of {len(ledger.sweep.points):,} points"))
    except ClusterLostError as error:
        return str(error)
    return ""


def _table(sweep: Sweep, points: list[Point], changes: list[str]) -> list[str]:
    """A game has no objective, so its first payoffs stand there."""
    payoffs = list(dict.fromkeys(name for point in points for name in point.payoffs))[:4]
    has_goal = not payoffs or any(point.objective is not None for point in points)
    rows = [(*(found.key for found in sweep.variations), "Status", *["Objective"] * has_goal, *payoffs, "Run", "")]
    for place, point in enumerate(points):
        values = sweep.setting(place).values()
        figures = [*[point.objective] * has_goal, *map(point.payoffs.get, payoffs)]
        cells = ("" if value is None else number(value) for value in figures)
        why = point.message if point.status is Status.ERROR else changes[place]
        rows.append((*values, point.status.value.replace("_", " "), *cells, str(point.run_id or ""), why))
    return align(rows, ">" * len(sweep.variations) + "<" + ">" * (has_goal + len(payoffs) + 1) + "<")

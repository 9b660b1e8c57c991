"""`saddlepoint sweep`."""

import threading
from argparse import Namespace
from contextlib import ExitStack, closing
from pathlib import Path

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import job_from
from saddlepoint.cli.progress import ProgressLine
from saddlepoint.cli.solve import stop_on_interrupt
from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import Diagnostic, InputError, fault
from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.job import Progress
from saddlepoint.model.runs.result_json import Json, finite
from saddlepoint.model.runs.studies import sweep_study
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.executor import ClusterLostError, Executor, executor_for
from saddlepoint.solvers.studies.grid import as_value, read_variation
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import Sweep, plan_sweep
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.spare import save_spare
from saddlepoint.views.charts.sweep_charts import SweepResults, plan_cells, plan_in_words
from saddlepoint.views.common.columns import align

_UNSOLVED = Point.of(Result(Status.CANCELLED, "Not solved yet."))


def run_sweep(arguments: Namespace) -> int:
    variations = list(map(read_variation, arguments.vary))
    executor = executor_for(arguments.scheduler)
    job, said = job_from(arguments)
    sweep = plan_sweep(job, variations)
    with stop_on_interrupt() as stop, ExitStack() as stack:
        library = _library(arguments, stack)
        ledger = _PointStore(sweep, None if arguments.no_save else library, not arguments.no_save)
        if arguments.resume and library:
            ledger.recall(library)
        trouble = _solve_points(ledger, executor, stop)
        swept = SweepResults.begin(sweep, analyse(sweep.base.source))
        swept.points.update(ledger.points)
        ledger.keep_whole(swept)
    if len(ledger.refusals) == len(sweep.points):
        raise InputError(*ledger.refusals[0])
    points = [ledger.points.get(place, _UNSOLVED) for place in range(len(sweep.points))]
    message = _summary(ledger, trouble)
    plan, changes = plan_in_words(swept), plan_cells(swept)
    if arguments.json:
        changed = {after: change.words for (_, after), change in swept.steps().items() if change.words}
        listed = [
            _public(sweep.setting(place), point) | {"plan_change": changed.get(place)}
            for place, point in enumerate(points)
        ]
        experiment = sweep.name if ledger.library else None
        console.say_json({"points": listed, "experiment": experiment, "message": message, "plan": plan, **said})
    else:
        console.say("\n".join([sweep.name, "", *_table(sweep, points, changes), "", *filter(None, [plan, message])]))
    is_whole = len(ledger.points) == len(points)
    return Exit.OK if is_whole and any(point.has_answer for point in points) else Exit.NO_ANSWER


class _PointStore:
    """Each point is saved as it comes, so that a sweep can be resumed however it ended."""

    def __init__(self, sweep: Sweep, library: Library | None, is_kept: bool) -> None:
        self.sweep, self.library, self._is_kept = sweep, library, is_kept
        self._spare: Path | None = None
        self.points: dict[int, Point] = {}
        self.refusals: dict[int, tuple[Diagnostic, ...]] = {}

    def recall(self, library: Library) -> None:
        jobs, points = {}, {}
        for summary in reversed(library.runs(self.sweep.name)):
            if summary.status not in (Status.CANCELLED, Status.ERROR):
                run = library.load(summary.id, with_studies=False)
                jobs[run.id], points[run.id] = run.job, Point.of(run.result, run.id)
        self.points = {place: points[run_id] for place, run_id in self.sweep.places_of(jobs).items()}

    def keep(self, place: int, finished: Finished) -> None:
        point = self.points[place] = Point.of(finished.result)
        if finished.result.diagnostics:
            self.refusals[place] = finished.result.diagnostics
        elif self.library:
            try:
                point.run_id = self.library.save(*finished, experiment=self.sweep.name, name=self.sweep.name_of(place))
            except LibraryError as error:
                console.warn(f"The points from here on are not saved. {error}")
                self.library = None
        if self._is_kept and not self.library and not finished.result.diagnostics:
            self._rescue(place, finished)

    def keep_whole(self, swept: SweepResults) -> None:
        if self.library and len(self.points) > len(self.refusals):
            model = self.sweep.base.source
            try:
                self.library.save_sweep(sweep_study(model, swept.record()), model)
            except LibraryError as error:
                console.warn(f"The sweep is not saved, though its points are. {error}")

    def _rescue(self, place: int, finished: Finished) -> None:
        kept = save_spare(*finished, experiment=self.sweep.name, name=self.sweep.name_of(place))
        if kept and kept[0] != self._spare:
            self._spare = kept[0]
            console.warn(f'They go to a spare library; `saddlepoint runs --library "{self._spare}"` lists them.')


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


def _solve_points(ledger: _PointStore, executor: Executor, stop: threading.Event) -> str:
    count = len(ledger.sweep.points)
    jobs = {place: ledger.sweep.job(place) for place in range(count) if place not in ledger.points}
    try:
        with closing(ProgressLine()) as line, closing(executor.run(jobs, stop)) as finishes:
            for place, finished in finishes:
                if finished.result.status is not Status.CANCELLED:
                    ledger.keep(place, finished)
                    line.update(Progress(f"{len(ledger.points):,} of {count:,} points"))
    except ClusterLostError as error:
        return str(error)
    return ""


def _summary(ledger: _PointStore, trouble: str) -> str:
    count, answers = len(ledger.sweep.points), sum(point.has_answer for point in ledger.points.values())
    words = f"{answers:,} of {counted(count, 'point')} {'has' if answers == 1 else 'have'} an answer."
    if left := count - len(ledger.points):
        mend = "; repeat the command with --resume" if ledger.library else ""
        words += f" {trouble or 'Stopped.'} {counted(left, 'point')} to go{mend}."
    return words


def _public(setting: dict[str, str], point: Point) -> Json:
    return {
        "set": {key: as_value(text) for key, text in setting.items()},
        "status": point.status.value,
        "objective": finite(point.objective),
        "bound": finite(point.bound),
        "payoffs": {name: finite(value) for name, value in point.payoffs.items()},
        "method": point.method,
        "seconds": finite(point.seconds),
        "message": point.message,
        "id": point.run_id,
    }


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

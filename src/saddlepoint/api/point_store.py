"""A sweep's points as they are solved and saved, for `saddlepoint.sweep` and for the command."""

import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import Diagnostic, InputError
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.runs.result_json import Json, finite
from saddlepoint.model.runs.studies import sweep_study
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.executor import Executor, Finishes
from saddlepoint.solvers.studies.grid import as_value
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import Sweep
from saddlepoint.storage.library import Library, LibraryError
from saddlepoint.storage.spare import save_spare
from saddlepoint.storage.underway import PointNotes
from saddlepoint.views.charts.sweep_charts import SweepResults, plan_in_words

UNSOLVED = Result(Status.CANCELLED, "Not solved yet.")


class PointStore:
    """Each point is saved as it comes, so that a sweep can be resumed however it ended."""

    def __init__(self, sweep: Sweep, library: Library | None, is_kept: bool, warn: Callable[[str], None]) -> None:
        self.sweep, self.library, self._is_kept, self._warn = sweep, library, is_kept, warn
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

    def solve(self, executor: Executor, stop: threading.Event) -> Finishes:
        """The points that are missing. One that Stop cut short is handed on, and not kept."""
        sweep, notes = self.sweep, PointNotes(self.library.path if self.library else Path())
        jobs = {place: sweep.job(place) for place in range(len(sweep.points)) if place not in self.points}

        def begin(place: int) -> None:
            if self.library:
                notes.begin(place, jobs[place], sweep.name, sweep.name_of(place))

        with closing(notes), closing(executor.run(jobs, stop, begin)) as finishes:
            for place, finished in finishes:
                if finished.result.status is not Status.CANCELLED:
                    self._keep(place, finished, notes.ticket(place))
                notes.end(place)
                yield place, finished

    def finish(self) -> SweepResults:
        """Saves the sweep as a whole. Input that is bad at every point is refused."""
        if len(self.refusals) == len(self.sweep.points):
            raise InputError(*self.refusals[0])
        model = self.sweep.base.source
        swept = SweepResults.begin(self.sweep, analyse(model))
        swept.points.update(self.points)
        if self.library and len(self.points) > len(self.refusals):
            try:
                self.library.save_sweep(sweep_study(model, swept.record()), model)
            except LibraryError as error:
                self._warn(f"The sweep is not saved, though its points are. {error}")
        return swept

    def in_order(self) -> list[Point]:
        unsolved = Point.of(UNSOLVED)
        return [self.points.get(place, unsolved) for place in range(len(self.sweep.points))]

    def summary(self, trouble: str = "", mend: str = "") -> str:
        count, answers = len(self.sweep.points), sum(point.has_answer for point in self.points.values())
        words = f"{answers:,} of {counted(count, 'point')} {'has' if answers == 1 else 'have'} an answer."
        if left := count - len(self.points):
            words += f" {trouble or 'Stopped.'} {counted(left, 'point')} to go{mend}."
        return words

    def public(self, swept: SweepResults, message: str) -> dict[str, Any]:
        changed = {after: change.words for (_, after), change in swept.steps().items() if change.words}
        listed = [
            _public(self.sweep.setting(place), point) | {"plan_change": changed.get(place)}
            for place, point in enumerate(self.in_order())
        ]
        experiment = self.sweep.name if self.library else None
        return {"points": listed, "experiment": experiment, "message": message, "plan": plan_in_words(swept)}

    def _keep(self, place: int, finished: Finished, ticket: str) -> None:
        point = self.points[place] = Point.of(finished.result)
        experiment, name = self.sweep.name, self.sweep.name_of(place)
        if finished.result.diagnostics:
            self.refusals[place] = finished.result.diagnostics
        elif self.library:
            try:
                point.run_id = self.library.save(*finished, experiment=experiment, name=name, ticket=ticket)
            except LibraryError as error:
                self._warn(f"The points from here on are not saved. {error}")
                self.library = None
        if self._is_kept and not self.library and not finished.result.diagnostics:
            kept = save_spare(*finished, experiment=experiment, name=name)
            if kept and kept[0] != self._spare:
                self._spare = kept[0]
                self._warn(f'They go to a spare library; `saddlepoint runs --library "{self._spare}"` lists them.')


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

"""The Sweep tab."""

import threading
from collections.abc import Iterator
from functools import partial

from saddlepoint.gui.studies.fields import entry, with_title
from saddlepoint.gui.studies.study import StudyResults, StudyView
from saddlepoint.gui.studies.variation_field import Knobs, VariationField, sweepable_inputs
from saddlepoint.gui.widgets.layouts import Part
from saddlepoint.gui.widgets.plain import button
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.studies import Study, sweep_study
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.executor import Executor, Finishes, executor_for
from saddlepoint.solvers.studies.grid import grid
from saddlepoint.solvers.studies.sweep import Sweep, plan_sweep
from saddlepoint.storage.underway import PointNotes
from saddlepoint.views.charts import sweep_charts
from saddlepoint.views.charts.study_captions import status_of
from saddlepoint.views.charts.sweep_charts import SweepResults
from saddlepoint.views.common.wording import SIGNS, duration

_CLUSTER_HINT = (
    "The address of a Dask scheduler on a network that you trust. Left empty, this computer's cores are used."
)


class SweepView(StudyView):
    about = "Solve the model again and again while one or two of its numbers change."
    action = "Sweep"
    invitation = "Choose what to vary and press Sweep, to see how much the answer depends on it."
    table_share = 27
    swept: SweepResults | None

    def form(self) -> list[Part]:
        self._knobs: Knobs = {}
        self.first, self.second = VariationField("Vary", False), VariationField("And also", True)
        address = self.workspace.preferences.text("scheduler")
        self.scheduler = entry("Run on", address, "This computer, or tcp://HOST:8786", _CLUSTER_HINT)
        self.resume_button = button("Resume", "", "Solve the points that are still missing")
        self.resume_button.clicked.connect(self._resume)
        self.workspace.studies.running_changed.connect(self._save_when_over)
        self.buttons.insertWidget(2, self.resume_button)
        return [self.first, self.second, with_title(self.scheduler)]

    def forget(self) -> None:
        self.swept, self._has_news, self._is_form_behind = None, False, False

    def recall(self, studies: list[Study]) -> bool:
        if record := next((study.sweep for study in studies if study.sweep), None):
            if self.swept and self.swept.sweep and self.swept.pending:
                return False  # it can still be resumed
            self.swept, self._is_form_behind = SweepResults.restore(record), True
        return record is not None

    def own_runs(self) -> set[int]:
        return {point.run_id for point in self.swept.points.values() if point.run_id} if self.swept else set()

    def obstacle(self) -> str:
        return "" if self._knobs else "this model has no number to vary; give one a name with `param`."

    def offer(self) -> None:
        if (analysis := self.workspace.reader.analysis) and analysis.problem:
            self._knobs = sweepable_inputs(analysis)
            for field in (self.first, self.second):
                field.offer(self._knobs, analysis.source.name)
            if self._is_form_behind and self.swept and self.workspace.reader.is_current:
                self._is_form_behind, (first, *others) = False, self.swept.variations
                self.first.restore(first)
                self.second.restore(others[0] if others else None)
        can_resume = self.swept and self.swept.sweep and self.swept.pending
        self.resume_button.setVisible(bool(can_resume and not self.workspace.studies.owner))

    def begin(self) -> None:
        variations = list(filter(None, (self.first.variation(), self.second.variation())))
        grid(variations)
        analysis, job, executor = self.workspace.reader.analysis, self.job(), self._executor()
        if not (analysis and analysis.problem):
            raise fault("the model has errors; mend them first.")

        def work(notes: PointNotes, stop: threading.Event) -> Iterator[SweepResults | tuple[int, Finished]]:
            yield SweepResults.begin(sweep := plan_sweep(job, variations), analysis)
            yield from _solved(sweep, list(range(len(sweep.points))), executor, notes, stop)

        self.forget()
        self.launch_points(work, self._take, job)

    def progress(self) -> str:
        return (
            f"Solved {len(self.swept.points):,} of {counted(len(self.swept.grid), 'point')}…"
            if self.swept
            else "Starting…"
        )

    def findings(self) -> StudyResults | None:
        if (swept := self.swept) is None:
            return None
        output = self.chart.pick(list(swept.outputs.items()))
        pairs = zip(swept.values(output).tolist(), sweep_charts.plan_cells(swept), strict=True)
        rows = [
            (*swept.setting(place), "–" if value != value else number(value), *self._fate(swept, place, change))
            for place, (value, change) in enumerate(pairs)
        ]
        headings = *swept.titles, swept.outputs.get(output, "Answer"), "Time", "Result and change of plan"
        left = f" {counted(len(swept.pending), 'point')} to go." if swept.pending and not self.running else ""
        words = "Sweeping…" if self.running else sweep_charts.in_words(swept, output) + left
        return StudyResults(words, sweep_charts.figure(swept, output), headings, rows, ">" * (len(headings) - 1) + "<")

    def open_row(self, place: int) -> None:
        self.open_point(self.swept.points.get(place) if self.swept else None)

    def open_spot(self, x: float, y: float) -> None:
        if self.swept and (place := sweep_charts.place_at(self.swept, x, y)) is not None:
            self.open_row(place)

    def _fate(self, swept: SweepResults, place: int, change: str) -> tuple[str, str]:
        if (point := swept.points.get(place)) is None:
            return "", "Waiting" if self.running else "Not solved yet"
        status = status_of(point)
        if point.status is Status.ERROR:
            status += f": {point.message}"
        elif change and point.status in (Status.OPTIMAL, Status.EQUILIBRIUM):
            status = f"{SIGNS['good']} {change}"  # the sign says that it is proved, and leaves room for the words
        elif change:
            status += f" · {change}"
        return duration(point.seconds), status

    def _save_when_over(self) -> None:
        if self._has_news and not self.running and (swept := self.swept) and swept.sweep:
            self._has_news, model = False, swept.sweep.base.source
            self.after_saves(
                lambda: self.store(lambda library: library.save_sweep(sweep_study(model, swept.record()), model))
            )

    def _executor(self) -> Executor:
        address = self.scheduler.text().strip()
        executor = executor_for(address or None)
        self.workspace.preferences.remember("scheduler", address)
        return executor

    def _resume(self) -> None:
        if (swept := self.swept) and (sweep := swept.sweep):
            self.attempt(
                lambda: self.launch_points(partial(_solved, sweep, swept.pending, self._executor()), self._take)
            )

    def _take(self, news: SweepResults | tuple[int, Finished]) -> None:
        if isinstance(news, SweepResults):
            self.swept = news
        elif self.swept and self.swept.sweep and news[1].result.status is not Status.CANCELLED:
            sweep, (place, finished) = self.swept.sweep, news
            self._has_news = True
            self.swept.points[place] = self.keep(place, finished, sweep.name, sweep.name_of(place))


def _solved(sweep: Sweep, places: list[int], executor: Executor, notes: PointNotes, stop: threading.Event) -> Finishes:
    jobs = {place: sweep.job(place) for place in places}
    return executor.run(jobs, stop, lambda place: notes.begin(place, jobs[place], sweep.name, sweep.name_of(place)))

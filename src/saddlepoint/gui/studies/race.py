"""The Race tab."""

import threading

from saddlepoint.gui.studies.fields import entry, number_in, with_title
from saddlepoint.gui.studies.study import StudyResults, StudyView
from saddlepoint.gui.studies.table import Row
from saddlepoint.gui.widgets.layouts import Part
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.executor import Finishes, LocalPool
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.race import applicable_methods, rank_points, timed_job
from saddlepoint.storage.underway import PointNotes
from saddlepoint.views.charts import race_charts
from saddlepoint.views.charts.study_captions import status_of, value_caption
from saddlepoint.views.common.wording import duration


class RaceView(StudyView):
    about = "Solve the model with every method that fits it, and compare their answers, promises and times."
    action = "Race"
    invitation = "Press Race to see which method suits this model best."
    table_share = 36

    def form(self) -> list[Part]:
        self.limit, self._fitting = entry("Time limit for each method, in seconds", "30"), Label(tone="muted")
        return [with_title(self.limit), self._fitting]

    def forget(self) -> None:
        self.methods: list[Method] = []
        self.points: dict[int, Point] = {}
        self._sign, self._caption, self._experiment = 1.0, "", ""

    def obstacle(self) -> str:
        return "" if self._entrants() else "no method fits this model."

    def offer(self) -> None:
        names = [method.name for method in self._entrants()]
        self._fitting.say(
            f"{counted(len(names), 'method fits', 'methods fit')}: {listed(names, most=30)}." if names else ""
        )

    def begin(self) -> None:
        seconds, job, analysis = number_in(self.limit, 0.01, 1e6), self.job(), self.workspace.reader.analysis
        assert analysis and analysis.problem
        self.forget()
        self.methods, self._experiment = self._entrants(), f"{analysis.title or job.source.name}: race"
        self._sign, self._caption = analysis.problem.sign, value_caption(analysis.problem)
        jobs = {place: timed_job(job, method.name, seconds) for place, method in enumerate(self.methods)}
        experiment, names = self._experiment, list(map(self._run_name, jobs))

        def work(notes: PointNotes, stop: threading.Event) -> Finishes:
            return LocalPool(is_timed=True).run(jobs, stop, lambda k: notes.begin(k, jobs[k], experiment, names[k]))

        self.launch_points(work, self._take, job)

    def progress(self) -> str:
        return f"{len(self.points)} of {counted(len(self.methods), 'method')} finished…"

    def findings(self) -> StudyResults | None:
        if not self.points:
            return None
        field = {self.methods[place].name: self.points[place] for place in rank_points(self.points, self._sign)}
        has_values = any(race_charts.value_of(point) is not None for point in field.values())
        shown = self.chart.pick([("times", "Times"), ("values", "Values")][: 1 + has_values])
        figure = race_charts.times(field) if shown == "times" else race_charts.values(field, self._caption)
        words = "Racing…" if self.running else race_charts.in_words(field, self._sign)
        headings = "Method", self._caption, "Time", "Promise", "Result", "How it works"
        return StudyResults(words, figure, headings, list(map(self._row, self._order())), "<>><<<")

    def open_row(self, place: int) -> None:
        if 0 <= place < len(self.methods):
            self.open_point(self.points.get(self._order()[place]))

    def open_spot(self, x: float, y: float) -> None:
        self.open_row(round(x))

    def _entrants(self) -> list[Method]:
        reading = self.workspace.reader.reading
        return [choice.method for choice in applicable_methods(reading.choices)] if reading else []

    def _order(self) -> list[int]:
        return [
            *rank_points(self.points, self._sign),
            *(place for place in range(len(self.methods)) if place not in self.points),
        ]

    def _row(self, place: int) -> Row:
        method, point = self.methods[place], self.points.get(place)
        promise = race_charts.GUARANTEE_NAMES[(point and point.guarantee) or method.guarantee]
        if point is None:
            return method.name, "", "", promise, "Waiting" if self.running else "Not run", method.title
        about = point.message if point.status is Status.ERROR else method.title
        return method.name, race_charts.value_text(point), duration(point.seconds), promise, status_of(point), about

    def _take(self, news: tuple[int, Finished]) -> None:
        place, finished = news
        if finished.result.status is not Status.CANCELLED or finished.result.values:
            self.points[place] = self.keep(place, finished, self._experiment, self._run_name(place))

    def _run_name(self, place: int) -> str:
        return f"Race: {self.methods[place].name}"

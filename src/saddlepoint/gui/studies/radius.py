"""The Radius tab: cross-validation."""

from functools import partial

from saddlepoint.gui.studies.fields import entry, number_in, with_title
from saddlepoint.gui.studies.study import StudyResults, StudyView
from saddlepoint.gui.widgets.layouts import Part, row
from saddlepoint.gui.widgets.plain import button
from saddlepoint.gui.widgets.typed_numbers import typed_form
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.problem import DistributionSpec
from saddlepoint.model.core.result import Goal, Result, Status
from saddlepoint.model.core.stress import Trial
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies import radius
from saddlepoint.solvers.studies.executor import LocalPool
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.requests import cross_validation_job
from saddlepoint.views.charts import stress_charts


class RadiusView(StudyView):
    about = (
        "How far should past data be doubted? Each part of it is held back in turn, a plan is made from the rest, "
        "and that plan is tried on the part that it has not seen. This is cross-validation."
    )
    action = "Compare"
    invitation = "Press Compare to let the data say how much doubt pays."
    table_share = 31

    def form(self) -> list[Part]:
        self.radii = entry("Radii to try", hint="A list with commas between, or FROM:TO:STEP. Left empty, those shown.")
        self.folds, self.seed = entry("Parts", "5"), entry("Seed", "0", hint="The same seed makes the same parts.")
        self.use_button = button("Use the best", "", "Write the best radius into the model")
        self.use_button.clicked.connect(lambda: self.attempt(self._use))
        self.buttons.insertWidget(2, self.use_button)
        return [with_title(self.radii), row(with_title(self.folds), with_title(self.seed))]

    def forget(self) -> None:
        self.tried: list[float] = []
        self.results: dict[float, Result] = {}

    def obstacle(self) -> str:
        try:
            self._family()
        except InputError as error:
            return str(error)
        return ""

    def offer(self) -> None:
        analysis = self.workspace.reader.analysis
        is_apt = bool(analysis and analysis.problem and not self.obstacle())
        self.radii.setPlaceholderText(
            ", ".join(map(typed_form, radius.default_radii(self._family()))) if is_apt else ""
        )
        self.use_button.setVisible(is_apt and self.best is not None)

    @property
    def best(self) -> float | None:
        return None if self.running else radius.choose_radius(*self._trials())

    def begin(self) -> None:
        text, job = self.radii.text().strip(), self.job()
        radii = radius.read_radii(read_variation(f"radius={text}")) if text else radius.default_radii(self._family())
        folds, seed = int(number_in(self.folds, 2, 1000, True)), int(number_in(self.seed, 0, 1e9, True))
        self.tried, self.results = radii, {}
        jobs = {place: cross_validation_job(job, value, folds, seed) for place, value in enumerate(radii)}
        self.launch(partial(LocalPool().run, jobs), self._take, job)

    def progress(self) -> str:
        return f"Tried {len(self.results)} of {len(self.tried)} radii…"

    def findings(self) -> StudyResults | None:
        if not self.results:
            return None
        (trials, goal), figure = self._trials(), None
        if trials:
            charts = [("score", "The objective on unseen data"), ("rate", "How often a rule is broken")]
            is_broken = any(trial.violation_rate for trial in trials.values())
            shown = self.chart.pick(charts[1:] if goal is None else charts[: 1 + is_broken])
            figure = stress_charts.by_radius(self.results, self.best, shown == "rate")
        waiting = "", "", "Waiting" if self.running else "Not tried"
        rows: list[tuple[str, ...]] = [
            (number(value), *(radius.table_cells(self.results[value]) if value in self.results else waiting))
            for value in self.tried
        ]
        early = "Stopped early. " * (len(self.results) < len(self.tried))
        words = "Comparing…" if self.running else early + radius.choice_in_words(trials, goal)
        return StudyResults(words, figure, radius.HEADINGS, rows, ">>><")

    def _family(self) -> DistributionSpec:
        analysis = self.workspace.reader.analysis
        assert analysis and analysis.problem
        return radius.family_to_tune(analysis.problem)

    def _trials(self) -> tuple[dict[float, Trial], Goal | None]:
        trials = {value: result.stress.plan for value, result in self.results.items() if result.stress}
        return trials, next((result.goal for result in self.results.values() if result.stress), None)

    def _take(self, news: tuple[int, Finished]) -> None:
        if news[1].result.status is not Status.CANCELLED:
            self.results[self.tried[news[0]]] = news[1].result

    def _use(self) -> None:
        reader = self.workspace.reader
        if reader.analysis and reader.is_current and (best := self.best) is not None:
            self.workspace.open_document.rewrite(radius.with_radius(reader.analysis, self._family(), best))
            self.adopt_model()
            self.workspace.confirmed.emit(f"The radius is now {number(best)}.")

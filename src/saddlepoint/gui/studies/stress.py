"""The Stress test tab."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from saddlepoint.gui.studies.fields import Choices, entry, number_in, with_title
from saddlepoint.gui.studies.study import StudyResults, StudyView
from saddlepoint.gui.widgets.layouts import Part, column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.source import read_bytes
from saddlepoint.model.core.result import Result, Status
from saddlepoint.model.core.stress import MOST_SAMPLES, ORIGINS
from saddlepoint.model.runs.job import Job, StressJob
from saddlepoint.model.runs.studies import Study, stress_study
from saddlepoint.model.tables.options import SUFFIXES
from saddlepoint.solvers.studies import stress_summary
from saddlepoint.solvers.studies.executor import LocalPool
from saddlepoint.solvers.studies.requests import stress_job
from saddlepoint.solvers.studies.scenario_table import sheet_names
from saddlepoint.views.charts import stress_charts

_SPREAD_HINT = "Above 100, the outcomes stray further from the usual values than the model expects."


class StressView(StudyView):
    about = "Keep the plan as it is, and try it in many outcomes, beside a plan that ignores uncertainty."
    action = "Test"
    invitation = "Press Test to see how the plan fares when things turn out in many different ways."
    table_share = 31

    def form(self) -> list[Part]:
        self.origin, self.samples = Choices("Outcomes"), entry("How many", "1000")
        self.spread = entry("Spread (%)", "100", hint=_SPREAD_HINT)
        self.seed = entry("Seed", "0", hint="The same seed draws the same outcomes.")
        self.path, self.browse = entry("File of outcomes"), button("Choose…")
        self.sheet = Choices("Sheet")
        self._sheets = in_frame(column(with_title(self.sheet)))
        self._sheets.hide()
        self._drawn = in_frame(row(*map(with_title, (self.samples, self.spread, self.seed))))
        layout = Label("A row for each outcome, and a column headed by each unknown's name.", tone="muted")
        self._read = in_frame(column(row(self.path, self.browse), self._sheets, layout, spacing=4))
        self._notes = Label(tone="muted")
        self.origin.currentIndexChanged.connect(self._show_fields)
        self.path.textChanged.connect(self._list_sheets)
        self.browse.clicked.connect(self._ask_for_file)
        self.workspace.solver.running_changed.connect(self._go_on)
        return [with_title(self.origin), self._drawn, self._read, self._notes]

    def forget(self) -> None:
        self.result: Result | None = None
        self._phase, self._is_waiting = "", False

    def obstacle(self) -> str:
        analysis = self.workspace.reader.analysis
        return (analysis and analysis.problem and stress_summary.obstacle(analysis.problem)) or ""

    def offer(self) -> None:
        if (analysis := self.workspace.reader.analysis) and analysis.problem:
            self.origin.offer([pair for pair in ORIGINS.items() if pair[0] != "edge" or not analysis.problem.is_random])
        self._show_fields()
        stress = self.result.stress if self.result else None
        self._notes.say("\n\n".join([f"The outcomes on show are {stress.origin}.", *stress.notes]) if stress else "")

    def begin(self) -> None:
        """A model with no fresh answer is solved first."""
        outcome, is_read = self.workspace.outcome, self.origin.key == "data"
        samples, seed = int(number_in(self.samples, 1, MOST_SAMPLES, True)), int(number_in(self.seed, 0, 1e9, True))
        spread, path = number_in(self.spread, 1, 10_000) / 100, Path(self.path.text().strip())
        if is_read and not path.name:
            raise fault("choose the file that holds the outcomes.")
        if outcome.job and outcome.final and not outcome.stale and outcome.final.status is not Status.CANCELLED:
            if not outcome.final.has_answer:
                raise fault("the model has no plan to test; the Model page says why.")
            request = partial(
                stress_job, outcome.job, outcome.final, samples, seed, self.origin.key, spread, sheet=self.sheet.key
            )
            self.forget()
            take = partial(self._take, outcome.job, outcome.final, outcome.run_id)
            self.launch(partial(self._tested, request, path if is_read else None), take, outcome.job)
        else:
            if not self.workspace.solver.running:
                self.workspace.solve()
            self._is_waiting = self.workspace.solver.running
            self.show_state()

    @property
    def is_solving(self) -> bool:
        return self._is_waiting

    def progress(self) -> str:
        return "Solving the model first…" if self._is_waiting else f"{self._phase or 'Starting'}…"

    def findings(self) -> StudyResults | None:
        if self.result is None or (stress := self.result.stress) is None:
            return None
        charts = [("spread", "How the outcomes turned out"), ("rules", "How often a rule is broken")]
        shown = self.chart.pick(charts[not stress_charts.varies(stress) :])
        figure = (
            stress_charts.spread(self.result, stress) if shown == "spread" else stress_charts.violation_rates(stress)
        )
        headings = "", stress_summary.PLAN, *[stress_summary.NAIVE] * bool(stress.naive)
        return StudyResults(
            self.result.message, figure, headings, list(stress_summary.stress_rows(stress, self.result.goal)), "<<<"
        )

    def _tested(
        self, request: Callable[[tuple[str, bytes] | None], StressJob], path: Path | None, stop: threading.Event
    ) -> Iterator[Result]:
        job = request((path.name, read_bytes(path)) if path else None)
        for _, finished in LocalPool(on_phase=partial(setattr, self, "_phase")).run({0: job}, stop):
            yield finished.result

    def recall(self, studies: list[Study]) -> bool:
        stress, tested = next((study.stress for study in studies if study.stress), None), self.workspace.outcome.final
        if stress is None or tested is None:
            return False
        words = stress_summary.stress_in_words(stress, tested.goal)
        self.result = Result(tested.status, words, goal=tested.goal, stress=stress)
        self.samples.setText(str(min(len(stress.plan.values), MOST_SAMPLES)))
        return True

    def _save(self, study: Study, tested: Result, run_id: int | None) -> None:
        outcome = self.workspace.outcome
        if saved_as := outcome.run_id if outcome.final is tested else run_id:
            self.store(lambda library: library.save_stress(study, saved_as))

    def _take(self, job: Job, tested: Result, run_id: int | None, result: Result) -> None:
        if result.stress:
            self.result = result
            self.after_saves(partial(self._save, stress_study(job.source, tested, result.stress), tested, run_id))
        elif result.status is not Status.CANCELLED:
            self.complain(result.message)

    def _go_on(self) -> None:
        if self._is_waiting and not self.workspace.solver.running:
            self._is_waiting, outcome = False, self.workspace.outcome
            if outcome.final and outcome.final.status is not Status.CANCELLED and not outcome.stale:
                self.attempt(self.begin)

    def _show_fields(self) -> None:
        self._drawn.setVisible(self.origin.key != "data")
        self._read.setVisible(self.origin.key == "data")

    def _list_sheets(self) -> None:
        typed = self.path.text().strip()
        self._offer_sheets(typed, ())
        if Path(typed).suffix.lower() in SUFFIXES:
            self.workspace.library_actions.submit(partial(_sheets_in, Path(typed)), partial(self._offer_sheets, typed))

    def _offer_sheets(self, typed: str, names: tuple[str, ...]) -> None:
        if typed == self.path.text().strip():
            self.sheet.offer([("", "The one with the unknowns' columns"), *((name, name) for name in names)])
            self._sheets.setVisible(len(names) > 1)

    def _ask_for_file(self) -> None:
        tables = f"Tables ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
        name, _ = QFileDialog.getOpenFileName(
            self, "Held-Back Data", str(self.workspace.open_document.source.folder or ""), tables
        )
        self.path.setText(name or self.path.text())


def _sheets_in(path: Path) -> tuple[str, ...]:
    try:
        return sheet_names(path.name, read_bytes(path))
    except InputError:
        return ()  # Test says what is wrong with the file

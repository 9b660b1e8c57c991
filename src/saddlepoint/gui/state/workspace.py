"""All of the window's state, and the few actions that touch several parts of it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from saddlepoint.gui.state.background import Background
from saddlepoint.gui.state.history import History
from saddlepoint.gui.state.links import Links
from saddlepoint.gui.state.numbers import Numbers
from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.gui.state.outcome import Outcome
from saddlepoint.gui.state.preferences import Preferences
from saddlepoint.gui.state.questions import Questions
from saddlepoint.gui.state.reader import Reader
from saddlepoint.gui.state.recovery import Recovery
from saddlepoint.gui.state.setup import Setup
from saddlepoint.gui.state.solver import Solver
from saddlepoint.gui.state.studies import Studies
from saddlepoint.gui.state.typesetter import Typesetter
from saddlepoint.model.authoring.hints import differ_beyond_charts
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Goal, Result
from saddlepoint.model.runs.job import Job

if TYPE_CHECKING:
    from saddlepoint.storage.library import Run

_EXPORTABLE = "Save Report and Share Run, in the File menu, still export it."


class Workspace(QObject):
    noticed = Signal(str)  # a sentence for the user; an empty one clears the last
    confirmed = Signal(str)  # a passing word that something was done
    written = Signal(object)  # the Path of a workbook that the user may want to open
    data_chosen = Signal(object)  # the Path of a workbook that the user wants to run the model on
    pointed = Signal(object)  # a Span of the text that the user wants to see
    pointed_at_entry = Signal(str, str)  # a param, and the name of its entry that the user wants to see
    supposed = Signal(object)  # values of the unknowns, by name, at which the user wants to try the plan
    committing = Signal(object)  # fields hand in what is half typed, or add their objection to the list

    def __init__(self, library: Path | None, preferences: Path, parent: QObject) -> None:
        super().__init__(parent)
        self.preferences = Preferences(preferences, self)
        self.open_document = OpenDocument(self)
        self.reader = Reader(self.open_document, self)
        self.recovery = Recovery(self.open_document, preferences.parent / "recovery", self)
        Links(self.reader, self).reread.connect(self.confirmed)
        self.numbers = Numbers(self.open_document, self.reader)
        self.setup = Setup(self.reader, self)
        self.solver = Solver(self)
        self.history = History(library, self)
        self.outcome = Outcome(self)
        self.questions = Questions(self.outcome, self)
        self.studies = Studies(self)
        self.library_actions = Background("library actions", self)
        self.trials = Background("trials", self)  # changes that the Builder tries before it offers them
        self.typesetter = Typesetter(self)
        self.solver.ticked.connect(self.outcome.follow)
        self.solver.finished.connect(self._keep)
        self.solver.running_changed.connect(lambda: self.questions.pause(self.solver.running))
        self.solver.running_changed.connect(lambda: None if self.solver.running else self.history.end())
        self.history.replaced.connect(self.outcome.forget_id)
        for changed in (self.open_document.changed, self.reader.changed, self.setup.changed):
            changed.connect(self._judge_staleness)

    def warm(self) -> None:
        self.solver.warm()
        self.reader.warm()

    def open(self, source: Source, path: Path | None = None) -> None:
        self.solver.abandon()
        self.outcome.show(None, None)
        self.setup.restore(None, {})
        self.noticed.emit("")
        self.open_document.load(source, path)

    def open_run(self, run: "Run") -> None:
        # Without a folder the model reads the tables stored with the run, whatever has become of the files.
        self.open(replace(run.job.source, folder=None))
        self.setup.restore(run.job.method, run.job.options)
        self.outcome.show(self._job_of(run), run.result, run.id)

    def commit_edits(self) -> bool:
        """Take in what is being typed. False if some field holds text that cannot be used."""
        objections: list[str] = []
        self.committing.emit(objections)
        self.noticed.emit(objections[0] if objections else "")
        return not objections

    def solve(self) -> None:
        if self.commit_edits():
            job = Job(self.open_document.source, self.setup.method, self.setup.options)
            self.solver.abandon()  # first, since a solve's end closes the library's note of it
            self.solver.start(job, self._goal(), self.history.begin(job))

    def close(self) -> None:
        workers = (
            self.studies,
            self.solver,
            self.questions,
            self.reader,
            self.library_actions,
            self.trials,
            self.typesetter,
        )
        for part in (*workers, self.history, self.preferences, self.recovery):
            part.close()

    def _job_of(self, run: "Run") -> Job:
        return replace(run.job, source=self.open_document.source, method=self.setup.method)

    def _goal(self) -> Goal | None:
        """Progress needs the objective's sense before there is any result."""
        problem = self.reader.analysis.problem if self.reader.analysis else None
        if problem is None or (objective := problem.objective) is None:
            return None
        return Goal(objective.name, objective.label, "minimize" if objective.sign > 0 else "maximize")

    def _keep(self, job: Job, result: Result) -> None:
        self.outcome.show(job, result)
        self._judge_staleness()
        if not result.diagnostics:  # bad input is no run
            self.history.save(
                job,
                result,
                done=lambda run_id: self.outcome.mark_saved(result, run_id),
                failed=lambda _: self.outcome.mark_saved(result, None, _EXPORTABLE),
                ticket=self.history.ticket,
            )

    def _in_force(self, method: str | None, options: Mapping[str, str]) -> dict[str, str]:
        """With the model's own `option` lines, which a job holds once it is compiled."""
        written = self.reader.analysis.options if self.reader.analysis else {}
        return {**written, **options, "method": method or written.get("method", "auto")}

    def _judge_staleness(self) -> None:
        if job := self.outcome.job:
            tables = self.reader.analysis.data_files if self.reader.analysis else {}
            self.outcome.mark_stale(
                differ_beyond_charts(job.source.text, self.open_document.text)
                or self._in_force(job.method, job.options) != self._in_force(self.setup.method, self.setup.options)
                or any(job.source.files.get(name, data) != data for name, data in tables.items())
            )

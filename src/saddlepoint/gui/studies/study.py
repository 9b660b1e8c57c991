"""What all studies share: a form on the left, and on the right a sentence, a chart and a table."""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QSplitter, QWidget

from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.studies import Work
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.studies.chart_box import ChartBox
from saddlepoint.gui.studies.table import Row, TextTable
from saddlepoint.gui.widgets.layouts import Part, Sheet, column, in_frame, row
from saddlepoint.gui.widgets.placeholder import Placeholder
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.studies import SolvedPoint, Study
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.solvers.studies.point import Point
from saddlepoint.storage.underway import PointNotes
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.wording import sentence

if TYPE_CHECKING:
    from saddlepoint.storage.library import Library

NotedWork = Callable[[PointNotes, threading.Event], Iterable[Any]]
_FORM_WIDTH = 340


@dataclass(frozen=True)
class StudyResults:
    headline: str
    figure: Figure | None = None
    headings: Row = ()
    rows: list[Row] = field(default_factory=list)
    sides: str = ""  # `<` or `>` for each column


class StudyView(QWidget):
    """A study fills in `form`, `begin`, `findings` and `forget`, and whichever of the other hooks it needs."""

    about = action = invitation = ""
    table_share = 30  # per cent of the height

    def __init__(self, workspace: Workspace, files: Files, theme: Theme) -> None:
        super().__init__()
        self.workspace, self._files = workspace, files
        self._studied: Job | None = None
        self._run_ids: set[int] = set()
        self._recalled_for: int | None = None
        self._is_behind, self._next_drawing = True, 0.0
        self.forget()
        self.chart, self.table, self.placeholder = ChartBox(workspace, theme), TextTable(), Placeholder("chart", theme)
        self.setLayout(row(self._left(), results := self._right(), spacing=6, margins=(10, 10, 10, 6), grow=results))
        self._point_notes: PointNotes | None = None
        self._subscribe()
        self._follow_model()
        self._ask_for_saved()

    def form(self) -> list[Part]:
        raise NotImplementedError

    def begin(self) -> None:
        """Reads the form and calls `launch`. It may raise `InputError`."""
        raise NotImplementedError

    def findings(self) -> StudyResults | None:
        raise NotImplementedError

    def forget(self) -> None:
        raise NotImplementedError

    def obstacle(self) -> str:
        """Why this model cannot be studied so."""
        return ""

    def offer(self) -> None:
        """Brings the form, and any buttons, up to date with the model."""

    def recall(self, studies: list[Study]) -> bool:
        """Shows one of the studies that are saved with the run on show, newest first, and says if it did."""
        return False

    def progress(self) -> str:
        return ""

    def open_row(self, place: int) -> None:
        pass

    def open_spot(self, x: float, y: float) -> None:
        pass

    @property
    def running(self) -> bool:
        return self.workspace.studies.owner is self

    @property
    def is_solving(self) -> bool:
        """Whether it waits for the model's own answer."""
        return False

    def job(self) -> Job:
        setup = self.workspace.setup
        return Job(self.workspace.open_document.source, setup.method, setup.options)

    def launch(self, work: Work, take: Callable[[Any], object], job: Job | None = None) -> None:
        """With `job`, it is a new study of that job."""

        def taken(item: object) -> None:
            take(item)
            self._is_behind = True

        self._studied = job or self._studied
        self.fault.say("")
        self.workspace.studies.start(self, work, taken)

    def launch_points(self, work: NotedWork, take: Callable[[Any], object], job: Job | None = None) -> None:
        """As `launch`, for a study whose points are runs: a crash leaves those under way as interrupted."""
        notes = PointNotes(self.workspace.history.path)
        self.launch(partial(work, notes), take, job)
        self._point_notes = notes

    def keep(self, place: int, finished: Finished, experiment: str, name: str) -> Point:
        point, history, notes = Point.of(finished.result), self.workspace.history, self._point_notes
        assert notes
        if not finished.result.diagnostics:
            saved, ticket = partial(self._saved, point), notes.ticket(place)
            history.save(*finished, saved, self._unsaved, experiment=experiment, name=name, ticket=ticket)
        history.after_saves(partial(notes.end, place))
        return point

    def _close_notes(self) -> None:
        if self._point_notes and not self.running:
            self.workspace.history.after_saves(self._point_notes.close)
            self._point_notes = None

    def open_point(self, point: SolvedPoint | None) -> None:
        if point and point.run_id:
            self._files.open_run(point.run_id)
        elif point:
            self.workspace.noticed.emit(f"There is no run to open here. {point.message}")

    def redraw(self) -> None:
        self._is_behind = not self.isVisible()
        if self._is_behind:
            return
        found = self.findings()
        self._results.setVisible(found is not None)
        self.placeholder.say("" if found else "Working…" if self.running else self._excuse() or self.invitation)
        if found:
            self.headline.setText(found.headline)
            self.chart.show_figure(found.figure)
            self.table.show_rows(found.headings, found.rows, found.sides)

    def showEvent(self, event: QShowEvent) -> None:
        self.redraw()
        self.show_state()

    def _left(self) -> QWidget:
        self.start_button = button(self.action, "primary", f"{self.action} (Return, in any field)")
        self.stop_button = button("Stop", "", "Stop, and keep what has been found (Esc)")
        self.fault, self.state, self._subject = Label(tone="bad"), Label(tone="muted"), ElidedLabel(kind="strong")
        self.buttons, sheet = row(self.start_button, self.stop_button, None), Sheet(self.action, 8, (12, 10, 12, 4))
        self._fields = in_frame(column(*self.form(), spacing=6))
        for part in (self._subject, Label(self.about, tone="muted"), self._fields):
            sheet.body.addWidget(part)
        for entry in self._fields.findChildren(QLineEdit):
            entry.returnPressed.connect(self.start_button.click)
        self.fault.hide()
        foot = column(self.fault, self.state, self.buttons, spacing=6, margins=(12, 0, 12, 10))
        well = in_frame(column(sheet, foot, spacing=4, grow=sheet), "well")
        well.setFixedWidth(_FORM_WIDTH)
        return well

    def _right(self) -> QWidget:
        self.headline = Label(kind="title")
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.stale = Label("The model has changed since this study was made.", kind="banner")
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=6)
        splitter.addWidget(self.chart)
        splitter.addWidget(self.table)
        splitter.setSizes([100 * (100 - self.table_share), 100 * self.table_share])
        words = column(self.stale, self.headline, spacing=4, margins=(10, 2, 10, 0))
        self._results = in_frame(column(words, splitter, spacing=2, grow=splitter))
        self._results.hide()
        return in_frame(column(self._results, self.placeholder, spacing=0))

    def _subscribe(self) -> None:
        workspace = self.workspace
        self.start_button.clicked.connect(lambda: self.attempt(self.begin))
        self.stop_button.clicked.connect(lambda: (workspace.solver if self.is_solving else workspace.studies).stop())
        self.table.opened.connect(self.open_row)
        self.chart.card.canvas.clicked.connect(self.open_spot)
        self.chart.picker.activated.connect(self.redraw)
        workspace.studies.running_changed.connect(self._follow_model)
        workspace.studies.running_changed.connect(self._close_notes)
        workspace.studies.ticked.connect(self._tick)
        workspace.studies.failed.connect(lambda owner, words: self.complain(words) if owner is self else None)
        workspace.open_document.replaced.connect(self._leave_other_model)
        for changed in (workspace.reader.changed, workspace.solver.running_changed):
            changed.connect(self._follow_model)
        workspace.outcome.marked.connect(self._ask_for_saved)
        for changed in (workspace.outcome.marked, workspace.setup.changed):
            changed.connect(self.show_state)

    def attempt(self, action: Callable[[], object]) -> None:
        self.fault.say("")
        try:
            if not self.workspace.commit_edits():
                raise fault("a field of the model holds text that cannot be used; mend it first.")
            action()
        except InputError as error:
            self.complain(str(error))

    def complain(self, words: str) -> None:
        self.fault.say(words.replace("`", ""))

    def adopt_model(self) -> None:
        """The study has changed the text itself, and holds for it still."""
        self._studied = self.job()

    def after_saves(self, then: Callable[[], object]) -> None:
        """Once the runs that wait for the library have their ids."""
        self.workspace.history.use(lambda _: None, lambda _: then(), self._unsaved)

    def store(self, write: "Callable[[Library], object]") -> None:
        self.workspace.history.use(write, lambda _: None, lambda error: self.complain(f"This is not saved. {error}"))

    def _ask_for_saved(self) -> None:
        run_id, asked = self.workspace.outcome.run_id, self._recalled_for
        self._recalled_for = run_id
        if run_id and run_id != asked and type(self).recall is not StudyView.recall:
            show = partial(self._show_saved, run_id)
            self.workspace.history.use(lambda library: library.studies(run_id), show, lambda _: None)

    def _show_saved(self, run_id: int, studies: list[Study]) -> None:
        """Opening one of a study's own runs keeps that study."""
        outcome = self.workspace.outcome
        is_busy = self.running or self.is_solving or run_id in self._run_ids
        if outcome.run_id == run_id and not is_busy and self.recall(studies):
            self._studied, self._run_ids = outcome.job, self.own_runs()
            self._follow_model()

    def own_runs(self) -> set[int]:
        """Of a study that was recalled."""
        return set()

    def _saved(self, point: Point, run_id: int) -> None:
        point.run_id = run_id
        self._run_ids.add(run_id)

    def _unsaved(self, error: Exception) -> None:
        self.complain(f"The runs are not being saved. {error}")

    def _leave_other_model(self) -> None:
        """Opening one of the study's own runs keeps it."""
        self.fault.say("")
        if self._studied and self._studied.source.name != self.workspace.open_document.source.name:
            if self.running:
                self.workspace.studies.abandon()
            self._studied, self._run_ids = None, set()
            self.forget()

    def _excuse(self) -> str:
        analysis = self.workspace.reader.analysis
        if analysis is None:
            return "Reading the model…"
        if analysis.is_undecided:
            return f"{analysis.summary}. Run this study from the command line."
        return (
            sentence(self.obstacle()).replace("`", "") if analysis.problem else "The model has errors; mend them first."
        )

    def _follow_model(self) -> None:
        self.offer()
        self.show_state()
        self.redraw()

    def _tick(self) -> None:
        if self.running:
            self.state.say(self.progress())
            if self._is_behind and (began := time.monotonic()) >= self._next_drawing:
                self.redraw()
                self._next_drawing = began + 10 * (time.monotonic() - began)  # a large grid must leave time for input

    def show_state(self) -> None:
        studies, analysis, outcome = self.workspace.studies, self.workspace.reader.analysis, self.workspace.outcome
        self._subject.setText((analysis and analysis.title) or self.workspace.open_document.source.name)
        focus = self.window().focusWidget()
        self.start_button.setEnabled(studies.owner is None and not self.is_solving and not self._excuse())
        self.stop_button.setEnabled(studies.can_stop or self.is_solving)
        if focus and self.buttons.indexOf(focus) >= 0 and not (focus.isEnabled() and focus.isVisibleTo(self)):
            (self.start_button if self.start_button.isEnabled() else self.stop_button).setFocus()
        self._fields.setEnabled(not self._excuse())
        self.state.say(
            self.progress() if self.running or self.is_solving else "Another study is running." if studies.owner else ""
        )
        is_own = outcome.run_id in self._run_ids and not outcome.stale
        self.stale.setVisible(
            bool(self._studied and self._studied.source.text != self.workspace.open_document.text and not is_own)
        )

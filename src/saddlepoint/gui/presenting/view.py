"""The full screen: puts the parts together, and walks the tour."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from saddlepoint.gui.frame.commands import action
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.presenting.fonts import body_font, style_sheet
from saddlepoint.gui.presenting.picture import Picture
from saddlepoint.gui.presenting.stage import Stage
from saddlepoint.gui.presenting.story import Story, question_and_story
from saddlepoint.gui.presenting.tour import STOPS
from saddlepoint.gui.presenting.verdict import Verdict
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.authoring.templates import template_named
from saddlepoint.model.runs.job import Job
from saddlepoint.views.common.wording import shorten


class Presentation(QDialog):
    def __init__(self, workspace: Workspace, theme: Theme, window: QWidget, screen: QSize) -> None:
        super().__init__(window, Qt.WindowType.Window)
        self.setWindowTitle("Presentation")
        self._workspace, font = workspace, body_font(screen)
        self.setStyleSheet(style_sheet(font))
        self.made_for = screen
        self.stop: int | None = None  # of the tour
        self._plays_next = False
        self.stage = Stage(workspace, self)
        self.question, self.guide = Label(kind="display"), Label(kind="guide")
        self.story, self.verdict = Story(self.stage), Verdict(self.stage, workspace.solver)
        self.picture = Picture(self.stage, theme, font)
        self._add_buttons()
        self._lay_out(round(font.pointSizeF()))
        self._subscribe()

    def present(self) -> None:
        """The model as it stands in the window, with the answer there if that is still its own."""
        open_document, setup, outcome = self._workspace.open_document, self._workspace.setup, self._workspace.outcome
        known = (outcome.job, outcome.final) if outcome.job and outcome.final and not outcome.stale else None
        self._stand_at(None)
        self.stage.open(Job(open_document.source, setup.method, setup.options), known)

    def tour(self, stop: int = 0) -> None:
        self._stand_at(stop)
        self.stage.open(Job(template_named(STOPS[stop].template).source))

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # a window that is only minimised keeps its place
            self.stage.clear()

    def _add_buttons(self) -> None:
        self.reset_button = button("Reset", "quiet", "Go back to the model's own numbers")
        self.keep_button = button("Keep These Numbers", "quiet", "Leave, write them into the model, and save the run")
        self.back_button, self.next_button = button("Back", hint="Page Up"), button("Next", "primary", "Page Down")
        self.leave_button = button("Leave (Esc)", "quiet")
        self.reset_button.clicked.connect(lambda: self.stage.use({}))
        self.keep_button.clicked.connect(self._keep)
        self.back_button.clicked.connect(lambda: self._walk(-1))
        self.next_button.clicked.connect(lambda: self._walk(1))
        self.leave_button.clicked.connect(self.close)
        self.addActions([action(self, "Leave", self.close, "F11"), action(self, "Play", self.picture.play, "P")])
        for title, way, key in (("Next", 1, "PgDown"), ("Back", -1, "PgUp")):
            self.addAction(action(self, title, partial(self._walk, way), key))

    def _lay_out(self, gap: int) -> None:
        answer = column(self.verdict, margins=(10, 0, 10, 0))
        panel = in_frame(column(answer, self.picture, grow=self.picture, margins=(gap, gap, gap, gap // 2)), "panel")
        left = column(self.story, row(self.reset_button, self.keep_button, None), grow=self.story, spacing=2)
        halves = row(left, panel, spacing=gap)
        halves.setStretch(0, 35)
        halves.setStretch(1, 65)
        self._guidance = in_frame(row(self.guide, self.back_button, self.next_button, grow=self.guide, spacing=gap))
        heading = row(self.question, self.leave_button, grow=self.question)
        margins = (2 * gap, gap, 2 * gap, gap)
        self.setLayout(column(heading, self._guidance, halves, spacing=gap, margins=margins, grow=halves))
        for found in self.findChildren(QPushButton):
            found.setAutoDefault(False)

    def _subscribe(self) -> None:
        self.stage.opened.connect(self._show_question)
        self.stage.moved.connect(self._offer_changes)
        self.stage.outcome.changed.connect(self._play_once)
        self._workspace.open_document.replaced.connect(self.close)

    def _stand_at(self, stop: int | None) -> None:
        self.stop, self._plays_next = stop, stop is not None and STOPS[stop].plays
        self._guidance.setVisible(stop is not None)
        self.keep_button.setVisible(stop is None)
        if stop is not None:
            self.guide.setText(f"{stop + 1} of {len(STOPS)} · {STOPS[stop].heading}. {STOPS[stop].words}")
            self.back_button.setEnabled(stop > 0)
            self.next_button.setText("Next" if stop + 1 < len(STOPS) else "Finish")

    def _walk(self, way: int) -> None:
        if self.stop is not None and self.stop + way == len(STOPS):
            self.close()
        elif self.stop is not None and self.stop + way >= 0:
            self.tour(self.stop + way)

    def _show_question(self) -> None:
        self.question.setText(shorten(question_and_story(self.stage)[0], 160))
        self._offer_changes()
        sliders = self.story.sliders.by_place.values()
        first = self.next_button if self.stop is not None else next(iter(sliders), self.leave_button)
        first.setFocus()

    def _offer_changes(self) -> None:
        for offer in (self.reset_button, self.keep_button):
            offer.setEnabled(bool(self.stage.changes))

    def _play_once(self) -> None:
        if self._plays_next and self.stage.outcome.final:
            self._plays_next = False
            self.picture.play()

    def _keep(self) -> None:
        changes = self.stage.changes
        self.close()
        self._workspace.numbers.set_all(changes)
        self._workspace.solve()

"""Use My Data: the model's inputs beside a whole workbook, with the matches to confirm or correct."""

from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from saddlepoint.gui.importing import start
from saddlepoint.gui.my_data.change_list import ChangeList
from saddlepoint.gui.my_data.match_list import MatchList
from saddlepoint.gui.my_data.previews import Previews
from saddlepoint.gui.my_data.review import Review, Step, begin_review, revise
from saddlepoint.gui.state.background import Background, Task
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button, set_tone
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing import my_data
from saddlepoint.model.importing.my_data import Action, Candidate, Choice
from saddlepoint.views.common.wording import shorten

_SIZE, _DECORATION = QSize(1200, 640), QSize(20, 50)
_LEAD = "Check where each of the model's tables gets its numbers. Your labels replace the model's."


class MyDataDialog(QDialog):
    settled = Signal(object)  # the Outcome

    def __init__(self, source: Source, path: Path, background: Background, page: QWidget) -> None:
        super().__init__(page.window())
        self._source, self._path, self._background = source, path, background
        self.review: Review | None = None
        self._task: Task | None = None
        self._steps: list[Step] = []  # the corrections that `review` does not hold yet
        self._shown = ""
        self._is_accepting = False  # Return came before the last correction was worked out
        self.title, self.verdict = ElidedLabel(kind="title"), Label()
        self.verdict.setAccessibleName("What is left to do")
        self.matches, self.previews, self.changes = MatchList(), Previews(), ChangeList()
        self.file_button = button("Another File…", "quiet")
        self.folder_button = button("A Folder…", "quiet", "Take every CSV file and workbook of a folder")
        self.use_button, self.cancel_button = button("Use and Solve", "primary"), button("Cancel")
        self.setWindowTitle("Use My Data")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._lay_out()
        self._subscribe()
        self._read(path)

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def accept(self) -> None:
        if self.matches.typing_fault or self.review is None:
            return
        self._is_accepting = self.is_busy
        if not self.is_busy and (outcome := self.review.outcome):
            super().accept()
            self.settled.emit(outcome)

    def done(self, result: int) -> None:
        self._drop_pending()
        super().done(result)

    def _lay_out(self) -> None:
        words = column(self.title, Label(_LEAD, tone="muted"), spacing=2)
        head = row(words, self.file_button, self.folder_button, grow=words)
        left = in_frame(column(self.matches, margins=(2, 4, 2, 4)), "panel")
        changes = column(Label("What else changes", "strong"), margins=(12, 8, 10, 0))
        right = column(spacing=10)
        right.addWidget(in_frame(column(self.previews, margins=(0, 2, 0, 2)), "panel"), 1)
        right.addWidget(in_frame(column(changes, self.changes, spacing=0, margins=(2, 0, 2, 4)), "panel"), 1)
        body = row(spacing=10)
        body.addWidget(left, 3)
        body.addLayout(right, 2)
        foot = row(self.verdict, self.cancel_button, self.use_button, grow=self.verdict)
        self.setLayout(column(head, body, foot, spacing=10, margins=(16, 12, 16, 12), grow=body))
        for other in (self.file_button, self.folder_button, self.cancel_button):
            other.setAutoDefault(False)
        self.use_button.setDefault(True)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - _DECORATION))

    def _subscribe(self) -> None:
        self.matches.chosen.connect(self._correct)
        self.previews.chosen.connect(self._correct)
        self.matches.visited.connect(self._preview)
        self.matches.mistyped.connect(self._judge)
        self.changes.decided.connect(self._decide)
        self.file_button.clicked.connect(lambda: self._read(start.ask_data_path(self, self._path.parent)))
        self.folder_button.clicked.connect(lambda: self._read(start.ask_data_folder(self, self._path.parent)))
        self.use_button.clicked.connect(self.accept)
        self.cancel_button.clicked.connect(self.reject)

    def _read(self, path: Path | None) -> None:
        if path is None:
            return
        self._drop_pending()
        self._path, self.review, self._steps = path, None, []
        self.title.setText(f"Run this model on {path.name}")
        self.matches.empty()
        self.previews.show_data(None)
        self.changes.show_mapping(None)
        self.use_button.setEnabled(False)
        self._say(f"Reading {path.name}…", "muted")
        self._task = self._background.submit(partial(begin_review, self._source, path), self._begin, self._fail)

    def _correct(self, name: str, choice: Choice) -> None:
        self._revise(lambda mapping: my_data.correct(mapping, name, choice))

    def _decide(self, key: str, action: Action, elements: dict[tuple[str, int | str], int | str] | None) -> None:
        self._revise(lambda mapping: my_data.decide(mapping, key, action, elements))

    def _revise(self, step: Step) -> None:
        assert self.review
        self._drop_pending()
        self._steps.append(step)
        self.use_button.setEnabled(True)  # a press waits for the outcome
        work = partial(revise, self.review.mapping, tuple(self._steps))
        self._task = self._background.submit(work, self._show, self._fail)

    def _drop_pending(self) -> None:
        if self._task:
            self._task.cancel()
        self._task, self._is_accepting = None, False

    def _begin(self, review: Review) -> None:
        mapping = review.mapping
        self.previews.show_data(mapping.data)
        self._shown = ""
        self._show(review)
        taken = (match for match in mapping.matches if isinstance(match.choice, Candidate))
        if first := next(iter((*mapping.open, *taken, *mapping.matches)), None):
            self._preview(first.target.name)
            self.matches.rows[first.target.name].chooser.setFocus()

    def _show(self, review: Review) -> None:
        self.review, self._task, self._steps = review, None, []
        self.matches.show_review(review)
        self.changes.show_mapping(review.mapping)
        self._preview(self._shown)
        controls = [*self.matches.controls, *self.previews.controls, *self.changes.controls]
        for before, after in pairwise([self.folder_button, *controls, self.cancel_button, self.use_button]):
            QWidget.setTabOrder(before, after)
        self._judge()
        if self._is_accepting:
            self.accept()

    def _preview(self, name: str) -> None:
        if self.review and name in self.review.previews:
            self._shown = name
            self.matches.light(name)
            self.previews.show_match(self.review.mapping.match(name), self.review.previews[name])

    def _judge(self) -> None:
        assert self.review
        mistyped = self.matches.typing_fault
        self.use_button.setEnabled(self.review.outcome is not None and not mistyped)
        self._say(*((mistyped, "bad") if mistyped else _summarise(self.review)))

    def _fail(self, error: Exception) -> None:
        self._task, self._steps, self._is_accepting = None, [], False
        if self.review:
            self._show(self.review)  # the choices go back to what it holds
        self._say(str(error) if isinstance(error, InputError) else f"The file could not be read ({error}).", "bad")

    def _say(self, sentence: str, tone: str) -> None:
        self.verdict.setText(shorten(sentence, 320))
        set_tone(self.verdict, tone)


def _summarise(review: Review) -> tuple[str, str]:
    mapping = review.mapping
    if fault := review.fault or next((match.fault for match in mapping.open if match.fault), ""):
        return fault, "bad"
    if mapping.open:
        needed = listed([f"“{match.target.caption}”" for match in mapping.open], most=3)
        return f"Still needed: {needed}. Choose a column, or type one number for all.", "warning"
    if not mapping.matches:
        return "This model has no tables or numbers yet; bring one in with File › Import Data.", "warning"
    if review.outcome is None:
        return "Nothing is matched yet. Choose a column for one of the model's tables.", "warning"
    sizes = listed([f"{change.name} ({len(change.new):,})" for change in mapping.lists], most=4)
    taken = counted(sum(isinstance(match.choice, Candidate) for match in mapping.matches), "match", "matches")
    return f"✓ Ready: {taken}" + (f", with your labels for {sizes}." if sizes else "."), "good"

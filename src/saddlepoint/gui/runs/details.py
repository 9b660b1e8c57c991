"""Name, experiment, tags and notes of the chosen runs. What is typed is kept without a Save button."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QStringListModel, Qt, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QCompleter, QLineEdit, QPlainTextEdit, QWidget

from saddlepoint.gui.runs.table import time_text
from saddlepoint.gui.widgets.layouts import column, in_frame
from saddlepoint.gui.widgets.plain import ElidedLabel, Label
from saddlepoint.model.base.phrases import counted
from saddlepoint.storage.records import Labels, RunSummary, tags_in
from saddlepoint.views.common.wording import duration

Change = Callable[[Labels], Labels]


class Details(QWidget):
    edited = Signal(object, object)  # the ids of the runs, and a Change

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[RunSummary] = []
        self.title, self.facts = ElidedLabel(kind="title"), Label(kind="small", tone="muted")
        self.name, self.experiment, self.tags = QLineEdit(), QLineEdit(), QLineEdit()
        self.tags.setPlaceholderText("With commas between")
        self.notes = QPlainTextEdit(tabChangesFocus=True, placeholderText="What was this run for?")
        self.notes.setMinimumHeight(40)
        self._pause, self._known = QTimer(self, singleShot=True, interval=600), QStringListModel(self)
        self.experiment.setCompleter(QCompleter(self._known, self, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
        fields = _field("Name", self.name), _field("Experiment", self.experiment), _field("Tags", self.tags)
        notes = _field("Notes", self.notes)
        self.setLayout(column(column(self.title, self.facts, spacing=0), *fields, notes, spacing=6, grow=notes))
        for box in (self.name, self.experiment, self.tags):
            box.editingFinished.connect(self.commit_edits)
        self.notes.textChanged.connect(self._pause.start)
        self._pause.timeout.connect(self.commit_edits)

    def offer_experiments(self, names: list[str]) -> None:
        self._known.setStringList(names)

    def show_runs(self, runs: list[RunSummary]) -> None:
        """A field that is being typed in is left alone while the runs stay the same."""
        is_same = [run.id for run in runs] == [run.id for run in self._runs]
        if not is_same:
            self.commit_edits()
        self._runs, only = runs, runs[0] if len(runs) == 1 else None
        self.title.setText(f"Run {only.id}" if only else f"{counted(len(runs), 'run')} chosen")
        self.facts.setText(_facts(only) if only else "Experiment and tags apply to them all." * bool(runs))
        experiments = {run.labels.experiment for run in runs}
        self.name.setPlaceholderText(only.title if only else "")
        self.experiment.setPlaceholderText("Several" if len(experiments) > 1 else "A name to group runs under")
        texts = (
            only.labels.name if only else "",
            experiments.pop() if len(experiments) == 1 else "",
            ", ".join(self._shared_tags()),
        )
        for box, text in zip((self.name, self.experiment, self.tags), texts, strict=True):
            if not (is_same and (box.isModified() or box.text() == text)):
                box.setText(text)
                box.home(False)
            box.setEnabled(bool(only if box is self.name else runs))
        self.notes.setEnabled(bool(only))
        if not (is_same and (self.notes.hasFocus() or self.notes.document().isModified())):
            with QSignalBlocker(self.notes):
                self.notes.setPlainText(only.labels.notes if only else "")

    def commit_edits(self) -> None:
        """Hands in whatever has been typed."""
        self._pause.stop()
        fields = {"name": self.name, "experiment": self.experiment}
        texts = {key: box.text() for key, box in fields.items() if box.isModified()}
        texts |= {"notes": self.notes.toPlainText()} if self.notes.document().isModified() else {}
        tags = (self._shared_tags(), tags_in(self.tags.text())) if self.tags.isModified() else ((), ())
        for part in (self.name, self.experiment, self.tags, self.notes.document()):
            part.setModified(False)
        if self._runs and (texts or any(tags)):
            self.edited.emit([run.id for run in self._runs], partial(_changed, texts, *tags))

    def _shared_tags(self) -> tuple[str, ...]:
        first = self._runs[0].labels.tags if self._runs else ()
        return tuple(tag for tag in first if all(tag in run.labels.tags for run in self._runs))


def _changed(texts: dict[str, str], old: tuple[str, ...], new: tuple[str, ...], labels: Labels) -> Labels:
    """Tags that only some of the runs have were not on show, so they stay."""
    tags = (*new, *(tag for tag in labels.tags if tag not in old))
    return Labels(**{**labels._asdict(), **texts, "tags": tags})


def _facts(run: RunSummary) -> str:
    how = "Cut off before it ended" if run.interrupted else f"{run.method or 'No method'} · {duration(run.seconds)}"
    return f"{time_text(run, with_year=True)}\n{how}"


def _field(title: str, box: QWidget) -> QBoxLayout:
    box.setAccessibleName(title)
    shown = in_frame(column(box, margins=(2, 2, 2, 2)), "panel") if isinstance(box, QPlainTextEdit) else box
    return column(Label(title, "small", "muted"), shown, spacing=2, grow=shown)

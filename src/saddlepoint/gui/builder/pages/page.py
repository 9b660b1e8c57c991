"""A page on which one change is put together. It is tried out as it grows, and made by OK in one undo step."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFormLayout, QLayout, QLineEdit, QWidget

from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change, Verdict, reason, refuse
from saddlepoint.gui.importing.start import import_table
from saddlepoint.gui.state.background import Task
from saddlepoint.gui.widgets.layouts import Sheet, column, row
from saddlepoint.gui.widgets.plain import Label, button, set_tone
from saddlepoint.model.base.diagnostics import InputError

W = TypeVar("W", bound=QWidget)


class Page(QWidget):
    closed = Signal()
    must_solve = False

    def __init__(self, builder_state: BuilderState, title: str, hint: str, verb: str = "OK") -> None:
        super().__init__()
        self.builder_state, self.vocabulary = builder_state, builder_state.snapshot.vocabulary
        self.is_touched = self.is_closed = False
        self.ok, self.cancel, self.message = button(verb, "primary"), button("Cancel"), Label()
        self.form, self.sheet = QFormLayout(), Sheet(title, spacing=10, margins=(16, 10, 16, 6))
        self.form.setSpacing(7)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.sheet.body.addLayout(column(Label(title, "title"), Label(hint, tone="muted"), spacing=2))
        self.sheet.body.addLayout(self.form)
        self.foot = column(
            row(self.message, self.cancel, self.ok, grow=self.message), spacing=6, margins=(16, 0, 16, 8)
        )
        self.setLayout(column(self.sheet, self.foot, spacing=4, grow=self.sheet))
        self._trial: Task | None = None
        self._pause = QTimer(self, singleShot=True, interval=200)
        self._pause.timeout.connect(self.try_out)
        self.ok.clicked.connect(self.accept)
        self.cancel.clicked.connect(self.closed)

    def change(self) -> Change:
        """From the fields as they stand. It runs on another thread, so it holds no widget. Raises InputError."""
        raise NotImplementedError

    def field(self, caption: str, widget: W, beside: QLayout | None = None) -> W:
        """Without a caption it takes the whole width. `beside` is a layout that holds it with others."""
        if caption:
            self.form.addRow(Label(caption, wrap=False), beside or widget)
        else:
            self.form.addRow(beside or widget)
        if self.focusProxy() is None:
            self.setFocusProxy(widget)
        return self.watch(caption, widget)

    def watch(self, name: str, widget: W) -> W:
        if name:
            widget.setAccessibleName(name)
        if changed := getattr(widget, "changed", None) or getattr(widget, "toggled", None):
            changed.connect(self.touch)
        return widget

    def touch(self) -> None:
        self.is_touched = True
        self._pause.start()

    def begin(self) -> None:
        self.setFocus()
        self.try_out()

    def end(self) -> None:
        self._pause.stop()
        if self._trial:
            self._trial.cancel()

    def commit_edits(self) -> str:
        """Before Save or Solve. Gives its objection, if it has one."""
        return self.take_in() if self.must_solve and self.is_touched else ""

    def take_in(self) -> str:
        try:
            self.builder_state.apply_now(self.change(), self.must_solve)
        except InputError as error:
            self.say(reason(error))
            return f"Finish or cancel the change in the Builder first. {reason(error)}"
        self.made()
        return ""

    def try_out(self) -> None:
        self.end()
        try:
            self._trial = self.builder_state.try_out(self.change(), self._take_verdict)
        except InputError as error:
            self._take_verdict(refuse(error))

    def _take_verdict(self, verdict: Verdict) -> None:
        workspace = self.builder_state.workspace
        if self.is_touched and not self.is_closed:
            workspace.recovery.hold_draft(verdict.text or workspace.open_document.text + self._typed_as_remarks())
        self.show_verdict(verdict)

    def _typed_as_remarks(self) -> str:
        """Fields that make no statement yet outlive a crash as remarks."""
        typed = (box.text() for box in self.findChildren(QLineEdit) if box.isVisibleTo(self))
        lines = [f"#   {line}\n" for text in dict.fromkeys(typed) for line in text.splitlines()]
        return f"\n# Unfinished in the Builder:\n{''.join(lines)}"

    def show_verdict(self, verdict: Verdict) -> None:
        self.ok.setEnabled(not verdict.obstacle)
        self.say(verdict.obstacle or f"Gives: {verdict.promise}", "bad" if verdict.obstacle else "muted")

    def say(self, words: str, tone: str = "bad") -> None:
        self.message.setText(words)
        set_tone(self.message, tone)

    def accept(self) -> None:
        self.end()
        try:
            self.builder_state.apply(self.change(), self.made, self.say, self.must_solve)
        except InputError as error:
            self.say(reason(error))

    def import_into(
        self, name: str, label: str, then: Callable[[str], object], path: Path | None = None, sheet: str = ""
    ) -> None:
        """`then` gets the name under which the table came in, unless the import is cancelled."""
        if dialog := import_table(self.builder_state.workspace, self, name, path):
            dialog.reading.first_sheet = sheet
            dialog.target.label.setText(label)
            dialog.accepted.connect(lambda: then(dialog.proposal.name if dialog.proposal else name))

    def made(self) -> None:
        self.closed.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            (self.cancel if self.cancel.hasFocus() else self.ok).click()
        elif event.key() == Qt.Key.Key_Escape and not self.is_touched:  # a stray Esc must not cost what was typed
            self.cancel.click()
        else:
            super().keyPressEvent(event)

"""Find and replace, in a bar above the editor."""

import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from saddlepoint.gui.state.open_document import OpenDocument
from saddlepoint.gui.text.editor import Editor
from saddlepoint.gui.text.places import offset_of
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button, set_tone
from saddlepoint.model.base.diagnostics import Span


class FindBar(QWidget):
    def __init__(self, editor: Editor, open_document: OpenDocument) -> None:
        super().__init__()
        self._editor, self._open_document = editor, open_document
        self.wanted, self.replacement = QLineEdit(placeholderText="Find"), QLineEdit(placeholderText="Replace with")
        self.case, self.whole = QCheckBox("Match case"), QCheckBox("Whole word")
        self.count = Label(kind="small", wrap=False)
        self.count.setMinimumWidth(self.fontMetrics().horizontalAdvance("000 of 000"))
        runs = {"Previous": lambda: self.step(-1), "Next": lambda: self.step(1), "Close": self._leave}
        runs |= {"Replace": self.replace_one, "Replace All": self.replace_all}
        self.buttons = {title: button(title, "quiet") for title in runs}
        for title, run in runs.items():
            self.buttons[title].clicked.connect(run)
        for changed in (self.wanted.textEdited, self.case.toggled, self.whole.toggled):
            changed.connect(lambda: self.step(0))
        self._lay_out()
        self.hide()

    def begin(self, replacing: bool = False) -> None:
        chosen = self._editor.textCursor().selectedText()
        if chosen and "\u2029" not in chosen:
            self.wanted.setText(chosen)
        self.show()
        box = self.replacement if replacing and self.wanted.text() else self.wanted
        box.setFocus()
        box.selectAll()
        self.step(0)

    def step(self, way: int) -> None:
        """To the next match, the one before, or with 0 the one at the caret. It wraps round."""
        found = (
            [match.span() for match in self._pattern().finditer(self._open_document.text)] if self.wanted.text() else []
        )
        here = self._selection()
        place = sum(start < here[0] for start, _ in found) + (way if way < 0 or here in found else 0)
        self.count.setText(
            f"{place % len(found) + 1} of {len(found)}" if found else "None" if self.wanted.text() else ""
        )
        set_tone(self.count, "muted" if found else "bad")
        if found:
            self._editor.select(Span(*found[place % len(found)], 0, 0))

    def replace_one(self) -> None:
        start, end = self._selection()
        if (
            self.wanted.text()
            and (match := self._pattern().match(self._open_document.text, start))
            and match.end() == end
        ):
            self._editor.insertPlainText(self.replacement.text())
        self.step(0)

    def replace_all(self) -> None:
        if self.wanted.text():
            text, count = self._pattern().subn(lambda _: self.replacement.text(), self._open_document.text)
            self._open_document.rewrite(text)
            self.count.setText(f"{count:,} replaced")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._leave()
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif self.replacement.hasFocus():
            self.replace_one()
        else:
            self.step(-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)

    def _lay_out(self) -> None:
        grid, buttons = QGridLayout(self), list(self.buttons.values())
        grid.setContentsMargins(6, 4, 6, 0)
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(0, 1)
        beside = row(self.count, *buttons[:2], None, buttons[2]), row(*buttons[3:], self.case, self.whole, spacing=8)
        for place, box in enumerate((self.wanted, self.replacement)):
            box.setAccessibleName(box.placeholderText())
            grid.addWidget(box, place, 0)
            grid.addLayout(beside[place], place, 1)
        QWidget.setTabOrder(self.wanted, self.replacement)

    def _pattern(self) -> re.Pattern[str]:
        words = re.escape(self.wanted.text())
        flags = re.NOFLAG if self.case.isChecked() else re.IGNORECASE
        return re.compile(rf"(?<!\w){words}(?!\w)" if self.whole.isChecked() else words, flags)

    def _selection(self) -> tuple[int, int]:
        cursor, text = self._editor.textCursor(), self._open_document.text
        return offset_of(text, cursor.selectionStart()), offset_of(text, cursor.selectionEnd())

    def _leave(self) -> None:
        self._editor.setFocus()
        self.hide()

"""The model being worked on. Form and editor change the same text document, and so share its undo stack."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QTextCursor, QTextDocument
from PySide6.QtWidgets import QPlainTextDocumentLayout

from saddlepoint.model.base.source import Source


def qt_position(text: str, offset: int) -> int:
    """Qt counts UTF-16 units where Python counts characters."""
    return offset if text.isascii() else len(text[:offset].encode("utf-16-le", "surrogatepass")) // 2


def _shared_start(one: str, other: str) -> int:
    return bisect_left(range(len(one)), True, key=lambda place: not other.startswith(one[: place + 1]))


class OpenDocument(QObject):
    replaced = Signal()  # another model altogether
    changed = Signal()
    moved = Signal()  # saved under a name

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.document = QTextDocument(self)
        self.document.setDocumentLayout(QPlainTextDocumentLayout(self.document))
        self.source = Source("")
        self.path: Path | None = None
        self.is_open = False
        self._gesture: object = None
        self.document.contentsChanged.connect(self._follow_document)

    @property
    def text(self) -> str:
        return self.source.text

    @property
    def modified(self) -> bool:
        return self.document.isModified()

    def load(self, source: Source, path: Path | None) -> None:
        self.source, self.path, self.is_open, self._gesture = source, path, True, None
        self.document.contentsChanged.disconnect(self._follow_document)
        self.document.setPlainText(source.text)
        self.document.contentsChanged.connect(self._follow_document)
        self.document.setModified(False)
        self.source = replace(source, text=self._document_text())
        self.replaced.emit()

    def saved_as(self, path: Path, files: Mapping[str, bytes]) -> None:
        """`files` are the tables that cannot be found beside `path`."""
        self.source, self.path = Source(self.text, path.name, path.parent, files, self.source.allowed), path
        self._gesture = None
        self.document.setModified(False)
        self.moved.emit()

    def allow(self, path: Path) -> None:
        """Lets this model read that file, for as long as it is open."""
        self.source = replace(self.source, allowed=self.source.allowed | {path})

    def rewrite(self, text: str, gesture: object = None) -> None:
        """Make `text` the model in one undo step. Calls in a row with the same `gesture` share that step."""
        old = self.text
        if text == old:
            return
        head = _shared_start(old, text)
        tail = _shared_start(old[head:][::-1], text[head:][::-1])
        cursor = QTextCursor(self.document)
        if gesture is not None and gesture is self._gesture:
            cursor.joinPreviousEditBlock()
        else:
            cursor.beginEditBlock()
        cursor.setPosition(qt_position(old, head))
        cursor.setPosition(qt_position(old, len(old) - tail), QTextCursor.MoveMode.KeepAnchor)
        cursor.insertText(text[head : len(text) - tail])
        cursor.endEditBlock()
        self._gesture = gesture

    def _document_text(self) -> str:
        # toPlainText would quietly turn non-breaking spaces into plain ones.
        return self.document.toRawText().replace("\u2029", "\n").replace("\u2028", "\n")

    def _follow_document(self) -> None:
        text = self._document_text()
        if text != self.text:
            self.source, self._gesture = replace(self.source, text=text), None
            self.changed.emit()

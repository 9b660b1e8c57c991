"""A list of what may be typed, under the caret."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QTextCursor
from PySide6.QtWidgets import QListWidget, QPlainTextEdit

from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.text.places import offset_of
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.views.common.wording import shorten

Key = Qt.Key
_ROWS, _MOST = 8, 60


class Completer(QListWidget):
    """Tab takes an offer. Return does so only once one was picked, so that it still ends a line."""

    def __init__(self, editor: QPlainTextEdit, workspace: Workspace) -> None:
        super().__init__(editor)
        self._editor, self._workspace = editor, workspace
        self._offers: list[str] = []
        self._typed, self._is_picked = "", False
        self.setProperty("kind", "offers")
        self.setAccessibleName("Completions")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.hide()
        self.itemClicked.connect(self._take)
        editor.cursorPositionChanged.connect(self.hide)
        editor.verticalScrollBar().valueChanged.connect(self._keep_up)
        editor.installEventFilter(self)

    def offer(self, asked: bool = True) -> None:
        open_document, analysis = self._workspace.open_document, self._workspace.reader.analysis
        if analysis is None or is_imported(open_document.source):
            return
        from saddlepoint.model.language.completion import complete

        place = offset_of(open_document.text, self._editor.textCursor().position())
        found = complete(open_document.text, place, analysis.document)
        self._typed, self._is_picked = open_document.text[found.start : place], asked
        offers = [offer for offer in found.offers if offer.text != self._typed][:_MOST]
        if offers and (asked or len(self._typed) >= 2):
            self._offers = [offer.text for offer in offers]
            self.clear()
            self.addItems([f"{offer.text}   –  {shorten(offer.hint or offer.kind, 44)}" for offer in offers])
            self.setCurrentRow(0)
            self._appear()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.hide()
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent) or watched is not self._editor:
            return False
        if self.isVisible() and self._steer(event.key()):
            return True
        if event.text().isalnum() or event.text() == "_" or (self.isVisible() and event.key() == Key.Key_Backspace):
            self._editor.keyPressEvent(event)
            self.offer(asked=False)
            return True
        return False

    def _steer(self, key: int) -> bool:
        if key in (Key.Key_Up, Key.Key_Down):
            self._is_picked = True
            self.setCurrentRow((self.currentRow() + (1 if key == Key.Key_Down else -1)) % self.count())
        elif key == Key.Key_Tab or (self._is_picked and key in (Key.Key_Return, Key.Key_Enter)):
            self._take()
        elif key == Key.Key_Escape:
            self.hide()
        else:
            return False
        return True

    def _take(self) -> None:
        cursor = self._editor.textCursor()
        cursor.setPosition(
            cursor.position() - len(self._typed.encode("utf-16-le")) // 2, QTextCursor.MoveMode.KeepAnchor
        )
        cursor.insertText(self._offers[self.currentRow()])
        self.hide()

    def _keep_up(self) -> None:
        """The text scrolls by itself when the list of problems appears below it."""
        if self.isVisible() and self._editor.viewport().rect().intersects(self._editor.cursorRect()):
            self._appear()
        else:
            self.hide()

    def _appear(self) -> None:
        editor = self._editor
        caret = editor.cursorRect().translated(editor.viewport().pos())
        width = min(self.sizeHintForColumn(0) + 24, editor.width())
        height = self.sizeHintForRow(0) * min(self.count(), _ROWS) + 2 * self.frameWidth() + 2
        fits_below = caret.bottom() + height < editor.height()
        top = caret.bottom() + 3 if fits_below else max(0, caret.top() - height - 2)
        left = caret.left() - editor.fontMetrics().horizontalAdvance(self._typed) - 6
        self.setGeometry(max(0, min(left, editor.width() - width)), top, width, height)
        self.show()

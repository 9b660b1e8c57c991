"""The text with its line numbers, and errors underlined."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from PySide6.QtCore import QEvent, QPoint, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFontDatabase,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextFormat,
)
from PySide6.QtWidgets import QApplication, QPlainTextEdit, QTextEdit, QToolTip, QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.open_document import OpenDocument, qt_position
from saddlepoint.gui.text.highlighter import Highlighter
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.model.base.diagnostics import Diagnostic, Span


class Editor(QPlainTextEdit):
    followed = Signal()  # a Ctrl+click, which has put the caret on a name

    def __init__(self, open_document: OpenDocument, theme: Theme) -> None:
        super().__init__()
        self._open_document, self.theme = open_document, theme
        self.underlined: list[tuple[QTextCursor, Diagnostic]] = []
        self.blamed: list[tuple[QTextCursor, str]] = []
        self.describe: Callable[[int], str] = lambda position: ""
        self.setAccessibleName("Model text")
        self.setDocument(open_document.document)
        self._use_fixed_font()
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)  # indentation means nothing, and the keyboard must be able to leave
        self._highlighter = Highlighter(open_document)
        self._gutter = Gutter(self)
        self.blockCountChanged.connect(self._place_gutter)
        self.updateRequest.connect(self._follow_scrolling)
        self.cursorPositionChanged.connect(self._decorate)
        open_document.replaced.connect(self._go_to_top)
        theme.changed.connect(self._recolour)
        self._recolour()

    def underline(self, faults: Sequence[Diagnostic]) -> None:
        """The marks are cursors, so they move with the text until the next analysis."""
        self.underlined = [(self._cursor_over(fault.span), fault) for fault in faults if fault.span]
        self._decorate()
        self._gutter.update()

    def blame(self, remarks: Mapping[Span, str]) -> None:
        """Shades the statements that are why there is no answer."""
        if remarks or self.blamed:
            self.blamed = [(self._cursor_over(span), remark) for span, remark in remarks.items()]
            self._decorate()
            self._gutter.update()

    def go_to(self, span: Span) -> None:
        self.select(span)
        self.setFocus()

    def select(self, span: Span) -> None:
        marked = self._cursor_over(span)
        cursor = QTextCursor(self.document())
        cursor.setPosition(marked.selectionEnd())
        cursor.setPosition(marked.selectionStart(), QTextCursor.MoveMode.KeepAnchor)  # so that its start is in sight
        self.setTextCursor(cursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.followed.emit()

    def lines_in_sight(self) -> Iterator[tuple[int, QRectF]]:
        block = self.firstVisibleBlock()
        while block.isValid():
            area = self.blockBoundingGeometry(block).translated(self.contentOffset())
            if area.top() > self.viewport().height():
                return
            yield block.blockNumber(), area
            block = block.next()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.hasFocus() and 0 < event.size().height() < event.oldSize().height():
            self.ensureCursorVisible()  # the list of errors has appeared below
        self._place_gutter()
        self._follow_scrolling()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), tip(self._fault_at(event.pos()) or self._symbol_at(event.pos())), self)
            return True
        return super().viewportEvent(event)

    def _go_to_top(self) -> None:
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def _use_fixed_font(self) -> None:
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(QApplication.font().pointSizeF() - 0.5)
        self.setFont(font)
        self.document().setDefaultFont(font)

    def _symbol_at(self, point: QPoint) -> str:
        cursor = self.cursorForPosition(point)
        is_on_text = (self.cursorRect(cursor).center() - point).manhattanLength() < 1.5 * self.fontMetrics().height()
        return self.describe(cursor.position()) if is_on_text else ""

    def _fault_at(self, point: QPoint) -> str:
        place = self.cursorForPosition(point).position()
        marks = [*self.underlined, *self.blamed]
        return "\n".join(str(fault) for mark, fault in marks if mark.selectionStart() <= place <= mark.selectionEnd())

    def _cursor_over(self, span: Span) -> QTextCursor:
        text = self._open_document.text
        end = min(max(span.end, span.start + 1), len(text))
        cursor = QTextCursor(self.document())
        cursor.setPosition(qt_position(text, max(0, min(span.start, end - 1))))
        cursor.setPosition(qt_position(text, end), QTextCursor.MoveMode.KeepAnchor)
        return cursor

    def _recolour(self) -> None:
        self._highlighter.use(self.theme.colours)
        self._decorate()

    def _decorate(self) -> None:
        line, fault, blame = QTextCharFormat(), QTextCharFormat(), QTextCharFormat()
        blame.setBackground(QColor(self.theme.colours.warning_wash))
        line.setBackground(QColor(self.theme.colours.raised))
        line.setProperty(QTextFormat.Property.FullWidthSelection, True)
        fault.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        fault.setUnderlineColor(QColor(self.theme.colours.bad))
        fault.setBackground(QColor(self.theme.colours.bad_wash))
        caret = self.textCursor()
        caret.clearSelection()
        blamed = (_marking(mark, blame) for mark, _ in self.blamed)
        self.setExtraSelections(
            [_marking(caret, line), *blamed, *(_marking(mark, fault) for mark, _ in self.underlined)]
        )

    def _place_gutter(self) -> None:
        width = self.fontMetrics().horizontalAdvance("9" * max(2, len(str(self.blockCount())))) + 18
        self.setViewportMargins(width, 0, 0, 0)
        self._gutter.setGeometry(self.contentsRect().left(), self.contentsRect().top(), width, self.viewport().height())

    def _follow_scrolling(self) -> None:
        first = self.firstVisibleBlock().blockNumber()
        self._highlighter.reveal(range(first, first + self.viewport().height() // self.fontMetrics().height() + 2))
        self._gutter.update()


def _marking(cursor: QTextCursor, look: QTextCharFormat) -> QTextEdit.ExtraSelection:
    marking = QTextEdit.ExtraSelection()
    marking.cursor, marking.format = cursor, look
    return marking


class Gutter(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__(editor)
        self._editor = editor

    def _line_of(self, mark: QTextCursor) -> int:
        return self._editor.document().findBlock(mark.selectionStart()).blockNumber()

    def paintEvent(self, event: QPaintEvent) -> None:
        editor, colours = self._editor, self._editor.theme.colours
        looks = {self._line_of(mark): (colours.warning, colours.warning_wash) for mark, _ in editor.blamed}
        looks |= {self._line_of(mark): (colours.bad, colours.bad_wash) for mark, _ in editor.underlined}
        with QPainter(self) as painter:
            painter.setFont(editor.font())
            for line, area in editor.lines_in_sight():
                place = QRectF(0, area.top(), self.width(), editor.fontMetrics().height())
                ink, wash = looks.get(line, (colours.faint, "transparent"))
                painter.fillRect(place, QColor(wash))
                painter.setPen(QColor(ink))
                painter.drawText(place.adjusted(0, 0, -8, 0), Qt.AlignmentFlag.AlignRight, str(line + 1))

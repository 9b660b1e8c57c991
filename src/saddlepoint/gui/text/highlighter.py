"""Colours the lines that are on screen."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QColor, QSyntaxHighlighter, QTextCharFormat

from saddlepoint.gui.state.open_document import OpenDocument, qt_position
from saddlepoint.model.formats.colouring import colouring
from saddlepoint.model.formats.kinds import kind_of
from saddlepoint.views.common.colours import Colours

_LONGEST_LINE = 600  # a table written on one line is coloured this far


class Highlighter(QSyntaxHighlighter):
    """Qt asks about every line of a new text at once, so those out of sight are left for later."""

    def __init__(self, open_document: OpenDocument) -> None:
        super().__init__(open_document.document)
        self._open_document = open_document
        self._formats: dict[str, QTextCharFormat] = {}
        self._in_sight = range(0)

    def use(self, colours: Colours) -> None:
        kinds = {"keyword": colours.keyword, "function": colours.accent, "number": colours.number}
        kinds |= {"string": colours.string, "comment": colours.muted}
        self._formats = {kind: _format(colour, italic=kind == "comment") for kind, colour in kinds.items()}
        lines, self._in_sight = self._in_sight, range(0)
        self.reveal(lines)

    def reveal(self, lines: range) -> None:
        fresh = [line for line in lines if line not in self._in_sight]
        self._in_sight = lines
        with QSignalBlocker(self.document()):  # a colour is no change of text
            for line in fresh:
                self.rehighlightBlock(self.document().findBlockByNumber(line))

    def highlightBlock(self, text: str) -> None:
        if self.currentBlock().blockNumber() in self._in_sight:
            for start, length, kind in colouring(text[:_LONGEST_LINE], kind_of(self._open_document.source)):
                begin, end = qt_position(text, start), qt_position(text, start + length)
                self.setFormat(begin, end - begin, self._formats[kind])


def _format(colour: str, italic: bool) -> QTextCharFormat:
    made = QTextCharFormat()
    made.setForeground(QColor(colour))
    made.setFontItalic(italic)
    return made

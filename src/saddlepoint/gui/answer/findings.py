"""Why there is no answer: the rules that clash, the least loosening, or the decisions that run away."""

from collections.abc import Callable, Iterator

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QPushButton, QWidget

from saddlepoint.gui.text.places import whole_line
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, tip
from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import counted
from saddlepoint.model.core.result import Finding, Result
from saddlepoint.model.language.tokens import tokens
from saddlepoint.views.common.wording import finding_text
from saddlepoint.views.tables.findings import FINDING_KINDS

_MOST = 30  # of each kind


class LinkRow(QPushButton):
    """A statement, and the place to which pressing it leads."""

    def __init__(self, words: str, destination: str, detail: str = "") -> None:
        super().__init__()
        title, place = ElidedLabel(words, "strong"), Label(destination, tone="accent", wrap=False)
        self._lines = column(row(title, place, grow=title), spacing=1, margins=(12, 5, 12, 5))
        if detail:
            self._lines.addWidget(ElidedLabel(detail, "small", "muted"))
        if destination:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setLayout(self._lines)
        self.setAccessibleName(f"{words}. {destination}")

    def sizeHint(self) -> QSize:
        return self._lines.sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            super().keyPressEvent(event)


class FindingRow(LinkRow):
    """Pressing it shows the line."""

    def __init__(self, finding: Finding, text: str) -> None:
        span = finding.span
        written = _written(span, text) if span else ""
        detail = _gist(written)
        is_said = bool(finding.caption) and detail != written  # the label is in the title
        super().__init__(finding_text(finding), f"Line {span.line}" if span else "", "" if is_said else detail)
        self.finding = finding
        self.setToolTip(tip(written))


def finding_lists(result: Result, text: str, visit: Callable[[Span], object]) -> Iterator[QWidget]:
    """`text` is the model as it was solved."""
    for kind, (title, note, _) in FINDING_KINDS.items():
        if found := [finding for finding in result.findings if finding.kind == kind]:
            note = "This cannot hold, whatever is decided." if kind == "conflict" and len(found) == 1 else note
            rows = [_row(finding, text, visit) for finding in found[:_MOST]]
            layout = column(Label(title, "strong"), Label(note, tone="muted"), *rows, spacing=4)
            if len(found) > _MOST:
                layout.addWidget(Label(f"And {counted(len(found) - _MOST, 'other')}.", tone="muted"))
            yield in_frame(layout)


def _row(finding: Finding, text: str, visit: Callable[[Span], object]) -> FindingRow:
    made = FindingRow(finding, text)
    if span := finding.span:
        made.clicked.connect(lambda: visit(span))
    return made


def _written(span: Span, text: str) -> str:
    line = whole_line(span, text)
    return " ".join(text[line.start : min(line.end, line.start + 400)].split())


def _gist(written: str) -> str:
    """The line's label, which speaks to more people than its formula."""
    last = list(tokens(written))[-1:]
    return last[0].text if last and last[0].kind == "string" else written

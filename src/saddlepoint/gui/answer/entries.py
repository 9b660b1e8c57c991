"""One entry of a list: a badge, a title, and lines beneath it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label


def entry(mark: str, tone: str, *lines: QWidget) -> QWidget:
    badge = Label(mark, "badge", tone, wrap=False)
    badge.setFixedSize(24, 24)
    badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
    for line in lines:
        if isinstance(line, Label):
            line.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    words = column(*lines, spacing=3, margins=(0, 4, 0, 0))
    layout = row(badge, words, spacing=12, grow=words)
    layout.setAlignment(badge, Qt.AlignmentFlag.AlignTop)
    return in_frame(layout)

"""Short ways to say the layouts that the window uses."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFrame, QHBoxLayout, QLayout, QScrollArea, QTabBar, QVBoxLayout, QWidget

Part = QWidget | QLayout | None  # None is empty space that stretches
Margins = tuple[int, int, int, int]


def row(*parts: Part, spacing: int = 8, margins: Margins = (0, 0, 0, 0), grow: Part = None) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, spacing, margins, grow)


def column(*parts: Part, spacing: int = 8, margins: Margins = (0, 0, 0, 0), grow: Part = None) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margins, grow)


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], spacing: int, margins: Margins, grow: Part) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    return layout


def in_frame(layout: QLayout, kind: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("kind", kind)
    frame.setLayout(layout)
    return frame


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if widget := item.widget():
            discard(widget)


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


def tab_bar(kind: str, name: str) -> QTabBar:
    bar = QTabBar()
    bar.setProperty("kind", kind)
    bar.setAccessibleName(name)
    bar.setDrawBase(False)
    bar.setExpanding(False)
    return bar


class Sheet(QScrollArea):
    """A page that scrolls up and down. Its parts go into `body`."""

    def __init__(self, name: str, spacing: int = 12, margins: Margins = (18, 14, 18, 14)) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.body = column(spacing=spacing)
        self.setWidget(in_frame(column(self.body, None, spacing=0, margins=margins), "sheet"))

"""A menu for the tabs that a bar has no room for, so that none is cut in half."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QMenu, QPushButton, QTabBar


class Overflow(QPushButton):
    def __init__(self, bar: QTabBar) -> None:
        super().__init__("More")
        self._bar, self._menu = bar, QMenu(self)
        self.setProperty("kind", "quiet")
        self.setAccessibleName(f"{bar.accessibleName()}: more")
        self.setMenu(self._menu)
        self._menu.aboutToShow.connect(self._list_hidden)
        self.hide()

    def fit(self, room: int) -> None:
        """`room` is for the bar and this button. The last tabs give way first, and the chosen one never."""
        bar = self._bar
        with QSignalBlocker(bar):
            for place in range(bar.count()):
                self._show_tab(place, True)
            is_crowded = bar.sizeHint().width() > room
            for place in reversed(range(bar.count()) if is_crowded else ()):
                if place != bar.currentIndex() and bar.sizeHint().width() > room - self.sizeHint().width():
                    self._show_tab(place, False)
        self.setVisible(is_crowded)

    def _show_tab(self, place: int, is_shown: bool) -> None:
        if self._bar.isTabVisible(place) != is_shown:  # Qt drops a pending layout when a call changes nothing
            self._bar.setTabVisible(place, is_shown)
            self._bar.updateGeometry()

    def _list_hidden(self) -> None:
        self._menu.clear()
        for place in range(self._bar.count()):
            if not self._bar.isTabVisible(place):
                self._menu.addAction(self._bar.tabText(place), partial(self.choose, place))

    def choose(self, place: int) -> None:
        self._show_tab(place, True)
        self._bar.setCurrentIndex(place)

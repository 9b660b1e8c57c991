"""What can be done with the chosen runs: one table for the buttons, the context menu and the keys."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QGridLayout, QPushButton, QTableView, QWidget

from saddlepoint.gui.frame.commands import action
from saddlepoint.gui.widgets.plain import button

_ANY = 10**9
_IN_MENUS = {"score", "report"}  # whose keys the menu bar holds


class _RunAction(NamedTuple):
    text: str
    keys: tuple[str, ...]
    hint: str  # without one it gets no button
    fewest: int = 1
    most: int = 1


_DEEDS = {
    "open": _RunAction("Open", ("Return", "Enter"), "Restore this run's model, data and charts, to read or to edit"),
    "rerun": _RunAction("Run Again", ("Ctrl+R",), "Open this run and solve it again"),
    "compare": _RunAction(
        "Compare", ("Ctrl+D",), "Choose 2 to 8 runs with Ctrl or Shift, and see them side by side", 2, 8
    ),
    "score": _RunAction("Score My Plan", ("Ctrl+K",), "Try decisions of your own against this run's"),
    "report": _RunAction("Report…", ("Ctrl+P",), "Save this run as a web page, PDF, workbook or CSV file"),
    "share": _RunAction(
        "Share…", ("Ctrl+Shift+E",), "Save the chosen runs, whole, in one file to import elsewhere", 1, _ANY
    ),
    "rename": _RunAction("Rename", ("F2",), ""),
    "star": _RunAction("Star", ("Space",), "Star the chosen runs, or take their stars away", 1, _ANY),
    "delete": _RunAction("Delete", ("Del",), "Delete the chosen runs; this can be undone", 1, _ANY),
}


class Actions(QWidget):
    def __init__(self, table: QTableView, handlers: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._actions = {name: action(table, deed.text, handlers[name]) for name, deed in _DEEDS.items()}
        for name in _DEEDS.keys() - _IN_MENUS:
            self._actions[name].setShortcuts([QKeySequence(key) for key in _DEEDS[name].keys])
        self.buttons = {
            name: button(deed.text, "primary" * (name == "open"), f"{deed.hint} ({deed.keys[0]})")
            for name, deed in _DEEDS.items()
            if deed.hint
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for place, (name, made) in enumerate(self.buttons.items()):
            grid.addWidget(made, *divmod(place, 2))
            made.clicked.connect(self._actions[name].trigger)
        for made_action in self._actions.values():
            made_action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            made_action.setAutoRepeat(False)
            table.addAction(made_action)
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def suit(self, count: int, are_starred: bool, are_deleted: bool) -> None:
        texts = {"star": "Unstar" if are_starred else "Star", "delete": "Restore" if are_deleted else "Delete"}
        for name, deed in _DEEDS.items():
            parts: list[QAction | QPushButton | None] = [self._actions[name], self.buttons.get(name)]
            for part in filter(None, parts):
                part.setEnabled(deed.fewest <= count <= deed.most)
                part.setText(texts.get(name, deed.text))

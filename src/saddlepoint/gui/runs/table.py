"""The list of runs as a table model. It sorts and filters in Python, which a proxy would do a call at a time."""

import math
from collections.abc import Callable
from datetime import date
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QObject, Qt
from PySide6.QtGui import QColor

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.table import RIGHT, ROOT, Cell, Role
from saddlepoint.storage.records import RunSummary
from saddlepoint.views.common.wording import SIGNS, STATUSES, brief_ending, duration, optional_number, shorten

# Each column's width in characters; the one without takes what is left.
COLUMNS = {
    "★": 5,
    "Run": 8,
    "Name": 0,
    "Experiment, tags": 19,
    "Outcome": 20,
    "Objective": 12,
    "Method": 14,
    "Time": 9,
    "When": 14,
}
STAR, NUMBER = 0, 1
_TITLES = tuple(COLUMNS)
_DISPLAY, _FOREGROUND, _TIP, _ALIGNMENT = (
    Role.DisplayRole,
    Role.ForegroundRole,
    Role.ToolTipRole,
    Role.TextAlignmentRole,
)
_NUMERIC = ("Run", "Objective", "Time")
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_KEYS: tuple[Callable[[RunSummary], Any], ...] = (
    lambda run: not run.labels.starred,
    lambda run: run.id,
    lambda run: run.caption.casefold(),
    lambda run: _filing(run).casefold() or None,
    lambda run: brief_ending(run.ending),
    lambda run: None if run.objective is None or math.isnan(run.objective) else run.objective,
    lambda run: run.method,
    lambda run: run.seconds,
    lambda run: run.created,
)


class RunsModel(QAbstractTableModel):
    def __init__(self, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self._theme = theme
        self.runs: list[RunSummary] = []
        self._arrows: dict[int, str] = {}

    def mark_order(self, column: int, descending: bool) -> None:
        self._arrows = {column: " ▾" if descending else " ▴"}
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(COLUMNS) - 1)

    def show_runs(self, runs: list[RunSummary]) -> bool:
        """True if the rows are others than before, so that the selection is gone."""
        if [run.id for run in runs] == [run.id for run in self.runs]:
            self.runs = runs
            self.dataChanged.emit(self.index(0, 0), self.index(len(runs) - 1, len(COLUMNS) - 1))
            return False
        self.beginResetModel()
        self.runs = runs
        self.endResetModel()
        return True

    def rowCount(self, parent: Cell = ROOT) -> int:
        return len(self.runs)

    def columnCount(self, parent: Cell = ROOT) -> int:
        return len(COLUMNS)

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        if role == _DISPLAY:
            return shorten(_TEXTS[cell.column()](self.runs[cell.row()]), 200)
        if role == _FOREGROUND:
            return self._colour(self.runs[cell.row()], _TITLES[cell.column()])
        if role == _TIP:
            return tip(_hint(self.runs[cell.row()], cell.column()))
        return _alignment(_TITLES[cell.column()]) if role == _ALIGNMENT else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if role not in (_DISPLAY, _ALIGNMENT) or orientation != Qt.Orientation.Horizontal:
            return None
        return _TITLES[section] + self._arrows.get(section, "") if role == _DISPLAY else _alignment(_TITLES[section])

    def _colour(self, run: RunSummary, title: str) -> QColor | None:
        star = "warning" if run.labels.starred else "faint"
        tone = {"Outcome": STATUSES[run.status][1], "★": star, "Experiment, tags": "accent"}.get(title)
        return QColor(getattr(self._theme.colours, tone)) if tone else None


def sort_runs(runs: list[RunSummary], column: int, descending: bool) -> list[RunSummary]:
    """Runs that have nothing in the column come last, either way."""
    key = _KEYS[column]
    known = sorted((run for run in runs if key(run) is not None), key=key, reverse=descending)
    return known + [run for run in runs if key(run) is None]


def time_text(run: RunSummary, with_year: bool = False) -> str:
    local = run.created.astimezone()
    if with_year:
        return f"{local.day} {local:%B %Y, %H:%M}"
    return f"{local.day} {local:%b, %H:%M}" if local.year == date.today().year else f"{local.day} {local:%b %Y}"


def status_text(run: RunSummary) -> str:
    return f"{SIGNS[STATUSES[run.status][1]]} {brief_ending(run.ending)}"


def _alignment(title: str) -> int:
    return RIGHT if title in _NUMERIC else _LEFT


def _filing(run: RunSummary) -> str:
    return "  ".join(filter(None, [run.labels.experiment, *(f"#{tag}" for tag in run.labels.tags)]))


def _hint(run: RunSummary, column: int) -> str:
    if column == STAR:
        return "Click to take the star away" if run.labels.starred else "Click to star this run"
    notes = run.labels.notes if _TITLES[column] == "Name" else ""
    return shorten(f"{_TEXTS[column](run)}\n{notes}".strip(), 600)


_TEXTS: tuple[Callable[[RunSummary], str], ...] = (
    lambda run: "★" if run.labels.starred else "☆",
    lambda run: str(run.id),
    lambda run: run.caption + "  ✎" * bool(run.labels.notes),
    _filing,
    status_text,
    lambda run: optional_number(run.objective),
    lambda run: run.method or "–",
    lambda run: "–" if run.interrupted else duration(run.seconds),
    time_text,
)

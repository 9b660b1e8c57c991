"""The view of the list. Its selection follows the runs, not the rows, through sorting and filtering."""

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from saddlepoint.gui.runs.table import COLUMNS, NUMBER, RunsModel, sort_runs
from saddlepoint.storage.records import RunSummary

_Flag = QItemSelectionModel.SelectionFlag
_SPARED = ("Time", "Method", "Experiment, tags")  # in this order, when the name would have no room
_NAME_WIDTH = 28


class RunsList(QTableView):
    chosen_changed = Signal()

    def __init__(self, runs: RunsModel) -> None:
        super().__init__()
        self._runs, self._is_filling = runs, False
        self.setProperty("kind", "list")
        self.setAccessibleName("Runs")
        self.setModel(runs)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 16)
        self._prepare_header(self.horizontalHeader())
        self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def chosen(self) -> list[RunSummary]:
        """From the selection's ranges, without visiting its cells."""
        selection = self.selectionModel().selection()
        blocks = (selection.at(place) for place in range(selection.count()))
        rows = {row for block in blocks for row in range(block.top(), block.bottom() + 1)}
        return [self._runs.runs[row] for row in sorted(rows)]

    def show_runs(self, runs: list[RunSummary], wanted: set[int] | None = None) -> None:
        """Selects the runs that are `wanted`, or else those that were selected, or else their neighbour."""
        header, before = self.horizontalHeader(), self.currentIndex().row()
        kept = wanted or {run.id for run in self.chosen}
        is_descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        self._runs.mark_order(header.sortIndicatorSection(), is_descending)
        self._is_filling = True
        if (self._runs.show_runs(sort_runs(runs, header.sortIndicatorSection(), is_descending)) or wanted) and runs:
            rows = [row for row, run in enumerate(self._runs.runs) if run.id in kept]
            self._select(rows or [min(max(before, 0), len(runs) - 1)])
        self._is_filling = False
        self.chosen_changed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        lacking = sum(COLUMNS.values()) + _NAME_WIDTH - self.width() // self.fontMetrics().horizontalAdvance("0")
        for title in _SPARED:
            self.setColumnHidden(list(COLUMNS).index(title), lacking > 0)
            lacking -= COLUMNS[title]

    def _prepare_header(self, header: QHeaderView) -> None:
        header.setSelectionModel(QItemSelectionModel(self._runs, self))  # or painting it visits each selected row
        header.sectionPressed.disconnect()  # which would select the column
        header.sectionEntered.disconnect()
        header.setHighlightSections(False)
        header.setSortIndicatorShown(False)  # the style would draw it over a heading
        header.setSortIndicator(NUMBER, Qt.SortOrder.DescendingOrder)
        header.sortIndicatorChanged.connect(lambda: self.show_runs(self._runs.runs))
        for place, width in enumerate(COLUMNS.values()):
            if width:
                header.resizeSection(place, width * self.fontMetrics().horizontalAdvance("0"))
            else:
                header.setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)

    def _select(self, rows: list[int]) -> None:
        selection, members = QItemSelection(), set(rows)
        starts, ends = ([row for row in rows if row + step not in members] for step in (-1, 1))
        for start, end in zip(starts, ends, strict=True):
            selection.select(self._runs.index(start, 0), self._runs.index(end, len(COLUMNS) - 1))
        self.selectionModel().setCurrentIndex(self._runs.index(rows[0], NUMBER), _Flag.NoUpdate)
        self.selectionModel().select(selection, _Flag.ClearAndSelect)
        self.scrollTo(self.currentIndex())

    def _announce(self) -> None:
        if not self._is_filling:
            self.chosen_changed.emit()

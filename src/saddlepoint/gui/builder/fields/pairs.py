"""A list of pairs, ticked in a grid of two lists."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem, QWidget

from saddlepoint.gui.builder.fields.boxes import Choice
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.core.index import Element, Index
from saddlepoint.model.editing.elements import written_elements
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.pairs import Pair
from saddlepoint.model.editing.vocabulary import Vocabulary

_LONGEST_SIDE = 100  # elements
_HEADER_PADDING = 30


class PairsField(QWidget):
    changed = Signal()

    def __init__(self, vocabulary: Vocabulary, lists: dict[str, list[Element]], pairs: list[Pair]) -> None:
        super().__init__()
        self._lists, self._ticked = lists, list(pairs)
        words = {name: caption(vocabulary.symbols[name]) for name in lists}
        sides = [_holding(lists, [pair[end] for pair in pairs]) for end in (0, 1)]
        self.start, self.end = Choice(words, sides[0], "From"), Choice(words, sides[1], "To")
        self.can_show = all(sides)
        self.grid = QTableWidget()
        self.grid.setAccessibleName("Pairs")
        self.grid.setMinimumHeight(200)
        ends = row(Label("From", wrap=False), self.start, Label("to", wrap=False), self.end, None)
        self.setLayout(column(ends, self.grid, spacing=4))
        self._fill()
        self.grid.itemChanged.connect(self._note_tick)
        for side in (self.start, self.end):
            side.changed.connect(self._fill)
            side.changed.connect(self.changed)

    @property
    def pairs(self) -> list[Pair]:
        starts, ends = self._sides
        return [(start, end) for start, end in self._ticked if start in starts and end in ends]

    @property
    def _sides(self) -> tuple[list[Element], list[Element]]:
        return self._lists.get(self.start.value, []), self._lists.get(self.end.value, [])

    def _fill(self) -> None:
        (starts, ends), ticked = self._sides, set(self._ticked)
        self.grid.blockSignals(True)
        self.grid.setRowCount(len(starts))
        self.grid.setColumnCount(len(ends))
        self.grid.setVerticalHeaderLabels(list(map(str, starts)))
        self.grid.setHorizontalHeaderLabels(list(map(str, ends)))
        for down, start in enumerate(starts):
            for across, end in enumerate(ends):
                cell = QTableWidgetItem()
                cell.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
                cell.setCheckState(Qt.CheckState.Checked if (start, end) in ticked else Qt.CheckState.Unchecked)
                self.grid.setItem(down, across, cell)
        for across, end in enumerate(ends):
            self.grid.setColumnWidth(across, self.fontMetrics().horizontalAdvance(str(end)) + _HEADER_PADDING)
        self.grid.blockSignals(False)

    def _note_tick(self, cell: QTableWidgetItem) -> None:
        starts, ends = self._sides
        pair = starts[cell.row()], ends[cell.column()]
        self._ticked = [other for other in self._ticked if other != pair]
        if cell.checkState() == Qt.CheckState.Checked:
            self._ticked.append(pair)
        self.changed.emit()


def pairable_lists(vocabulary: Vocabulary, own: str, compiled: Mapping[str, Index]) -> dict[str, list[Element]]:
    """The plain lists that are short enough for a grid. `compiled` has those that a file or a formula gives."""
    read = {name: list(index.axes[0].elements) for name, index in compiled.items() if len(index.axes) == 1}
    others = (name for name in vocabulary.sets if name != own)
    found = {name: written_elements(vocabulary.symbols[name]) or read.get(name, []) for name in others}
    return {name: elements for name, elements in found.items() if 0 < len(elements) <= _LONGEST_SIDE}


def _holding(lists: dict[str, list[Element]], elements: list[Element]) -> str:
    return next((name for name, members in lists.items() if set(elements) <= set(members)), "")

"""The numbers of a small table, typed into cells."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from saddlepoint.gui.widgets.table import CellMarker
from saddlepoint.gui.widgets.typed_numbers import in_unit, parse_number
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.gaps import MISSING
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.formulas import expression
from saddlepoint.model.language.syntax import Group, Node, Number, Operation, bare_name

_ROW_HEIGHT = 26
_ROWS_SHOWN = 6


def written_cells(body: str, shape: list[int]) -> list[str] | None:
    """The numbers of nested lists of that shape, or one number for all. None for anything else."""
    count = shape[0] * (shape[1] if len(shape) > 1 else 1)
    if body in ("", MISSING):
        return [""] * count
    found = expression(body)
    if found is None:
        return None
    document, nodes = found[0], [found[1]]
    if _is_number(found[1]):
        return [body] * count
    for size in shape:
        if not all(isinstance(node, Group) and len(node.items) == size for node in nodes):
            return None
        nodes = [item for node in nodes if isinstance(node, Group) for item in node.items]
    if not all(_is_number(node) or bare_name(node) == MISSING for node in nodes):
        return None
    return [document.written(node) if _is_number(node) else "" for node in nodes]


def _is_number(node: Node) -> bool:
    return isinstance(node.operands[0] if isinstance(node, Operation) and node.operator == "neg" else node, Number)


class ValuesGrid(QTableWidget):
    changed = Signal()
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Values")
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self._axes: list[list[Element]] = []
        self.setItemDelegate(CellMarker(self, lambda cell: not cell.data()))
        self.itemChanged.connect(self.changed)

    def show_cells(self, axes: list[list[Element]], cells: list[str]) -> None:
        self._axes, columns = axes, axes[1] if len(axes) > 1 else ["Value"]
        self.blockSignals(True)
        self.setRowCount(len(axes[0]))
        self.setColumnCount(len(columns))
        self.setVerticalHeaderLabels([str(element) for element in axes[0]])
        self.setHorizontalHeaderLabels([str(element) for element in columns])
        for place, cell in enumerate(cells):
            item = QTableWidgetItem(cell)
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(*divmod(place, len(columns)), item)
        self.blockSignals(False)
        self.setFixedHeight(_ROW_HEIGHT * (min(len(axes[0]), _ROWS_SHOWN) + 1) + 14)

    def body_in(self, unit: str) -> str:
        """Raises InputError, naming the cell that holds no number."""
        rows = [", ".join(self._number(r, c, unit) for c in range(self.columnCount())) for r in range(self.rowCount())]
        return "[" + ", ".join(f"[{row}]" if len(self._axes) > 1 else row for row in rows) + "]"

    def carry_over(self, axes: list[list[Element]], cells: list[str]) -> list[str]:
        """What is typed already, in a table of another shape: a row's number fills its new columns."""
        if axes[0] != self._axes[0]:
            return cells
        width, is_same = len(cells) // len(axes[0]), axes == self._axes
        items = (self.item(place // width, place % width * is_same) for place in range(len(cells)))
        return [item.text() if item else "" for item in items]

    def finish_typing(self) -> None:
        if self.state() == QTableWidget.State.EditingState:
            self.setFocus()

    def paste(self) -> None:
        top, left = max(0, self.currentRow()), max(0, self.currentColumn())
        block = [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()]
        is_too_wide = any(left + len(line) > self.columnCount() for line in block)
        if is_too_wide or top + len(block) > self.rowCount():
            self.refused.emit("The pasted block does not fit there; copy the numbers without their labels.")
            return
        for down, line in enumerate(block):
            for across, cell in enumerate(line):
                if item := self.item(top + down, left + across):
                    item.setText(cell)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):  # as in a spreadsheet, and not the page's OK
            self.setCurrentCell(min(self.currentRow() + 1, self.rowCount() - 1), self.currentColumn())
        else:
            super().keyPressEvent(event)

    def _number(self, row: int, column: int, unit: str) -> str:
        item = self.item(row, column)
        if item is None or not item.text().strip():
            return MISSING
        try:
            return literal(parse_number(in_unit(item.text(), unit)))
        except ValueError as error:
            where = ", ".join(str(axis[place]) for axis, place in zip(self._axes, (row, column), strict=False))
            raise fault(f"{where}: {error}") from None


def number_or_formula(typed: str, unit: str = "") -> str:
    """`1,5` is a number as people type it, and no formula."""
    typed = in_unit(typed, unit).strip() if is_number(typed) else typed
    if not typed or expression(typed) or any(sign.isalpha() for sign in typed):
        return typed
    try:
        return literal(parse_number(typed))
    except ValueError as error:
        raise fault(str(error)) from None

"""A table of numbers to edit, with copy and paste."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QInputDialog,
    QLineEdit,
    QMenu,
    QTableView,
    QWidget,
)

from saddlepoint.gui.form.element_row import ElementRow
from saddlepoint.gui.form.field import Field
from saddlepoint.gui.form.pasting import has_headings, pasted_block
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import ElidedLabel, button, no_mnemonic
from saddlepoint.gui.widgets.table import Cell, CellMarker, GridModel, NumberTable, Role
from saddlepoint.gui.widgets.typed_numbers import in_unit, parse_number
from saddlepoint.model.base.phrases import listed, number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import Element, Index
from saddlepoint.views.common.grid import Grid, entry_title, entry_titles, grid_of
from saddlepoint.views.common.wording import shorten

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Input

_ROOM_IN_A_ROW = 50  # characters; a list that needs more stands upright
_MOST_OVERRIDES = 2000  # each cell changed in a linked table is a line of the model


class EditableModel(GridModel):
    """Text that is no number stays in its cell until it is mended or deleted. The model keeps its old number."""

    entered = Signal(object)  # {position: value}
    refused = Signal(str)

    def __init__(self, grid: Grid, unit: str = "") -> None:
        super().__init__(grid)
        self.unit = unit
        self.is_linked = False
        self._unread: dict[int, tuple[str, str]] = {}  # by position: what was typed, and what is wrong with it

    @property
    def objection(self) -> str:
        reasons = [reason for _, reason in self._unread.values()]
        return f"{reasons[-1]} Delete on the cell puts the old number back." if reasons else ""

    def is_unread(self, cell: Cell) -> bool:
        return self._position(cell) in self._unread

    def is_empty(self, cell: Cell) -> bool:
        return bool(np.isnan(self.grid.values[cell.row(), cell.column()]))

    @property
    def empty_positions(self) -> list[int]:
        return list(np.flatnonzero(np.isnan(self.grid.values)).tolist())

    def data(self, cell: Cell, role: int = Role.DisplayRole) -> Any:
        if self._unread and role in (Role.DisplayRole, Role.EditRole) and self.is_unread(cell):
            return self._unread[self._position(cell)][0]
        if role in (Role.DisplayRole, Role.AccessibleTextRole) and self.is_empty(cell):
            return "" if role == Role.DisplayRole else "Empty"
        return super().data(cell, role)

    def flags(self, cell: Cell) -> Qt.ItemFlag:
        return super().flags(cell) | Qt.ItemFlag.ItemIsEditable

    def setData(self, cell: Cell, value: Any, role: int = Role.EditRole) -> bool:
        position, typed = self._position(cell), str(value)
        try:
            self.enter({position: parse_number(in_unit(typed, self.unit))})
        except ValueError as error:
            self._unread.pop(position, None)
            if typed.strip():
                self._unread[position] = typed, str(error)
            self.dataChanged.emit(cell, cell)
            self.refused.emit(self.objection or str(error))
        return True

    def drop_unread(self, rows: slice, columns: slice) -> None:
        self._forget(self._positions(rows, columns))
        self.entered.emit({})

    def fill(self, rows: slice, columns: slice, down: bool) -> None:
        """Repeats the block's first row or column."""
        block = self.grid.values[rows, columns]
        filled = np.broadcast_to(block[:1] if down else block[:, :1], block.shape)
        self.enter(dict(zip(self._positions(rows, columns), filled.ravel().tolist(), strict=True)))

    def _positions(self, rows: slice, columns: slice) -> list[int]:
        return list(np.arange(self.grid.values.size).reshape(self.grid.values.shape)[rows, columns].ravel().tolist())

    def enter(self, numbers: dict[int, float]) -> None:
        self._forget(numbers)
        values = self.grid.values.flatten()
        given = {position: value for position, value in numbers.items() if not np.isnan(value)}
        changed = {position: value for position, value in given.items() if values[position] != value}
        if self.is_linked and len(changed) > _MOST_OVERRIDES:
            self.refused.emit(f"{len(changed):,} cells are too many to change in a linked table; change its file.")
            return
        values[list(changed)] = list(changed.values())
        self.show_values(values)
        self.entered.emit(changed)

    def show_values(self, values: Floats) -> None:
        values = values.reshape(self.grid.values.shape)
        if not np.array_equal(values, self.grid.values, equal_nan=True):  # an open cell editor keeps its text
            self.grid = replace(self.grid, values=values)
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))

    def _position(self, cell: Cell) -> int:
        return cell.row() * self.columnCount() + cell.column()

    def _forget(self, positions: Iterable[int]) -> None:
        for position in self._unread.keys() & positions:
            del self._unread[position]
            cell = self.index(*divmod(position, self.columnCount()))
            self.dataChanged.emit(cell, cell)


class EditableTable(NumberTable):
    labelled = Signal(str)  # a pasted block that has headings
    deleting = Signal()
    menu_opened = Signal(object)

    def __init__(self, model: EditableModel, name: str) -> None:
        super().__init__(model, name)
        self._editable = model
        self.setItemDelegate(CellMarker(self, lambda cell: model.is_unread(cell) or model.is_empty(cell)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_return = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self._editable.objection:
            self._editable.drop_unread(*self.selected_block())
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier and event.key() in (Qt.Key.Key_D, Qt.Key.Key_R):
            self.fill(down=event.key() == Qt.Key.Key_D)
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier and event.key() == Qt.Key.Key_Minus:
            self.deleting.emit()
        elif is_return and self.state() != QTableView.State.EditingState:
            self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def fill_menu(self, menu: QMenu) -> None:
        super().fill_menu(menu)
        menu.addAction("&Paste", self.paste)
        menu.addAction("Fill &Down\tCtrl+D", lambda: self.fill(down=True))
        menu.addAction("Fill &Right\tCtrl+R", lambda: self.fill(down=False))
        self.menu_opened.emit(menu)

    def fill(self, down: bool) -> None:
        """As in a spreadsheet, a single row or column is filled from the one before it."""
        block = list(self.selected_block())
        along = block[not down]
        if along.stop - along.start == 1:
            block[not down] = slice(max(0, along.start - 1), along.stop)
        self._editable.fill(block[0], block[1], down)

    def paste(self) -> None:
        text, shape = QGuiApplication.clipboard().text(), self.numbers.grid.values.shape
        try:
            if has_headings(text):
                self.labelled.emit(text)
            else:
                self._editable.enter(pasted_block(in_unit(text, self._editable.unit), *self.selected_block(), shape))
        except ValueError as error:
            self._editable.refused.emit(f"Nothing was pasted: {error}")

    def finish_editing(self) -> bool:
        """Whether a cell was being edited."""
        editor = self.indexWidget(self.currentIndex())
        if not isinstance(editor, QLineEdit):
            return False
        self.commitData(editor)
        self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)
        return True


class TableField(Field):
    importing = Signal(str, str)  # the param, and pasted text if there is any
    reshaped = Signal(object, str, object)  # this field, a set, and (what to do, with what)

    def __init__(self, given: "Input") -> None:
        super().__init__(given)
        self.numbers = EditableModel(_grid(given), given.unit)
        self.table = EditableTable(self.numbers, self.title)
        self.spare = ElementRow(list(dict.fromkeys(axis.name for axis in given.index.axes)))
        self.link = ElidedLabel(kind="small", tone="muted")
        self.paste_button = button("Paste", "quiet", "Paste cells that you copied in a spreadsheet")
        self.import_button = button("Import…", "quiet", "Fill this table from a CSV file or a workbook")
        self.filler = QLineEdit(placeholderText="Fill every empty cell with…")
        self.filler.setAccessibleName(f"Number for the empty cells of {self.title}")
        self.fill_button = button("Fill", hint="Put this number in every empty cell of the table")
        self._filling = in_frame(row(self.filler, self.fill_button, grow=self.filler))
        self._subscribe()
        heading = row(self.caption, self.paste_button, self.import_button, spacing=0, grow=self.caption)
        cells = column(self.table, self.spare, spacing=0)
        self.setLayout(column(heading, cells, self.link, self.remark, self.complaint, self._filling, spacing=2))
        self.show_values()

    def _subscribe(self) -> None:
        self.numbers.entered.connect(self._report)
        self.numbers.refused.connect(self.set_typing_fault)
        self.paste_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the table keeps its selection
        self.paste_button.clicked.connect(self.table.paste)
        self.import_button.clicked.connect(lambda: self.importing.emit(self.given.name, ""))
        self.table.labelled.connect(lambda text: self.importing.emit(self.given.name, text))
        self.filler.returnPressed.connect(self._fill_empty)
        self.fill_button.clicked.connect(self._fill_empty)
        self.table.deleting.connect(lambda: self._delete(0))
        self.table.menu_opened.connect(self._extend_menu)
        self.spare.added.connect(lambda name, element: self.reshaped.emit(self, name, ("add", element)))

    @property
    def control(self) -> QWidget:
        return self.table

    @property
    def controls(self) -> list[QWidget]:
        return [self.import_button, self.table, *self.spare.boxes.values(), self.filler, self.fill_button]

    def show_origin(self, file: str, written_sets: set[str]) -> None:
        """Only a list that the model spells out can grow here, and a linked table grows in its file."""
        self.numbers.is_linked = bool(file)
        self.link.say(f"Linked to {file.rpartition('/')[2]}" if file else "")
        for name, box in self.spare.boxes.items():
            box.setHidden(bool(file) or name not in written_sets)

    def _selected(self, axis: int) -> Sequence[Element]:
        index, (rows, columns) = self.given.index, self.table.selected_block()
        positions = np.arange(index.size).reshape(self.numbers.grid.values.shape)[rows, columns].ravel()
        places = np.unravel_index(positions, index.shape)[axis] if index.cells is None else index.cells[positions, axis]
        return [index.axes[axis].elements[place] for place in np.unique(places).tolist()]

    def _extend_menu(self, menu: QMenu) -> None:
        for place, axis in enumerate(self.given.index.axes):
            if not self.spare.boxes[axis.name].isHidden() and (chosen := self._selected(place)):
                menu.addSeparator()
                words = no_mnemonic(shorten(listed(chosen, most=3), 50))
                keys = "" if place else "\tCtrl+-"
                menu.addAction(f"Delete {words} from {axis.name}{keys}", partial(self._delete, place))
                if len(chosen) == 1:
                    menu.addAction(f"Rename {words}…", partial(self._rename, axis.name, chosen[0]))

    def _delete(self, axis: int) -> None:
        self.reshaped.emit(self, self.given.index.axes[axis].name, ("remove", self._selected(axis)))

    def _rename(self, name: str, old: Element) -> None:
        new, accepted = QInputDialog.getText(self.window(), "Rename", f"New name in {name}:", text=str(old))
        if accepted:
            self.reshaped.emit(self, name, ("rename", old, new))

    def show_values(self) -> None:
        self.numbers.show_values(self.given.values)
        self._filling.setVisible(bool(self.numbers.empty_positions))

    def _fill_empty(self) -> None:
        try:
            value = parse_number(in_unit(self.filler.text(), self.given.unit))
        except ValueError as error:
            self.set_typing_fault(str(error))
            return
        self.filler.clear()
        self.table.setFocus()
        self.numbers.enter(dict.fromkeys(self.numbers.empty_positions, value))

    def commit_edits(self) -> str:
        if not self.table.finish_editing():
            self.set_typing_fault(self.numbers.objection)  # a refused paste has left nothing to wait for
        return self.typing_fault

    def _report(self, numbers: dict[int, float]) -> None:
        self.set_typing_fault(self.numbers.objection)
        if numbers:
            self.edited.emit(self.given.name, numbers, None)


def _grid(given: "Input") -> Grid:
    index = given.index
    if len(index.axes) == 1 and 0 < index.size <= 8:
        for titles in (entry_titles(index), list(map(str, index.axes[0].elements))):
            widest = max(map(len, [*titles, *map(number, given.values)]))
            if (widest + 3) * index.size <= _ROOM_IN_A_ROW:
                return Grid(given.values.reshape(1, -1), titles, None)
    if len(index.axes) > 2 and index.cells is None and index.size and index.shape[-1] <= 2000:
        down, titles = Index(index.axes[:-1]), entry_titles(Index(index.axes[-1:]))
        return Grid(given.values.reshape(down.size, -1), titles, partial(entry_title, down))
    return grid_of(index, given.values, given.unit or "Value")

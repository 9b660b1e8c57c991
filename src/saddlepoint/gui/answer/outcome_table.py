"""The unknowns' values, to type or paste over."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.form.table_field import EditableModel, EditableTable
from saddlepoint.gui.widgets.layouts import column, discard
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result
from saddlepoint.views.common.entries import Titles, by_name, uncertain_tables
from saddlepoint.views.common.grid import Grid


class OutcomeTable(QWidget):
    typed = Signal(object)  # every unknown's value, by name

    def __init__(self) -> None:
        super().__init__()
        self.table: EditableTable | None = None
        self._numbers: EditableModel | None = None
        self._names: list[str] = []
        self._values: Floats = np.empty(0)
        self._hint, self.complaint = Label(kind="small", tone="muted"), Label(kind="small", tone="bad")
        self._column = column(self._hint, self.complaint, spacing=4)
        self.setLayout(self._column)

    def offer(self, result: Result | None) -> None:
        if self.table:
            discard(self.table)
        self.table = self._numbers = None
        self.complaint.say("")
        if result is None:
            return
        titles, self._names = Titles(uncertain_tables(result)), list(by_name(uncertain_tables(result)))
        names = self._names
        self._numbers = EditableModel(Grid(np.zeros((len(names), 1)), ["Value"], lambda row: titles.short(names[row])))
        self._numbers.entered.connect(self._report)
        self._numbers.refused.connect(self.complaint.say)
        self._hint.setText(f"{titles.shared or 'The unknowns'}. Type over any value.")
        self.table = EditableTable(self._numbers, "Values of the unknowns")
        self._column.addWidget(self.table)

    def show_values(self, values: Floats) -> None:
        self._values = values
        if self._numbers:
            self._numbers.show_values(values)

    def _report(self, changed: dict[int, float]) -> None:
        assert self._numbers
        self.complaint.say(self._numbers.objection)
        if not np.isfinite(list(changed.values())).all():
            self.complaint.say("An outcome needs a finite number.")
            self.show_values(self._values)
        elif changed:
            self.typed.emit(dict(zip(self._names, self._numbers.grid.values[:, 0].tolist(), strict=True)))

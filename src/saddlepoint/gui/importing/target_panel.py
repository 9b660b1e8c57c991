"""Where an imported table goes in the model."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QCompleter, QFormLayout, QLineEdit, QRadioButton, QWidget

from saddlepoint.gui.widgets.layouts import clear, in_frame, row
from saddlepoint.model.importing.request import Proposal
from saddlepoint.model.language.document import Document
from saddlepoint.views.common.wording import shorten


class TargetPanel(QWidget):
    changed = Signal()

    def __init__(self, model: Document | None, name: str, can_link: bool) -> None:
        super().__init__()
        self._sets = [line.name for line in model.having("set")] if model else []
        self.into, self.name, self.label = QComboBox(), QLineEdit(), QLineEdit()
        self.lists: list[QLineEdit] = []
        self._lists = in_frame(row(spacing=4))
        self.embed, self.link = QRadioButton("&Copy the numbers into the model"), QRadioButton("&Link to the file")
        self.link.setToolTip("The model reads the file afresh whenever it changes.")
        self.link.setEnabled(can_link)
        self.wants_link = can_link
        self.label.setPlaceholderText("Optional; a unit goes in [ ]")
        self._offer_params(model, name)
        self._lay_out()
        self.into.currentIndexChanged.connect(self.changed)
        for box in (self.name, self.label):
            box.textEdited.connect(self.changed)
        for choice in (self.embed, self.link):
            choice.clicked.connect(self._choose_link)

    @property
    def param(self) -> str:
        return str(self.into.currentData() or self.name.text().strip())

    @property
    def sets(self) -> tuple[str, ...]:
        """Nothing until the user types a list's name, so that the proposal may follow the file."""
        is_typed = any(box.text().strip() for box in self.lists)
        return tuple(box.text().strip() or box.placeholderText() for box in self.lists) if is_typed else ()

    def show_proposal(self, proposal: Proposal) -> None:
        is_new = not self.into.currentData()
        for widget in (self.name, self.label, self._lists):
            self._form.setRowVisible(widget, is_new)
        if is_new and proposal.sheet:
            self.name.setPlaceholderText(proposal.name)
            self._show_lists(proposal.sets)
        (self.link if proposal.link else self.embed).setChecked(True)

    def _offer_params(self, model: Document | None, name: str) -> None:
        self.into.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.into.addItem("A new table", "")
        for line in model.having("param") if model else ():
            if line.over or line.name == name:
                self.into.addItem(f"{line.name}: {shorten(line.label, 40)}" if line.label else line.name, line.name)
        self.into.setCurrentIndex(max(0, self.into.findData(name)))
        self.name.setText("" if self.into.currentData() else name)

    def _lay_out(self) -> None:
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        rows = {"In&to": self.into, "&Name": self.name, "Capti&on": self.label, "Lists": self._lists}
        for title, widget in rows.items():
            self._form.addRow(title, widget)
        self._form.addRow(self.embed)
        self._form.addRow(self.link)

    def _show_lists(self, names: Sequence[str]) -> None:
        layout = self._lists.layout()
        if layout is not None and len(names) != len(self.lists):
            clear(layout)
            self.lists = [self._list_box(place) for place in range(len(names))]
            for before, box in zip([self.label, *self.lists], self.lists, strict=False):
                layout.addWidget(box)
                QWidget.setTabOrder(before, box)
        for box, name in zip(self.lists, names, strict=True):
            if not box.text().strip():
                box.setPlaceholderText(name)

    def _list_box(self, place: int) -> QLineEdit:
        box = QLineEdit()
        box.setAccessibleName(f"List {place + 1}")
        box.setToolTip("One of the model's lists, or a name for a new one that the file fills.")
        box.setCompleter(QCompleter(self._sets, box))
        box.textChanged.connect(self.changed)
        return box

    def _choose_link(self) -> None:
        self.wants_link = self.link.isChecked()
        self.changed.emit()

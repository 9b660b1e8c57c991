"""One option of a method. Left empty, it keeps its default."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from saddlepoint.gui.widgets.entry import Entry
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import Label, set_tone
from saddlepoint.gui.widgets.typed_numbers import parse_number, typed_form
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.views.common.wording import sentence

if TYPE_CHECKING:
    from saddlepoint.solvers.core.options import Option


class OptionRow(QWidget):
    edited = Signal(str, str)

    def __init__(self, option: "Option") -> None:
        super().__init__()
        self.option = option
        self.title = caption_and_unit("", option.name)[0]
        self.control = self._list() if option.offered else self._entry()
        self.complaint = Label(kind="small", tone="bad")
        self.complaint.hide()
        words = column(Label(self.title), Label(sentence(option.help), "small", "muted"), spacing=1)
        self.setLayout(column(row(words, self.control, spacing=14, grow=words), self.complaint, spacing=3))

    def show_text(self, text: str, in_model: str | None) -> None:
        default = in_model or _default_text(self.option.default)
        if isinstance(self.control, QComboBox):
            self.control.setItemText(0, f"Default ({default})")
            if text and self.control.findText(text) < 0:  # a saved run may name a solver that is not here
                self.control.addItem(text)
            self.control.setCurrentIndex(max(0, self.control.findText(text)))
        elif not self.control.isModified():
            self.control.setPlaceholderText(default)
            self.control.setText(text)

    def commit_edits(self) -> str:
        """Hand in what is being typed. Returns the reason if that cannot be done."""
        if isinstance(self.control, Entry) and self.control.isModified():
            try:
                text = self._read(self.control.text())
            except (ValueError, InputError) as error:
                self._complain(str(error))
            else:
                self._complain("")
                self.control.setModified(False)
                self.edited.emit(self.option.name, text)
        return self.complaint.text()

    def _read(self, typed: str) -> str:
        if not typed.strip():
            return ""
        text = typed_form(parse_number(typed))
        self.option.read(text)  # refuses what the solver would refuse
        return text

    def _complain(self, reason: str) -> None:
        self.complaint.say(reason)
        set_tone(self.control, "bad" if reason else "")

    def _entry(self) -> Entry:
        entry = Entry(self.title)
        entry.editingFinished.connect(self.commit_edits)
        return entry

    def _list(self) -> QComboBox:
        box = QComboBox()
        box.setAccessibleName(self.title)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        box.addItems(["", *self.option.offered])
        box.activated.connect(lambda place: self.edited.emit(self.option.name, box.itemText(place) if place else ""))
        return box


def _default_text(default: object) -> str:
    if isinstance(default, float):
        return "none" if default == float("inf") else typed_form(default)
    return "not set" if default is None else str(default).lower()

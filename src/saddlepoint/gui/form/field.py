"""What every field of the form has: a caption, a place for a complaint, and a way to report a new number."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.widgets.plain import Label, set_tone, tip
from saddlepoint.views.common.wording import with_unit

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Input


class Field(QWidget):
    edited = Signal(str, object, object)  # name, {position: value}, and the gesture that groups undo steps

    def __init__(self, given: "Input") -> None:
        super().__init__()
        self.given = given
        self.title = with_unit(given.caption, given.unit)
        self.caption = Label(self.title)
        self.caption.setToolTip(tip(f"“{given.name}” in the text"))
        self.remark = Label(kind="small", tone="warning")
        self.remark.hide()
        self.complaint = Label(kind="small", tone="bad")
        self.complaint.hide()
        self.typing_fault = ""
        self._model_fault = ""

    @property
    def control(self) -> QWidget:
        raise NotImplementedError

    @property
    def controls(self) -> list[QWidget]:
        """What Tab visits, in order."""
        return [self.control]

    def show_values(self) -> None:
        raise NotImplementedError

    def commit_edits(self) -> str:
        """Hand in what is being typed. Returns the reason if that cannot be done."""
        raise NotImplementedError

    def fits(self, given: "Input") -> bool:
        """Whether this field can show `given` by changing its numbers alone."""
        old = self.given
        same_cells = old.index.cells is given.index.cells or (
            old.index.cells is not None
            and given.index.cells is not None
            and old.index.cells.tobytes() == given.index.cells.tobytes()
        )
        return same_cells and (old.label, old.slider, old.index.axes) == (given.label, given.slider, given.index.axes)

    def follow(self, given: "Input") -> None:
        self.given = given
        self.show_values()

    def mark_unused(self, is_unused: bool) -> None:
        self.remark.say("No goal or rule uses this, so changing it changes no plan." if is_unused else "")

    def set_model_fault(self, sentence: str) -> None:
        self._model_fault = sentence
        self._complain()

    def set_typing_fault(self, sentence: str) -> None:
        self.typing_fault = sentence
        self._complain()

    def _complain(self) -> None:
        sentence = self.typing_fault or self._model_fault
        self.complaint.say(sentence)
        self.control.setAccessibleDescription(sentence)
        set_tone(self.control, "bad" if sentence else "")

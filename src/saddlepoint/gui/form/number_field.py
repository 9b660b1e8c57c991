"""One number: a box to type in and, where the model gives a range, a slider."""

import math
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider, QWidget

from saddlepoint.gui.form.field import Field
from saddlepoint.gui.widgets.entry import Entry
from saddlepoint.gui.widgets.layouts import column, row
from saddlepoint.gui.widgets.plain import tip
from saddlepoint.gui.widgets.typed_numbers import in_unit, parse_number, typed_form
from saddlepoint.model.base.phrases import number

if TYPE_CHECKING:
    from saddlepoint.model.authoring.analysis import Input, Slider

_MOST_NOTCHES = 1_000_000


class RangeSlider(QSlider):
    def __init__(self, span: "Slider", name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._low, self._high = span.low, span.high
        self._step = max(span.step, (span.high - span.low) / _MOST_NOTCHES)
        self.setRange(0, math.ceil((span.high - span.low) / self._step - 1e-9))
        self.setPageStep(max(1, self.maximum() // 10))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(name)
        self.setToolTip(tip(f"From {number(span.low)} to {number(span.high)}"))

    @property
    def number(self) -> float:
        # Rounded to the step's scale, or 18 steps of 0.1 would be written as 1.8000000000000003.
        decimals = 8 - math.floor(math.log10(self._step))
        return round(min(self._low + self.value() * self._step, self._high), decimals)

    def show_number(self, value: float) -> None:
        if not math.isnan(value):
            with QSignalBlocker(self):
                self.setValue(round((min(max(value, self._low), self._high) - self._low) / self._step))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the form must not change the model


class NumberField(Field):
    def __init__(self, given: "Input") -> None:
        super().__init__(given)
        self.entry = Entry(self.title)
        self.entry.editingFinished.connect(self.commit_edits)
        self.slider = RangeSlider(given.slider, self.title) if given.slider else None
        self._drag: object = None
        body = column(self.caption, spacing=1)
        if self.slider:
            body.addWidget(self.slider)
            self.slider.valueChanged.connect(self._slide)
            self.slider.sliderPressed.connect(self._begin_drag)
        self.setLayout(column(row(body, self.entry, spacing=14, grow=body), self.remark, self.complaint, spacing=3))
        self.show_values()

    @property
    def control(self) -> QWidget:
        return self.entry

    @property
    def controls(self) -> list[QWidget]:
        return [self.slider, self.entry] if self.slider else [self.entry]

    def show_values(self) -> None:
        if not self.entry.isModified():  # what is being typed stays
            self._show(float(self.given.values[0]))

    def commit_edits(self) -> str:
        if self.entry.isModified():
            try:
                self._enter(parse_number(in_unit(self.entry.text(), self.given.unit)), None)
            except ValueError as error:
                self.set_typing_fault(str(error))
        return self.typing_fault

    def _show(self, value: float) -> None:
        if self.entry.text() != typed_form(value):
            self.entry.setText(typed_form(value))
            self.entry.setCursorPosition(0)
        self.entry.setModified(False)
        self.set_typing_fault("")
        if self.slider and not self.slider.isSliderDown():
            self.slider.show_number(value)

    def _enter(self, value: float, gesture: object) -> None:
        self._show(value)
        self.edited.emit(self.given.name, {0: value}, gesture)

    def _begin_drag(self) -> None:
        self._drag = object()

    def _slide(self) -> None:
        if self.slider:
            self._enter(self.slider.number, self._drag if self.slider.isSliderDown() else None)

"""The choices that a chart offers, such as which two decisions span the plane."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QSlider, QTabBar, QWidget

from saddlepoint.gui.widgets.layouts import clear, column, row, tab_bar
from saddlepoint.gui.widgets.plain import Label, no_mnemonic
from saddlepoint.views.charts.figure import Chart, Picker

_MOST_IN_A_ROW = 4
_ROW_WIDTH = 28  # heights of a line, which is what the answer has in a small window


class Pickers(QWidget):
    """A pick is remembered by its text, so it outlasts a new solve."""

    picked = Signal()

    def __init__(self, on_stage: bool = False) -> None:
        """On stage there are switches and sliders, and no boxes."""
        super().__init__()
        self._on_stage = on_stage
        self.dials: dict[str, QTabBar | QSlider] = {}
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # an anchor in the tab order for boxes made later
        self.boxes: dict[str, QComboBox] = {}
        self._shown: tuple[str, tuple[Picker, ...]] = ("", ())
        self._picks: dict[tuple[str, str], str] = {}
        self._row = row(margins=(10, 0, 10, 0))
        self._row.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self._second_row = row(margins=(10, 0, 10, 0))  # for what would widen the window
        self.setLayout(column(self._row, self._second_row, spacing=2))

    def forget(self) -> None:
        self._picks.clear()
        self._shown = ("", ())

    def offer(self, chart: Chart) -> list[int]:
        """Show the chart's pickers, and give the place chosen in each."""
        if self._shown != (chart.name, chart.pickers):
            self._shown = (chart.name, chart.pickers)
            self._rebuild(chart)
        self.setVisible(bool(self.boxes or self.dials))
        return [self._place(picker) for picker in chart.pickers]

    def _place(self, picker: Picker) -> int:
        control = self.boxes.get(picker.title) or self.dials.get(picker.title)
        if control is None:
            return picker.default
        return control.value() if isinstance(control, QSlider) else control.currentIndex()

    def _rebuild(self, chart: Chart) -> None:
        clear(self._row)
        clear(self._second_row)
        self.boxes, self.dials = {}, {}
        previous: QWidget = self
        room = _ROW_WIDTH * self.fontMetrics().height()
        for picker in chart.pickers:
            if len(picker.choices) < 2 or (self._on_stage and picker.style == "box"):
                continue
            key = "" if picker.shared else chart.name, picker.title
            picked = self._picks.get(key)
            place = picker.choices.index(picked) if picked in picker.choices else picker.default
            make = {"box": self._box, "switch": self._switch, "slider": self._slider}[picker.style]
            control = make(picker, place, partial(self._pick, key, picker))
            control.setAccessibleName(picker.title)
            titles = [] if picker.style == "switch" else [Label(picker.title, tone="muted", wrap=False)]
            room -= sum(min(part.sizeHint().width(), part.maximumWidth()) for part in (*titles, control))
            count = len(self.boxes) + len(self.dials)
            is_crowded = count > _MOST_IN_A_ROW or (count > 2 and room < 0 and not self._on_stage)
            for widget in (*titles, control):
                (self._second_row if is_crowded else self._row).addWidget(widget)
                widget.show()  # at once, so that it counts in the size hint
            QWidget.setTabOrder(previous, control)
            previous = control

    def _switch(self, picker: Picker, place: int, pick: Callable[[int], None]) -> QWidget:
        bar = self.dials[picker.title] = tab_bar("switch", picker.title)
        bar.setUsesScrollButtons(False)
        for choice in picker.choices:
            bar.addTab(no_mnemonic(choice))
        bar.setCurrentIndex(place)
        bar.currentChanged.connect(pick)
        return bar

    def _slider(self, picker: Picker, place: int, pick: Callable[[int], None]) -> QWidget:
        slider = self.dials[picker.title] = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(0, len(picker.choices) - 1)
        slider.setPageStep(1)
        slider.setValue(place)
        slider.setMinimumWidth(8 * self.fontMetrics().height())
        slider.valueChanged.connect(pick)
        return slider

    def _box(self, picker: Picker, place: int, pick: Callable[[int], None]) -> QWidget:
        box = self.boxes[picker.title] = QComboBox()
        box.setProperty("kind", "compact")
        box.setMinimumWidth(120)
        box.setMaximumWidth(280)
        box.addItems(picker.choices)
        box.setCurrentIndex(place)
        box.currentIndexChanged.connect(pick)
        return box

    def _pick(self, key: tuple[str, str], picker: Picker, place: int) -> None:
        self._picks[key] = picker.choices[place]
        self.picked.emit()

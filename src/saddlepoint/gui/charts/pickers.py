"""The choices that a chart offers, such as which two decisions span the plane."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from saddlepoint.gui.widgets.layouts import clear, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.charts.figure import Chart, Picker


class Pickers(QWidget):
    """A pick is remembered by its text, so it outlasts a new solve."""

    picked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # an anchor in the tab order for boxes made later
        self.boxes: dict[str, QComboBox] = {}
        self._shown: tuple[str, tuple[Picker, ...]] = ("", ())
        self._picks: dict[tuple[str, str], str] = {}
        self._row = row(margins=(10, 0, 10, 0))
        self._row.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self.setLayout(self._row)

    def forget(self) -> None:
        self._picks.clear()

    def offer(self, chart: Chart) -> list[int]:
        """Show the chart's pickers, and give the place chosen in each."""
        if self._shown != (chart.name, chart.pickers):
            self._shown = (chart.name, chart.pickers)
            self._rebuild(chart)
        self.setVisible(bool(self.boxes))
        return [
            self.boxes[picker.title].currentIndex() if picker.title in self.boxes else 0 for picker in chart.pickers
        ]

    def _rebuild(self, chart: Chart) -> None:
        clear(self._row)
        self.boxes = {picker.title: self._box(chart, picker) for picker in chart.pickers if len(picker.choices) > 1}
        previous: QWidget = self
        for title, box in self.boxes.items():
            for widget in (Label(title, tone="muted", wrap=False), box):
                self._row.addWidget(widget)
                widget.show()  # at once, so that it counts in the size hint
            QWidget.setTabOrder(previous, box)
            previous = box

    def _box(self, chart: Chart, picker: Picker) -> QComboBox:
        box, key = QComboBox(), ("" if picker.shared else chart.name, picker.title)
        box.setAccessibleName(picker.title)
        box.setProperty("kind", "compact")
        box.setMinimumWidth(120)
        box.setMaximumWidth(280)
        box.addItems(picker.choices)
        picked = self._picks.get(key)
        box.setCurrentIndex(picker.choices.index(picked) if picked in picker.choices else picker.default)
        box.currentIndexChanged.connect(lambda place: self._pick(key, picker.choices[place]))
        return box

    def _pick(self, key: tuple[str, str], text: str) -> None:
        self._picks[key] = text
        self.picked.emit()

"""The inputs that matter, which are those that the model gives a range."""

from functools import partial
from itertools import islice

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.form.number_field import RangeSlider
from saddlepoint.gui.presenting.stage import Stage
from saddlepoint.gui.widgets.layouts import clear, column, in_frame, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.authoring.analysis import Input, Slider
from saddlepoint.model.authoring.suggestions import Place
from saddlepoint.model.base.phrases import amount
from saddlepoint.views.common.wording import shorten

_MOST = 5
_NONE = "This model has no sliders. A line such as “param budget = 2 slider 0..5” adds one."


class Sliders(QWidget):
    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self._stage = stage
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # an anchor in the tab order for sliders made later
        self.by_place: dict[Place, RangeSlider] = {}
        self._values: dict[Place, tuple[Label, str]] = {}
        self._rows = column(spacing=6)
        self.setLayout(self._rows)
        stage.opened.connect(self._build)
        stage.moved.connect(self._follow)

    def _build(self) -> None:
        clear(self._rows)
        self.by_place, self._values = {}, {}
        if (analysis := self._stage.analysis) is None:
            return
        inputs = ((given, given.slider) for given in analysis.inputs if given.slider and not given.derived)
        entries = ((given, span, position) for given, span in inputs for position in range(given.index.size))
        for entry in islice(entries, _MOST):
            self._add(*entry)
        if not self.by_place and not analysis.diagnostics:
            self._rows.addWidget(Label(_NONE, tone="muted"))

    def _add(self, given: Input, span: Slider, position: int) -> None:
        place, title = (given.name, position), ": ".join([given.caption, *map(str, given.index.key(position))])
        slider, value = RangeSlider(span, title), Label(kind="strong", tone="accent", wrap=False)
        words = Label(shorten(title, 120))
        self._rows.addWidget(in_frame(column(row(words, value, grow=words), slider, spacing=0)))
        QWidget.setTabOrder([self, *self.by_place.values()][-1], slider)
        self.by_place[place], self._values[place] = slider, (value, shorten(given.unit, 16))
        slider.valueChanged.connect(partial(self._slide, place))

    def _slide(self, place: Place, _: int) -> None:
        self._stage.move(place, self.by_place[place].number)

    def _follow(self) -> None:
        for place, (label, unit) in self._values.items():
            value = self._stage.value(place) or 0.0
            label.setText(amount(value, unit))
            if not self.by_place[place].isSliderDown():
                self.by_place[place].show_number(value)

"""One thing to vary, over a range or a list."""

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.studies.fields import Choices, entry, number_in, with_title
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.gui.widgets.typed_numbers import typed_form
from saddlepoint.model.authoring.analysis import Analysis, Input
from saddlepoint.solvers.studies.grid import Variation, as_relative, read_list, read_range
from saddlepoint.views.charts.contours import round_step
from saddlepoint.views.charts.study_captions import entries

_WHOLE = "%"  # ends the key of a table that is scaled as a whole
Knobs = dict[str, tuple[str, Input, float]]  # by key: the caption, the param and the present value


def sweepable_inputs(analysis: Analysis) -> Knobs:
    """Those with a slider come first, then single numbers, then each table as a whole and by its entries."""
    inputs = sorted(
        (found for found in analysis.inputs if not found.derived),
        key=lambda found: (found.index.size > 1, not found.slider),
    )
    knobs: Knobs = {}
    for found in inputs:
        if found.index.size > 1:
            knobs[found.name + _WHOLE] = f"{found.caption}: all, by per cent", found, 0.0
        named = zip(entries(found.name, found.label, found.index), found.values.ravel(), strict=False)
        knobs |= {key: (caption, found, float(value)) for (key, caption), value in named}
    return knobs


class VariationField(QWidget):
    def __init__(self, title: str, is_optional: bool) -> None:
        super().__init__()
        self._nothing = [("", "Nothing else")] * is_optional
        self._knobs: Knobs = {}
        self._filled: tuple[str, str] | None = None
        self._model = ""
        self.choice = Choices(title)
        self.ends = [entry(name) for name in ("From", "To", "Step")]
        self.listed = entry("List of values", example="or a list, such as 1, 2.5, 4")
        captions = (Label(field.accessibleName(), tone="muted", wrap=False) for field in self.ends)
        self._range = in_frame(
            row(*(part for pair in zip(captions, self.ends, strict=True) for part in pair), spacing=5)
        )
        self._values = in_frame(column(self._range, self.listed, spacing=4))
        self.setLayout(column(with_title(self.choice), self._values, spacing=4))
        self.choice.currentIndexChanged.connect(self._suggest)
        self.listed.textChanged.connect(lambda text: self._range.setEnabled(not text.strip()))

    def offer(self, found: Knobs, model: str) -> None:
        if model != self._model:
            self.choice.offer([])
        self._knobs, self._model = found, model
        self.choice.offer([*self._nothing, *((key, caption) for key, (caption, _, _) in found.items())])
        self._suggest()

    def variation(self) -> Variation | None:
        if not (key := self.choice.key):
            return None
        name, typed = key.removesuffix(_WHOLE), self.listed.text()
        if typed.strip():
            found = read_list(name, typed if name == key else typed.replace("%", ""))
        else:
            found = read_range(name, *(repr(number_in(field)) for field in self.ends))
        return found if name == key else as_relative(found)

    def restore(self, variation: Variation | None) -> None:
        """As it stood for a saved sweep, if the model still offers that key."""
        key = variation.key + _WHOLE * variation.is_relative if variation else ""
        if (place := self.choice.findData(key)) >= 0:
            self.choice.setCurrentIndex(place)
            self.listed.setText(", ".join(variation.values) if variation else "")
            self.listed.setCursorPosition(0)

    def _suggest(self) -> None:
        key = self.choice.key
        self._values.setVisible(bool(key))
        if self._filled != (self._model, key):
            self._filled = self._model, key
            self.listed.clear()
            is_whole = key.endswith(_WHOLE)
            self.listed.setPlaceholderText(f"or a list, such as {'-10, 0, 25' if is_whole else '1, 2.5, 4'}")
            usual = (-20, 20, 5) if is_whole else _usual_range(*self._knobs[key][1:]) if key else ()
            for field, value in zip(self.ends, usual, strict=False):
                field.setText(typed_form(float(f"{value:.10g}")))
                field.setCursorPosition(0)


def _usual_range(found: Input, value: float) -> tuple[float, float, float]:
    """About ten steps: over the slider, or else from half of the value to half as much again."""
    if slider := found.slider:
        return slider.low, slider.high, slider.step * max(1, round((slider.high - slider.low) / slider.step / 12))
    if value == 0 or abs(value) > 1e300:
        return 0, 1, 0.1
    step = max(round_step(abs(value) / 12), 1 if value.is_integer() and abs(value) > 1 else 0)
    reach = step * max(1, round(abs(value) / 2 / step))
    return value - reach, value + reach, step

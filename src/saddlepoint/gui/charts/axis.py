"""An axis that writes numbers as people do, and fits its categories to the room it has."""

import html
import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics

from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.contours import round_step
from saddlepoint.views.charts.figure import Scale
from saddlepoint.views.common.colours import Colours

_WIDEST_ROW_TITLE = 130
_USUAL_TYPE = 10  # points; distances in pixels grow with larger type
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_OVERHANG = 16  # pixels by which a title may outrun its axis


class ScaleAxis(pg.AxisItem):  # type: ignore[misc]
    labelText: str

    def __init__(self, side: str, font: QFont) -> None:
        self._shown = Scale("")
        self._metrics = QFontMetrics(font)
        self._zoom = max(1.0, font.pointSizeF() / _USUAL_TYPE)
        self._room = int(_WIDEST_ROW_TITLE * self._zoom)
        self._look: tuple[str, Colours] | None = None
        super().__init__(side, maxTickLength=0)
        self._upright = side == "left"
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=font, tickTextOffset=7, tickAlpha=255, hideOverlappingLabels=False)
        self.label.setFont(font)

    def show_scale(self, scale: Scale, colours: Colours, has_grid: bool) -> None:
        self._shown = scale
        if self._look != (scale.title, colours):
            self._look = (scale.title, colours)
            self.setPen(QColor(colours.faint) if not self._upright else pg.mkPen(None))
            self.setTickPen(QColor(colours.grid))
            self.setTextPen(QColor(colours.muted))
            self.setLabel(self._title(), color=colours.text)
        self.setGrid(255 if self._upright and not scale.categories and has_grid else False)

    def resizeEvent(self, event: Any = None) -> None:
        if self._look and (title := self._title()) != self.labelText:
            self.labelText = title
            self.label.setHtml(self.labelString())
        super().resizeEvent(event)

    def _title(self) -> str:
        """As HTML, for pyqtgraph. A long one loses its middle, which spares the entry and the unit."""
        room = int(self.size().height() if self._upright else self.size().width()) + _OVERHANG
        return html.escape(self._metrics.elidedText(self._shown.title, Qt.TextElideMode.ElideMiddle, room))

    def _lines(self, name: str) -> list[str]:
        """Under a bar, a name of two parts takes two lines."""
        return [name] if self._upright else name.split(" · ", 1)

    def fit(self, low: float, high: float) -> None:
        """Take the room that the texts need now. Left alone, pyqtgraph finds that out one painting late."""
        line = self._metrics.height()
        if not self._upright:
            lines = max((len(self._lines(name)) for name in self._shown.categories), default=1)
            self.setHeight((1 + lines) * line + 18)
            return
        [(spacing, values)] = self.tickValues(low, high, 300 * self._zoom)
        widest = max(map(self._metrics.horizontalAdvance, self.tickStrings(values, 1, spacing)), default=0)
        self.setWidth(widest + line + 26)

    def boundingRect(self) -> QRectF:
        """With a grid, pyqtgraph would drop the numbers at either end for want of half a line."""
        area: QRectF = super().boundingRect()
        return area.adjusted(0, -10, 0, 10)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        span, size = high - low, max(size, 1)
        if self._shown.categories:
            step = self._category_step(size / span)
            return [(step, list(map(float, range(0, len(self._shown.categories), step))))]
        spacing = round_step(span * (34 if self._upright else 75) * self._zoom / size)
        spacing = max(1, spacing) if self._shown.whole else spacing
        return [
            (spacing, [place * spacing for place in range(math.ceil(low / spacing), math.floor(high / spacing) + 1)])
        ]

    def tickStrings(self, values: list[float], scale: Any, spacing: float) -> list[str]:
        if names := self._shown.categories:
            elide, parts = Qt.TextElideMode.ElideRight, (self._lines(names[round(value)]) for value in values)
            return ["\n".join(self._metrics.elidedText(line, elide, self._room) for line in lines) for lines in parts]
        if self._shown.log:
            return [f"10{str(round(value)).translate(_RAISED)}" if value else "1" for value in values]
        largest = max(map(abs, values), default=0)
        digits = math.ceil(math.log10(largest / spacing + 1)) + 1
        return [number(value, digits) for value in values]

    def _category_step(self, pixels_each: float) -> int:
        if self._upright:
            return math.ceil(round_step((self._metrics.height() + 4) / pixels_each))
        names = self._shown.categories[:20] + self._shown.categories[-20:]
        widest = max(self._metrics.horizontalAdvance(line) for name in names for line in self._lines(name))
        step = 1 if self._shown.names_all else math.ceil(round_step((min(widest, 64) + 10) / pixels_each))
        self._room = int(step * pixels_each) - 6
        return step

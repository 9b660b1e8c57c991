"""An axis that writes numbers as people do, and fits its categories to the room it has."""

import html
import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter

from saddlepoint.gui.charts.blocks import fitted
from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.contours import round_step
from saddlepoint.views.charts.figure import Scale
from saddlepoint.views.common.colours import Colours

_WIDEST_ROW_TITLE = 170
_WIDEST_SLANTED, _SLANT = 96, 40  # pixels, degrees
_USUAL_TYPE = 10  # points; distances in pixels grow with larger type
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_OVERHANG = 16  # pixels by which a title may outrun its axis


class ScaleAxis(pg.AxisItem):  # type: ignore[misc]
    labelText: str

    def __init__(self, side: str, font: QFont) -> None:
        self._shown = Scale("")
        self._font, self._tick_font, self._slant = font, font, 0
        self._metrics = QFontMetrics(font)
        self._zoom = max(1.0, font.pointSizeF() / _USUAL_TYPE)
        self._room = int(_WIDEST_ROW_TITLE * self._zoom)
        self._look: tuple[str, Colours] | None = None
        super().__init__(side, maxTickLength=0)
        self._upright = side != "bottom"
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

    def show_beside(self, scale: Scale | None, colours: Colours) -> None:
        """As a second scale, which has ends of its own, or is not there."""
        self.setVisible(scale is not None)
        if scale and scale.ends:
            self.show_scale(scale, colours, has_grid=False)
            self.setRange(*scale.ends)
            self.fit(*scale.ends)
        else:
            self.setWidth(0)

    def resizeEvent(self, event: Any = None) -> None:
        if self._look and self._shown.categories:
            self._fit_names()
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
        self._fit_names()
        if not self._upright:
            return
        [(spacing, values)] = self.tickValues(low, high, 300 * self._zoom)
        values = list(map(float, range(min(len(self._shown.categories), 200)))) or values
        widest = max(map(self._metrics.horizontalAdvance, self.tickStrings(values, 1, spacing)), default=0)
        self.setWidth(widest + line + 26)

    def _fit_names(self) -> None:
        """So that all are written: in smaller type if they are rows, and slanted if they are columns."""
        names, line = self._shown.categories, self._metrics.height()
        each = (self.size().height() if self._upright else self.size().width()) / max(len(names), 1)
        font, self._slant = self._font, 0
        if names and self._upright:
            font = fitted(self._font, each - 1) or font
        elif not self._upright:
            lines = [part for name in names[:200] for part in self._lines(name)]
            widest = max(map(self._metrics.horizontalAdvance, lines), default=0)
            is_named = not all(name.isdigit() for name in names) and not (self._shown.is_ordered and each < line)
            is_cramped = is_named and each < min(widest + 6, _WIDEST_SLANTED * self._zoom)
            if is_cramped and (small := fitted(self._font, each * 0.9)):
                font, self._slant = small, _SLANT if each > 1.5 * line else 90
            longest = min(max(map(QFontMetrics(font).horizontalAdvance, names[:200]), default=0), self._slanted_room)
            depth = longest * math.sin(math.radians(self._slant)) + line / 2
            count = max((len(self._lines(name)) for name in names), default=1)
            self.setHeight(line + 18 + (depth if self._slant else count * line))
        if font != self._tick_font:
            self._tick_font = font
            self.setStyle(tickFont=font)

    @property
    def _slanted_room(self) -> int:
        return int(_WIDEST_SLANTED * self._zoom)

    def drawPicture(self, painter: QPainter, axis: Any, ticks: Any, texts: Any) -> None:
        super().drawPicture(painter, axis, ticks, () if self._slant else texts)
        names, metrics = self._shown.categories, QFontMetrics(self._tick_font)
        painter.setClipping(False)
        for place, name in enumerate(names if self._slant else ()):
            text = metrics.elidedText(name.replace(" · ", " "), Qt.TextElideMode.ElideMiddle, self._slanted_room)
            painter.save()
            painter.translate((place + 0.5) * self.size().width() / len(names), 7)
            painter.rotate(-self._slant)
            painter.drawText(QPointF(-metrics.horizontalAdvance(text), metrics.ascent() / 2), text)
            painter.restore()

    def boundingRect(self) -> QRectF:
        """With a grid, pyqtgraph would drop the numbers at either end for want of half a line."""
        area: QRectF = super().boundingRect()
        return area.adjusted(-60 * bool(self._slant), -10, 0, 10)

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
            are_all_named = fitted(self._font, pixels_each - 1) is not None
            return 1 if are_all_named else math.ceil(round_step((self._metrics.height() + 4) / pixels_each))
        names = self._shown.categories[:20] + self._shown.categories[-20:]
        widest = max(self._metrics.horizontalAdvance(line) for name in names for line in self._lines(name))
        needed = widest + 4 if self._shown.is_ordered else min(widest, 64) + 6
        step = 1 if self._shown.names_all else math.ceil(round_step(needed / pixels_each))
        self._room = int(step * pixels_each) - (0 if self._shown.is_ordered else 6)
        return step

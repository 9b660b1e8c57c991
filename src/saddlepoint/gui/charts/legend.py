"""The legend stands above the plot, where it hides no data, and wraps to the width it has."""

from collections.abc import Iterator

from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent, QPen, QResizeEvent, QTransform
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.charts.strokes import paint_stroke
from saddlepoint.gui.charts.styles import colour_of, symbol_of
from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.extent import heat_range
from saddlepoint.views.charts.figure import Contours, Heat, Line, Mark, Network, Strokes
from saddlepoint.views.common.colours import LIGHT, Colours
from saddlepoint.views.common.wording import shorten

_SWATCH, _RAMP, _GAP = 22, 90, 18


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.marks: tuple[Mark, ...] = ()
        self._colours = LIGHT
        self.setAccessibleName("Legend")

    def show_marks(self, marks: tuple[Mark, ...], colours: Colours) -> None:
        self.marks, self._colours = marks, colours
        self.setAccessibleDescription(", ".join(map(_text, marks)))
        self._fit()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint(painter)

    def paint(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark, swatch, words in self._places():
            self._paint_swatch(painter, mark, swatch)
            painter.setPen(QColor(self._colours.text))
            painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, _text(mark))

    def _fit(self) -> None:
        self.setFixedHeight(round(max((words.bottom() for _, _, words in self._places()), default=0)))

    def _places(self) -> Iterator[tuple[Mark, QRectF, QRectF]]:
        left, top, height = 0, 0, self.fontMetrics().height() + 4
        for mark in self.marks:
            swatch = _RAMP if isinstance(mark, Heat) else _SWATCH
            words = self.fontMetrics().horizontalAdvance(_text(mark)) + 2
            if left and left + swatch + 6 + words > self.width():
                left, top = 0, top + height
            swatch_area = QRectF(left, top + height / 2 - 6, swatch, 12)
            yield mark, swatch_area, QRectF(left + swatch + 6, top, words, height)
            left += swatch + 6 + words + _GAP

    def _paint_swatch(self, painter: QPainter, mark: Mark, area: QRectF) -> None:
        assert not isinstance(mark, Network)  # it has a legend of its own
        if isinstance(mark, Heat):
            ramp = QLinearGradient(area.topLeft(), area.topRight())
            for place, stop in enumerate(self._colours.ramp):
                ramp.setColorAt(place / (len(self._colours.ramp) - 1), QColor(stop))
            painter.fillRect(area, ramp)
        elif isinstance(mark, Strokes):
            across = QLineF(area.left(), area.center().y(), area.right(), area.center().y())
            paint_stroke(painter, across, mark.style, colour_of(mark, self._colours))
        elif isinstance(mark, Line) and mark.style == "rings":
            painter.setPen(QPen(colour_of(mark, self._colours), 1.6))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(area.center(), 5, 5)
        elif isinstance(mark, Line):
            colour, middle = colour_of(mark, self._colours), area.center()
            painter.setPen(QPen(colour, 2, Qt.PenStyle.DotLine if mark.dashed else Qt.PenStyle.SolidLine))
            if len(mark.x) > 1 and mark.style not in ("dots", "markers"):
                painter.drawLine(QPointF(area.left(), middle.y()), QPointF(area.right(), middle.y()))
            size = {"curve": 0, "dots": 7}.get(mark.style, 10)
            painter.fillPath(QTransform(size, 0, 0, size, middle.x(), middle.y()).map(Symbols[symbol_of(mark)]), colour)
        elif isinstance(mark, Contours):
            dashes = Qt.PenStyle.DashLine if mark.dashed else Qt.PenStyle.SolidLine
            painter.setPen(QPen(colour_of(mark, self._colours), 1 if mark.labelled else 2, dashes))
            painter.drawLine(QPointF(area.left(), area.center().y()), QPointF(area.right(), area.center().y()))
        else:
            painter.fillRect(area.adjusted(4, 0, -2, 0), colour_of(mark, self._colours))


def _text(mark: Mark) -> str:
    if isinstance(mark, Heat):
        low, high = heat_range(mark)
        return f"{shorten(mark.name, 48)}, from {number(low, 4)} to {number(high, 4)}"
    return shorten(mark.name, 40) + " (right scale)" * (isinstance(mark, Line) and mark.is_second)

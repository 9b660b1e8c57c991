"""Straight strokes and arrows. They are drawn in pixels, so that a head keeps its shape whatever the axes."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF, QTransform

from saddlepoint.gui.charts.pixel_item import PixelItem
from saddlepoint.views.charts.figure import Strokes, StrokeStyle

_DASHES = {"dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}
_HEAD, _HEAD_ANGLE = 9, 22  # pixels, degrees


class StrokesItem(PixelItem):
    def __init__(self, mark: Strokes, colour: QColor, area: QRectF) -> None:
        super().__init__(area)
        pairs = zip(mark.starts.tolist(), mark.ends.tolist(), strict=True)
        self._lines = [QLineF(QPointF(*start), QPointF(*end)) for start, end in pairs]
        self._style, self._colour = mark.style, colour
        self.setZValue(15)

    def paint_mapped(self, painter: QPainter, to_pixels: QTransform) -> None:
        for line in self._lines:
            paint_stroke(painter, to_pixels.map(line), self._style, self._colour)


def paint_stroke(painter: QPainter, line: QLineF, style: StrokeStyle, colour: QColor) -> None:
    painter.setPen(QPen(colour, 1.4 if style == "arrows" else 2.2, _DASHES.get(style, Qt.PenStyle.SolidLine)))
    painter.drawLine(line)
    if style == "arrows":
        barbs = (QLineF.fromPolar(_HEAD, line.angle() + 180 + turn).p2() for turn in (-_HEAD_ANGLE, _HEAD_ANGLE))
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([line.p2(), *(line.p2() + barb for barb in barbs)]))

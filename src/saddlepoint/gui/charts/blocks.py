"""Rectangles with words in them, as in a stack of bars or a schedule. They are drawn in pixels."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTransform

from saddlepoint.gui.charts.pixel_item import PixelItem
from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.figure import Band, Blocks, Figure, Line
from saddlepoint.views.common.colours import DARK, LIGHT

_LEAST_TYPE = 6.5  # points
_SEAM = 0.5  # pixels left between neighbours


class BlocksItem(PixelItem):
    def __init__(self, mark: Blocks, colour: QColor, area: QRectF) -> None:
        super().__init__(area)
        self._mark, self._colour = mark, colour
        self.setZValue(-0.3)  # behind a band

    def paint_mapped(self, painter: QPainter, to_pixels: QTransform) -> None:
        mark = self._mark
        edges = np.column_stack([mark.left, mark.low, mark.right, mark.high]).tolist()
        boxes = [to_pixels.mapRect(QRectF(QPointF(a, b), QPointF(c, d)).normalized()) for a, b, c, d in edges]
        for box in (box for box in boxes if box.height() > 0.05):
            seam = _SEAM * (box.width() > 6 * _SEAM)
            painter.fillRect(box.adjusted(seam, 0, -seam, 0), self._colour)
        if any(mark.labels) and (font := fitted(self._font(), boxes[0].height())):
            painter.setFont(font)
            painter.setPen(QColor(LIGHT.text if _is_pale(self._colour) else DARK.text))
            metrics = QFontMetricsF(font)
            for box, label in zip(boxes, mark.labels, strict=True):
                forms = (label, label.rpartition(" ")[2] if label[-1:].isdigit() else label[:1] * label[:1].isalpha())
                text = next((form for form in forms if metrics.horizontalAdvance(form) <= box.width() - 3), "")
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _font(self) -> QFont:
        return self.scene().views()[0].font()


def fitted(font: QFont, height: float) -> QFont | None:
    """No larger than it was, and small enough for a row of that height. None if it could not be read."""
    smaller = QFont(font)
    size = font.pointSizeF() * min(1.0, 1.1 * height / QFontMetricsF(font).height())
    smaller.setPointSizeF(max(size, 1))
    return smaller if size >= _LEAST_TYPE else None


def _is_pale(colour: QColor) -> bool:
    return 0.3 * colour.redF() + 0.59 * colour.greenF() + 0.11 * colour.blueF() > 0.5


def describe_blocks(figure: Figure, x: float, y: float) -> str:
    """In a schedule, the block or else the row under the pointer. In a timeline, all that the period holds."""
    if not figure.y.categories:
        return _in_period(figure, round(x))
    for mark in (mark for mark in figure.marks if isinstance(mark, Blocks)):
        hits = np.flatnonzero((mark.left <= x) & (x <= mark.right) & (mark.low <= y) & (y <= mark.high))
        if len(hits):
            return mark.tips[int(hits[0])]
    return figure.y.categories[round(y)] if 0 <= round(y) < len(figure.y.categories) else ""


def _in_period(figure: Figure, period: int) -> str:
    if not 0 <= period < len(figure.x.categories):
        return ""
    lines = [f"{figure.x.title}: {figure.x.categories[period]}"]
    for mark in figure.marks:
        if isinstance(mark, Blocks) and mark.amounts is not None:
            values = [mark.amounts[period]]
        elif isinstance(mark, Line | Band):
            place = period * len(mark.x) // len(figure.x.categories)
            values = [mark.y[place]] if isinstance(mark, Line) else [mark.low[place], mark.high[place]]
        else:
            continue
        if not np.isnan(values).any():
            lines.append(f"{mark.name}: {' to '.join(number(round(value, 9) + 0.0, 5) for value in values)}")
    return "\n".join(lines)

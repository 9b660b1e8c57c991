"""The base of the marks that are drawn in pixels, so that their shapes do not stretch with the axes."""

from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QTransform
from PySide6.QtWidgets import QGraphicsItem


class PixelItem(QGraphicsItem):
    def __init__(self, area: QRectF) -> None:
        super().__init__()
        self._area = area

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, _: Any, widget: Any = None) -> None:
        to_pixels = painter.transform()
        painter.save()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.paint_mapped(painter, to_pixels)
        painter.restore()

    def paint_mapped(self, painter: QPainter, to_pixels: QTransform) -> None:
        raise NotImplementedError

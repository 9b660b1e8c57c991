"""A figure painted away from the screen, as SVG, as strokes or as an image. Importing this loads pyqtgraph.

Marks are mapped to pixels here. Qt's SVG keeps six digits of a transform, which would put curves off their axes.
"""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QBuffer, QPoint, QPointF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter, QPen, QPicture, QTransform
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication, QGraphicsPolygonItem

from saddlepoint.gui.charts.blocks import BlocksItem
from saddlepoint.gui.charts.canvas import Canvas
from saddlepoint.gui.charts.legend import Legend
from saddlepoint.gui.charts.network.geometry import Geometry
from saddlepoint.gui.charts.network.painting import paint_legend, paint_network, paper_height, split_area
from saddlepoint.gui.charts.strokes import StrokesItem
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.colours import LIGHT, Colours
from saddlepoint.views.common.wording import printable

_WIDTH, _PLOT_HEIGHT, _MARGIN = 720, 300, 10
_MOST_CELLS, _MOST_ROWS = 5000, 150
_WRAPPED = int(Qt.TextFlag.TextWordWrap)


class Print:
    """Use it on the interface thread, and close it."""

    def __init__(self, figure: Figure, colours: Colours = LIGHT) -> None:
        self._figure, self._colours, self._width = figure, colours, _WIDTH - 2 * _MARGIN
        self.canvas, self._legend = Canvas(), Legend()
        self._legend.resize(self._width, 1)
        self._legend.show_marks(() if figure.network else figure.marks, colours)
        if figure.network is None:
            self._lay_out_plot()
        self._words = self._placed_words()
        self.corner = QPoint(_MARGIN, self._words[-1][0].bottom() + 8 + self._legend.height())  # of the canvas
        self._height = paper_height(figure.network) if figure.network else _plot_height(figure)
        self.size = QSize(_WIDTH, self.corner.y() + self._height + 4)

    def _lay_out_plot(self) -> None:
        self.canvas.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self.canvas.resize(self._width, _plot_height(self._figure))
        self.canvas.show()
        self.canvas.show_figure(self._figure, self._colours)
        self.canvas.plot.layout.activate()  # which Qt would leave to the event loop
        self.canvas.grab()

    def svg(self) -> bytes:
        buffer, generator = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        generator.setOutputDevice(buffer)
        generator.setResolution(self.canvas.logicalDpiY())
        generator.setSize(self.size)
        generator.setViewBox(QRect(QPoint(), self.size))
        with QPainter(generator) as painter:
            self._paint(painter)
        text = bytes(buffer.data().data()).decode()
        text = text.replace("Qt SVG Document", html.escape(self._figure.title), 1)
        text = text.replace('font-family="Sans Serif"', 'font-family="sans-serif"')  # Qt's name means nothing elsewhere
        return printable(text).encode()

    def strokes(self) -> bytes:
        """A `QPicture`, which any thread can play into a PDF as lines and text."""
        picture, buffer = QPicture(), QBuffer()
        with QPainter(picture) as painter:
            self._paint(painter)
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        picture.save(buffer)
        return bytes(buffer.data().data())

    def image(self, sharpness: int = 2) -> QImage:
        image = QImage(self.size * sharpness, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(sharpness)
        with QPainter(image) as painter:
            self._paint(painter)
        image.setDevicePixelRatio(1)
        return image

    def close(self) -> None:
        self.canvas.hide()
        for widget in (self.canvas, self._legend):
            widget.deleteLater()

    def _placed_words(self) -> list[tuple[QRect, QFont, str, str]]:
        plain, bold, top, placed = QApplication.font(), QApplication.font(), _MARGIN, []
        bold.setWeight(QFont.Weight.DemiBold)
        for font, colour, text in (
            (bold, self._colours.text, self._figure.title),
            (plain, self._colours.muted, self._figure.note),
        ):
            height = QFontMetrics(font).boundingRect(0, 0, self._width, 1000, _WRAPPED, text).height() if text else 0
            placed.append((QRect(_MARGIN, top, self._width, height), font, colour, text))
            top += height + 2
        return placed

    def _paint(self, painter: QPainter) -> None:
        painter.fillRect(QRect(QPoint(), self.size), QColor(self._colours.surface))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for area, font, colour, text in self._words:
            painter.setFont(font)
            painter.setPen(QColor(colour))
            painter.drawText(area, _WRAPPED, text)
        if network := self._figure.network:
            font = QApplication.font()
            legend, drawn = split_area(network, QRectF(self.corner, QSize(self._width, self._height)), font)
            paint_network(painter, Geometry(network, drawn, font), self._colours, every_name=True)
            paint_legend(painter, network, legend, font, self._colours)
            return
        painter.translate(self.corner - QPoint(0, self._legend.height()))
        self._legend.paint(painter)
        painter.setBrush(Qt.BrushStyle.NoBrush)  # or the plot's frame would be filled with it
        painter.translate(0, self._legend.height())
        self._paint_plot(painter)

    def _paint_plot(self, painter: QPainter) -> None:
        area = QRectF(0, 0, self._width, self.canvas.height())
        items = sorted((item for item in self.canvas.drawn if item.isVisible()), key=lambda item: item.zValue())
        for item in items:
            item.hide()
        self.canvas.scene().render(painter, area, area)
        for item in items:
            item.show()
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(self.canvas.plot.vb.sceneBoundingRect())
            _paint_item(painter, item, item.sceneTransform())
            painter.restore()
        self.canvas.drawForeground(painter, area)


def _plot_height(figure: Figure) -> int:
    """A page has no pointer, so the plot grows until each row has room for its name."""
    rows = len(figure.y.categories)
    return max(_PLOT_HEIGHT, 90 + rows * (18 if rows <= 40 else 12)) if rows <= _MOST_ROWS else _PLOT_HEIGHT


def _paint_item(painter: QPainter, item: Any, to_pixels: QTransform) -> None:
    if isinstance(item, pg.PlotCurveItem):
        painter.strokePath(to_pixels.map(item.getPath()), _in_pixels(item.opts["pen"]))
    elif isinstance(item, pg.ScatterPlotItem):
        _paint_points(painter, item, to_pixels)
    elif isinstance(item, pg.BarGraphItem):
        painter.fillPath(to_pixels.map(item.shape()), pg.mkBrush(item.opts["brush"]))
    elif isinstance(item, QGraphicsPolygonItem):
        painter.setPen(_in_pixels(item.pen()))
        painter.setBrush(item.brush())
        painter.drawPolygon(to_pixels.map(item.polygon()))
    elif isinstance(item, pg.ImageItem):
        item.render()
        _paint_cells(painter, item.qimage, to_pixels)
    elif isinstance(item, StrokesItem | BlocksItem):
        item.paint_mapped(painter, to_pixels)


def _paint_cells(painter: QPainter, cells: QImage, to_pixels: QTransform) -> None:
    """A viewer would blur a small image as it enlarged it, so a heat map's cells are drawn one by one."""
    if cells.width() * cells.height() > _MOST_CELLS:
        upright = cells.transformed(QTransform.fromScale(np.sign(to_pixels.m11()), np.sign(to_pixels.m22())))
        painter.drawImage(to_pixels.mapRect(QRectF(cells.rect())), upright)
        return
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for x, y in np.ndindex(cells.width(), cells.height()):
        painter.fillRect(to_pixels.mapRect(QRectF(x, y, 1, 1)), cells.pixelColor(x, y))


def _paint_points(painter: QPainter, item: Any, to_pixels: QTransform) -> None:
    for point in item.points():
        place, size = to_pixels.map(QPointF(point.pos())), float(point.size())
        painter.setPen(_in_pixels(point.pen()))
        painter.setBrush(point.brush())
        painter.drawPath(QTransform(size, 0, 0, size, place.x(), place.y()).map(Symbols[point.symbol()]))


def _in_pixels(pen: QPen) -> QPen:
    plain = QPen(pen)
    plain.setCosmetic(False)
    plain.setWidthF(max(pen.widthF(), 0.8))
    return plain

"""Draws any figure. Importing this loads pyqtgraph, which is slow, so the view does that in the background."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QFont, QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent
from PySide6.QtWidgets import QApplication

from saddlepoint.gui.charts.axis import ScaleAxis
from saddlepoint.gui.charts.hover import describe, snap
from saddlepoint.gui.charts.items import items_for
from saddlepoint.gui.charts.lines import Lines
from saddlepoint.gui.charts.value_labels import ValueLabel, value_labels
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.charts.figure import Figure, Line, Region
from saddlepoint.views.charts.reshaping import to_log_scale, to_one_scale
from saddlepoint.views.common.colours import LIGHT, Colours

_NUDGES: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Down: (0, -1),
    Qt.Key.Key_Up: (0, 1),
}
_NUDGES_ACROSS = 40


class Canvas(pg.GraphicsView):  # type: ignore[misc]
    clicked = Signal(float, float)  # a point of the figure
    dragged = Signal(float, float)  # where the figure's handle is wanted

    def __init__(self, font: QFont | None = None) -> None:
        super().__init__()
        font = font or QApplication.font()
        self.figure: Figure | None = None
        self._colours = LIGHT
        self._labels: list[ValueLabel] = []
        self._across, self._up = ScaleAxis("bottom", font), ScaleAxis("left", font)
        self._second = ScaleAxis("right", font)
        axes = {"bottom": self._across, "left": self._up, "right": self._second}
        self.plot = pg.PlotItem(axisItems=axes, enableMenu=False)
        self._second.unlinkFromView()
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.layout.setContentsMargins(6, 10, 16, 4)
        self.plot.vb.disableAutoRange()
        self.plot.vb.setZValue(10)  # the grid lies behind the marks
        self._lines = Lines(self.plot)
        self._areas: list[Any] = []
        self.setCentralItem(self.plot)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # until the first figure, or it gets no place in the tab order
        self.setAcceptDrops(False)
        self.hover = Label(kind="hover", wrap=False)
        self.hover.setParent(self)
        self.hover.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hover.hide()

    @property
    def drawn(self) -> list[Any]:
        return list(self.plot.items)

    def show_figure(self, figure: Figure, colours: Colours) -> None:
        self.figure, self._labels = figure, list(value_labels(figure, colours))
        self._colours, figure = colours, to_one_scale(to_log_scale(figure))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if figure.handle else Qt.FocusPolicy.NoFocus)
        self.hover.hide()
        self.setBackground(QColor(colours.surface))
        self.setAccessibleName(figure.title)
        self.setAccessibleDescription(figure.note)
        across, up = extent(figure)
        for axis, scale, ends in ((self._across, figure.x, across), (self._up, figure.y, up)):
            axis.show_scale(scale, colours, has_grid=not any(isinstance(mark, Region) for mark in figure.marks))
            axis.fit(*ends)
        self._second.show_beside(figure.second, colours)
        self.plot.invertY(bool(figure.y.categories))  # a matrix reads from the top
        self.plot.vb.setRange(xRange=across, yRange=up, padding=0)
        self._lines.show([mark for mark in figure.marks if isinstance(mark, Line)], colours)
        self._replace_areas(list(items_for(figure, colours)))

    def _replace_areas(self, fresh: list[Any]) -> None:
        for item in self._areas:
            self.plot.removeItem(item)
        self._areas = fresh
        for item in fresh:
            self.plot.addItem(item, ignoreBounds=True)

    def place_of(self, x: float, y: float) -> QPoint:
        """Where a point of the figure is on this widget."""
        point: QPoint = self.mapFromScene(self.plot.vb.mapViewToScene(QPointF(x, y)))
        return point

    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        if self.figure and self.figure.handle and self.hasFocus():
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(self._colours.accent), 2))
            painter.drawEllipse(self.mapToScene(self.place_of(*self.figure.handle)), 12, 12)
        self._write_labels(painter)

    def _write_labels(self, painter: QPainter) -> None:
        """All of the numbers or none, so that a missing one means nothing."""
        metrics, (width, height) = self.fontMetrics(), self.plot.vb.viewPixelSize()
        if any(metrics.horizontalAdvance(label.text) > label.room / width for label in self._labels):
            return
        if self.figure and self.figure.y.categories and metrics.height() > 1 / abs(height):
            return
        painter.setFont(self.font())
        for label in self._labels:
            box = QRectF(0, 0, 200, metrics.height())
            lift = QPointF(0, label.lift * (box.height() / 2 + 2))
            box.moveCenter(QPointF(self.place_of(label.x, label.y)) - lift)
            if label.backing:
                spare = (box.width() - metrics.horizontalAdvance(label.text)) / 2 - 2
                painter.fillRect(box.adjusted(spare, 1, -spare, -1), QColor(label.backing))
            painter.setPen(QColor(label.colour))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.viewport().update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.figure and self.figure.handle and event.key() in _NUDGES:
            steps = zip(self.figure.handle, _NUDGES[event.key()], extent(self.figure), strict=True)
            self._move_handle(*(at + way * (high - low) / _NUDGES_ACROSS for at, way, (low, high) in steps))
        else:
            event.ignore()

    def _move_handle(self, x: float, y: float) -> None:
        self.dragged.emit(x, y)
        self.viewport().update()  # the ring around it belongs to no item

    def _drags(self, event: QMouseEvent) -> bool:
        if not (self.figure and self.figure.handle and event.buttons() & Qt.MouseButton.LeftButton):
            return False
        point = self.plot.vb.mapSceneToView(self.mapToScene(event.position().toPoint()))
        self._move_handle(point.x(), point.y())
        return True

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._drags(event):
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drags(event):
            return
        place = event.position().toPoint()
        self.hover.say(self._description(place))
        self.hover.adjustSize()
        size = self.hover.size()
        fits_right = place.x() + 16 + size.width() < self.width()
        left = place.x() + 16 if fits_right else place.x() - 12 - size.width()
        self.hover.move(max(0, left), max(0, min(place.y() + 12, self.height() - size.height())))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        point = self._point_at(event.position().toPoint())
        if self.figure and point is not None and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(*snap(self.figure, point.x(), point.y(), self.plot.vb.viewPixelSize()))

    def leaveEvent(self, event: QEvent) -> None:
        self.hover.hide()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _description(self, place: QPoint) -> str:
        point = self._point_at(place)
        if self.figure is None or point is None:
            return ""
        return describe(self.figure, point.x(), point.y(), self.plot.vb.viewPixelSize())

    def _point_at(self, place: QPoint) -> QPointF | None:
        view, in_scene = self.plot.vb, self.mapToScene(place)
        return view.mapSceneToView(in_scene) if view.sceneBoundingRect().contains(in_scene) else None

"""A network on the screen: hover for the numbers, drag a node, and zoom with the wheel."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QApplication, QWidget

from saddlepoint.gui.charts.network.geometry import Geometry, Viewport
from saddlepoint.gui.charts.network.painting import paint_emphasis, paint_legend, paint_network, split_area
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.views.charts.figure import Network
from saddlepoint.views.common.colours import LIGHT, Colours

_MOST_ZOOM, _ZOOM_STEP, _PAN_STEP = 24.0, 1.25, 40
_ZOOMS: dict[int, float] = {Qt.Key.Key_Plus: _ZOOM_STEP, Qt.Key.Key_Equal: _ZOOM_STEP, Qt.Key.Key_Minus: 1 / _ZOOM_STEP}
_PANS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}
_HELP = "Drag a node to move it. The wheel, + and − zoom; a double click or 0 shows all. N steps through the nodes."


class NetworkCanvas(QWidget):
    placed = Signal(str, float, float)  # a node's key, and where it was dropped

    def __init__(self) -> None:
        super().__init__()
        self.network: Network | None = None
        self.viewport, self._colours = Viewport(), LIGHT
        self._drawn: tuple[Geometry, QPixmap] | None = None  # so that hovering paints only the emphasis
        self._pointed: tuple[int | None, int | None] = None, None  # a node, a link
        self._press: QPointF | None = None
        self._is_dragging = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Network")
        self.setWhatsThis(_HELP)
        self.hover = Label(kind="hover", wrap=False)
        self.hover.setParent(self)
        self.hover.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hover.hide()

    def show_network(self, network: Network, colours: Colours) -> None:
        """The zoom stays while the nodes are the same."""
        if self.network is None or [n.key for n in self.network.nodes] != [n.key for n in network.nodes]:
            self.viewport = Viewport()
        self.network, self._colours, self._press, self._is_dragging = network, colours, None, False
        self.setAccessibleDescription(f"{network.name}, on {len(network.nodes):,} nodes. {_HELP}")
        self._point(None, None, QPointF())
        self._invalidate()

    @property
    def drawn(self) -> Geometry:
        return self._rendered()[0]

    def _rendered(self) -> tuple[Geometry, QPixmap]:
        assert self.network
        ratio = self.devicePixelRatioF()
        if self._drawn is None or self._drawn[1].size() != self.size() * ratio:
            legend, area = split_area(self.network, QRectF(self.rect()), self.font())
            geometry, pixmap = Geometry(self.network, area, self.font(), self.viewport), QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(QColor(self._colours.surface))
            with QPainter(pixmap) as painter:
                painter.setClipRect(area)
                paint_network(painter, geometry, self._colours)
                painter.setClipping(False)
                paint_legend(painter, self.network, legend, self.font(), self._colours)
            self._drawn = geometry, pixmap
        return self._drawn

    def _invalidate(self) -> None:
        self._drawn = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.network is None:
            return
        geometry, pixmap = self._rendered()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, pixmap)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(geometry.area)
            paint_emphasis(painter, geometry, *self._pointed, self._colours)

    def _point(self, node: int | None, link: int | None, place: QPointF) -> None:
        assert self.network
        part = self.network.nodes[node] if node is not None else None if link is None else self.network.links[link]
        self.hover.say("\n".join(part.details) if part else "")
        self.hover.adjustSize()
        x, y, size = round(place.x()), round(place.y()), self.hover.size()
        left = x + 16 if x + 16 + size.width() < self.width() else x - 12 - size.width()
        self.hover.move(max(0, left), max(0, min(y + 12, self.height() - size.height())))
        self.setCursor(Qt.CursorShape.ArrowCursor if node is None else Qt.CursorShape.OpenHandCursor)
        if self._pointed != (node, link):
            self._pointed = node, link
            self.update()

    def _point_at(self, place: QPointF) -> None:
        node = self.drawn.node_at(place)
        self._point(node, self.drawn.link_at(place) if node is None else None, place)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.network and event.button() == Qt.MouseButton.LeftButton:
            self._point_at(event.position())
            self._press = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.network is None:
            return
        place, node = event.position(), self._pointed[0]
        if self._press is None:
            self._point_at(place)
        elif self._is_dragging or (place - self._press).manhattanLength() >= QApplication.startDragDistance():
            self._is_dragging = True
            self.hover.hide()
            if node is None:
                self._look(self.viewport.zoom, self.viewport.shift + place - self._press)
            else:
                nodes, (x, y) = list(self.network.nodes), self.drawn.shares_of(place)
                nodes[node] = replace(nodes[node], x=x, y=y)
                self.network = replace(self.network, nodes=tuple(nodes))
                self._invalidate()
            self._press = place

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        has_moved, self._press, self._is_dragging = self._is_dragging, None, False
        if self.network and has_moved and self._pointed[0] is not None:
            node = self.network.nodes[self._pointed[0]]
            self.placed.emit(node.key, node.x, node.y)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._look(1.0, QPointF())

    def leaveEvent(self, event: QEvent) -> None:
        if self.network and self._press is None:
            self._point(None, None, QPointF())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(_ZOOM_STEP ** (event.angleDelta().y() / 120), event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ZOOMS:
            self._zoom(_ZOOMS[event.key()], QRectF(self.rect()).center())
        elif event.key() in _PANS:
            self._look(self.viewport.zoom, self.viewport.shift + QPointF(*_PANS[event.key()]) * _PAN_STEP)
        elif event.key() == Qt.Key.Key_0:
            self._look(1.0, QPointF())
        elif event.key() == Qt.Key.Key_N and self.network:
            node = 0 if self._pointed[0] is None else (self._pointed[0] + 1) % len(self.network.nodes)
            self._point(node, None, QPointF(*self.drawn.centres[node]))
        else:
            event.ignore()

    def _zoom(self, factor: float, about: QPointF) -> None:
        if self.network:
            zoom, anchor = min(max(self.viewport.zoom * factor, 1.0), _MOST_ZOOM), about - self.drawn.area.center()
            self._look(zoom, anchor - (anchor - self.viewport.shift) * (zoom / self.viewport.zoom))

    def _look(self, zoom: float, shift: QPointF) -> None:
        """The network cannot be pushed out of sight."""
        across, up = (zoom - 1) * self.width() / 2, (zoom - 1) * self.height() / 2
        self.viewport = Viewport(zoom, QPointF(min(max(shift.x(), -across), across), min(max(shift.y(), -up), up)))
        self.hover.hide()
        self._invalidate()

"""How each kind of link and node is painted. Shapes and dashes repeat what colours say."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from saddlepoint.views.charts.network.parts import LinkLook, Node
from saddlepoint.views.common.colours import Colours

_DASHED = ("unbuilt", "cut")
THIN = ("idle", *_DASHED)


def mix(one: str, other: str, share: float) -> QColor:
    """`share` of the first. Opaque, so that crossings do not darken."""
    first, second = QColor(one), QColor(other)
    channels = ((first.red(), second.red()), (first.green(), second.green()), (first.blue(), second.blue()))
    return QColor(*(round(share * own + (1 - share) * rest) for own, rest in channels))


def link_colour(look: LinkLook, colours: Colours) -> QColor:
    series = colours.series
    own = {"full": series[4], "tolled": colours.keyword, "cut": colours.bad, "more": series[2], "less": series[1]}
    if look == "used":
        return mix(series[0], colours.surface, 0.72)
    return QColor(own[look]) if look in own else mix(colours.neutral, colours.surface, 1 if look == "unbuilt" else 0.6)


def paint_link(painter: QPainter, path: QPainterPath, look: LinkLook, width: float, colours: Colours) -> None:
    pen = QPen(link_colour(look, colours), {"idle": 1.3, "unbuilt": 1.5, "cut": 2.2}.get(look, width))
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    if look in _DASHED:
        pen.setDashPattern([3, 3])
    if look == "full":  # a pipe with its walls
        painter.strokePath(path, QPen(QColor(colours.warning), width + 2, c=Qt.PenCapStyle.FlatCap))
    painter.strokePath(path, pen)


def paint_halo(painter: QPainter, path: QPainterPath, width: float, colours: Colours) -> None:
    painter.strokePath(path, QPen(mix(colours.series[1], colours.surface, 0.45), width + 9))


def paint_cross(painter: QPainter, at: QPointF, size: float, colours: Colours) -> None:
    for colour, width in ((colours.surface, 0.5 * size + 3), (colours.bad, 0.5 * size)):
        painter.setPen(QPen(QColor(colour), width, c=Qt.PenCapStyle.RoundCap))
        painter.drawLines([QLineF(at - arm, at + arm) for arm in (QPointF(size, size), QPointF(size, -size))])


def paint_arrow(painter: QPainter, at: QPointF, way: QPointF, width: float, colour: QColor) -> None:
    half, across = 0.5 * width + 3, QPointF(-way.y(), way.x())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    back = at - way * (0.7 * half)
    painter.drawPolygon([at + way * (1.1 * half), back + across * half, back - across * half])


def node_fill(node: Node, colours: Colours) -> QColor:
    if node.look == "shaded":
        place = node.shade * (len(colours.ramp) - 1)
        low = min(int(place), len(colours.ramp) - 2)
        return mix(colours.ramp[low + 1], colours.ramp[low], place - low)
    fills = {"supply": colours.series[2], "demand": colours.series[0], "chosen": colours.series[2]}
    return QColor(fills.get(node.look, colours.surface))


def paint_node(painter: QPainter, node: Node, at: QPointF, radius: float, colours: Colours) -> None:
    if node.struck:
        painter.setPen(QPen(QColor(colours.series[1]), 2))
        painter.setBrush(mix(colours.series[1], colours.surface, 0.3))
        painter.drawEllipse(at, 1.4 * radius + 3, 1.4 * radius + 3)
    is_hollow = node.look in ("plain", "closed", "shaded")
    pen = QPen(QColor(colours.muted if is_hollow else colours.surface), 1.4)
    if node.look == "closed":
        pen.setDashPattern([2, 2])
    painter.setPen(QPen(QColor(colours.bad), max(2.5, radius / 4)) if node.short else pen)
    painter.setBrush(node_fill(node, colours))
    if node.look in ("supply", "closed", "chosen"):
        half = 0.94 * radius
        painter.drawRoundedRect(QRectF(at.x() - half, at.y() - half, 2 * half, 2 * half), half / 3, half / 3)
    else:
        painter.drawEllipse(at, radius, radius)

"""Paints a network and its legend, with any painter: a widget's, an image's or an SVG's."""

from collections.abc import Iterator
from typing import get_args

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from saddlepoint.gui.charts.network import looks
from saddlepoint.gui.charts.network.geometry import ARROW_AT, Geometry
from saddlepoint.gui.charts.network.labels import Labeller
from saddlepoint.views.charts.figure import Network
from saddlepoint.views.charts.network.parts import LinkLook, Look, Node, NodeLook
from saddlepoint.views.common.colours import Colours
from saddlepoint.views.common.wording import shorten

_LINK_LOOKS: dict[Look, LinkLook] = {look: look for look in get_args(LinkLook)}
_NODE_LOOKS: dict[Look, NodeLook] = {look: look for look in get_args(NodeLook)}


def paint_network(painter: QPainter, geometry: Geometry, colours: Colours, every_name: bool = False) -> None:
    network = geometry.network
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    links = network.links
    for k in sorted(range(len(links)), key=lambda k: (links[k].look not in (*looks.THIN, "same"), -links[k].width)):
        link, path, width = links[k], geometry.path(k), geometry.widths[k]
        if link.struck:
            looks.paint_halo(painter, path, width, colours)
        looks.paint_link(painter, path, link.look, width, colours)
        if link.directed and link.look not in looks.THIN and path.length() > 2 * geometry.radius + 3 * width:
            colour = looks.mix(looks.link_colour(link.look, colours).name(), colours.text, 0.68)
            looks.paint_arrow(painter, *geometry.along(k, ARROW_AT), width, colour)
    for k in (k for k, link in enumerate(links) if link.look == "cut"):
        looks.paint_cross(painter, geometry.along(k, 0.5)[0], max(0.4 * geometry.radius, 5), colours)
    for node, centre, radius in zip(network.nodes, geometry.centres.tolist(), geometry.radii.tolist(), strict=True):
        looks.paint_node(painter, node, QPointF(*centre), radius, colours)
    Labeller(painter, geometry, colours).write_all(every_name)


def paint_emphasis(painter: QPainter, geometry: Geometry, node: int | None, link: int | None, colours: Colours) -> None:
    """What the pointer is on: a link, or a node with all of its links."""
    accent = QColor(colours.text)
    accent.setAlpha(60)
    for k, found in enumerate(geometry.network.links):
        if k == link or node in (found.tail, found.head):
            path = geometry.path(k)
            clear = [(geometry.radii[end] + 2) / max(path.length(), 1) for end in (found.tail, found.head)]
            between = [geometry.along(k, share)[0] for share in np.linspace(clear[0], 1 - clear[1], 12).tolist()]
            painter.setPen(QPen(accent, geometry.widths[k] + 4, c=Qt.PenCapStyle.FlatCap))
            painter.drawPolyline(between)
    if node is not None:
        reach = 1.3 * geometry.radii[node] + 3
        painter.setPen(QPen(QColor(colours.accent), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(*geometry.centres[node]), reach, reach)


def _legend_places(network: Network, area: QRectF, font: QFont) -> Iterator[tuple[Look, str, QRectF]]:
    metrics, left, top = QFontMetricsF(font), area.left(), area.top()
    height = metrics.height() + 4
    for look, words in network.legend:
        text = shorten(words, 60)
        width = 1.5 * height + metrics.horizontalAdvance(text)
        if left > area.left() and left + width > area.right():
            left, top = area.left(), top + height
        yield look, text, QRectF(left, top, width, height)
        left += width + 0.45 * height


def _legend_font(font: QFont) -> QFont:
    small = QFont(font)
    small.setPointSizeF(0.88 * font.pointSizeF())
    return small


def split_area(network: Network, area: QRectF, font: QFont) -> tuple[QRectF, QRectF]:
    """The legend's part, below, and the network's."""
    places = _legend_places(network, area, _legend_font(font))
    height = max((box.bottom() - area.top() for _, _, box in places), default=0)
    return QRectF(area.left(), area.bottom() - height, area.width(), height), area.adjusted(0, 0, 0, -height - 2)


def paint_legend(painter: QPainter, network: Network, area: QRectF, font: QFont, colours: Colours) -> None:
    font = _legend_font(font)
    for look, text, box in _legend_places(network, area, font):
        size = box.height()
        middle = QPointF(box.left() + 0.65 * size, box.center().y())
        if look in _LINK_LOOKS:
            path = QPainterPath(middle - QPointF(0.6 * size, 0))
            path.lineTo(middle + QPointF(0.6 * size, 0))
            looks.paint_link(painter, path, _LINK_LOOKS[look], size / 4, colours)
            if look == "cut":
                looks.paint_cross(painter, middle, size / 5, colours)
        elif look == "shaded":
            for shade in (0.0, 0.5, 1.0):
                at = middle + QPointF((shade - 0.5) * 0.8 * size, 0)
                looks.paint_node(painter, Node("", "", 0, 0, "shaded", shade=shade), at, 0.25 * size, colours)
        else:
            node = Node("", "", 0, 0, _NODE_LOOKS.get(look, "plain"), struck=look == "struck", short=look == "short")
            looks.paint_node(painter, node, middle, (0.17 if node.struck else 0.3) * size, colours)
        painter.setFont(font)
        painter.setPen(QColor(colours.muted))
        painter.drawText(box.adjusted(1.45 * size, 0, size, 0), Qt.AlignmentFlag.AlignVCenter, text)


def paper_height(network: Network) -> int:
    """Pixels that give every name its room."""
    if network.headings:
        longest = max(sum(node.x == share for node in network.nodes) for share, _ in network.headings)
        return max(300, 90 + 28 * longest)
    count = len(network.nodes)
    return 340 if count <= 10 and not network.aspect else 480 if count <= 40 else 720

"""Names and numbers, each put where it covers the least. Names come first; a number with no room is left to hover."""

import math
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from saddlepoint.gui.charts.network.geometry import ARROW_AT, LONGEST_NAME, Geometry
from saddlepoint.gui.charts.network.looks import node_fill
from saddlepoint.views.common.colours import Colours
from saddlepoint.views.common.wording import shorten

_WAYS = ((0, 1), (0, -1), (1, 0), (-1, 0), (0.75, 0.75), (-0.75, 0.75), (0.75, -0.75), (-0.75, -0.75))
_STOPS = (0.42, 0.3, 0.2, 0.75, 0.85, 0.12)  # along a link
_ARROW_REACH = 5  # pixels
_ROOM_PER_NUMBER = 26  # squares of a line's height


class Labeller:
    def __init__(self, painter: QPainter, geometry: Geometry, colours: Colours) -> None:
        self._painter, self._geometry, self._colours = painter, geometry, colours
        self._metrics, self._bold = QFontMetricsF(geometry.font), QFont(geometry.font)
        self._bold.setWeight(QFont.Weight.DemiBold)
        is_struck = np.array([node.struck for node in geometry.network.nodes])
        self._reach = np.where(is_struck, 1.4 * geometry.radii + 4, geometry.radii)
        self._taken = np.hstack([geometry.centres - self._reach[:, None], geometry.centres + self._reach[:, None]])
        self._ink = geometry.samples.reshape(-1, 2)
        self._boldness = np.repeat(geometry.widths, geometry.samples.shape[1]) ** 2  # a wide link hides words most
        self._seen = [k for k, at in enumerate(geometry.centres) if geometry.area.contains(QPointF(*at))]
        self._room = geometry.area.width() * geometry.area.height() / (_ROOM_PER_NUMBER * self._metrics.height() ** 2)

    def write_all(self, every_name: bool) -> None:
        """On paper there is no hover, so `every_name` is written even where it is crowded."""
        network, area = self._geometry.network, self._geometry.area
        self._write_headings()
        has_numbers = len(self._seen) <= self._room
        nodes = network.nodes
        for k in sorted(self._seen, key=lambda k: (not (nodes[k].struck or nodes[k].short), -nodes[k].size)):
            self._write_node(k, has_numbers or nodes[k].short, every_name)
        links = network.links
        seen = [k for k, link in enumerate(links) if link.text and area.contains(self._geometry.along(k, 0.5)[0])]
        is_roomy = len(seen) + len(self._seen) <= 0.9 * self._room
        for k in sorted(seen, key=lambda k: (links[k].look != "tolled", -links[k].width)):
            if is_roomy or links[k].look == "tolled":
                self._write_link(k)

    def _write_headings(self) -> None:
        geometry = self._geometry
        for share, text in geometry.network.headings:
            box = QRectF(0, 0, self._metrics.horizontalAdvance(text) + 4, self._metrics.height())
            top = geometry.frame.top() - 1.55 * geometry.radius - 4 - 0.45 * geometry.line
            box.moveCenter(QPointF(geometry.frame.left() + share * geometry.frame.width(), top))
            self._write(box, text, geometry.font, self._colours.muted)
            self._taken = np.vstack([self._taken, (box.left(), box.top(), box.right(), box.bottom())])

    def _write_node(self, k: int, has_numbers: bool, is_forced: bool) -> None:
        geometry, node, colours = self._geometry, self._geometry.network.nodes[k], self._colours
        name = "" if geometry.inside[k] else shorten(node.name, LONGEST_NAME)
        if geometry.inside[k]:
            self._write_inside(k)
        tone = colours.bad if node.short else colours.number if node.struck else colours.muted
        title = [(name, self._bold, colours.muted if node.look == "closed" else colours.text)] if name else []
        parts = node.text.split(" · ") if has_numbers and node.text else []
        numbers = [(part, geometry.font, tone) for part in parts]
        whole = [*title, (node.text, geometry.font, tone)] if parts else title
        arrangements = (
            (whole, bool(node.side)),
            (whole, not node.side),
            (title + numbers, False),
            (title + numbers[:1], False),
        )
        if not any(self._write_beside(k, lines, in_a_row, False) for lines, in_a_row in arrangements):
            self._write_beside(k, title, False, is_forced)

    def _write_beside(self, k: int, lines: list[tuple[str, QFont, str]], in_a_row: bool, is_forced: bool) -> bool:
        """Whether there was room."""
        if not lines:
            return True
        widths = [QFontMetricsF(font).horizontalAdvance(text) + 4 for text, font, _ in lines]
        height, lean = self._metrics.height(), (1 - self._geometry.network.nodes[k].side) / 2
        size = (sum(widths), height) if in_a_row else (max(widths), len(lines) * height)
        box = self._best(self._around(k, *size), is_forced)
        if box is None:
            return False
        corner = box.topLeft()
        for (text, font, colour), width in zip(lines, widths, strict=True):
            left = corner.x() + (0 if in_a_row else lean * (box.width() - width))
            self._write(QRectF(left, corner.y(), width, height), text, font, colour)
            corner += QPointF(width, 0) if in_a_row else QPointF(0, height)
        return True

    def _write_inside(self, k: int) -> None:
        geometry, node = self._geometry, self._geometry.network.nodes[k]
        font = QFont(geometry.inner_font)
        spill = QFontMetricsF(font).horizontalAdvance(node.name) / (1.75 * geometry.radii[k])
        font.setPointSizeF(font.pointSizeF() / max(spill, 1))
        self._painter.setFont(font)
        self._painter.setPen(QColor("#101418" if node_fill(node, self._colours).lightnessF() > 0.45 else "#ffffff"))
        x, y = geometry.centres[k]
        self._painter.drawText(QRectF(x - 50, y - 50, 100, 100), Qt.AlignmentFlag.AlignCenter, node.name)

    def _around(self, k: int, width: float, height: float) -> Iterator[QRectF]:
        side, (x, y) = self._geometry.network.nodes[k].side, self._geometry.centres[k]
        reach, area = self._reach[k] + 2, self._geometry.area
        for across, down in ((side, 0),) if side else _WAYS:
            box = QRectF(0, 0, width, height)
            shift = QPointF(across * reach + np.sign(across) * width / 2, down * reach + np.sign(down) * height / 2)
            box.moveCenter(QPointF(x, y) + shift)
            if not across:  # above or below a node at the edge, words slide into view
                box.moveLeft(max(min(box.left(), area.right() - width - 1), area.left() + 1))
            yield box

    def _write_link(self, k: int) -> None:
        geometry, link = self._geometry, self._geometry.network.links[k]
        width, height = self._metrics.horizontalAdvance(link.text) + 8, self._metrics.height()
        if math.dist(geometry.starts[k], geometry.stops[k]) < 2 * geometry.radius + height and link.look != "tolled":
            return
        boxes = [QRectF(0, 0, width, height) for _ in _STOPS]
        for box, share in zip(boxes, _STOPS, strict=True):
            box.moveCenter(geometry.along(k, share)[0])
        arrow = geometry.along(k, ARROW_AT)[0]
        for box in boxes:
            if link.directed and box.adjusted(-3, 0, 3, 0).contains(arrow):  # a short link must keep its arrow in view
                box.moveBottom(arrow.y() - max(geometry.widths[k] / 2, _ARROW_REACH))
        if best := self._best(iter(boxes), link.look == "tolled", k):
            colour = self._colours.keyword if link.look == "tolled" else self._colours.text
            self._write(best, link.text, geometry.font, colour, 235)

    def _best(self, boxes: Iterator[QRectF], is_forced: bool, own_link: int = -1) -> QRectF | None:
        """The first that is free and crosses the fewest links."""
        listed, taken, ink = list(boxes), self._taken, self._ink
        boldness = self._boldness * (np.arange(len(ink)) // self._geometry.samples.shape[1] != own_link)
        corners = np.array([(box.left(), box.top(), box.right(), box.bottom()) for box in listed])[:, None]
        clashes = (
            ((corners[..., :2] + 1 < taken[:, 2:]) & (corners[..., 2:] - 1 > taken[:, :2])).all(axis=2).sum(axis=1)
        )
        clashes += [2 * (not self._geometry.area.contains(box)) for box in listed]
        crossings = ((corners[..., :2] - 6 < ink) & (corners[..., 2:] + 6 > ink)).all(axis=2) @ boldness
        best = int(np.lexsort((crossings, clashes))[0])
        if clashes[best] and not is_forced:
            return None
        self._taken = np.vstack([taken, corners[best]])
        return listed[best]

    def _write(self, box: QRectF, text: str, font: QFont, colour: str, opacity: int = 215) -> None:
        backing = QColor(self._colours.surface)
        backing.setAlpha(opacity)
        self._painter.setPen(Qt.PenStyle.NoPen)
        self._painter.setBrush(backing)
        self._painter.drawRoundedRect(box.adjusted(0, 1, 0, -1), 5, 5)
        self._painter.setFont(font)
        self._painter.setPen(QColor(colour))
        self._painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

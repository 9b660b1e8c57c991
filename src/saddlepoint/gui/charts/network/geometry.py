"""A network in pixels: its discs, and the paths between them."""

import math
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFont, QFontMetricsF, QPainterPath

from saddlepoint.views.charts.figure import Network
from saddlepoint.views.common.wording import shorten

ARROW_AT = 0.6  # along a link
LONGEST_NAME = 28
_STRETCH, _MOST_STRETCH = 1.5, 3.0  # a map may be wider than true, and more so where it would be a strip
_LEAST_RADIUS, _LEAST_NAMED = 4.0, 6.5  # pixels
_SHORT_NAME = 3  # letters that fit inside a disc
_SAMPLES = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class Viewport:
    zoom: float = 1.0
    shift: QPointF = field(default_factory=QPointF)


class Geometry:
    """Zooming spreads the nodes apart, and they grow only as far as the type does."""

    def __init__(self, network: Network, area: QRectF, font: QFont, viewport: Viewport | None = None) -> None:
        viewport = viewport or Viewport()
        self.network, self.area, self.line = network, area, QFontMetricsF(font).height()
        count = len(network.nodes)
        spacing = viewport.zoom * math.sqrt(max(area.width() * area.height(), 1) / count)
        self.font = _scaled(font, min(max(spacing / (5.2 * self.line), 0.72), 1.0))
        self.radius = min(max(0.19 * spacing, _LEAST_RADIUS), 1.15 * self.line)
        are_all_short = all(len(node.name) <= _SHORT_NAME for node in network.nodes)
        self.inside = [len(n.name) <= _SHORT_NAME and (are_all_short or n.name.isdigit()) for n in network.nodes]
        self.frame = self._frame(viewport)
        shares = np.array([(node.x, 1 - node.y) for node in network.nodes])
        self.centres = shares * (self.frame.width(), self.frame.height()) + (self.frame.left(), self.frame.top())
        gaps = np.linalg.norm(self.centres[:, None] - self.centres, axis=2) + np.diag(np.full(count, np.inf))
        share = 0.46 if are_all_short or network.headings else 0.27  # of the way to a neighbour
        self.radius = max(min(self.radius, share * float(np.median(gaps.min(axis=1)))), _LEAST_RADIUS)
        self.inner_font = _scaled(font, min(1.5 * self.radius / self.line, 1.0))
        self.inside = [is_short and self.radius >= _LEAST_NAMED for is_short in self.inside]
        least = np.where(self.inside, 0.85, 0.5)
        self.radii = self.radius * (least + (1.1 - least) * np.sqrt([node.size for node in network.nodes]))
        self.widths = [max(1.6, 0.85 * self.radius * link.width) for link in network.links]
        self._lay_links()

    def _frame(self, viewport: Viewport) -> QRectF:
        """Where the shares 0 to 1 lie. Around it is room for the names, whatever the numbers are now."""
        metrics, network = QFontMetricsF(self.font), self.network
        names = [
            (n, shorten(n.name, LONGEST_NAME))
            for n, inside in zip(network.nodes, self.inside, strict=True)
            if not inside
        ]
        line, halo = metrics.height(), 1.55 * self.radius + 5

        def room(side: int) -> float:
            edge = (
                name for node, name in names if (node.side == side if network.headings else side * (node.x - 0.5) > 0.4)
            )
            widest = 1.12 * max(map(metrics.horizontalAdvance, edge), default=0.0)  # in bold
            wanted = (
                halo + max(widest + (4.5 + 1.5 * side) * line, 7.5 * line)
                if network.headings
                else max(halo, widest / 2 + 4, 2.5 * line)
            )
            return min(wanted, self.area.width() / 3.2)

        edge = halo if network.headings else max(halo, self.radius + (1.2 if names else 0.6) * line)
        frame = self.area.adjusted(room(-1), edge + 0.95 * self.line * bool(network.headings), -room(1), -edge)
        width, height = max(frame.width(), 1), max(frame.height(), 1)
        if aspect := network.aspect:
            stretch = _STRETCH if aspect * height * _STRETCH > 0.6 * width else _MOST_STRETCH
            width, height = min(width, stretch * aspect * height), min(height, _STRETCH * width / aspect)
        middle = self.area.center() + (frame.center() - self.area.center()) * viewport.zoom + viewport.shift
        frame = QRectF(0, 0, width * viewport.zoom, height * viewport.zoom)
        frame.moveCenter(middle)
        return frame

    def _lay_links(self) -> None:
        """Each is a quadratic curve. Links between the same nodes bow apart, and one bows round a node in its way."""
        links = self.network.links
        tails, heads = (np.array([getattr(link, end) for link in links], np.int64) for end in ("tail", "head"))
        self.starts, self.stops = self.centres[tails], self.centres[heads]
        along = self.stops - self.starts
        lengths = np.maximum(np.hypot(*along.T), 1e-9)
        normals = np.column_stack([-along[:, 1], along[:, 0]]) / lengths[:, None]
        bows = np.zeros(len(links))
        groups: dict[frozenset[int], list[int]] = {}
        for k, link in enumerate(links):
            groups.setdefault(frozenset((link.tail, link.head)), []).append(k)
        for group in groups.values():
            step = max(self.widths[k] for k in group) + 0.35 * self.radius + 1
            for place, k in enumerate(sorted(group, key=lambda k: tails[k] < heads[k])):
                bows[k] = (place - (len(group) - 1) / 2) * step * (1 if tails[k] < heads[k] else -1)
        if len(links) * len(self.centres) <= 4000:
            offsets = self.centres[None] - self.starts[:, None]
            share = (offsets * along[:, None]).sum(axis=2) / lengths[:, None] ** 2
            aside = (offsets * normals[:, None]).sum(axis=2)
            for k, node in np.argwhere((np.abs(share - 0.5) < 0.42) & (np.abs(aside) < self.radii + 4)).tolist():
                bows[k] = bows[k] or -math.copysign(min(2.2 * self.radius, lengths[k] / 5), aside[k, node])
        self.controls = (self.starts + self.stops) / 2 + 2 * bows[:, None] * normals
        t = _SAMPLES[None, :, None]
        self.samples = (1 - t) ** 2 * self.starts[:, None] + 2 * t * (1 - t) * self.controls[:, None]
        self.samples += t**2 * self.stops[:, None]

    def path(self, link: int) -> QPainterPath:
        path = QPainterPath(QPointF(*self.starts[link]))
        path.quadTo(QPointF(*self.controls[link]), QPointF(*self.stops[link]))
        return path

    def along(self, link: int, share: float) -> tuple[QPointF, QPointF]:
        """A point of the link, and the direction there."""
        start, control, stop = self.starts[link], self.controls[link], self.stops[link]
        near, far = start + share * (control - start), control + share * (stop - control)
        return QPointF(*(near + share * (far - near))), QPointF(*((far - near) / (math.dist(near, far) or 1)))

    def node_at(self, place: QPointF) -> int | None:
        gaps = np.hypot(*(self.centres - (place.x(), place.y())).T) - self.radii
        return int(gaps.argmin()) if gaps.min() <= 4 else None

    def link_at(self, place: QPointF) -> int | None:
        if not self.widths:
            return None
        starts, steps = self.samples[:, :-1] - (place.x(), place.y()), np.diff(self.samples, axis=1)
        shares = np.clip(-(starts * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=2), 1e-9), 0, 1)
        gaps = np.linalg.norm(starts + shares[..., None] * steps, axis=2).min(axis=1) - np.array(self.widths) / 2
        return int(gaps.argmin()) if gaps.min() <= 5 else None

    def shares_of(self, place: QPointF) -> tuple[float, float]:
        x = (place.x() - self.frame.left()) / self.frame.width()
        y = (self.frame.bottom() - place.y()) / self.frame.height()
        return min(max(x, 0.0), 1.0), min(max(y, 0.0), 1.0)


def _scaled(font: QFont, factor: float) -> QFont:
    scaled = QFont(font)
    scaled.setPointSizeF(max(font.pointSizeF() * factor, 1.0))
    return scaled

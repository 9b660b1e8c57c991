"""A picture of the values that an uncertain table may take: its first two entries, with the rest as forecast."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.model.authoring.analysis import Input
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.editing.transformations.uncertain import Doubt

_CENTRED = Qt.AlignmentFlag.AlignCenter
_MOST_POINTS = 400


def shifts(doubt: Doubt, count: int) -> Floats:
    """The set's edge in two shifts, found along rays from the forecast."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = 1 / np.abs(rays).max(axis=1)
    if doubt.shape == "budget":
        reach = np.minimum(reach, doubt.size / np.abs(rays).sum(axis=1))
    elif doubt.shape == "central":
        reach = np.minimum(reach, doubt.size * count**0.5 / np.maximum(np.abs(rays.sum(axis=1)), 1e-12))
    elif doubt.shape == "ellipsoid":
        reach = np.full(len(rays), doubt.size)
    return np.asarray(rays * reach[:, None])


class SetPreview(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.points: Floats = np.empty((0, 2))
        self._centre: Floats = np.zeros(2)
        self._names: list[str] = []
        self._is_scatter = False
        self.setFixedHeight(190)
        self.setAccessibleName("Preview of the values that may occur")

    def show_set(self, forecast: Input | None, doubt: Doubt, past: Input | None) -> None:
        self.points, self._is_scatter = np.empty((0, 2)), doubt.shape == "past"
        if forecast and (count := forecast.values.size):
            places = [0, min(1, count - 1)]
            self._centre = forecast.values.ravel()[places]
            keys = (forecast.index.key(place) for place in dict.fromkeys(places))
            self._names = [", ".join(map(str, key)) or forecast.caption for key in keys]
            if not self._is_scatter:
                self.points = self._centre + shifts(doubt, count) * doubt.spread * (
                    self._centre if doubt.relative else 1
                )
            elif past and past.values.size % count == 0:
                cases = past.values.reshape(-1, count)[:, places]
                self.points = (cases + self._centre - cases.mean(axis=0) if doubt.is_centred else cases)[:_MOST_POINTS]
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(self._theme.colours.muted))
            if not len(self.points) or not np.isfinite(self.points).all():
                painter.drawText(self.rect(), _CENTRED, "No preview yet")
                return
            side = self.height() - 46
            plot = QRectF((self.width() - side * 1.5) / 2, 6, side * 1.5, side)
            everything = np.vstack([self.points, self._centre])
            low, high = everything.min(axis=0), everything.max(axis=0)
            self._draw_axes(painter, plot, low, high)
            self._draw_set(painter, self._placed(everything, plot, low, high))

    def _placed(self, points: Floats, plot: QRectF, low: Floats, high: Floats) -> list[QPointF]:
        shares = np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)
        if len(self._names) == 1:
            shares[:, 1] = 0.5 if self._is_scatter else 0.45 + 0.1 * shares[:, 1]
        inner = plot.adjusted(8, 8, -8, -8)
        return [QPointF(inner.left() + x * inner.width(), inner.bottom() - y * inner.height()) for x, y in shares]

    def _draw_axes(self, painter: QPainter, plot: QRectF, low: Floats, high: Floats) -> None:
        painter.drawLine(plot.bottomLeft(), plot.bottomRight())
        for x, value in ((plot.left() + 8, low[0]), (plot.right() - 8, high[0])):
            painter.drawText(QRectF(x - 50, plot.bottom() + 2, 100, 18), _CENTRED, number(value, 4))
        painter.drawText(QRectF(0, plot.bottom() + 18, self.width(), 20), _CENTRED, self._names[0])
        if len(self._names) > 1:
            painter.drawLine(plot.bottomLeft(), plot.topLeft())
            marks = {plot.bottom() - 8: number(low[1], 4), plot.top() + 8: number(high[1], 4)}
            for y, words in {**marks, plot.center().y(): self._names[1]}.items():
                area = QRectF(0, y - 10, plot.left() - 6, 20)
                painter.drawText(area, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, words)
        key = "● forecast\n" + ("○ past values" if self._is_scatter else "Shaded: what the\nplan must withstand")
        painter.drawText(QRectF(plot.right() + 14, plot.top(), 200, plot.height()), Qt.AlignmentFlag.AlignVCenter, key)

    def _draw_set(self, painter: QPainter, points: list[QPointF]) -> None:
        colours = self._theme.colours
        painter.setPen(QPen(QColor(colours.accent), 1.5))
        painter.setBrush(QColor(colours.accent_wash))
        if self._is_scatter:
            for point in points[:-1]:
                painter.drawEllipse(point, 3.5, 3.5)
        else:
            painter.drawPolygon(QPolygonF(points[:-1]))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.text))
        painter.drawEllipse(points[-1], 4, 4)

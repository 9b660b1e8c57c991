"""Bands, polygons, bars, heat maps, regions and contours as pyqtgraph items."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPolygonF
from PySide6.QtWidgets import QGraphicsPolygonItem, QStyleOptionGraphicsItem, QWidget

from saddlepoint.gui.charts.blocks import BlocksItem
from saddlepoint.gui.charts.strokes import StrokesItem
from saddlepoint.gui.charts.styles import colour_of
from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.charts.contours import resample, segments
from saddlepoint.views.charts.extent import Range, extent, heat_range
from saddlepoint.views.charts.figure import (
    Band,
    Bars,
    Blocks,
    Columns,
    Contours,
    Figure,
    Heat,
    Polygon,
    Region,
    Strokes,
)
from saddlepoint.views.common.colours import Colours

_MOST_BORDERS = 30
_REGION_PIXELS = 480


class _SmoothPolygon(QGraphicsPolygonItem):
    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        super().paint(painter, option, widget)


def items_for(figure: Figure, colours: Colours) -> Iterator[Any]:
    bars = [mark for mark in figure.marks if isinstance(mark, Bars)]
    for mark in figure.marks:
        if isinstance(mark, Band):
            yield _band(mark, extent(figure)[1], colours)
        elif isinstance(mark, Polygon):
            yield _polygon(mark, colours)
        elif isinstance(mark, Bars):
            yield _bars(mark, bars, colours)
        elif isinstance(mark, Columns):
            yield _columns(mark, [other for other in figure.marks if isinstance(other, Columns)], colours)
        elif isinstance(mark, Strokes):
            (left, right), (bottom, top) = extent(figure)
            yield StrokesItem(mark, colour_of(mark, colours), QRectF(left, bottom, right - left, top - bottom))
        elif isinstance(mark, Blocks):
            (left, right), (bottom, top) = extent(figure)
            yield BlocksItem(mark, colour_of(mark, colours), QRectF(left, bottom, right - left, top - bottom))
        elif isinstance(mark, Heat):
            yield _heat(mark, colours)
            yield from _cell_borders(mark, colours)
        elif isinstance(mark, Region):
            yield _region(mark, colours)
            yield _contours(Contours("", mark.xs, mark.ys, mark.excess, (0.0,), mark.colour), colours)
        elif isinstance(mark, Contours):
            yield _contours(mark, colours)


def bar_places(mark: Bars, group: list[Bars]) -> tuple[Floats, float]:
    """The middles of the bars, and their width."""
    if np.sum([~np.isnan(bars.heights) | bool(bars.missing) for bars in group], axis=0).max(initial=0) <= 1:
        group = [mark]
    width = (0.72 if len(mark.heights) * len(group) > 2 else 0.4) / len(group)
    shift = (group.index(mark) - (len(group) - 1) / 2) * width
    return np.arange(len(mark.heights), dtype=np.float64) + shift, width * 0.95


def colour_map(colours: Colours) -> Any:
    return pg.ColorMap(None, [QColor(stop) for stop in colours.ramp])


def _band(mark: Band, ends: Range, colours: Colours) -> QGraphicsPolygonItem:
    outline = [*_edge(mark.x, mark.low, ends[0]), *reversed(list(_edge(mark.x, mark.high, ends[1])))]
    item = QGraphicsPolygonItem(QPolygonF(outline))
    item.setPen(pg.mkPen(None))
    item.setBrush(colour_of(mark, colours))
    item.setZValue(-0.25)
    return item


def _polygon(mark: Polygon, colours: Colours) -> QGraphicsPolygonItem:
    item = _SmoothPolygon(QPolygonF(list(map(QPointF, mark.x.tolist(), mark.y.tolist()))))
    shade = colour_of(mark, colours)
    item.setBrush(shade)
    item.setPen(pg.mkPen(shade.name(), width=1.8))
    item.setZValue(-0.25)
    return item


def _edge(xs: Floats, ys: Floats, open_end: float) -> Iterator[QPointF]:
    """Until a side is known, the band runs off the plot there."""
    was_open = False
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        if was_open or math.isnan(y):
            yield QPointF(x, open_end)
        if not (was_open := math.isnan(y)):
            yield QPointF(x, y)


def _bars(mark: Bars, group: list[Bars], colours: Colours) -> Any:
    x, width = bar_places(mark, group)
    heights, brush = np.nan_to_num(mark.heights), colour_of(mark, colours)
    return pg.BarGraphItem(x=x, height=heights, width=width, brush=brush, pen=pg.mkPen(None), name=mark.name)


def _columns(mark: Columns, group: list[Columns], colours: Colours) -> Any:
    width = 0.86 * mark.width / len(group)
    x, brush = mark.x + (group.index(mark) - (len(group) - 1) / 2) * width, colour_of(mark, colours)
    return pg.BarGraphItem(x=x, height=mark.heights, width=width, brush=brush, pen=pg.mkPen(None), name=mark.name)


def _heat(mark: Heat, colours: Colours) -> Any:
    rows, columns = mark.values.shape
    item = pg.ImageItem(mark.values, axisOrder="row-major", levels=heat_range(mark), colorMap=colour_map(colours))
    item.setRect(QRectF(-0.5, -0.5, columns, rows))
    return item


def _region(mark: Region, colours: Colours) -> Any:
    middles = (np.arange(_REGION_PIXELS) + 0.5) / _REGION_PIXELS
    inside = resample(mark.excess, middles, middles) <= 0
    shade = colour_of(mark, colours)
    table = np.array([(0, 0, 0, 0), (shade.red(), shade.green(), shade.blue(), shade.alpha())], np.uint8)
    item = pg.ImageItem(inside.astype(np.uint8), axisOrder="col-major", levels=(0, 1), lut=table)
    item.setRect(QRectF(mark.xs[0], mark.ys[0], np.ptp(mark.xs), np.ptp(mark.ys)))
    item.setZValue(-0.25)
    return item


def _contours(mark: Contours, colours: Colours) -> Any:
    ends = np.vstack([segments(mark.xs, mark.ys, mark.values, level) for level in mark.levels])
    if mark.dashed:  # a dashed pen would start afresh on each little segment
        cell = np.array([mark.xs[1] - mark.xs[0], mark.ys[1] - mark.ys[0]])
        pairs = ends.reshape(-1, 2, 2)
        along = np.abs((pairs[:, 1] - pairs[:, 0]) / cell).argmax(axis=1)
        places = ((pairs.mean(axis=1) - (mark.xs[0], mark.ys[0])) / cell)[np.arange(len(pairs)), along]
        ends = pairs[places % 3 < 2].reshape(-1, 2)
    pen = pg.mkPen(colour_of(mark, colours), width=1 if mark.labelled else 1.8)
    item = pg.PlotCurveItem(*ends.T, connect="pairs", pen=pen, antialias=True, name=mark.name)
    item.setZValue(-0.2)
    return item


def _cell_borders(mark: Heat, colours: Colours) -> Iterator[Any]:
    rows, columns = mark.values.shape
    if 1 < max(rows, columns) <= _MOST_BORDERS:
        ends = [(x, y) for x in range(1, columns) for y in (0, rows)]
        ends += [(x, y) for y in range(1, rows) for x in (0, columns)]
        x, y = np.array(ends).T - 0.5
        yield pg.PlotCurveItem(x, y, connect="pairs", pen=pg.mkPen(colours.surface, width=2))

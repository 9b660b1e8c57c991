"""Lines as pyqtgraph items. They are kept from one drawing to the next, as a live chart redraws many times."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from saddlepoint.gui.charts.styles import colour_of, symbol_of
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.views.charts.extent import ends
from saddlepoint.views.charts.figure import Line, step_corners
from saddlepoint.views.common.colours import Colours

_MOST_SYMBOLS = 120  # in a figure; beyond that only each line's end gets one
_MOST_TRAVEL = 24
_UNJOINED = ("dots", "markers", "rings")


class LineItems:
    def __init__(self, line: Line, colours: Colours, width: float) -> None:
        colour = colour_of(line, colours)
        width *= 3 if line.large and line.style == "curve" else 1
        self.curve = pg.PlotCurveItem(
            pen=pg.mkPen(colour, width=width, dash=[3, 2] if line.dashed else None), antialias=bool(width)
        )
        is_hollow = line.style == "rings"
        outline = pg.mkPen(colour, width=1.6) if is_hollow else pg.mkPen(QColor(colours.surface))
        brush = pg.mkBrush(None) if is_hollow else colour
        self.points = pg.ScatterPlotItem(symbol=symbol_of(line), brush=brush, pen=outline, antialias=True)
        for item in (self.curve, self.points):
            item.setZValue(20)  # above every area, which the view lifts to just above its own level

    def show(self, line: Line, with_symbols: bool, likeliest: float) -> None:
        known = ~np.isnan(line.x + line.y)
        x, y = line.x[known], line.y[known]
        has_gaps = line.style in ("broken", "curve")
        path = step_corners(x, y) if line.style == "steps" else (line.x, line.y) if has_gaps else (x, y)
        self.curve.setData(*path, name=line.name, connect="finite" if has_gaps else "all")
        self.curve.setVisible(line.style not in _UNJOINED)
        marked = _marked(line.style, y, with_symbols)
        size = _symbol_size(line, len(x)) if line.chances is None else _sizes(line.chances[known], likeliest)
        self.points.setData(x[marked], y[marked], size=size)


def _sizes(chances: Floats, likeliest: float) -> Floats:
    """Whole pixels, since each size is drawn once and then stamped. A crowd of unlikely points gets small ones."""
    widest = np.clip(9 * likeliest**0.3, 7, 26)
    return np.asarray(np.maximum(widest * np.sqrt(chances / likeliest), 4).round())


def _symbol_size(line: Line, count: int) -> int:
    if line.large:
        return 20
    if line.style == "dots":
        return 7 if count < 400 else 4
    return 14 if len(line.x) == 1 and line.style != "markers" else 10 if count < 15 else 8


def _marked(style: str, y: Floats, with_symbols: bool) -> Mask:
    """Which points get a symbol. Steps get one only where they move."""
    if style in ("curve", "broken", *_UNJOINED):
        return np.full(len(y), style != "curve")
    moves = np.diff(y, prepend=np.nan) != 0 if style == "steps" else np.ones(len(y), bool)
    is_roomy = with_symbols or (style == "steps" and moves.sum() <= _MOST_SYMBOLS / 4)
    return np.asarray((moves & is_roomy) | (np.arange(len(y)) == len(y) - 1))


class Lines:
    def __init__(self, plot: Any) -> None:
        self._plot = plot
        self._look: object = None
        self._items: list[LineItems] = []

    def show(self, lines: list[Line], colours: Colours) -> None:
        travel = _travel([line for line in lines if line.style not in _UNJOINED])
        # Wide lines that swing to and fro, as in a game that cycles, take Qt seconds to paint. Hairlines do not.
        width = 2.2 * self._plot.getViewWidget().devicePixelRatioF() if travel <= _MOST_TRAVEL else 0
        look = ([(line.colour, line.style == "rings", line.large, line.dashed) for line in lines], colours, width)
        if look != self._look:
            self._look = look
            self._replace([LineItems(line, colours, width) for line in lines])
        with_symbols = sum(len(line.x) for line in lines if line.style in ("joined", "steps")) <= _MOST_SYMBOLS
        likeliest = ends([line.chances for line in lines if line.chances is not None])[1]
        for items, line in zip(self._items, lines, strict=True):
            items.show(line, with_symbols, likeliest)

    def _replace(self, fresh: list[LineItems]) -> None:
        for items in self._items:
            self._plot.removeItem(items.curve)
            self._plot.removeItem(items.points)
        self._items = fresh
        for items in fresh:
            self._plot.addItem(items.curve, ignoreBounds=True)
            self._plot.addItem(items.points, ignoreBounds=True)


def _travel(lines: list[Line]) -> float:
    """How many times the lines cross the plot, across and up together."""
    total = 0.0
    for side in ([line.x for line in lines], [line.y for line in lines]):
        low, high = ends(side)
        total += sum(float(np.nansum(np.abs(np.diff(values)))) for values in side) / (high - low or 1)
    return total

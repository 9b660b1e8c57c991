"""The marks of a figure with scales."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, assert_never

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.charts import figure as marks
from saddlepoint.views.charts.contours import resample, segments
from saddlepoint.views.charts.extent import Range, heat_range
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report.svg.shapes import LETTER, arrowhead, element, ramp_colour, series_colour, text, trace

_MOST_DOTS = 60  # on a joined line
_MOST_SCATTERED = 3000  # beyond which dots are thinned out
_MOST_CELLS = 100  # along each side of a heat map
_REGION_ROWS = 160
_BARS_SHARE = 0.8  # of a category's width
_DASHES = {"dashed": "6 4", "dotted": "2 3"}


@dataclass(frozen=True)
class Plot:
    """From a figure's numbers to pixels. `up` runs from the bottom edge to the top."""

    width: float
    height: float
    across: Range
    up: Range

    def x(self, value: Any) -> Any:
        return (value - self.across[0]) / (self.across[1] - self.across[0]) * self.width

    def y(self, value: Any) -> Any:
        return (self.up[1] - value) / (self.up[1] - self.up[0]) * self.height

    def path(self, xs: Floats, ys: Floats) -> str:
        return trace(self.x(xs), self.y(ys))

    def box(self, xs: Range, ys: Range, fill: str, label: str = "", tip: str = "", ink: str = "#ffffff") -> str:
        if not np.isfinite([*xs, *ys]).all():
            return ""
        (left, right), (top, bottom) = sorted(map(self.x, xs)), sorted(map(self.y, ys))
        width, height = right - left, bottom - top
        edge = LIGHT.surface if min(width, height) > 4 else "none"
        box = element("rect", tip, x=left, y=top, width=width, height=height, fill=fill, stroke=edge)
        fits = label and LETTER * len(label) < width and height > 13
        return box + (text(label, left + width / 2, top + height / 2, fill=ink) if fits else "")


def draw_marks(figure: marks.Figure, plot: Plot) -> Iterator[str]:
    for mark in sorted(figure.marks, key=lambda mark: isinstance(mark, marks.Line | marks.Strokes)):
        if isinstance(mark, marks.Heat):
            yield from _heat(mark, plot)
        elif not isinstance(mark, marks.Network):
            yield from _coloured(mark, series_colour(mark.colour), figure, plot)


def _coloured(
    mark: marks.Line
    | marks.Band
    | marks.Polygon
    | marks.Bars
    | marks.Blocks
    | marks.Columns
    | marks.Strokes
    | marks.Region
    | marks.Contours,
    colour: str,
    figure: marks.Figure,
    plot: Plot,
) -> Iterator[str]:
    match mark:
        case marks.Line():
            yield from _line(mark, colour, plot)
        case marks.Bars():
            yield from _bars(mark, colour, figure, plot)
        case marks.Band():
            known = np.isfinite(mark.low + mark.high)
            xs, ys = np.r_[mark.x[known], mark.x[known][::-1]], np.r_[mark.low[known], mark.high[known][::-1]]
            yield element("path", d=plot.path(xs, ys), fill=colour, fill_opacity=0.18)
        case marks.Polygon():
            if outline := plot.path(mark.x, mark.y):
                yield element("path", d=outline + "Z", fill=colour, fill_opacity=0.22, stroke=colour)
        case marks.Columns():
            beside = [other for other in figure.marks if isinstance(other, marks.Columns)]
            width = mark.width / len(beside)
            start = width * beside.index(mark) - mark.width / 2
            for x, height in zip(mark.x, mark.heights, strict=True):
                yield plot.box((x + start, x + start + width), (0, height), colour, tip=number(height))
        case marks.Blocks():
            for k, (left, right, low, high) in enumerate(zip(mark.left, mark.right, mark.low, mark.high, strict=True)):
                label, tip = ("".join(words[k : k + 1]) for words in (mark.labels, mark.tips))
                yield plot.box((left, right), (low, high), colour, label, tip)
        case marks.Strokes():
            yield from _strokes(mark.starts, mark.ends, colour, mark.style, plot)
        case marks.Contours():
            for level in mark.levels:
                ends = segments(mark.xs, mark.ys, mark.values, level)
                yield from _strokes(ends[::2], ends[1::2], colour, "dotted" if mark.dashed else "solid", plot)
        case marks.Region():
            yield _region(mark, colour, plot)
        case _:
            assert_never(mark)


def _line(line: marks.Line, colour: str, plot: Plot) -> Iterator[str]:
    known = np.isfinite(line.x + line.y)
    if line.style in ("joined", "curve", "steps", "broken"):
        xs, ys = (line.x, line.y) if line.style in ("curve", "broken") else (line.x[known], line.y[known])
        path = plot.path(*marks.step_corners(xs, ys)) if line.style == "steps" else plot.path(xs, ys)
        dashes = _DASHES["dashed"] if line.dashed else "none"
        yield element("path", d=path, fill="none", stroke=colour, stroke_width=2 + line.large, stroke_dasharray=dashes)
        if known.sum() > (1 if line.style in ("curve", "steps") else _MOST_DOTS):
            return
    radius = 6 if line.style == "markers" or line.large or len(line.x) == 1 else 3.5
    fill = "none" if line.style == "rings" else colour
    for k in np.flatnonzero(known)[:: 1 + int(known.sum()) // _MOST_SCATTERED].tolist():
        x, y = plot.x(line.x[k]), plot.y(line.y[k])
        size = radius if line.chances is None else max(2.0, 12 * np.sqrt(line.chances[k] / line.chances.max()))
        yield element("circle", cx=x, cy=y, r=size, fill=fill, fill_opacity=0.85, stroke=colour)
        if label := "".join(line.labels[k : k + 1]):
            yield text(label, x, y - 14, "end" if x > 0.8 * plot.width else "start" if x < 40 else "middle")


def _bars(mark: marks.Bars, colour: str, figure: marks.Figure, plot: Plot) -> Iterator[str]:
    bars = [other for other in figure.marks if isinstance(other, marks.Bars)]
    for place, height in enumerate(mark.heights.tolist()):
        beside = [other for other in bars if other is mark or other.missing or not np.isnan(other.heights[place])]
        width = _BARS_SHARE / len(beside)
        left = place - _BARS_SHARE / 2 + width * beside.index(mark)
        words, top = (number(height, 5), height) if np.isfinite(height) else (mark.missing, 0.0)
        yield plot.box((left, left + width), (0, height), colour, tip=words)
        if words and LETTER * len(words) < plot.x(left + width) - plot.x(left) + 6:
            yield text(words, plot.x(left + width / 2), plot.y(top) + (9 if top < 0 else -9))


def _strokes(starts: Floats, ends: Floats, colour: str, style: str, plot: Plot) -> Iterator[str]:
    path = "".join(plot.path(*np.column_stack(pair)) for pair in zip(starts, ends, strict=True))
    yield element("path", d=path, fill="none", stroke=colour, stroke_dasharray=_DASHES.get(style, "none"))
    if style == "arrows":
        tails, tips = (plot.x(points[:, 0]) + 1j * plot.y(points[:, 1]) for points in (starts, ends))
        moves = ((tip, tip - tail) for tail, tip in zip(tails, tips, strict=True))
        yield from (arrowhead(tip, way / abs(way), 7, colour) for tip, way in moves if abs(way) > 0)


def _heat(mark: marks.Heat, plot: Plot) -> Iterator[str]:
    """A large map shows every so many cells."""
    low, high = heat_range(mark)
    down, along = (-(-count // _MOST_CELLS) for count in mark.values.shape)
    for (row, column), value in np.ndenumerate(mark.values[::down, ::along]):
        if np.isfinite(value):
            share, words = (value - low) / (high - low), number(float(value), 5)
            left, top = column * along - 0.5, row * down - 0.5
            ink = LIGHT.surface if share > 0.55 else LIGHT.text
            yield plot.box((left, left + along), (top, top + down), ramp_colour(share), words, words, ink)


def _region(mark: marks.Region, colour: str, plot: Plot) -> str:
    """Thin strips, each along a stretch that is inside."""
    edges = np.linspace(0, 1, _REGION_ROWS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    is_inside = resample(mark.excess, middles, middles) <= 0
    xs, ys = (axis[0] + edges * (axis[-1] - axis[0]) for axis in (mark.xs, mark.ys))
    strips = []
    for row, inside in enumerate(is_inside.T):
        for start, end in np.flatnonzero(np.diff(np.r_[False, inside, False])).reshape(-1, 2).tolist():
            strips.append(plot.path(xs[[start, end, end, start]], ys[[row, row, row + 1, row + 1]]) + "Z")
    return element("path", d="".join(strips), fill=colour, fill_opacity=0.22)

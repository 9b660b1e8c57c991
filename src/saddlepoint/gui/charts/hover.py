"""What to say about the place under the pointer."""

import math

import numpy as np

from saddlepoint.gui.charts.blocks import describe_blocks
from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.contours import value_at
from saddlepoint.views.charts.figure import (
    Bars,
    Blocks,
    Columns,
    Contours,
    Figure,
    Heat,
    Line,
    Polygon,
    Region,
    Strokes,
)

_REACH, _SNAP = 40, 12  # pixels


def describe(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> str:
    """`pixel` is the width and height of one pixel, in the figure's units."""
    if figure.x.is_ordered or any(isinstance(mark, Blocks) for mark in figure.marks):
        return describe_blocks(figure, x, y)
    if any(isinstance(mark, Region) for mark in figure.marks):
        return _in_plane(figure, x, y, pixel)
    if any(isinstance(mark, Polygon) for mark in figure.marks):
        return _in_set(figure, x, y, pixel)
    if columns := [mark for mark in figure.marks if isinstance(mark, Columns)]:
        return _in_columns(figure, columns, x, pixel[0])
    if not figure.x.categories:
        return _nearest_point(figure, x, y, pixel)
    column, row = round(x), round(y)
    if not 0 <= column < len(figure.x.categories):
        return ""
    bars = (mark for mark in figure.marks if isinstance(mark, Bars))
    lines = [
        f"{mark.name}: {_height(mark, column)}" for mark in bars if mark.missing or not np.isnan(mark.heights[column])
    ]
    for mark in figure.marks:
        if isinstance(mark, Strokes):
            lines += [f"{mark.name}: {number(level)}" for start, level in mark.starts if round(start) == column]
        if isinstance(mark, Heat) and 0 <= row < len(mark.values) and not np.isnan(mark.values[row, column]):
            lines += [
                f"{figure.y.title}: {figure.y.categories[row]}",
                f"{mark.name}: {number(mark.values[row, column])}",
            ]
    return "\n".join([f"{figure.x.title}: {figure.x.categories[column]}", *lines]) if lines else ""


def snap(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> tuple[float, float]:
    """A marked point if one is close by. Otherwise the pointer's place, with no more digits than a pixel is worth."""
    if near := _nearest(figure, x, y, pixel, _SNAP):
        return float(near[1]), float(near[2])
    across, up = (
        round(value, 0 if scale.whole else -math.ceil(math.log10(abs(size)))) + 0.0
        for value, scale, size in zip((x, y), (figure.x, figure.y), pixel, strict=True)
    )
    return across, up


def _in_columns(figure: Figure, columns: list[Columns], x: float, pixel: float) -> str:
    first, lines = columns[0], []
    place = int(np.abs(first.x - x).argmin())
    middle, half = first.x[place], first.width / 2
    if abs(middle - x) <= half:
        where = number(middle) if first.is_exact else f"{number(middle - half)} to {number(middle + half)}"
        lines = [
            f"{figure.x.title}: {where}",
            *(f"{mark.name}: {number(mark.heights[place], 4)} %" for mark in columns),
        ]
    strokes = (mark for mark in figure.marks if isinstance(mark, Strokes))
    near = (mark.name for mark in strokes if abs(mark.starts[0, 0] - x) <= _SNAP / 2 * pixel)
    return "\n".join([*lines, *near])


def _height(bars: Bars, column: int) -> str:
    return bars.missing if bars.missing and np.isnan(bars.heights[column]) else number(bars.heights[column])


def _in_set(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> str:
    x, y = snap(figure, x, y, pixel)
    names = [
        f"{line.name}: {line.labels[place]}" if line.labels else line.name
        for line in figure.marks
        if isinstance(line, Line)
        for place in np.flatnonzero(np.isclose(line.x, x) & np.isclose(line.y, y)).tolist()
    ]
    up = [] if figure.y.categories else [f"{figure.y.title}: {number(y)}"]
    return "\n".join([*names, f"{figure.x.title}: {number(x)}", *up])


def _in_plane(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> str:
    """The pointer's own place, unless a marked point is close by."""
    near = _nearest(figure, x, y, pixel, _SNAP)
    (name, x, y), digits = near or ("", x, y), 6 if near else 4
    values = []
    for mark in figure.marks:
        if isinstance(mark, Region) and not name:
            name = mark.name if value_at(mark.xs, mark.ys, mark.excess, x, y) <= 0 else "Breaks a rule"
        elif isinstance(mark, Contours) and mark.labelled:
            values.append(f"{mark.name}: about {number(value_at(mark.xs, mark.ys, mark.values, x, y), 3)}")
    return "\n".join(
        [name, f"{figure.x.title}: {number(x, digits)}", f"{figure.y.title}: {number(y, digits)}", *values]
    )


def _nearest_point(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> str:
    lines = [mark for mark in figure.marks if isinstance(mark, Line) and len(mark.x)]
    if not lines:
        return ""
    if figure.x.whole or lines[0].style == "steps":
        return _all_at(figure, lines, x)
    near = _nearest(figure, x, y, pixel, _REACH)
    return f"{near[0]}\n{figure.x.title}: {number(near[1])}\n{figure.y.title}: {number(near[2])}" if near else ""


def _nearest(
    figure: Figure, x: float, y: float, pixel: tuple[float, float], reach: int
) -> tuple[str, float, float] | None:
    """The name of the nearest point's line, and its place."""
    lines = [mark for mark in figure.marks if isinstance(mark, Line) and len(mark.x)]
    if not lines:
        return None
    distances = [
        np.nan_to_num(np.hypot((line.x - x) / pixel[0], (line.y - y) / pixel[1]), nan=np.inf) for line in lines
    ]
    line, distance = min(reversed(list(zip(lines, distances, strict=True))), key=lambda pair: pair[1].min())
    place = distance.argmin()
    name = line.name if line.chances is None else f"{line.name}: {number(line.chances[place], 4)} %"
    return (name, line.x[place], line.y[place]) if distance[place] <= reach else None


def _all_at(figure: Figure, lines: list[Line], x: float) -> str:
    """Every line's value in the nearest round, or at that moment."""
    xs = next((line.x for line in lines if line.style != "broken"), lines[0].x)  # a broken one moves between rounds
    is_timed = lines[0].style == "steps"
    at = xs[max(0, int(np.searchsorted(xs, x, "right")) - 1) if is_timed else np.abs(xs - x).argmin()]
    values = [f"{line.name}: {number(y)}" for line in lines for y in line.y[line.x == at][-1:] if not np.isnan(y)]
    heading = f"{figure.x.title}: {number(x, 3)}" if is_timed else f"{figure.x.title} {number(at)}"
    return "\n".join([heading, *values])

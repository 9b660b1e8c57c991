"""A figure as a small SVG for a card: its marks, what they measure, and only those names that fit."""

import html
from collections.abc import Iterable, Iterator

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.charts.contours import segments
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.charts.figure import (
    NEUTRAL,
    Band,
    Bars,
    Blocks,
    Columns,
    Contours,
    Figure,
    Heat,
    Line,
    Mark,
    Network,
    Region,
    Strokes,
)
from saddlepoint.views.charts.reshaping import to_one_scale
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.wording import shorten

WIDTH, HEIGHT = 250, 128
_TOP, _BOTTOM = 19, 112
_LOOKS = {"used": 0, "full": 4, "tolled": 3, "cut": 1, "supply": 2, "chosen": 2}  # colours of links and nodes
_LETTER = 5.7  # about the width of one, at the size of the names


class Frame:
    """From a figure's numbers to the picture's."""

    def __init__(self, figure: Figure) -> None:
        self.figure, (self.across, self.up) = figure, extent(figure)
        self.left = 2 + _LETTER * max((len(name) + 1 for name in figure.y.categories), default=0)
        self.unit = self.x(1) - self.x(0)

    def x(self, value: float) -> float:
        return self.left + (WIDTH - 2 - self.left) * (value - self.across[0]) / (self.across[1] - self.across[0])

    def y(self, value: float) -> float:
        share = (value - self.up[0]) / (self.up[1] - self.up[0])
        return _TOP + (_BOTTOM - _TOP) * (share if self.figure.y.categories else 1 - share)

    def path(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        """A missing value breaks it."""
        steps, command = [], "M"
        for x, y in zip(xs, ys, strict=True):
            steps += [] if np.isnan(x + y) else [f"{command}{self.x(x):.1f} {self.y(y):.1f}"]
            command = "M" if np.isnan(x + y) else "L"
        return "".join(steps)


def thumbnail(figure: Figure) -> str:
    parts = _network(figure.network) if figure.network else _plot(to_one_scale(figure))
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif">'
    return "\n".join([head, *parts, "</svg>\n"])


def _plot(figure: Figure) -> Iterator[str]:
    frame = Frame(figure)
    yield from _axes(frame)
    for mark in sorted(figure.marks, key=lambda mark: isinstance(mark, Line | Strokes)):
        yield from _drawn(mark, frame)


def _network(network: Network) -> Iterator[str]:
    """Names are written only where there are few."""
    is_named = len(network.nodes) <= 8
    margin = 52 if is_named and any(node.side for node in network.nodes) else 26
    shares = np.array([(node.x, 1 - node.y) for node in network.nodes])
    spread = np.ptp(shares, axis=0)
    shares = np.divide(shares - shares.min(axis=0), spread, out=np.full_like(shares, 0.5), where=spread > 0)
    places = (shares * (WIDTH - 2 * margin, HEIGHT - (36 if is_named else 16)) + (margin, 18 if is_named else 8)).round(
        1
    )
    for link in sorted(network.links, key=lambda link: link.width):
        path = "M{} {}L{} {}".format(*places[link.tail], *places[link.head])
        dashes = ' stroke-dasharray="4 3"' * (link.look in ("cut", "unbuilt"))
        yield _stroke(path, _colour(_LOOKS.get(link.look, NEUTRAL)), round(0.8 + 5 * link.width, 1), dashes)
    for node, (x, y) in zip(network.nodes, places.tolist(), strict=True):
        fill = LIGHT.raised if node.look in ("closed", "plain") else _colour(_LOOKS.get(node.look, 0))
        outline = f'stroke="{_colour(1) if node.struck else LIGHT.muted}" stroke-width="{2.5 if node.struck else 0.8}"'
        yield f'<circle cx="{x}" cy="{y}" r="{4 + 3 * node.size:.1f}" fill="{fill}" {outline}/>'
        if is_named and node.side:
            yield _text(x + 10 * node.side, y + 3.5, shorten(node.name, 8), "start" if node.side > 0 else "end", 9)
        elif is_named:
            yield _text(x, y + (17 if y > HEIGHT / 2 else -9), node.name, size=9)


def _axes(frame: Frame) -> Iterator[str]:
    figure = frame.figure
    has_blocks = any(isinstance(mark, Blocks) for mark in figure.marks)
    measure = figure.marks[0].name if figure.y.categories else figure.y.title
    measure = figure.title.partition(" · ")[0] if has_blocks else measure
    yield _text(2, 10, shorten(measure, 42), "start")
    yield _stroke(f"M{frame.left:.0f} {_BOTTOM}H{WIDTH - 2}", LIGHT.border, 1)
    for place, name in enumerate(figure.y.categories):
        yield _text(frame.left - 4, frame.y(place) + 3, name, "end", min(10, frame.y(1) - frame.y(0) + 0.5))
    names = [name.partition(" · by ")[0] for name in figure.x.categories]
    size = min(10.0, 10 * frame.unit / (_LETTER * max(map(len, names), default=1)))
    if 0 < len(names) <= 12 and size >= 8:
        yield from (_text(frame.x(place), HEIGHT - 3, name, size=size) for place, name in enumerate(names))
    else:
        yield _text(WIDTH / 2, HEIGHT - 3, shorten(figure.x.title, 42))


def _drawn(mark: Mark, frame: Frame) -> Iterable[str]:
    match mark:
        case Line():
            return _line(mark, frame)
        case Bars():
            return _bars(mark, frame)
        case Blocks():
            edges = zip(mark.left, mark.right, mark.low, mark.high, strict=True)
            return [
                _box(frame.x(left), frame.y(low), (right - left) * frame.unit, frame.y(high), _colour(mark.colour), 0.8)
                for left, right, low, high in edges
                if low != high
            ]
        case Columns():
            return _columns(mark, frame)
        case Heat():
            return _heat(mark, frame)
        case Band():
            low, high = np.nan_to_num(mark.low, nan=frame.up[0]), np.nan_to_num(mark.high, nan=frame.up[1])
            return [_between(mark.x, low, high, _colour(mark.colour), frame)]
        case Region():
            inside = np.where(mark.excess <= 0, mark.ys, np.nan)[(has := (mark.excess <= 0).any(axis=1))]
            return [_between(mark.xs[has], np.nanmin(inside, 1), np.nanmax(inside, 1), _colour(mark.colour), frame)]
        case Contours():
            return _contours(mark, frame)
        case Strokes():
            ends = "".join(frame.path(*np.column_stack(pair)) for pair in zip(mark.starts, mark.ends, strict=True))
            return [_stroke(ends, _colour(mark.colour), 1.2, ' stroke-dasharray="4 3"')]
    raise SystemExit(f"A card cannot show a {type(mark).__name__} yet.")


def _line(line: Line, frame: Frame) -> Iterator[str]:
    colour, is_joined = _colour(line.colour), len(line.x) > 1 and line.style in ("joined", "curve", "broken", "steps")
    if is_joined:
        yield _stroke(
            frame.path(line.x, line.y), colour, 2, ' stroke-linejoin="round"' + ' stroke-dasharray="3 2"' * line.dashed
        )
    if line.style != "rings" and (not is_joined or (line.style == "joined" and len(line.x) <= 20)):
        radius = 2.4 if is_joined else 4.5
        for x, y in zip(line.x, line.y, strict=True):
            if not np.isnan(x + y):
                yield f'<circle cx="{frame.x(x):.1f}" cy="{frame.y(y):.1f}" r="{radius}" fill="{colour}"/>'


def _bars(bars: Bars, frame: Frame) -> Iterator[str]:
    is_alone = len(frame.figure.marks) == 1 and len(bars.heights) <= 4  # a colour each tells such cards apart
    for place in np.flatnonzero(~np.isnan(bars.heights)).tolist():
        beside = [mark for mark in frame.figure.marks if isinstance(mark, Bars) and not np.isnan(mark.heights[place])]
        width, height = min(0.72 * frame.unit / len(beside), 48), float(bars.heights[place])
        left = frame.x(place) + width * (beside.index(bars) - len(beside) / 2)
        yield _box(left, frame.y(0), width, frame.y(height), _colour(place if is_alone else bars.colour))
        words = number(round(height, 6) + 0.0, 2)
        if _LETTER * len(words) <= (frame.unit if len(beside) == 1 else width - 4):
            yield _text(left + width / 2, frame.y(max(height, 0)) - 2.5, words, colour=LIGHT.text)


def _columns(columns: Columns, frame: Frame) -> Iterator[str]:
    beside = [mark for mark in frame.figure.marks if isinstance(mark, Columns)]
    width = 0.84 * columns.width * frame.unit / len(beside)
    for x, height in zip(columns.x, columns.heights, strict=True):
        left = frame.x(x) + width * (beside.index(columns) - len(beside) / 2)
        yield _box(left, frame.y(0), width, frame.y(height), _colour(columns.colour))


def _heat(heat: Heat, frame: Frame) -> Iterator[str]:
    most = float(np.nanmax(np.abs(heat.values))) or 1.0
    for row, place in np.argwhere(~np.isnan(heat.values)).tolist():
        value, top, bottom = float(heat.values[row, place]), frame.y(row - 0.5) + 1, frame.y(row + 0.5) - 1
        yield _box(frame.x(place - 0.5) + 1, top, frame.unit - 2, bottom, _colour(0), 0.08 + 0.5 * abs(value) / most)
        yield _text(frame.x(place), frame.y(row) + 3.5, number(round(value, 6) + 0.0, 2), colour=LIGHT.text)


def _contours(mark: Contours, frame: Frame) -> Iterator[str]:
    step = max(1, len(mark.xs) // 40)  # a card is too small for every cell
    for level in mark.levels[::2]:
        ends = segments(mark.xs[::step], mark.ys[::step], mark.values[::step, ::step], level).reshape(-1, 2, 2)
        yield _stroke("".join(frame.path(*pair.T) for pair in ends), _colour(mark.colour), 1)


def _between(x: Floats, low: Floats, high: Floats, colour: str, frame: Frame) -> str:
    outline = frame.path([*x, *x[::-1]], [*low, *high[::-1]])
    return f'<path d="{outline}Z" fill="{colour}" fill-opacity="0.18"/>'


def _box(left: float, one: float, width: float, other: float, colour: str, opacity: float = 1) -> str:
    place = f'x="{left:.1f}" y="{min(one, other):.1f}" width="{width:.1f}" height="{abs(one - other):.1f}"'
    return f'<rect {place} rx="1" fill="{colour}" fill-opacity="{opacity:.2g}"/>'


def _stroke(path: str, colour: str, width: float, more: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{more}/>'


def _text(x: float, y: float, words: str, anchor: str = "middle", size: float = 10, colour: str = LIGHT.muted) -> str:
    look = f'font-size="{int(size)}" text-anchor="{anchor}" fill="{colour}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {look}>{html.escape(words)}</text>'


def _colour(place: int) -> str:
    return LIGHT.neutral if place == NEUTRAL else LIGHT.series[place % len(LIGHT.series)]

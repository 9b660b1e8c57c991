"""A whole figure: its title, legend, scales and marks."""

import math
from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.views.charts.contours import round_step
from saddlepoint.views.charts.extent import Range, extent, heat_range
from saddlepoint.views.charts.figure import Figure, Heat, Network, Scale
from saddlepoint.views.charts.reshaping import to_log_scale, to_one_scale
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report.svg.marks import Plot, draw_marks
from saddlepoint.views.report.svg.network import LOOKS, draw_network
from saddlepoint.views.report.svg.shapes import LETTER, element, escape, series_colour, shorten, text

WIDTH, _HEIGHT = 720, 320  # the second is that of the plot alone
_LINE, _BELOW = 18, 46
_LONGEST_NAME = 150  # pixels
_MOST_IN_LEGEND = 16
_TICKS = 6


def draw_figure(figure: Figure) -> str:
    """On white, so that it reads in a dark page too."""
    legend, top = _legend(figure)
    if network := figure.network:
        body = _nested(0, top, WIDTH, _HEIGHT + _BELOW, draw_network(network, WIDTH, _HEIGHT + _BELOW))
    else:
        with np.errstate(all="ignore"):
            body = "".join(_plot(to_one_scale(to_log_scale(figure)), top))
    height = top + _HEIGHT + _BELOW
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" role="img" '
        f'aria-label="{escape(figure.title)}" font-family="sans-serif" font-size="12" '
        'style="max-width:100%;height:auto">'
        + element("rect", width=WIDTH, height=height, fill=LIGHT.surface)
        + text(shorten(figure.title, 0.82 * WIDTH), 10, 16, "start", font_size=14, font_weight="bold")
        + f"{legend}{body}</svg>"
    )


def _nested(x: float, y: float, width: float, height: float, parts: Iterator[str]) -> str:
    """An inner picture clips what it holds."""
    return f'<svg x="{x:.1f}" y="{y}" width="{width:.1f}" height="{height}" overflow="hidden">{"".join(parts)}</svg>'


def _legend(figure: Figure) -> tuple[str, int]:
    """With the height at which the plot may begin."""
    entries: dict[str, str] = {}
    for mark in figure.marks:
        if isinstance(mark, Network):
            entries |= {words: LOOKS[look] for look, words in mark.legend}
        elif isinstance(mark, Heat):
            low, high = heat_range(mark)
            entries |= {number(low, 5): LIGHT.ramp[0], number(high, 5): LIGHT.ramp[-1]}
        elif mark.name:
            entries.setdefault(mark.name, series_colour(mark.colour))
    parts, x, y = [], 10.0, 2 * _LINE + 2
    for name, colour in list(entries.items())[:_MOST_IN_LEGEND]:
        name = shorten(name, WIDTH / 2)
        if x + (width := LETTER * len(name) + 28) > WIDTH:
            x, y = 10, y + _LINE
        parts.append(element("rect", x=x, y=y - 5, width=10, height=10, fill=colour, stroke=LIGHT.faint))
        parts.append(text(name, x + 14, y, "start"))
        x += width
    return "".join(parts), y + _LINE


def _plot(figure: Figure, top: int) -> Iterator[str]:
    across, up = (ends if ends[1] > ends[0] else (ends[0] - 0.5, ends[0] + 0.5) for ends in extent(figure))
    levels = _ticks(figure.y, up, _HEIGHT // _LINE)
    left = 34 + min(_LONGEST_NAME, LETTER * max((len(words) for _, words in levels), default=0))
    width, bottom, middle = WIDTH - left - (76 if figure.second else 20), top + _HEIGHT, top + _HEIGHT / 2
    plot = Plot(width, _HEIGHT, across, up[::-1] if figure.y.categories else up)  # a matrix reads from the top
    for value, words in levels:
        y = top + plot.y(value)
        yield element("line", x1=left, x2=left + width, y1=y, y2=y, stroke=LIGHT.grid)
        yield text(shorten(words, _LONGEST_NAME), left - 6, y, "end", fill=LIGHT.muted)
    longest = min(LETTER * max(map(len, figure.x.categories), default=0), _LONGEST_NAME / 3)
    places = _ticks(figure.x, across, int(width / (longest + 10)))
    for value, words in places:
        yield text(shorten(words, width / len(places)), left + plot.x(value), bottom + 12, fill=LIGHT.muted)
    yield element("rect", x=left, y=top, width=width, height=_HEIGHT, fill="none", stroke=LIGHT.border)
    yield text(shorten(figure.x.title, width), left + width / 2, bottom + 32)
    yield text(shorten(figure.y.title, _HEIGHT), 0, 0, transform=f"translate(12 {middle}) rotate(-90)")
    if (second := figure.second) and second.ends:
        other = Plot(width, _HEIGHT, across, second.ends)
        for value, words in _ticks(second, second.ends, _TICKS):
            yield text(words, left + width + 6, top + other.y(value), "start", fill=LIGHT.muted)
        yield text(shorten(second.title, _HEIGHT), 0, 0, transform=f"translate({WIDTH - 12} {middle}) rotate(90)")
    yield _nested(left, top, width, _HEIGHT, draw_marks(figure, plot))


def _ticks(scale: Scale, ends: Range, most_names: int) -> list[tuple[float, str]]:
    if scale.categories:
        count = len(scale.categories)
        return [(place, scale.categories[place]) for place in range(0, count, math.ceil(count / most_names))]
    low, high = ends
    if not 0 < high - low < math.inf:
        return []
    step = max(round_step((high - low) / _TICKS), scale.whole)
    values = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = math.ceil(math.log10(max(abs(low), abs(high)) / step + 1)) + 1
    return [(value, f"1e{value:.0f}" if scale.log else number(value, digits)) for value in values]

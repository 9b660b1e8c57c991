"""SVG elements. All text is escaped here, and no element has an id that could clash with another picture's."""

import html
from collections.abc import Iterable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.charts.figure import NEUTRAL
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.wording import printable

LETTER = 6.6  # pixels that a letter of the 12-pixel font takes, on average


def element(tag: str, tip: str = "", **attributes: str | float) -> str:
    return _around(tag, f"<title>{escape(tip)}</title>" if tip else "", attributes)


def text(words: str, x: float, y: float, anchor: str = "middle", **attributes: str | float) -> str:
    """`y` is the middle of the line."""
    return _around("text", escape(words), {"x": x, "y": y + 4, "text_anchor": anchor, "fill": LIGHT.text, **attributes})


def _around(tag: str, inside: str, attributes: dict[str, str | float]) -> str:
    values = (value if isinstance(value, str) else f"{value:.5g}" for value in attributes.values())
    written = "".join(f' {key.replace("_", "-")}="{escape(v)}"' for key, v in zip(attributes, values, strict=True))
    return f"<{tag}{written}>{inside}</{tag}>"


def escape(words: str) -> str:
    return html.escape(printable(words))


def shorten(words: str, pixels: float) -> str:
    most = max(int(pixels / LETTER), 2)
    return words if len(words) <= most else words[: most - 1] + "…"


def trace(xs: Iterable[float], ys: Iterable[float]) -> str:
    """A path through the points, which a missing one breaks."""
    steps, move = [], "M"
    for x, y in zip(xs, ys, strict=True):
        if is_known := np.isfinite(x + y):
            steps.append(f"{move}{x:.1f} {y:.1f}")
        move = "L" if is_known else "M"
    return "".join(steps)


def series_colour(colour: int) -> str:
    return LIGHT.neutral if colour == NEUTRAL else LIGHT.series[colour % len(LIGHT.series)]


def ramp_colour(share: float) -> str:
    stops: Floats = np.array([list(bytes.fromhex(colour[1:])) for colour in LIGHT.ramp], np.float64)
    places = np.linspace(0, 1, len(stops))
    return "#" + bytes(round(np.interp(share, places, channel)) for channel in stops.T).hex()


def arrowhead(tip: complex, way: complex, size: float, colour: str) -> str:
    """Points of the plane are complex numbers, and `way` has length one."""
    corners = np.array([tip, tip - way * size * (1 + 0.55j), tip - way * size * (1 - 0.55j)])
    return element("path", d=trace(corners.real, corners.imag) + "Z", fill=colour)

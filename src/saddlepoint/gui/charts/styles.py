"""How a mark looks. The canvas and the legend both ask here, so they agree."""

from PySide6.QtGui import QColor

from saddlepoint.views.charts.figure import (
    NEUTRAL,
    Band,
    Bars,
    Blocks,
    Columns,
    Contours,
    Line,
    Polygon,
    Region,
    Strokes,
)
from saddlepoint.views.common.colours import Colours

# Shapes repeat what colours say. These are pyqtgraph's names for them.
_SYMBOLS = ("o", "s", "t1", "d", "t", "p", "h", "star")


def colour_of(
    mark: Line | Band | Polygon | Bars | Blocks | Columns | Strokes | Region | Contours, colours: Colours
) -> QColor:
    colour = QColor(colours.neutral if mark.colour == NEUTRAL else colours.series[mark.colour % len(colours.series)])
    if isinstance(mark, Band):
        colour.setAlpha(60 if mark.role == "range" else 30)
    elif isinstance(mark, Blocks) and mark.amounts is not None:
        colour.setAlpha(195)  # lines must show in front of a stack
    elif isinstance(mark, Region | Polygon):
        colour.setAlpha(56)
    return colour


def symbol_of(line: Line) -> str:
    return "o" if line.colour == NEUTRAL or line.style == "rings" else _SYMBOLS[line.colour % len(_SYMBOLS)]

"""Sets a formula's pictures on lines of a given width, and paints them."""

from collections.abc import Iterator
from dataclasses import dataclass

from PySide6.QtCore import QByteArray, QPointF, QRectF
from PySide6.QtGui import QFont, QFontInfo, QPainter
from PySide6.QtSvg import QSvgRenderer

from saddlepoint.views.maths.picture import EM, Formula, Picture

_LARGER = 1.25  # the maths font looks small beside the interface's at the same size
_INDENT, _LEADING, _ASCENT, _DESCENT = 1.5 * EM, 0.25 * EM, 0.8 * EM, 0.3 * EM


@dataclass(frozen=True)
class FormulaLayout:
    """`baseline` is that of the first line."""

    places: tuple[tuple[Picture, QRectF], ...]
    height: float
    baseline: float

    def paint(self, painter: QPainter, corner: QPointF, colour: str) -> None:
        """As outlines, so that it is sharp at any pixel density."""
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for picture, area in self.places:
            drawing = QSvgRenderer(QByteArray(picture.svg.replace(b'"currentColor"', f'"{colour}"'.encode())))
            drawing.render(painter, area.translated(corner))
        painter.restore()


def lay_out_formula(formula: Formula, width: float, font: QFont) -> FormulaLayout:
    """A piece that is wider than a line makes the whole formula smaller."""
    widest = max((picture.width + _INDENT * (place > 0) for place, picture in enumerate(formula)), default=1)
    scale = min(_LARGER * QFontInfo(font).pixelSize() / EM, max(width, 1) / widest)
    places, baselines, top = [], [], 0.0
    for line in _lines(formula, max(width, 1) / scale):
        baselines.append(top + max(_ASCENT, *(picture.ascent for picture, _ in line)))
        for picture, left in line:
            box = left, baselines[-1] - picture.ascent, picture.width, picture.ascent + picture.descent
            places.append((picture, QRectF(*(scale * measure for measure in box))))
        top = baselines[-1] + max(_DESCENT, *(picture.descent for picture, _ in line)) + _LEADING
    return FormulaLayout(tuple(places), scale * max(top - _LEADING, 0), scale * baselines[0] if baselines else 0)


def _lines(formula: Formula, room: float) -> Iterator[list[tuple[Picture, float]]]:
    line: list[tuple[Picture, float]] = []
    right = 0.0
    for picture in formula:
        left = right + picture.gap if line else 0.0
        if line and left + picture.width > room:
            yield line
            line, left = [], _INDENT
        line.append((picture, left))
        right = left + picture.width
    if line:
        yield line

"""Pages that fill from the top. Everything is placed before anything is painted, so that the pages can be counted."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPaintDevice, QPainter, QTextLayout, QTextOption

from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.common.wording import printable

Stroke = Callable[[QPainter], object]


class Style(NamedTuple):
    """Sizes are in pixels, at 96 to the inch."""

    size: int
    colour: str = LIGHT.text
    is_bold: bool = False
    above: float = 5
    is_code: bool = False


def unjoin_letters(font: QFont) -> None:
    """A search for “Cardiff” would miss a word whose “ff” is one glyph."""
    font.setStyleStrategy(QFont.StyleStrategy.PreferNoShaping)  # scripts that need shaping still get it


class Type:
    """A style with its font, measured for one device."""

    def __init__(self, style: Style, device: QPaintDevice) -> None:
        self.style, self._device, self.font = style, device, QFont()
        if style.is_code:
            self.font.setFamilies(["Menlo", "Consolas", "DejaVu Sans Mono", "monospace"])
            self.font.setStyleHint(QFont.StyleHint.Monospace)
        self.font.setPixelSize(style.size)
        self.font.setWeight(QFont.Weight.DemiBold if style.is_bold else QFont.Weight.Normal)
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        unjoin_letters(self.font)
        self.metrics, self.leading = QFontMetricsF(self.font, device), 1.36 * style.size

    def width(self, text: str) -> float:
        return self.metrics.horizontalAdvance(text)

    def wrap(self, text: str, width: float) -> list[str]:
        """Between words. Only a word that is wider than the whole line is broken."""
        return [line for paragraph in printable(text).split("\n") for line in self._wrap(paragraph, width)]

    def _wrap(self, text: str, width: float) -> list[str]:
        if self.width(text) <= width:
            return [text]
        layout, option, lines = QTextLayout(text, self.font, self._device), QTextOption(), []
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        units = text.encode("utf-16-le")  # Qt counts in these
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            start = 2 * line.textStart()
            lines.append(units[start : start + 2 * line.textLength()].decode("utf-16-le", "replace").rstrip())
        layout.endLayout()
        return lines

    def paint(self, x: float, top: float, text: str, painter: QPainter) -> None:
        painter.setFont(self.font)
        painter.setPen(QColor(self.style.colour))
        painter.drawText(QPointF(x, top + self.style.size), text)


class Paper:
    def __init__(self, device: QPaintDevice, width: float, height: float) -> None:
        self.width, self.height, self.top = width, height, 0.0
        self.pages: list[list[Stroke]] = [[]]
        self._device = device
        self._types: dict[Style, Type] = {}
        self._kept: tuple[int, float] | None = None  # where the headings begin that wait for their text

    @property
    def room(self) -> float:
        return self.height - self.top

    @property
    def is_after_heading(self) -> bool:
        return self._kept is not None

    def type_of(self, style: Style) -> Type:
        if style not in self._types:
            self._types[style] = Type(style, self._device)
        return self._types[style]

    def turn(self) -> None:
        """Headings at the foot of the page go along."""
        first, top = self._kept or (len(self.pages[-1]), self.top)
        if first:
            carried = self.pages[-1][first:]
            del self.pages[-1][first:]
            self.pages.append([partial(_paint_raised, carried, top)] if carried else [])
            self.top -= top
            self._kept = (0, 0.0) if carried else None

    def need(self, height: float) -> None:
        if height > self.room:
            self.turn()

    def add(self, stroke: Stroke, is_heading: bool = False) -> None:
        self._kept = (self._kept or (len(self.pages[-1]), self.top)) if is_heading else None
        self.pages[-1].append(stroke)

    def fill(self, area: QRectF, colour: str, is_heading: bool = False) -> None:
        self.add(lambda painter: painter.fillRect(area, QColor(colour)), is_heading)

    def write(self, text: str, style: Style, is_heading: bool = False, indent: float = 0) -> None:
        face = self.type_of(style)
        self.top += style.above if self.top else 0
        lines = face.wrap(text, self.width - indent)
        self.need(face.leading * min(len(lines), 3))
        for line in lines:
            self.need(face.leading)
            self.add(partial(face.paint, indent, self.top, line), is_heading and len(lines) < 4)
            self.top += face.leading


def _paint_raised(strokes: list[Stroke], by: float, painter: QPainter) -> None:
    painter.translate(0, -by)
    for stroke in strokes:
        stroke(painter)
    painter.translate(0, by)

"""A template's picture in the colours of either scheme. The files are drawn in the light one."""

import re

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtSvg import QSvgRenderer

from saddlepoint.gui.look.icons import ICONS, drawing
from saddlepoint.views.common.colours import LIGHT, Colours

PICTURES = ICONS / "templates"


def palette(colours: Colours) -> tuple[str, ...]:
    """All that a picture may use."""
    return colours.text, colours.muted, colours.border, colours.raised, colours.neutral, *colours.series


def picture(name: str, colours: Colours) -> QSvgRenderer:
    path = PICTURES / f"{name}.svg"
    if not path.is_file():
        return drawing(ICONS / "template.svg", colours.muted)
    swaps = dict(zip(palette(LIGHT), palette(colours), strict=True))
    text = re.sub(r"#[0-9a-f]{6}", lambda found: swaps.get(found.group(), found.group()), path.read_text("utf-8"))
    renderer = QSvgRenderer(QByteArray(text.encode()))
    renderer.setAspectRatioMode(Qt.AspectRatioMode.KeepAspectRatio)
    return renderer

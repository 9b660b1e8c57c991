"""LaTeX to pictures. Importing this loads ziamath and its font, so only the typesetter's thread does."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any
from xml.etree import ElementTree as ET

from ziamath.config import config
from ziamath.zmath import Math, loadedfonts

from saddlepoint.model.typeset import words
from saddlepoint.views.maths.mathml import mathml
from saddlepoint.views.maths.picture import EM, Formula, Picture

config.svg2 = False  # Qt does not draw SVG 2's symbols
config.precision = 2

_MOST_PIECES, _LONGEST, _DEEPEST = 120, 4000, 7  # ziamath's time doubles with each level of nesting
_MARGIN = 1.0


def formula(pieces: Sequence[str]) -> Formula:
    """Never fails: a piece that cannot be typeset is shown as it is written."""
    if len(pieces) > _MOST_PIECES:
        pieces = [*pieces[: _MOST_PIECES - 10], r"\cdots", *pieces[-5:]]
    continues = (not before.rstrip().endswith((",", "quad")) for before in [",", *pieces])
    return tuple(map(_forgiving, pieces, continues))


@lru_cache(maxsize=4096)
def _forgiving(latex: str, continues: bool) -> Picture:
    depth = max(accumulate((letter == "{") - (letter == "}") for letter in latex), default=0)
    if len(latex) > _LONGEST or depth > _DEEPEST:
        return picture(words.text("[a term too intricate to show]"))
    try:
        return picture(latex, continues)
    except Exception:  # the converter has a dozen errors of its own, with no common base
        return picture(words.text(latex))


def picture(latex: str, continues: bool = False) -> Picture:
    spaced = re.match(r"\\q?quad(?![A-Za-z])", latex)
    tree = mathml(latex[spaced.end() :] if spaced else latex, continues and not spaced)
    _blank_foreign_texts(tree)
    typeset = Math(tree, size=EM, margin=_MARGIN)
    svg, box = typeset.svgxml(), typeset.node.bbox
    svg.extend(_foreign_texts(typeset.node, 0, 0))
    svg.set("fill", "currentColor")
    drawing = ET.tostring(svg).replace(b'"black"', b'"currentColor"')
    gap = EM * (1.0 if spaced else 0.26) - 2 * _MARGIN
    return Picture(drawing, box.xmax - box.xmin + 2 * _MARGIN, box.ymax + _MARGIN, _MARGIN - box.ymin, gap)


def _blank_foreign_texts(tree: ET.Element) -> None:
    """The maths font has no Chinese or Arabic. Such a text leaves a space, which Qt fills from the system's fonts."""
    font = loadedfonts["default"]
    for element in tree.iter("mtext"):
        text = element.text or ""
        if not text.isascii() and not all(map(font.glyphindex, text)):
            width = sum(1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.6 for letter in text)
            element.tag, element.text = "mspace", None
            element.attrib = {"width": f"{width}em", "height": "0.8em", "depth": "0.25em", "words": text}


def _foreign_texts(node: Any, x: float, y: float) -> Iterator[ET.Element]:
    if not hasattr(node, "nodexy"):
        return
    if text := node.element.get("words"):
        place = {"x": f"{x + node.width / 2:.2f}", "y": f"{y:.2f}", "font-size": f"{0.9 * node.glyphsize:.1f}"}
        element = ET.Element("text", place | {"text-anchor": "middle", "font-family": "serif"})
        element.text = text
        yield element
    for (across, down), child in zip(node.nodexy, node.nodes, strict=False):
        yield from _foreign_texts(child, x + across, y + down)

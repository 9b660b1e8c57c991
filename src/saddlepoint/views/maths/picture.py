"""A formula as SVG, with the measures that are needed to set it on a line."""

import re
from dataclasses import dataclass

EM = 20.0  # a picture's units to the height of its type
_BREAK = re.compile(r"\\(?:qquad|quad|iff|implies|Rightarrow|left|right|begin|end)(?![A-Za-z])|\\.|[{}]")


@dataclass(frozen=True, eq=False)
class Picture:
    """`svg` is drawn in `currentColor`. `gap` is the room before it, unless it starts a line."""

    svg: bytes
    width: float
    ascent: float
    descent: float
    gap: float


Formula = tuple[Picture, ...]


def pieces_of(latex: str) -> tuple[str, ...]:
    """A formula written in one piece, cut before each wide space or arrow that stands in no group."""
    depth, cuts = 0, [0]
    for match in _BREAK.finditer(latex):
        word = match[0]
        depth += (word in ("{", r"\left", r"\begin")) - (word in ("}", r"\right", r"\end"))
        if depth == 0 and word in (r"\qquad", r"\quad", r"\iff", r"\implies", r"\Rightarrow"):
            cuts.append(match.start())
    pieces = (latex[start:end].strip() for start, end in zip(cuts, [*cuts[1:], len(latex)], strict=True))
    return tuple(filter(None, pieces))

"""Rows of text, lined up."""

import unicodedata
from collections.abc import Sequence


def align(rows: Sequence[Sequence[str]], sides: str, indent: int = 0) -> list[str]:
    """`sides` has `<` or `>` for each column."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [(" " * indent + "  ".join(map(_padded, row, widths, sides))).rstrip() for row in rows]


def _padded(text: str, width: int, side: str) -> str:
    space = " " * (width - _width(text))
    return text + space if side == "<" else space + text


def _width(text: str) -> int:
    """On a terminal a Chinese character takes two cells, and an accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in text if not unicodedata.combining(sign))

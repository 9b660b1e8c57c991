"""Numbers, lists and labels as people read them."""

import math
import re
from collections.abc import Sequence

_LEAST_PLAIN, _MOST_PLAIN = 1e-5, 1e15  # beyond these, a number takes an exponent
_LEAST_PROBABILITY = 1e-5


def number(value: float, digits: int = 6) -> str:
    """33680.0 as `33,680`: about `digits` significant figures, with every whole digit kept."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not _LEAST_PLAIN <= abs(value) < _MOST_PLAIN:
        return f"{value:.{min(digits, 4)}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(value: float | None, unit: str = "", digits: int = 6) -> str:
    """`33,680 EUR`, or a dash where there is no value."""
    return "–" if value is None else f"{number(value, digits)} {unit}".strip()


def percent(share: float, digits: int = 3) -> str:
    return amount(100 * share, "%", digits)


def probability(share: float) -> str:
    """In per cent. A tiny one is neither written as zero nor with an exponent."""
    return f"under {percent(_LEAST_PROBABILITY)}" if 0 < share < _LEAST_PROBABILITY else percent(share)


def listed(items: Sequence[object], joint: str = "and", most: int = 6) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def singular(noun: str) -> str:
    """A set's name as that of one element: `Jobs` as `Job`. What is no plain English plural stays as it is."""
    for ending, stem in (
        (r"(?<=\w\w)ies", "y"),
        (r"(?:(?<=ss|ch|sh)|(?<=x)|(?<=[Bb]us))es", ""),
        (r"(?<=\w[^siu])s", ""),
    ):
        if (changed := re.sub(f"{ending}$", stem, noun)) != noun:
            return changed
    return noun


def capitalised(words: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters as they are."""
    return words[:1].upper() + words[1:]


def caption_and_unit(label: str, name: str) -> tuple[str, str]:
    """`Cost [EUR]` as ("Cost", "EUR"). Without a label the name serves, as words."""
    match = re.fullmatch(r"(.*?)\s*\[([^\[\]]*)\]\s*", label)
    caption, unit = match.groups() if match else (label, "")
    words = name.replace("_", " ")
    return caption or (capitalised(words) if len(words) > 1 else words), unit


class Labelled:
    """For a record with a name and a label such as `Cost [EUR]`."""

    name: str
    label: str

    @property
    def caption(self) -> str:
        return caption_and_unit(self.label, self.name)[0]

    @property
    def unit(self) -> str:
        return caption_and_unit(self.label, self.name)[1]

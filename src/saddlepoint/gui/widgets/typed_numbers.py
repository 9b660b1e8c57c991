"""Numbers as people type and paste them."""

import math

from PySide6.QtCore import QLocale

from saddlepoint.model.tables.numbers import number_in, overflows, reads_both_ways
from saddlepoint.views.common.wording import shorten


def parse_number(typed: str, mark: str = "") -> float:
    """Raises ValueError with a sentence for the user. `mark` is the decimal mark, where other cells have shown it.

    The window shows three thousand as `3,000`, and reads it so, unless the user's system writes decimal commas.
    """
    text = typed.strip()
    quoted = f"“{shorten(text, 30)}”"
    if not mark and "," in text and reads_both_ways(text) and QLocale().decimalPoint() == ",":
        raise ValueError(f"{quoted} can be read two ways; type {text.replace(',', '')} or {text.replace(',', '.')}.")
    value = number_in(text, mark == ",")
    if value is None and not mark:
        value = number_in(text, True)
    if value is None:
        raise ValueError(f"{quoted} is not a number; type one such as 12.5." if text else "Type a number here.")
    if overflows(text, value):
        raise ValueError(f"{quoted} is too large; type inf if you mean no limit.")
    return value


def in_unit(typed: str, unit: str) -> str:
    """Where the unit is per cent already, `30%` means 30 and not 0.3."""
    is_per_cent = unit.casefold().replace(" ", "").startswith(("%", "percent"))
    return typed.replace("%", "").replace("％", "") if is_per_cent else typed


def typed_form(value: float) -> str:
    """Text for an editor or the clipboard: no separators, and nothing rounded that was typed."""
    return "" if math.isnan(value) else f"{value + 0.0:.15g}"

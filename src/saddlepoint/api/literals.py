"""Python's values in the model language. Text is always quoted, so it never becomes a formula."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.language.tokens import quoted

Labels = tuple[str, ...]  # an entry's place, one label for each index
_MISSING_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")  # by name, as pandas is not imported


def is_number(value: object) -> bool:
    """numpy counts a duration as an integer, of whatever unit it happens to have."""
    return isinstance(value, float | int | Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64)


def is_missing(value: object) -> bool:
    return type(value).__name__ in _MISSING_TYPES or (is_number(value) and bool(value != value))


def is_single(value: object) -> bool:
    return isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def spell_value(value: Any, entry: str) -> str:
    """A number reads back to the last bit."""
    if isinstance(value, np.ndarray) and not value.ndim and not is_missing(value):
        value = value.item()
    if is_missing(value):
        raise fault(f"`{entry}` is given no value (`{value}`); give it a number.")
    if isinstance(value, str | date):
        return quoted(label_of(value))
    if not is_number(value):
        raise fault(f"`{entry}` takes a number or text, not `{type(value).__name__}`; give one of those.")
    try:
        return literal(float(value))
    except OverflowError:
        raise fault(f"the number for `{entry}` is too large; write `math.inf`, or use larger units.") from None


def label_of(value: Any) -> str:
    """As the compiler would keep it: 2, 2.0 and "2" are one element, and a day is `2024-01-31`."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if is_missing(value):
        raise fault(f"the data has an empty label (`{value}`); name it, or leave its row out.")
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, float | np.floating) and math.isfinite(value) and value == int(value):
        value = int(value)
    return unicodedata.normalize("NFC", " ".join(str(value).splitlines()))


def labels_of(key: Any) -> Labels:
    return (label_of(key),) if is_single(key) else tuple(label for part in key for label in labels_of(part))


def read_elements(value: Any, name: str) -> list[Labels]:
    if is_single(value) or isinstance(value, Mapping):
        raise fault(f'`{name}` is a set; give a list of its elements, such as `["North", "South"]` or `range(1, 4)`.')
    rows = value.itertuples(index=False) if hasattr(value, "itertuples") else value
    elements = [labels_of(row) for row in rows]
    if isinstance(value, set | frozenset):  # Python's order changes from run to run
        elements.sort(key=lambda labels: [(0, int(part), "") if part.isdecimal() else (1, 0, part) for part in labels])
    return elements


def spell_set(elements: Iterable[Labels]) -> str:
    return "{" + ", ".join(map(_spell_element, elements)) + "}"


def _spell_element(labels: Labels) -> str:
    parts = ", ".join(map(quoted, labels))
    return parts if len(labels) == 1 else f"({parts})"


def spell_list(values: Sequence[str], shape: tuple[int, ...]) -> str:
    """Lists nested to that shape."""
    if len(shape) > 1 and values:
        step = len(values) // shape[0]
        values = [spell_list(values[start : start + step], shape[1:]) for start in range(0, len(values), step)]
    return f"[{', '.join(values)}]"

"""Numbers as people write them: in a file, on the clipboard or in a field."""

import math
import re
from collections.abc import Iterable

from saddlepoint.model.tables.cells import Exact, is_unvalued

_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_THREE_DIGITS = re.compile(r"[.,．，]\d{3}(?!\d)")
_SWAPPED = str.maketrans(",.", ".,")
_NARROWED = str.maketrans("０１２３４５６７８９．，＋－％−–‑—", "0123456789.,+-%----", "\u200b\u200e\u200f\u2060\ufeff")
_LEDGER_MINUS = re.compile(r"\(([^-+()]+)\)|([^-+()]+)-")  # (3) and 3-
_CURRENCY = (
    r"(?:(?:US|[ACR])?\$|[£¥￥円元원\u20a0-\u20c0]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|HUF|"
    r"[kK]r\.?|S?Fr\.|zł|Kč|Ft)"
)
_SIGN = re.compile(_CURRENCY)
_CODES = {
    **{"$": "USD CAD AUD BRL", "us$": "USD", "a$": "AUD", "c$": "CAD", "r$": "BRL", "€": "EUR", "£": "GBP"},
    **{"¥": "JPY CNY", "￥": "JPY CNY", "円": "JPY", "元": "CNY", "원": "KRW", "₩": "KRW", "₹": "INR"},
    **{"kr": "SEK NOK DKK", "fr": "CHF", "sfr": "CHF", "zł": "PLN", "kč": "CZK", "ft": "HUF"},
}
_NO_CENTS = re.compile(r"(?<=[0-9])(?:([.,]) ?|:)-{1,2}(?=\)?$)")  # 120,- and 120:-
_ABSENT = re.compile(r"-{1,3}|n[./]? ?a\.?|nan|null|k\. ?a\.|n[./]d\.?", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_MONEY = re.compile(rf"^([-+]?)\s*{_CURRENCY}\s*|\s*{_CURRENCY}$")
_SPACED = re.compile(r"(?<=[0-9])[\s'’](?=[0-9]{3}(?![0-9]))")


def _cents(dash: re.Match[str]) -> str:
    """`1.250,-` keeps its mark, which shows what the point is. `20.-` says nothing about the other numbers."""
    is_grouped = any(mark in dash.string[: dash.start()] for mark in ".,")
    return f"{dash[1]}00" if dash[1] and is_grouped else ""


def _bare(cell: str) -> str:
    text = _SPACED.sub("", cell.translate(_NARROWED).replace("∞", "inf")).strip().removeprefix("'")
    text = _NO_CENTS.sub(_cents, _MONEY.sub(r"\1", text))
    if negative := _LEDGER_MINUS.fullmatch(text):
        text = _MONEY.sub(r"\1", f"-{negative[1] or negative[2]}")
    return text


def number_in(cell: str, decimal_comma: bool = False) -> float | None:
    """The number that a cell spells, with its thousands separators, currency or percent sign."""
    if isinstance(cell, Exact) or (not decimal_comma and _PLAIN.fullmatch(cell)):
        return float(cell)
    text = _bare(cell).translate(_SWAPPED) if decimal_comma else _bare(cell)
    digits = text.removesuffix("%").rstrip()
    if not (_PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits)):
        return None
    value = float(digits.replace(",", ""))
    return float(f"{value / 100:.15g}") if text.endswith("%") else value  # 1.1 / 100 is not 0.011


def is_number(cell: str) -> bool:
    return number_in(cell) is not None or number_in(cell, True) is not None


def currencies_of(cell: str) -> frozenset[str]:
    """Those that a number's sign can stand for; none if it has no sign."""
    sign = None if isinstance(cell, Exact) else _SIGN.search(cell)
    return frozenset(_CODES.get(sign[0].rstrip(".").lower(), sign[0]).split()) if sign else frozenset()


def is_absent(cell: str) -> bool:
    """A dash or `NA`, which says that there is no number."""
    return bool(_ABSENT.fullmatch(_bare(cell)))


def stands_for_number(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_absent(cell) or is_unvalued(cell))


def is_word(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def is_year(cell: str) -> bool:
    return bool(_YEAR.fullmatch(cell))


def overflows(cell: str, value: float) -> bool:
    return math.isinf(value) and "inf" not in _bare(cell).lower()


def reads_both_ways(cell: str) -> bool:
    """`1,234` is a little over one in Berlin and over a thousand in Boston."""
    if isinstance(cell, Exact) or not _THREE_DIGITS.search(cell):
        return False
    return bool(_EITHER_WAY.fullmatch(_bare(cell).removesuffix("%").rstrip()))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark of the first number that leaves no doubt, if there is one."""
    hint = ""
    for cell in cells:
        is_marked = ("," in cell or "." in cell) and not isinstance(cell, Exact)
        if is_marked and is_number(cell) and not reads_both_ways(cell):
            if "," in _bare(cell) or "." in _bare(cell):
                return "," if number_in(cell) is None else "."
            hint = "," if "," in cell else hint  # `120,-`; the point in `Fr. 20.-` is written everywhere
    return hint

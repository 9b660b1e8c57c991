"""Dates and months as labels, however they are spelled."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import pairwise

_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre sept",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {form: month for month, names in enumerate(_NAMES, 1) for name in names.split() for form in (name, name[:3])}
del _MONTHS["jui"]
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?(?:z|\+00:00)?|12:00(?::00)? am)$")
_YEAR = r"(?P<y>(?:19|20|21)\d\d)"
_ANY_YEAR, _WORD, _DAY = r"(?P<y>\d{4}|\d\d)", r"(?P<m>[^\W\d]{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"{_YEAR}[-/](?P<m>\d\d?)",
        rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}",
        r"(?P<d>\d\d)\.(?P<m>\d\d)\.(?P<y>\d\d)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"{_DAY}\.?[- ]{_WORD},?[- ]{_ANY_YEAR}",
        rf"{_WORD} {_DAY},? {_YEAR}",
        rf"{_WORD}[- ]{_YEAR}",
        rf"{_WORD}-(?P<y>\d\d)",
    )
]
_LONGEST_MONTH, _QUARTER = 31, 3
_EITHER = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)")


def iso(label: str, order: str) -> str | None:
    """`2024-01-05`, or `2024-01` for a month. `order` is `dmy` or `mdy`, and settles `05/01/2024`."""
    text = _MIDNIGHT.sub("", label.casefold())
    if either := _EITHER.fullmatch(text):
        day, month = (either[1], either[2]) if order == "dmy" else (either[2], either[1])
        return _written(either[3], month, day)
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return _written(match["y"], match["m"], match.groupdict().get("d")) if match else None


def _written(year: str, month: str, day: str | None) -> str | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        found = date(century + int(year), int(month) if month.isdigit() else _MONTHS.get(month, 0), int(day or 1))
    except ValueError:
        return None
    return found.isoformat() if day else found.isoformat()[:7]


def readings(labels: Iterable[str], order: str = "") -> list[dict[str, str]]:
    """Each way to read all the labels as dates: none, one, or two where day and month could change places."""
    distinct = list(dict.fromkeys(labels))
    orders = [order] if order else ["dmy", "mdy"] if any(map(_EITHER.match, distinct)) else ["dmy"]
    found = [reading for way in orders if (reading := _reading(distinct, way))]
    return found[:1] if len(found) == 2 and found[0] == found[1] else found


def _reading(labels: list[str], order: str) -> dict[str, str]:
    found = {}
    for label in labels:
        if (day := iso(label, order)) is None:
            return {}
        found[label] = day
    return found


def could_be_days(labels: Iterable[str]) -> bool:
    """`Mar-30` is a day or a month. Only a steady run of months or quarters, or a number above 31, says which."""
    found = [_FORMS[-1].fullmatch(label.casefold()) for label in set(labels)]
    pairs = [(int(match["y"]), _MONTHS.get(match["m"], 0)) for match in found if match]
    if not pairs or max(pairs)[0] > _LONGEST_MONTH:
        return False
    steps = {later - earlier for earlier, later in pairwise(sorted(12 * year + month for year, month in pairs))}
    return not steps or max(steps) > _QUARTER or max(pairs)[0] == 1


def first_day(day: str) -> str:
    """A spreadsheet keeps a month as its first day."""
    return day if len(day) > 7 else f"{day}-01"

"""Where a file's units are not those of the model's labels. Numbers are never converted."""

import re
from collections.abc import Iterable

from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.headings import UNIT, unit_in
from saddlepoint.model.importing.mapping import Match
from saddlepoint.model.importing.targets import Inputs, Value
from saddlepoint.model.importing.trial import read_candidate

_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "¥": "JPY"}
_CODES = "EUR|GBP|USD|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
_MONEY = re.compile(rf"[€£$¥]|(?:{_CODES})\b")
_SCALED = re.compile(r"[kMG]?Wh?|k?g|t|k?m|[kM]?(?:€|£|\$|" + _CODES + ")")  # units that differ by a factor


def currency_change(inputs: Inputs, matches: Iterable[Match]) -> tuple[str, str] | None:
    """The model's one currency and the file's one, if they differ."""
    choices = (match.choice for match in matches if isinstance(match.choice, Candidate))
    theirs = _currencies(heading for choice in choices for heading in choice.headings)
    own = _currencies(unit_in(line.label) for line in inputs.document.statements)
    return (own.pop(), theirs.pop()) if len(own) == len(theirs) == 1 and own != theirs else None


def in_currency(label: str, currency: str) -> str:
    return UNIT.sub(lambda unit: _MONEY.sub(currency, unit[0]), label)


def unit_doubt(inputs: Inputs, match: Match) -> str:
    """A sentence, if the file's numbers look to be on another scale than the model expects."""
    target, choice = match.target, match.choice
    if not isinstance(choice, Candidate) or not target.unit or target.kind == "list":
        return ""
    theirs = next(filter(None, map(unit_in, choice.headings)), "")
    own_parts, their_parts = (_MONEY.sub("€", unit).split("/") for unit in (target.unit, theirs))
    pairs = zip(own_parts, their_parts, strict=False)
    if any(own != other and _SCALED.fullmatch(own) and _SCALED.fullmatch(other) for own, other in pairs):
        return f"`{target.name}` is in {target.unit} and the file is in {theirs}; the numbers are not converted."
    was, now = _largest(inputs.values[target.name].values()), _largest(read_candidate(target, choice).values.values())
    if target.unit == "%" and 0 < now < 1 < was:
        return f"`{target.name}` is in per cent and the file's numbers are all below 1; for 5 %, write a plain 5."
    return ""


def _currencies(phrases: Iterable[str]) -> set[str]:
    return {_SIGNS.get(found, found) for phrase in phrases for found in _MONEY.findall(phrase)}


def _largest(values: Iterable[Value]) -> float:
    return max((abs(value) for value in values if not isinstance(value, str)), default=0.0)

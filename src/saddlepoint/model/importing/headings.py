"""How well a heading in a file says what a label in a model says."""

import re
from functools import lru_cache

from saddlepoint.model.tables.cells import folded

# What is measured. A phrase measures the first of these that it mentions: a cost per unit of capacity is a cost.
_MEASURES = {
    "cost": "cost price fee charge rate tariff expense rent wage pay freight kosten preis coût prix costo precio",
    "capacity": "capacity cap largest most max pmax maximum limit room available kapazität capacité capacidad",
    "least": "least min pmin minimum smallest",
    "demand": "demand need needed order requirement required sale load bedarf nachfrage demande demanda",
    "profit": "profit margin contribution gain payoff gewinn marge",
    "return": "return yield earn rendite",
    "distance": "distance km mile length entfernung",
    "spread": "deviation stdev sd volatility swing spread",
    "chance": "chance probability odds likelihood",
}
_SYNONYMS = {
    "fixed": "fixed fix open opening build building setup overhead standing noload fixkosten",
    "unit": "unit variable piece",
    "transport": "ship shipped shipping shipment freight haul haulage transport delivery fracht lane carriage",
    "usual": "usual normal average mean expected forecast base nominal",
    "past": "past history historical record sample observed",
    "start": "start startup",
    "carbon": "carbon co2 emission emitted emit",
    "extra": "extra surge additional",
}
# What a list may hold. These say nothing about values.
_THINGS = {
    "site": "site plant generator depot warehouse facility factory dc werk standort",
    "customer": "customer town city client market store shop kunde",
    "product": "product item sku article produkt",
    "period": "period week month day hour date time shift",
    "asset": "asset fund stock ticker holding",
    "supplier": "supplier vendor",
}
_FILLERS = frozenset(re.split(" ", "a an the of to in at for each per is that we how on by be if with our one and may"))
_CURRENCY = re.compile(r"[$£€¥]|\b(?:k?eur|usd|gbp|chf)\b")
UNIT = re.compile(r"\s*[\[(]([^\[\]()]*)[\])]\s*$")
_CLASHES = ({"fixed", "unit"}, {"fixed", "transport"}, {"past", "usual"})
_SAME_MEASURE = 0.4
_MEASURE_OF = {word: measure for measure, words in _MEASURES.items() for word in words.split()}
_SYNONYM_OF = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
_THING_OF = {word: thing for thing, words in _THINGS.items() for word in words.split()}


def plain(heading: str) -> str:
    """Without its unit, case or underscores."""
    return folded((UNIT.sub("", heading) or heading).replace("_", " "))


def unit_in(heading: str) -> str:
    found = UNIT.search(heading)
    return found[1].strip() if found else ""


def likeness(own: str, heading: str) -> float:
    """From 0 to 1. It is below 0 where the two cannot mean the same, as a cost and a capacity."""
    (own_measure, own_words), (measure, words) = _meaning(own), _meaning(heading)
    only_one_says = own_words ^ words
    is_clash = any(pair <= only_one_says and len(pair & words) == 1 for pair in _CLASHES)
    if is_clash or (own_measure and measure and own_measure != measure):
        return -1.0
    shared = len(own_words & words)
    covered = shared / len(words) if words else 0.5
    overlap = (2 * covered + (shared / len(own_words) if own_words else 1.0)) / 3
    if own_measure and own_measure == measure:
        return _SAME_MEASURE + (1 - _SAME_MEASURE) * overlap
    return 0.8 * overlap if shared else 0.0


def names_same_things(name: str, heading: str) -> bool:
    """`Sites` and `Plant`."""
    own, other = ({_THING_OF.get(word, word) for word in _words(phrase)} for phrase in (name, heading))
    return not own.isdisjoint(other)


def _words(phrase: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", phrase)
    return [_singular(word) for word in re.findall(r"[^\W_]+", plain(spaced)) if word not in _FILLERS]


@lru_cache(maxsize=4096)
def _meaning(phrase: str) -> tuple[str, frozenset[str]]:
    """What the phrase measures, and its other words."""
    words = _words(phrase)
    measured = next((word for word in words if word in _MEASURE_OF), "")
    measure = _MEASURE_OF.get(measured, "")
    if not measure and _CURRENCY.search(plain(phrase)):
        measure = "cost"
    others = (word for word in words if word in _SYNONYM_OF or _MEASURE_OF.get(word) != measure)
    return measure, frozenset(_SYNONYM_OF.get(word, word) for word in others)


def _singular(word: str) -> str:
    if word in _MEASURE_OF or word in _SYNONYM_OF or len(word) < 4 or word.endswith("ss"):
        return word
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")

"""Relations of a fixed shape, in plain words: what is known of an unknown, limits that move, and pairs.

A phrase is a formula with blanks in capitals. A line is read as one if its syntax tree has that very shape.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.formulas import expression, index_items
from saddlepoint.model.editing.parts import Parts, on_one_line
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Call, Chain, Name, Node, Number, Operation, children

_BLANK = re.compile(r"\b[A-Z]+\b")
_UNKNOWNS, _AMOUNTS = ("random", "uncertain"), ("var", "let", "param", "random", "uncertain")


@dataclass(frozen=True)
class Blank:
    """It offers the symbols of `keywords`. One that `is_symbol` takes nothing else; a total is added up."""

    lead: str
    keywords: tuple[str, ...] = ("param",)
    is_symbol: bool = False
    is_total: bool = False


@dataclass(frozen=True)
class Phrase:
    title: str
    formula: str
    saying: str

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(_BLANK.findall(self.formula)))


@dataclass(frozen=True, eq=False)
class Topic:
    """Phrases that share a page. The first of its `blanks` is what they speak of."""

    title: str
    hint: str
    label: str
    keyword: str
    blanks: Mapping[str, Blank]
    phrases: tuple[Phrase, ...]


KNOWLEDGE = Topic(
    "What I know about an unknown",
    "In place of a distribution. The plan is judged by the worst one that fits all that you know.",
    "What is known",
    "ambiguity",
    {
        "UNKNOWN": Blank("About", ("random",), is_symbol=True),
        "MEAN": Blank("It averages"),
        "LOW": Blank("It averages at least"),
        "HIGH": Blank("and at most"),
        "LEVEL": Blank("Measured from"),
        "SIZE": Blank("It is at most"),
    },
    (
        Phrase("Its mean", "expect(UNKNOWN) == MEAN", "{UNKNOWN} averages {MEAN}"),
        Phrase("A range for its mean", "LOW <= expect(UNKNOWN) <= HIGH", "{UNKNOWN} averages from {LOW} to {HIGH}"),
        Phrase(
            "Its spread (standard deviation)",
            "expect((UNKNOWN - LEVEL)^2) <= SIZE^2",
            "{UNKNOWN} has a spread of at most {SIZE} about {LEVEL}",
        ),
        Phrase(
            "Its variance",
            "expect((UNKNOWN - LEVEL)^2) <= SIZE",
            "{UNKNOWN} has a variance of at most {SIZE} about {LEVEL}",
        ),
        Phrase(
            "How far off it is on average (mean absolute deviation)",
            "expect(abs(UNKNOWN - LEVEL)) <= SIZE",
            "{UNKNOWN} is on average at most {SIZE} away from {LEVEL}",
        ),
        Phrase(
            "How far it overshoots on average",
            "expect(max(UNKNOWN - LEVEL, 0)) <= SIZE",
            "{UNKNOWN} overshoots {LEVEL} by at most {SIZE} on average",
        ),
    ),
)
MOVING_LIMIT = Topic(
    "Limit that a decision moves",
    "Protecting a road shortens its worst delay. The plan must withstand the range that it brings about.",
    "The plan narrows the range",
    "uncertainty",
    {
        "UNKNOWN": Blank("The unknown", _UNKNOWNS, is_symbol=True),
        "LIMIT": Blank("With nothing done, the limit is"),
        "EFFECT": Blank("It moves by"),
        "DECISION": Blank("for each unit of", ("var",), is_symbol=True),
    },
    tuple(
        Phrase(
            f"A decision {verb} its {end}",
            f"UNKNOWN {relation} LIMIT {sign} EFFECT * DECISION",
            f"{{UNKNOWN}} is {bound} {{LIMIT}}, {word} {{EFFECT}} for each unit of {{DECISION}}",
        )
        for end, relation, bound in (("highest value", "<=", "at most"), ("lowest value", ">=", "at least"))
        for verb, sign, word in (("lowers", "-", "less"), ("raises", "+", "plus"))
    ),
)
REGIME_RANGE = Topic(
    "Range in a regime",
    "The values that an unknown can take when that regime occurs.",
    "Range",
    "uncertainty",
    {
        "UNKNOWN": Blank("The unknown", _UNKNOWNS, is_symbol=True),
        "LOW": Blank("is at least"),
        "HIGH": Blank("and at most"),
    },
    (Phrase("A range", "LOW <= UNKNOWN <= HIGH", "{UNKNOWN} is from {LOW} to {HIGH}"),),
)
MARKET = Topic(
    "Market price",
    "Every player takes it as given. It settles where supply meets demand, or at 0 if there is more than enough.",
    "The market clears",
    "constraint",
    {
        "PRICE": Blank("The price", ("var",), is_symbol=True),
        "SUPPLY": Blank("Supply is the total of", _AMOUNTS, is_total=True),
        "DEMAND": Blank("Demand is", _AMOUNTS, is_total=True),
        "SLOPE": Blank("less, for each unit of price"),
    },
    (
        Phrase(
            "Demand falls as the price rises",
            "PRICE >= 0 complements SUPPLY >= DEMAND - SLOPE * PRICE",
            "{PRICE} settles where {SUPPLY} meets {DEMAND}, less {SLOPE} for each unit of price",
        ),
        Phrase(
            "Demand is an amount or a formula",
            "PRICE >= 0 complements SUPPLY >= DEMAND",
            "{PRICE} settles where {SUPPLY} meets {DEMAND}",
        ),
    ),
)
BOUNDED_PAIR = Topic(
    "Balance between two bounds",
    "A plant is off while its cost is above the price, flat out while it is below, and in between only if they match.",
    "It runs while it pays",
    "constraint",
    {
        "DECISION": Blank("The decision", ("var",), is_symbol=True),
        "LOW": Blank("is at least"),
        "HIGH": Blank("and at most"),
        "COST": Blank("One more unit costs", _AMOUNTS, is_total=True),
        "GAIN": Blank("and earns", _AMOUNTS, is_total=True),
        "LOSS": Blank("One more unit loses", _AMOUNTS, is_total=True),
    },
    (
        Phrase(
            "A cost against a gain",
            "LOW <= DECISION <= HIGH complements COST - GAIN",
            "{DECISION} moves between {LOW} and {HIGH} until {COST} matches {GAIN}",
        ),
        Phrase(
            "One net amount",
            "LOW <= DECISION <= HIGH complements LOSS",
            "{DECISION} moves between {LOW} and {HIGH} until {LOSS} is 0",
        ),
    ),
)
TOPICS = (KNOWLEDGE, MOVING_LIMIT, REGIME_RANGE, MARKET, BOUNDED_PAIR)


@dataclass(frozen=True)
class Said:
    topic: Topic
    phrase: Phrase
    values: Mapping[str, str]


def read_phrase(vocabulary: Vocabulary, line: Parts) -> Said | None:
    topics = [topic for topic in TOPICS if topic.keyword == line.keyword]
    if line.keyword == "constraint" and (line.owner or "complements" not in line.body):
        return None
    found = expression(on_one_line(line.body)) if topics else None
    for topic in topics if found else ():
        if topic is REGIME_RANGE and not regime_of(line):
            continue
        if topic is MARKET and (not vocabulary.blocks or line.body.endswith(">= 0")):  # any other pair is no price
            continue
        for phrase in topic.phrases:
            values: dict[str, str] = {}
            if found and _match(_shape(phrase), *found, values) and not _misfits(vocabulary, topic, values):
                return Said(topic, phrase, values)
    return None


def write_phrase(vocabulary: Vocabulary, said: Said, line: Parts) -> Parts:
    """An index that nothing binds joins the line's own, or is added up if it stands only in a total."""
    blanks, values = said.topic.blanks, {key: said.values[key] for key in said.phrase.keys}
    for key in (key for key in blanks if key in values):
        if not values[key]:
            raise fault(f"fill in “{blanks[key].lead}”.", kind="blank")
        if expression(values[key]) is None:
            raise fault(f"“{blanks[key].lead}” cannot be `{values[key]}`; pick from its list, or type a number.")
    for key in _misfits(vocabulary, said.topic, values)[:1]:
        raise fault(f"“{blanks[key].lead}” cannot be `{values[key]}`; pick from its list.")
    over = with_free_indices(vocabulary, line, [values[key] for key in values if not blanks[key].is_total])
    for key in values:
        if lists := vocabulary.summed_over(values[key], vocabulary.bound(over)):
            values[key] = f"sum({values[key]} for {lists})"
    return replace(line, over=over, body=_filled(said.phrase, values))


def regime_of(line: Parts) -> str:
    """What follows its `given`."""
    return next((found.removeprefix("given").strip() for found in line.attributes if found.startswith("given")), "")


def with_free_indices(vocabulary: Vocabulary, line: Parts, formulas: list[str]) -> str:
    used = ", ".join(filter(None, (regime_of(line), *formulas)))
    free = vocabulary.summed_over(f"[{used}]", vocabulary.bound(line.over)) if used else ""
    items, condition = index_items(line.over)
    return ", ".join([*items, free]) + condition if free else line.over


def _filled(phrase: Phrase, values: Mapping[str, str]) -> str:
    """A value gets brackets only if it would otherwise run into its neighbours."""

    def is_whole(key: str) -> bool:
        found = expression(re.sub(rf"\b{key}\b", lambda _: values[key], phrase.formula))
        return found is not None and _match(_shape(phrase), *found, {key: values[key]})

    return _BLANK.sub(lambda key: values[key[0]] if is_whole(key[0]) else f"({values[key[0]]})", phrase.formula)


def _misfits(vocabulary: Vocabulary, topic: Topic, values: Mapping[str, str]) -> list[str]:
    def fits(key: str) -> bool:
        node = (expression(values[key]) or (None, None))[1]
        line = vocabulary.symbols.get(node.name) if isinstance(node, Name) else None
        return line is not None and line.keyword in topic.blanks[key].keywords and not (key == "PRICE" and line.block)

    return [key for key in values if topic.blanks[key].is_symbol and not fits(key)]


@cache
def _shape(phrase: Phrase) -> Node:
    found = expression(phrase.formula)
    assert found
    return found[1]


def _match(shape: Node, document: Document, node: Node, values: dict[str, str]) -> bool:
    """Fills in `values`. A blank that occurs twice must hold the same both times."""
    if isinstance(shape, Name):
        return values.setdefault(shape.name, document.written(node)) == document.written(node)
    wanted, found = children(shape), children(node)
    if type(shape) is not type(node) or _mark(shape) != _mark(node) or len(wanted) != len(found):
        return False
    return all(_match(one, document, other, values) for one, other in zip(wanted, found, strict=True))


def _mark(node: Node) -> object:
    match node:
        case Chain():
            return ["==" if sign == "=" else sign for sign in node.signs]
        case Operation():
            return node.operator
        case Call():
            return node.function
    return node.value if isinstance(node, Number) else None

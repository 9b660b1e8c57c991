"""Every kind of statement that can be added, in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.sentences.forms import FORMS, Form
from saddlepoint.model.editing.sentences.phrases import (
    BOUNDED_PAIR,
    KNOWLEDGE,
    MARKET,
    MOVING_LIMIT,
    REGIME_RANGE,
    Topic,
)


class Kind(NamedTuple):
    title: str
    hint: str
    blank: Parts


@dataclass(frozen=True)
class BlankSentence(Parts):
    """A statement that is yet to be said as a sentence. Without a form it is a shortage."""

    form: Form | None = None


@dataclass(frozen=True)
class BlankPhrase(Parts):
    topic: Topic = KNOWLEDGE


def topic_kind(topic: Topic) -> Kind:
    return Kind(topic.title, topic.hint, BlankPhrase(topic.keyword, topic=topic))


def sentence_kind(form: Form) -> Kind:
    return Kind(form.title, form.hint, BlankSentence("constraint", form=form))


SHORTAGE = Kind(
    "Shortage allowed at a cost",
    "A new decision makes up what the rule lacks, and the goal pays for each unit of it.",
    BlankSentence("constraint"),
)

KINDS = {
    "Lists": (Kind("List", "The things that you plan for, such as sites, products or months.", Parts("set")),),
    "Data": (
        Kind("Number or table", "Something that you know, such as costs or a forecast.", Parts("param")),
        Kind("Changed entry", "Overrides entries of a table, wherever its values come from.", Parts("change")),
    ),
    "Decisions": (
        Kind("Decision", "What the solver chooses for you.", Parts("var", attributes=(">= 0",))),
        Kind("Worked-out quantity", "A formula with a name, reported with the decisions.", Parts("let")),
        Kind("Fixed decision", "Pins a decision to a value.", Parts("fix")),
    ),
    "Unknowns": (
        Kind(
            "Unknown in a range", "The plan must work for every value.", Parts("uncertain", attributes=("in [0, 1]",))
        ),
        Kind("Limit on the unknowns", "Rules out combinations, such as all going wrong at once.", Parts("uncertainty")),
        Kind("Unknown with probabilities", "It needs a distribution, or what you know about it.", Parts("random")),
        Kind("Distribution", "What is known of an unknown's probabilities.", Parts("distribution")),
        topic_kind(KNOWLEDGE),
        Kind("Relation between averages", "Anything else that you know of the unknowns' averages.", Parts("ambiguity")),
        Kind(
            "Regimes",
            "Kinds of day or states of the market. Exactly one occurs, and later decisions see which.",
            Parts("event"),
        ),
        topic_kind(REGIME_RANGE),
        topic_kind(MOVING_LIMIT),
    ),
    "Goal": (
        Kind("Goal", "What should be as low or as high as can be.", Parts("minimize")),
        Kind("Tie-break", "Chooses among plans that are equally good.", Parts("minimize", then=True)),
    ),
    "Rules": (
        *map(sentence_kind, FORMS),
        SHORTAGE,
        topic_kind(BOUNDED_PAIR),
        Kind("Rule", "What every plan must respect.", Parts("constraint")),
        Kind("Shared rule", "Binds all players, or all followers, at one price.", Parts("shared")),
    ),
    "Players": (
        Kind(
            "Player", "Has decisions and a goal of its own, and moves at the same time as the others.", Parts("player")
        ),
        Kind("Follower", "Sees your decisions, then does what is best for itself.", Parts("follower")),
        Kind("Leader", "One of several who move before the followers.", Parts("leader")),
        topic_kind(MARKET),
        Kind("Weight on shared prices", "A player pays this multiple of each shared price.", Parts("weight")),
    ),
    "About": (
        Kind("Title", "The model's name.", Parts("title")),
        Kind("Description", "The question that the model answers.", Parts("about")),
        Kind("Remark", "A note for specialists, left out of a presentation.", Parts("remark")),
        Kind("Thing to try", "A change of numbers that one click makes.", Parts("try")),
        Kind("Chart to present", "Its name, such as “Decisions”.", Parts("chart")),
        Kind("Included file", "Another model file, whose statements count as this one's.", Parts("include")),
        Kind("Topic", "Where the gallery would list it.", Parts("category")),
        Kind("Keywords", "Words that a search of the gallery would find it by.", Parts("keywords")),
        Kind("Option", "A setting of the method, kept with the model.", Parts("option")),
    ),
}
_COLUMNS = Kind("Several columns", "Each name takes one column of the same table.", Parts("columns"))  # only ever typed
EMPTY = {
    "Lists": "Sites, products, months: what you plan for",
    "Data": "Costs, forecasts and other numbers",
    "Decisions": "What the solver should choose",
    "Unknowns": "None: everything is known",
    "Goal": "What to make low or high",
    "Rules": "What every plan must respect",
    "Players": "None: you decide alone",
    "About": "A title and a description",
}


def is_plain(kind: Kind) -> bool:
    """A statement of the language, and not one way to say it."""
    return not isinstance(kind.blank, BlankSentence | BlankPhrase)


def submenu_of(section: str, kind: Kind) -> str:
    """Where it stands in the menu of everything, which must fit a small screen."""
    if section == "Rules" and not is_plain(kind):
        return "Rule from a sentence"
    if section == "Unknowns" and (kind.blank.keyword in ("ambiguity", "event") or not is_plain(kind)):
        return "More about the unknowns"
    return "About the model" if section == "About" else ""


def kind_of(parts: Parts) -> Kind:
    keyword = "minimize" if parts.keyword == "maximize" else parts.keyword
    kinds = (_COLUMNS, *(kind for group in KINDS.values() for kind in group if is_plain(kind)))
    return next(kind for kind in kinds if (kind.blank.keyword, kind.blank.then) == (keyword, parts.then))

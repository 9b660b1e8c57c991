"""Each sentence: its blanks, the rule that it writes, and the outline by which that rule is recognised."""

from collections.abc import Callable
from dataclasses import dataclass

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.names import fresh
from saddlepoint.model.editing.sentences.indexing import END, START, Indexing, lists_of
from saddlepoint.model.editing.sentences.slots import Slot, Values, split_names
from saddlepoint.model.editing.vocabulary import Vocabulary

Written = tuple[str, str]  # a rule's brackets and its relation


@dataclass(frozen=True, eq=False)
class Form:
    """`shapes` are patterns for the rule without its indices and sums. `<key>` is one value, `<key…>` several.

    `saying` is the outline's line. A clause in square brackets is left out if its value is blank.
    """

    title: str
    hint: str
    label: str
    slots: tuple[Slot, ...]
    saying: str
    compose: Callable[[Vocabulary, Values], Written]
    shapes: tuple[str, ...]

    def write(self, vocabulary: Vocabulary, values: Values) -> Written:
        filled = {slot.key: values.get(slot.key, "") for slot in self.slots}
        for slot in self.slots:
            slot.check(filled[slot.key], vocabulary)
        return self.compose(vocabulary, filled)


def _each(vocabulary: Vocabulary, values: Values, *keys: str) -> Indexing:
    """The lists that were picked, and those of the values that must be one number for each rule."""
    implied = lists_of(vocabulary, *(values[key] for key in keys))
    return Indexing(vocabulary, [*split_names(values.get("each", "")), *implied])


def _carry(vocabulary: Vocabulary, values: Values) -> Written:
    each, level = _each(vocabulary, values, "level"), values["level"]
    if not values["ins"] and not values["outs"]:
        raise fault("pick what comes in, or what goes out.", kind="blank")
    gains = "".join(f" + {each.total(name, end=END)}" for name in split_names(values["ins"]))
    losses = "".join(f" - {each.total(name, end=START)}" for name in split_names(values["outs"]))
    return each.over, f"{each.entry(level)} == {each.before(level, values['period'], values['opening'])}{gains}{losses}"


def _only_if(vocabulary: Vocabulary, values: Values) -> Written:
    each = _each(vocabulary, values, "switch", "limit")
    each.require(values["subject"], each.lists)
    total, switch = each.total(values["subject"]), each.entry(values["switch"])
    if values["limit"]:
        return each.over, f"{total} <= {each.entry(values['limit'])} * {switch}"
    return each.over, f"not {switch} implies {total} == 0"


def _so_many(vocabulary: Vocabulary, values: Values) -> Written:
    each, others = _each(vocabulary, values, "limit"), split_names(values["ins"])
    each.require(values["subject"], each.lists, beside=[values["weight"]])
    totals = [each.total(values["subject"], values["weight"]), *map(each.total, others)]
    return each.over, f"{' + '.join(totals)} {values['sign']} {each.entry(values['limit'])}"


def _zero_or_least(vocabulary: Vocabulary, values: Values) -> Written:
    each = _each(vocabulary, values, "limit", *(() if values["each"] else ("subject",)))
    each.require(values["subject"], each.lists)
    total = each.total(values["subject"])
    return each.over, f"{total} == 0 or {total} >= {each.entry(values['limit'])}"


def _flow(vocabulary: Vocabulary, values: Values) -> Written:
    each = _each(vocabulary, values)
    for name in split_names(f"{values['ins']}, {values['outs']}"):
        own = lists_of(vocabulary, name)
        if own and not set(own) & set(each.lists):
            each.require(name, each.lists[:1], end=END)
    arriving = " + ".join(each.total(name, end=END) for name in split_names(values["ins"]))
    leaving = " + ".join(each.total(name, end=START) for name in split_names(values["outs"]))
    return each.over, f"{arriving} == {leaving}"


def _share(vocabulary: Vocabulary, values: Values) -> Written:
    within = split_names(values["within"])
    each = Indexing(vocabulary, [*_each(vocabulary, values, "limit").lists, *within])
    each.require(values["subject"], each.lists, beside=[values["weight"]])
    whole = Indexing(vocabulary, within, hidden=each.bound)
    totals = [whole.total(name) for name in split_names(values["whole"])]
    total = totals[0] if len(totals) == 1 else f"({' + '.join(totals)})"
    is_scaled = values["scale"] and not values["limit"].endswith("%")
    share = each.entry(values["limit"]) + (f" / {values['scale']}" if is_scaled else "")
    return each.over, f"{each.total(values['subject'], values['weight'])} {values['sign']} {share} * {total}"


def _stay_on(vocabulary: Vocabulary, values: Values) -> Written:
    each, switch, period = _each(vocabulary, values, "switch"), values["switch"], values["period"]
    now, is_on = each.index(period), each.entry(switch)
    if not values["length"]:
        return f"{each.over} if {now} != first({period})", f"{is_on} >= {each.before(switch, period, '')}"
    later = fresh(now, {*each.bound, *vocabulary.symbols}).replace("_", "")
    is_soon = f"ord({later}) > ord({now}) and ord({later}) < ord({now}) + {each.entry(values['length'])}"
    is_started = f"{is_on} - {each.before(switch, period, '0')}"
    return f"{each.over}, {later} in {period} if {is_soon}", f"{each.at(switch, period, later)} >= {is_started}"


def _ramp(vocabulary: Vocabulary, values: Values) -> Written:
    subject, period = values["subject"], values["period"]
    picked = _each(vocabulary, values, "rise", "fall", *(() if values["each"] else ("subject",)))
    each = Indexing(vocabulary, [*picked.lists, period])
    each.require(subject, each.lists)
    if not values["rise"] and not values["fall"]:
        raise fault("say by how much it may rise, or fall.", kind="blank")
    change = f"{each.total(subject)} - {each.before(subject, period, values['opening'])}"
    lowest = f"-{each.entry(values['fall'])} <= " if values["fall"] else ""
    highest = f" <= {each.entry(values['rise'])}" if values["rise"] else ""
    condition = "" if values["opening"] else f" if {each.index(period)} != first({period})"
    return each.over + condition, lowest + change + highest


_SIGN = Slot("sign", "is", "word", words={"<=": "at most", ">=": "at least", "==": "exactly"})
_PERIOD = Slot("period", "from one to the next of", "period")
_WEIGHT = Slot("weight", "each unit counting as", "data", "1")
_EACH = Slot("each", "for each of", "list", "The lists of what is picked above", is_several=True)
_EACH_ENTRY = Slot("each", "for each of", "list", "All its lists; or pick some, to add up the rest", is_several=True)

CARRY = Form(
    "Carry over between periods",
    "What is left at the end of a period is what was left before, plus what comes in, less what goes out.",
    "Stock is carried over",
    (
        Slot("level", "What is left is", "decision"),
        _PERIOD,
        Slot("opening", "It opens at", "amount"),
        Slot("ins", "In comes", "term", "Nothing", is_several=True),
        Slot("outs", "Out goes", "term", "Nothing", is_several=True),
    ),
    "{level} is carried over from {opening}[, plus {ins}][, less {outs}]",
    _carry,
    (r"<level> == from <opening>(?: \+ <ins…>)?(?: - (?P<outs>.+))?",),
)
ONLY_IF = Form(
    "Only if open or chosen",
    "Nothing is made, sent or used where the answer is no.",
    "Only if chosen",
    (
        Slot("subject", "There can be", "decision"),
        Slot("switch", "only with a yes to", "switch"),
        Slot("limit", "and then at most", "amount", "No limit"),
        _EACH,
    ),
    "{subject} only with a yes to {switch}[, up to {limit}]",
    _only_if,
    (r"<subject> <= <limit> \* <switch>", r"not <switch> implies <subject> == 0"),
)
SO_MANY = Form(
    "At most, at least or exactly so many",
    "Counts what is chosen, or adds up an amount: demand is met, a budget is kept, each job has one person.",
    "Total is kept",
    (
        Slot("subject", "The total of", "decision"),
        _WEIGHT,
        Slot("ins", "together with", "decision", "Nothing else", is_several=True),
        _SIGN,
        Slot("limit", "this many", "amount"),
        _EACH,
    ),
    "{subject}[ × {weight}][ and {ins}] comes to {sign} {limit}",
    _so_many,
    (r"(?:<weight> \* )?<subject>(?: \+ <ins…>)? <sign> <limit>",),
)
ZERO_OR_LEAST = Form(
    "Zero, or at least a minimum",
    "For a smallest batch, order or stake.",
    "Nothing or the minimum",
    (Slot("subject", "The amount of", "decision"), Slot("limit", "is zero, or at least", "amount"), _EACH_ENTRY),
    "{subject} is zero or at least {limit}",
    _zero_or_least,
    (r"<subject> == 0 or \S+ >= <limit>",),
)
FLOW = Form(
    "What flows in flows out",
    "A decision on routes comes in at a route's end and goes out at its start, so pick it on both sides.",
    "Flow is balanced",
    (
        Slot("each", "At each of", "list", is_several=True),
        Slot("ins", "what comes in", "term", is_several=True),
        Slot("outs", "equals what goes out", "term", is_several=True),
    ),
    "in: {ins}; out: {outs}",
    _flow,
    (r"<ins…> == <outs…>",),
)
SHARE = Form(
    "A share of a total",
    "No supplier gets more than 40 %, or a blend holds at least 20 % protein.",
    "Share is kept",
    (
        Slot("subject", "The amount of", "decision"),
        _WEIGHT,
        Slot("each", "for each of", "list", "Added up; or pick a list", is_several=True),
        _SIGN,
        Slot("limit", "this share", "data"),
        Slot("scale", "given as", "word", words={"100": "per cent", "": "a fraction"}),
        Slot("whole", "of the total of", "term", is_several=True),
        Slot("within", "taken within each of", "list", "One grand total; or pick a list", is_several=True),
    ),
    "{subject}[ × {weight}] is {sign} {limit}[ {scale}] of all {whole}",
    _share,
    (r"(?:<weight> \* )?<subject> <sign> <limit>(?: / <scale>)? \* <whole…>",),
)
STAY_ON = Form(
    "Once on, stay on",
    "A yes holds to the end, or for so many periods. Before the first period it counts as no.",
    "Once on it stays on",
    (Slot("switch", "A yes to", "switch"), _PERIOD, Slot("length", "holds for at least", "data", "All later periods")),
    "{switch} stays on once it is on[, for {length} of {period}]",
    _stay_on,
    (r"<switch> >= \S+ where \S+ != first", r"<switch> >= \S+ - from 0 where ord > ord and ord < ord \+ <length>"),
)
RAMP = Form(
    "A limit on change between periods",
    "Output, staff or a price may move only so fast.",
    "Change is limited",
    (
        Slot("subject", "The amount of", "decision"),
        _PERIOD,
        Slot("rise", "rises by at most", "amount", "No limit"),
        Slot("fall", "and falls by at most", "amount", "No limit"),
        Slot("opening", "It opens at", "amount", "The first period is free"),
        _EACH_ENTRY,
    ),
    "{subject} changes[, up by at most {rise}][, down by at most {fall}][, from {opening}]",
    _ramp,
    (r"(?:-<fall> <= )?<subject> - (?:from <opening>|\S+)(?: <= <rise>)?(?: where \S+ != first)?",),
)
FORMS = (CARRY, ONLY_IF, SO_MANY, ZERO_OR_LEAST, FLOW, SHARE, STAY_ON, RAMP)

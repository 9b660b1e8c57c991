"""When a decision is taken, as its `recourse` says."""

from dataclasses import dataclass

from saddlepoint.model.editing.axes import binder
from saddlepoint.model.language.syntax import Call, Comparison, Generator, Node, Statement, bare_name, children

SIGNS = {"earlier": "<", "so_far": "<="}


@dataclass(frozen=True)
class Timing:
    """`when` is `now`, `after`, `own` (as the user wrote it), or over `periods`: `earlier` or `so_far`."""

    when: str
    periods: str = ""

    @property
    def key(self) -> str:
        return f"{self.when} {self.periods}".strip()

    @classmethod
    def from_key(cls, key: str) -> "Timing":
        return cls(*key.split())


NOW, AFTER, OWN = Timing("now"), Timing("after"), Timing("own")


def timing_of(decision: Statement) -> Timing:
    attribute = decision.attribute("recourse")
    if attribute is None or not attribute.values:
        return AFTER if attribute else NOW
    found = {_timing_seen(item) for item in children(attribute.values[0])}
    return found.pop() if len(found) == 1 else OWN


def _timing_seen(item: Node) -> Timing:
    if not isinstance(item, Generator):
        inner = children(item)
        return _timing_seen(inner[0]) if len(inner) == 1 else OWN
    test, binders = item.over.condition, [binder(part) for part in item.over.items]
    if not isinstance(test, Comparison) or not all(isinstance(s, Call) and s.function == "ord" for s in test.operands):
        return OWN
    other = [bare_name(part) for part in children(test.operands[0])]
    periods = next((bare_name(found[1]) for found in binders if found and found[0] == other), None)
    when = next((when for when, sign in SIGNS.items() if test.signs == (sign,)), None)
    return Timing(when, periods) if when and periods else OWN

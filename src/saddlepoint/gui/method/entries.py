"""The chooser's list: the methods that fit under their guarantee, then the others gathered by their reason."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from saddlepoint.views.common.wording import GUARANTEES, sentence

if TYPE_CHECKING:
    from saddlepoint.solvers.methods import Choice


class Entry(NamedTuple):
    """`name` is the method's, and None for the automatic choice."""

    kind: Literal["automatic", "heading", "method", "unfit"]
    title: str
    detail: str = ""
    name: str | None = None


def entries(choices: "Sequence[Choice]") -> Iterator[Entry]:
    for guarantee, promise in GUARANTEES.items():
        if fitting := [c.method for c in choices if c.reason is None and c.method.guarantee is guarantee]:
            yield Entry("heading", promise)
            yield from (Entry("method", method.title, sentence(promise), method.name) for method in fitting)
    unfit: dict[str, list[str]] = {}
    for choice in choices:
        if choice.reason:
            unfit.setdefault(choice.reason, []).append(choice.method.name)
    if unfit:
        yield Entry("heading", f"Not for this model ({sum(map(len, unfit.values()))})")
        yield from (Entry("unfit", ", ".join(names), sentence(reason)) for reason, names in unfit.items())

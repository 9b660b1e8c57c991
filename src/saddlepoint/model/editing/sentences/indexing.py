"""Fills in a sentence's indices: those of “for each” are bound, and a decision is summed over all its others."""

from collections.abc import Iterable

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.axes import sets_of, tuple_width
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.pairs import ends_within
from saddlepoint.model.editing.vocabulary import Vocabulary

START, END = 0, 1  # of a pair


class Indexing:
    def __init__(self, vocabulary: Vocabulary, lists: Iterable[str], hidden: Iterable[str] = ()) -> None:
        """`hidden` indices are in scope, but bind nothing here."""
        self.vocabulary, self.lists = vocabulary, list(dict.fromkeys(lists))
        if "" in self.lists:
            raise fault("something here runs over a range that has no name; make that range a list first.")
        self.over = ", ".join(map(vocabulary.binder, self.lists))
        self.bound = dict.fromkeys(hidden, ("", -1)) | vocabulary.bound(self.over)

    def index(self, list_name: str) -> str:
        return self.vocabulary.letter((list_name, 0))

    def entry(self, name: str) -> str:
        """One number for each rule."""
        for list_name in lists_of(self.vocabulary, name):
            if list_name not in self.lists:
                raise fault(f"{self._words(name)} has a number for each of {list_name}, and this rule has not.")
        return self.vocabulary.entry(name, self.bound)

    def total(self, name: str, weight: str = "", end: int | None = None) -> str:
        """`end` says which end of a route is at the rule's place: what arrives there, or what leaves."""
        entry = self.vocabulary.entry(name, self.bound)
        places = self.vocabulary.places.get(name, [])
        indices = entry.partition("[")[2].rstrip("]").split(", ")
        conditions = []
        for list_name in self.lists:
            positions = [at for at, place in enumerate(places) if place == (list_name, 0)]
            if len(positions) == 2 and end == END:
                first, second = positions
                indices[first], indices[second] = indices[second], indices[first]
                entry = f"{name}[{', '.join(indices)}]"
            elif not positions and (at := self._end_at(name, list_name, end)) is not None:
                conditions.append(f"{indices[at]} == {self.index(list_name)}")
        term = f"{self.vocabulary.entry(weight, self.bound)} * {entry}" if weight else entry
        over = self.vocabulary.summed_over(term, self.bound)
        condition = f" if {' and '.join(conditions)}" if conditions else ""
        return f"sum({term} for {over}{condition})" if over else term

    def at(self, name: str, period: str, when: str) -> str:
        """The total in another period, such as `prev(t)`."""
        if period not in lists_of(self.vocabulary, name):
            raise fault(f"{self._words(name)} does not run over {period}; pick another decision or list.")
        entry = self.vocabulary.entry(name, self.bound)
        indices = entry.partition("[")[2].rstrip("]").split(", ")
        moved = ", ".join(when if index == self.index(period) else index for index in indices)
        return self.total(name).replace(entry, f"{name}[{moved}]", 1)

    def before(self, name: str, period: str, opening: str) -> str:
        """The total in the period before. Without an opening value the rule must skip the first period."""
        now = self.index(period)
        earlier = self.at(name, period, f"prev({now})")
        if period in lists_of(self.vocabulary, opening):
            raise fault(f"the opening value cannot have a number for each of {period}; type one number.")
        return f"(if {now} == first({period}) then {self.entry(opening)} else {earlier})" if opening else earlier

    def require(self, name: str, lists: Iterable[str], beside: Iterable[str] = (), end: int | None = None) -> None:
        """Otherwise the whole total would be held against each element's own number."""
        own = lists_of(self.vocabulary, name, *beside)
        for list_name in lists:
            if list_name not in own and self._end_at(name, list_name, end) is None:
                raise fault(f"{self._words(name)} does not run over {list_name}; pick another decision or list.")

    def _end_at(self, name: str, list_name: str, end: int | None) -> int | None:
        """Which of the symbol's indices is the end of a pair that lies in this list."""
        symbols = self.vocabulary.symbols
        if list_name not in symbols:
            return None
        for at, (pairs, part) in enumerate(self.vocabulary.places.get(name, [])):
            if part == 0 and pairs in symbols and pairs not in self.lists and tuple_width(symbols[pairs]) == 2:
                ends = ends_within(self.vocabulary.document, symbols[pairs], symbols[list_name])
                if end is not None:
                    return at + (ends[0] if len(ends) == 1 else end)
                if len(ends) == 1:
                    return at + ends[0]
        return None

    def _words(self, name: str) -> str:
        return f"“{caption(self.vocabulary.symbols[name])}”"


def lists_of(vocabulary: Vocabulary, *names: str) -> list[str]:
    """A number or a blank has none."""
    return [found for name in names if name in vocabulary.symbols for found in sets_of(vocabulary.symbols[name])]

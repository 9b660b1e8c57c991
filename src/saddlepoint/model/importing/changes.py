"""How the new data differs from the old."""

from collections.abc import Iterable, Sequence

from saddlepoint.model.core.index import Element, Key
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.mapping import Fill, ListChange, Match, Mention, Remap
from saddlepoint.model.importing.targets import Inputs, Value
from saddlepoint.model.importing.trial import read_candidate


class Changes:
    """With no matches it is a refresh. The story is then the user's own, and only what names a lost element goes."""

    def __init__(self, inputs: Inputs, matches: Sequence[Match], lists: Sequence[ListChange]) -> None:
        self.inputs, self.matches, self.is_refresh = inputs, matches, not matches
        self.lists = {change.name: change for change in lists}
        self.values: dict[str, dict[Key, Value]] = {}
        self.widened: set[str] = set()
        for match in matches:
            target, choice = match.target, match.choice
            if isinstance(choice, Fill):
                self.values[target.name] = {(): choice.value}
            elif isinstance(choice, Candidate) and target.kind != "list":
                self.values[target.name] = read_candidate(target, choice).values
                if choice.over != target.over:
                    self.widened.add(target.name)
        has_new_values = any(values != inputs.values[name] for name, values in self.values.items())
        self.outdates_story = not self.is_refresh and (has_new_values or any(change.is_replaced for change in lists))

    def remaps(self, mentions: Iterable[Mention], is_needed: bool = False) -> list[Remap]:
        remaps = []
        for name, old in dict.fromkeys(mentions):
            choices = tuple(dict.fromkeys(part for element in self.lists[name].new for part in element))
            remaps.append(Remap(name, old, choices, self._successor(self.lists[name], old, is_needed)))
        return remaps

    def _successor(self, change: ListChange, old: Element, is_needed: bool) -> Element | None:
        """A new label in the old one's place is the same element if it has the same numbers.

        A formula that cannot do without the element takes that label whatever its numbers.
        """
        place, part = next((place, key.index(old)) for place, key in enumerate(change.old) if old in key)
        if self.is_refresh or place >= len(change.new):
            return None
        was, now = change.old[place], change.new[place]
        if any(now[part] in key for key in change.old):
            return None
        columns = [table.name for table in self.inputs.tables_over(change.name) if table.over == (change.name,)]
        agree = [self.inputs.values[name].get(was) == self.values.get(name, {}).get(now) for name in columns]
        is_same = all(agree) if agree else len(change.old) == len(change.new)
        return now[part] if is_same or is_needed else None

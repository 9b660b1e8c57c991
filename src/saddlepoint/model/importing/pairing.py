"""Which candidate goes with which target, so that every table over a list brings the same labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from saddlepoint.model.importing.candidates import Candidate, Labels
from saddlepoint.model.importing.headings import likeness, plain
from saddlepoint.model.importing.targets import Inputs, Target
from saddlepoint.model.tables.cells import folded

LINKED, NAMED, CAPTIONED = 3.0, 2.0, 1.5  # evidence that leaves no doubt; likeness is at most 1
_LEAST_EVIDENCE = 0.42
_LEAST_FOR_A_NUMBER = 0.7  # a plain number has no labels to bear a heading out
_BY_LABELS = 0.45  # for the only table of the file that has the lists' labels
_KNOWN_LABELS, _NAMED_LABELS, _SHAPE = 0.3, 0.15, 0.01
_TIE = 1e-6
_MOST_STARTS = 24
Lists = dict[str, Labels]


@dataclass(frozen=True, eq=False)
class Offer:
    """`evidence` is what the headings say. `support` adds the labels, and only orders the offers."""

    target: Target
    candidate: Candidate
    evidence: float
    support: float

    @property
    def score(self) -> float:
        return self.evidence + self.support

    @property
    def is_certain(self) -> bool:
        return self.evidence >= CAPTIONED


def weigh(target: Target, candidate: Candidate, inputs: Inputs, known: Lists) -> Offer:
    support = -_SHAPE * candidate.is_transposed
    for name, heading, labels in zip(candidate.over, candidate.label_headings, candidate.labels, strict=True):
        is_telling = any(not part.isdigit() for part in next(iter(labels), ()))
        support += _KNOWN_LABELS * overlap(labels, known[name]) * (1 if is_telling else 0.2)
        support += _NAMED_LABELS * max(0.0, likeness(name, heading), likeness(name, candidate.table.title))
    evidence = _evidence(target, candidate)
    if target.link and evidence == LINKED:  # with all the keys that the user gave it
        candidate = replace(candidate, options=target.link, default=target.default)
    return Offer(target, candidate, evidence, support)


def folded_lists(inputs: Inputs) -> Lists:
    return {
        name: frozenset(tuple(folded(str(part)) for part in key) for key in elements)
        for name, elements in inputs.elements.items()
    }


def overlap(one: Labels, other: Labels) -> float:
    return len(one & other) / max(1, min(len(one), len(other)))


def _evidence(target: Target, candidate: Candidate) -> float:
    link, options = target.link, candidate.options
    is_reshaped = candidate.over != target.over
    if link and not is_reshaped and candidate.row is None and (link.sheet or link.column):
        is_there = folded(link.sheet) in ("", folded(options.sheet)) and folded(link.column) == folded(options.column)
        if is_there and link.labels in ((), options.labels) and (link.column or len(candidate.over) > 1):
            return LINKED
    headings = [heading for heading in candidate.headings if heading]
    if any(heading == target.name or (target.label and heading == target.label) for heading in headings):
        return NAMED
    if any(plain(heading) in (plain(target.name), plain(target.caption)) for heading in headings):
        return CAPTIONED
    if target.kind == "list" or not headings:
        return 0.0
    phrases = headings[:1] if candidate.row is not None else [*headings, " ".join(map(plain, headings))]
    by_label = [likeness(target.caption, phrase) for phrase in phrases]
    if by_label[0] < 0:
        return by_label[0]
    return max(*by_label, *(0.9 * likeness(target.name, phrase) for phrase in phrases))


def fits(candidate: Candidate, lists: Lists) -> bool:
    """Whether it has the labels that the lists have so far. A few that differ are an error to show, not a misfit."""
    seen = dict(lists)
    for name, labels in zip(candidate.over, candidate.labels, strict=True):
        if name not in seen and labels in seen.values() and not all(key[0].isdigit() for key in labels):
            return False
        if overlap(labels, seen.setdefault(name, labels)) <= 0.5:
            return False
    return True


def pair(offers: Sequence[Offer], chosen: Mapping[str, Candidate | None]) -> dict[str, Offer]:
    """The best of several greedy pairings, each begun with another offer. The user's own choices stand."""
    free = sorted((offer for offer in offers if offer.target.name not in chosen), key=lambda offer: -offer.score)
    tables = [offer for offer in free if offer.target.kind == "table"]
    likely = [offer for offer in tables if offer.evidence >= _LEAST_EVIDENCE]
    pairings = [_Pairing(chosen) for _ in range(min(len(likely), _MOST_STARTS) or 1)]
    for place, pairing in enumerate(pairings):
        pairing.extend([offer for offer in likely if offer.is_certain])
        pairing.extend(likely, first=likely[place] if likely else None)
    best = max(pairings, key=lambda pairing: round(sum(offer.score for offer in pairing.taken.values()), 6))
    best.add_by_labels(tables)
    best.extend([offer for offer in free if offer.target.kind == "list" and best.lacks(offer)])
    best.extend([offer for offer in free if offer.target.kind == "number" and best.bears_out(offer)])
    return best.taken


class _Pairing:
    def __init__(self, chosen: Mapping[str, Candidate | None]) -> None:
        self.taken: dict[str, Offer] = {}
        self._lists: Lists = {}
        self._used: list[Candidate] = []
        for candidate in filter(None, chosen.values()):
            self._use(candidate)

    def extend(self, offers: Sequence[Offer], first: Offer | None = None) -> None:
        """Where two offers are as good as each other, neither is taken."""
        for offer in [first, *offers] if first else offers:
            if self._is_free(offer) and not any(self._rivals(offer, other) for other in offers):
                self._take(offer)

    def add_by_labels(self, offers: Sequence[Offer]) -> None:
        """A table needs no heading if it alone has the labels of the target's lists, and no other target has them."""
        known = [offer for offer in offers if self._is_free(offer) and self._has_labels_of(offer)]
        for offer in known:
            rivals = (
                other for other in known if other.target is offer.target or _share(other.candidate, offer.candidate)
            )
            if offer.evidence >= 0 and all(other is offer for other in rivals):
                self._take(Offer(offer.target, offer.candidate, _BY_LABELS, offer.support))

    def lacks(self, offer: Offer) -> bool:
        return offer.is_certain and offer.target.name not in self._lists

    def bears_out(self, offer: Offer) -> bool:
        if not offer.candidate.over:
            return offer.evidence >= _LEAST_FOR_A_NUMBER
        return offer.evidence >= _LEAST_EVIDENCE + 0.1 and self._has_labels_of(offer)

    def _has_labels_of(self, offer: Offer) -> bool:
        candidate = offer.candidate
        is_telling = any(not key[0].isdigit() for labels in candidate.labels for key in labels)
        return is_telling and all(name in self._lists for name in candidate.over)

    def _is_free(self, offer: Offer) -> bool:
        is_used = offer.evidence < LINKED and any(_share(offer.candidate, used) for used in self._used)
        return offer.target.name not in self.taken and not is_used and self._fits(offer)

    def _fits(self, offer: Offer) -> bool:
        """A table that is named beyond doubt is paired even if its labels are wrong, so that the user hears of them."""
        if not offer.is_certain:
            return fits(offer.candidate, self._lists)
        pairs = zip(offer.candidate.over, offer.candidate.labels, strict=True)
        return all(overlap(labels, self._lists.get(name, labels)) > 0 for name, labels in pairs)

    def _rivals(self, offer: Offer, other: Offer) -> bool:
        if other is offer or other.score < offer.score - _TIE or offer.evidence >= LINKED > other.evidence:
            return False
        if other.target is offer.target:
            is_tie = other.score <= offer.score + _TIE
            is_same_table = other.candidate.table is offer.candidate.table
            is_reordered = is_same_table and other.candidate.cells == offer.candidate.cells
            return is_tie and not (is_reordered and offer.is_certain) and self._is_free(other)
        is_tie = other.score <= offer.score + _TIE and offer.evidence < LINKED
        return is_tie and _share(offer.candidate, other.candidate) and self._is_free(other)

    def _take(self, offer: Offer) -> None:
        self.taken[offer.target.name] = offer
        self._use(offer.candidate)

    def _use(self, candidate: Candidate) -> None:
        self._used.append(candidate)
        for name, labels in zip(candidate.over, candidate.labels, strict=True):
            self._lists.setdefault(name, labels)


def _share(one: Candidate, other: Candidate) -> bool:
    return one.table is other.table and not one.cells.isdisjoint(other.cells)

"""Which candidate goes with which target, so that every table over a list brings the same labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from saddlepoint.model.importing.candidates import Candidate, Labels
from saddlepoint.model.importing.headings import likeness, names_same_things, plain, unit_in
from saddlepoint.model.importing.targets import Inputs, Target
from saddlepoint.model.tables.cells import folded
from saddlepoint.model.tables.headings import find_column
from saddlepoint.model.tables.samples import ROW_NUMBER

LINKED, NAMED, CAPTIONED = 3.0, 2.0, 1.5  # evidence that leaves no doubt; likeness is at most 1
_LEAST_EVIDENCE = 0.42
_LEAST_FOR_A_NUMBER = 0.7  # a plain number has no labels to bear a heading out
_BY_LABELS = 0.45  # for the only table of the file that has the lists' labels
_KNOWN_LABELS, _NAMED_LABELS, _SHAPE = 0.3, 0.15, 0.01
_MISFIT = 0.2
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
    support = -_SHAPE * (candidate.is_transposed + (ROW_NUMBER in candidate.options.labels))
    for name, heading, labels in zip(candidate.over, candidate.label_headings, candidate.labels, strict=True):
        is_telling = any(not part.isdigit() for part in next(iter(labels), ()))
        support += _KNOWN_LABELS * overlap(labels, known[name]) * (1 if is_telling else 0.2)
        is_named = any(names_same_things(name, said) for said in (heading.partition("\\")[0], candidate.table.title))
        support += _NAMED_LABELS * is_named
    evidence = _evidence(target, candidate)
    if target.link and evidence == LINKED:  # with all the keys that the user gave it
        candidate = replace(candidate, options=target.link, default=target.default)
    elif target.link and target.link.where and candidate.row is None:
        sheet, where = candidate.table.sheet, target.link.where
        if all(find_column(sheet, heading) is not None for heading, _ in where):  # the same rows are still meant
            candidate = replace(candidate, options=replace(candidate.options, where=where))
    return Offer(target, candidate, evidence, support)


def folded_lists(inputs: Inputs) -> Lists:
    return {
        name: frozenset(tuple(folded(str(part)) for part in key) for key in elements)
        for name, elements in inputs.elements.items()
    }


def overlap(one: Labels, other: Labels) -> float:
    return len(one & other) / max(1, min(len(one), len(other)))


def _is_linked_to(target: Target, candidate: Candidate) -> bool:
    """Whether the target's own keys point at these cells. A link that names no sheet goes by its file's name."""
    link, options, table = target.link, candidate.options, candidate.table
    if link is None or candidate.over != target.over or link.block not in (0, options.block):
        return False
    is_namesake = folded(PurePath(target.file).name) == folded(table.path.name) and len(table.sheet.page.sheets) < 2
    is_on_page = folded(link.sheet) == folded(options.sheet) if link.sheet else is_namesake
    is_same_row = candidate.row is None or link.where == options.where
    is_same_column = folded(link.column) == folded(options.column) and bool(link.column or len(candidate.over) > 1)
    return is_on_page and is_same_row and is_same_column and link.labels in ((), options.labels)


def _evidence(target: Target, candidate: Candidate) -> float:
    if _is_linked_to(target, candidate):
        return LINKED
    headings = [heading for heading in candidate.headings if heading]
    if len(candidate.cells) == 1 and candidate.over and headings[1:] and likeness(target.caption, headings[0]) < 0:
        headings.pop()  # the column's own heading outweighs its sheet's name
    if any(heading == target.name or (target.label and heading == target.label) for heading in headings):
        return NAMED
    if any(plain(heading) in (plain(target.name), plain(target.caption)) for heading in headings):
        return CAPTIONED
    if target.kind == "list" or not headings:
        return 0.0
    unit = unit_in(headings[0])
    if candidate.has_repeats or (unit and target.unit and ("%" in unit) != ("%" in target.unit)):
        return -1.0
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
    certain = [offer for offer in likely if offer.is_certain]
    pairings = [_Pairing(chosen) for _ in range(min(len(likely), _MOST_STARTS) or 1)]
    for place, pairing in enumerate(pairings):
        pairing.extend(certain)
        pairing.extend(likely, first=likely[place] if likely else None)
    # Two sheets may both have a column "Demand". The right one is that whose labels the other tables share.
    if not any(offer.evidence >= LINKED for offer in certain):
        passed_over = [offer for offer in certain if pairings[0].taken.get(offer.target.name, offer) is not offer]
        for offer in passed_over[:_MOST_STARTS]:
            pairings.append(_Pairing(chosen))
            pairings[-1].extend([offer])
            pairings[-1].extend(likely)
    best = max(pairings, key=_Pairing.rate)
    best.add_by_labels(tables)
    best.reconsider(likely)
    best.add_by_labels(tables)
    best.extend([offer for offer in free if offer.target.kind == "list" and best.lacks(offer)])
    best.extend([offer for offer in free if offer.target.kind == "number" and best.bears_out(offer)])
    return best.taken


class _Pairing:
    def __init__(self, chosen: Mapping[str, Candidate | None]) -> None:
        self.taken: dict[str, Offer] = {}
        self._lists: Lists = {}
        self._undecided: set[str] = set()
        self._used: list[Candidate] = []
        for candidate in filter(None, chosen.values()):
            self._use(candidate)

    def extend(self, offers: Sequence[Offer], first: Offer | None = None) -> None:
        """Where two offers are as good as each other, neither is taken."""
        for offer in [first, *offers] if first else offers:
            if not self._is_free(offer) or any(self._agrees_better(other, offer) for other in offers):
                continue
            if any(self._rivals(offer, other) for other in offers):
                self._undecided.add(offer.target.name)
            else:
                self._take(offer)

    def rate(self) -> float:
        return round(sum(offer.score - _MISFIT * bool(self._misfits(offer)) for offer in self.taken.values()), 6)

    def reconsider(self, offers: Sequence[Offer]) -> None:
        """The lists that are known by now may break a tie."""
        self._undecided.clear()
        self.extend(offers)

    def add_by_labels(self, offers: Sequence[Offer]) -> None:
        """A table needs no heading if it alone has the labels of the target's lists, and no other target has them."""
        known = [
            offer for offer in offers if offer.evidence >= 0 and self._is_free(offer) and self._has_labels_of(offer)
        ]
        for offer in known:
            rivals = (
                other for other in known if other.target is offer.target or _share(other.candidate, offer.candidate)
            )
            if all(other is offer for other in rivals) and self._is_free(offer):
                self._take(Offer(offer.target, offer.candidate, _BY_LABELS, offer.support))

    def lacks(self, offer: Offer) -> bool:
        return offer.is_certain and offer.target.name not in self._lists

    def bears_out(self, offer: Offer) -> bool:
        if not offer.candidate.over:
            return offer.evidence >= _LEAST_FOR_A_NUMBER
        return offer.evidence >= _LEAST_EVIDENCE + 0.1 and self._has_labels_of(offer)

    def _has_labels_of(self, offer: Offer) -> bool:
        """Numbers such as 1, 2, 3 tell nothing, as any table may be labelled so."""
        pairs = zip(offer.candidate.over, offer.candidate.labels, strict=True)
        return any(name in self._lists and not all(key[0].isdigit() for key in labels) for name, labels in pairs)

    def _is_free(self, offer: Offer) -> bool:
        is_used = offer.evidence < LINKED and any(_share(offer.candidate, used) for used in self._used)
        is_settled = offer.target.name in self.taken or offer.target.name in self._undecided
        return not is_settled and not is_used and self._fits(offer)

    def _fits(self, offer: Offer) -> bool:
        """A table that is named beyond doubt is paired even if its labels are wrong, so that the user hears of them."""
        if not offer.is_certain:
            return fits(offer.candidate, self._lists)
        pairs = zip(offer.candidate.over, offer.candidate.labels, strict=True)
        return all(overlap(labels, self._lists.get(name, labels)) > 0 for name, labels in pairs)

    def _misfits(self, offer: Offer) -> int:
        """How many labels it has, or lacks, against the lists so far."""
        pairs = zip(offer.candidate.over, offer.candidate.labels, strict=True)
        return sum(len(labels ^ self._lists.get(name, labels)) for name, labels in pairs)

    def _agrees_better(self, other: Offer, offer: Offer) -> bool:
        is_peer = other.target is offer.target and other is not offer and other.evidence >= offer.evidence
        return is_peer and self._misfits(other) < self._misfits(offer) and self._is_free(other)

    def _rivals(self, offer: Offer, other: Offer) -> bool:
        if other is offer or abs(other.score - offer.score) > _TIE or offer.evidence >= LINKED:
            return False
        if other.target is not offer.target:
            return (
                _share(offer.candidate, other.candidate) and self._fits(other) and other.target.name not in self.taken
            )
        is_reordered = other.candidate.table is offer.candidate.table and other.candidate.cells == offer.candidate.cells
        is_as_good = self._is_free(other) and self._misfits(other) == self._misfits(offer)
        return is_as_good and not (is_reordered and offer.is_certain)

    def _take(self, offer: Offer) -> None:
        self.taken[offer.target.name] = offer
        self._use(offer.candidate)

    def _use(self, candidate: Candidate) -> None:
        self._used.append(candidate)
        for name, labels in zip(candidate.over, candidate.labels, strict=True):
            self._lists.setdefault(name, labels)


def _share(one: Candidate, other: Candidate) -> bool:
    return one.table is other.table and not one.cells.isdisjoint(other.cells)

"""A table's labels as the elements of a set."""

from collections import Counter
from collections.abc import Collection, Sequence

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.tables.cells import folded, folded_code
from saddlepoint.model.tables.dates import could_be_days, first_day, readings
from saddlepoint.model.tables.entries import Entries


def match_labels(found: Entries, part: int, elements: Sequence[str], name: str) -> dict[str, int | None]:
    """Where each label stands among the elements: as spelled, or else loosely, or else as the same date."""
    exact = {element: place for place, element in enumerate(elements)}
    places = {label: exact.get(label) for label in dict.fromkeys(found.labels[part])}
    if None in places.values():
        loose = {folded(f"{name} {element}"): place for element, place in exact.items() if element.isdigit()}
        loose |= {folded(element): place for element, place in exact.items()}  # the form writes 2 as `Towns 2`
        places = {label: loose.get(folded(label)) if place is None else place for label, place in places.items()}
        places |= dict.fromkeys(_other_codes([label for label in places if label not in exact], [*places], elements))
    return (_matched_dates(found, part, elements) if None in places.values() else None) or places


def _other_codes(unmatched: list[str], labels: list[str], elements: Sequence[str]) -> list[str]:
    """`10` may stand for `010`, but not where the file or the set tells such codes apart."""
    unclear: set[str] = set()
    for names in (labels, elements):
        counts = Counter(map(folded, set(map(folded_code, names))))
        unclear |= {name for name, count in counts.items() if count > 1}
    return [label for label in unmatched if folded(label) in unclear]


def _matched_dates(found: Entries, part: int, elements: Sequence[str]) -> dict[str, int | None] | None:
    ways: list[dict[str, int | None]] = []
    for own in readings(elements) or ():
        days = {first_day(own[element]): place for place, element in enumerate(elements)}
        for reading in readings(found.labels[part], found.options.dates):
            ways.append({label: days.get(first_day(day)) for label, day in reading.items()})
    whole = [way for way in ways if None not in way.values()]
    for label in (label for way in whole[1:] for label in way if way[label] != whole[0][label]):
        place, mend = found.place(found.labels[part].index(label)), 'write `dates = "dmy"` or `dates = "mdy"`'
        raise fault(f"{place} is for `{label}`, whose day and month could change places; {mend}.")
    return min(ways, key=lambda way: list(way.values()).count(None), default=None)


def spell_labels(labels: list[str], order: str, quoted: Collection[str]) -> tuple[list[str], bool]:
    """The element for each label of a new set, and whether they are dates.

    Dates take one spelling, unless the model quotes the file's own or the file leaves their meaning open.
    """
    dates = [] if could_be_days(labels) else readings(labels, order)
    if len(dates) == 1 and not any(label in quoted and day != label for label, day in dates[0].items()):
        return [dates[0][label] for label in labels], True
    first: dict[str, str] = {}
    spelling = {label: first.setdefault(folded_code(label), label) for label in dict.fromkeys(labels)}
    return [spelling[label] for label in labels], False

"""From offers and the user's corrections to a whole mapping."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from saddlepoint.model.compiler.gaps import MISSING
from saddlepoint.model.core.index import Key
from saddlepoint.model.editing.axes import drawn_from
from saddlepoint.model.editing.names import dependents
from saddlepoint.model.importing.candidates import Candidate, find_candidates
from saddlepoint.model.importing.consequences import find_consequences
from saddlepoint.model.importing.data_file import DataFile
from saddlepoint.model.importing.mapping import Choice, DataMapping, Decision, ListChange, Match
from saddlepoint.model.importing.notes import named
from saddlepoint.model.importing.pairing import Lists, Offer, fits, folded_lists, pair, weigh
from saddlepoint.model.importing.targets import Inputs, Target
from saddlepoint.model.importing.trial import read_candidate
from saddlepoint.model.importing.widening import widen
from saddlepoint.model.language.syntax import Group, names_in
from saddlepoint.model.tables.cells import folded

_MOST_CANDIDATES = 60


def find_offers(inputs: Inputs, data: DataFile) -> tuple[Offer, ...]:
    known = folded_lists(inputs)
    return tuple(
        weigh(target, candidate, inputs, known)
        for target in inputs.targets.values()
        for over in _shapes(target, inputs)
        for table in data.tables
        for candidate in find_candidates(target, over, inputs, table)
    )


def _shapes(target: Target, inputs: Inputs) -> Iterator[tuple[str, ...]]:
    yield target.over
    if target.kind == "number":
        lists = (other.name for other in inputs.targets.values() if other.kind == "list")
        yield from ((name,) for name in lists if widen(inputs, target.name, name))


def build_mapping(
    inputs: Inputs,
    data: DataFile,
    offers: tuple[Offer, ...],
    corrections: Mapping[str, Choice],
    decisions: Mapping[str, Decision],
) -> DataMapping:
    chosen = {name: choice if isinstance(choice, Candidate) else None for name, choice in corrections.items()}
    paired = pair(offers, chosen)
    choices: dict[str, Choice] = {**corrections, **{name: offer.candidate for name, offer in paired.items()}}
    lists = _list_changes(inputs, choices)
    labels = {change.name: frozenset(map(_folded, change.new)) for change in lists}
    stale = _stale(inputs, lists)
    matches = []
    for name, target in inputs.targets.items():
        choice = choices.get(name)
        own = [offer for offer in offers if offer.target is target]
        match = Match(target, choice, "chosen" if name in corrections else "", _ranked(own, choice, labels))
        if name in paired:
            match = replace(match, basis="certain" if paired[name].is_certain else "likely")
        if isinstance(choice, Candidate):
            match = replace(match, fault=_fault(target, choice, lists))
        is_kept_list = target.kind == "list" and name in corrections
        matches.append(replace(match, is_open=choice is None and name in stale and not is_kept_list))
    consequences = find_consequences(inputs, matches, lists, decisions)
    return DataMapping(inputs, data, tuple(matches), lists, consequences, offers, corrections, decisions)


def _folded(key: Key) -> tuple[str, ...]:
    return tuple(folded(str(part)) for part in key)


def _ranked(offers: list[Offer], choice: Choice, lists: Lists) -> tuple[Candidate, ...]:
    ordered = sorted(offers, key=lambda offer: (not fits(offer.candidate, lists), -offer.score))
    best = [offer.candidate for offer in ordered[:_MOST_CANDIDATES]]
    return (choice, *(other for other in best if other != choice)) if isinstance(choice, Candidate) else tuple(best)


def _list_changes(inputs: Inputs, choices: Mapping[str, Choice]) -> tuple[ListChange, ...]:
    """A list's own column comes first, then the first table over it that has a row for every element."""
    changes: dict[str, ListChange] = {}
    taken = [(target, choices.get(name)) for name, target in inputs.targets.items()]
    read = [(target, choice) for target, choice in taken if isinstance(choice, Candidate)]
    for target, choice in sorted(read, key=lambda pair: (pair[0].kind != "list", pair[1].default is not None)):
        for name, elements in read_candidate(target, choice).lists.items():
            if name in inputs.targets and name not in changes and elements:
                old = inputs.elements[name]
                changes[name] = ListChange(name, old, elements, target.name)
    return tuple(changes[name] for name in inputs.targets if name in changes)


def _stale(inputs: Inputs, lists: tuple[ListChange, ...]) -> set[str]:
    """The targets that cannot stay: tables over a replaced list, and other lists that hold its old elements."""
    changed = {change.name for change in lists}
    replaced = {change.name for change in lists if change.is_replaced}
    holders: set[str] = set()
    for change in lists:
        gone = {part for key in change.old for part in key} - {part for key in change.new for part in key}
        drawn = {name for name, _ in drawn_from(inputs.document, change.name)}
        for name, elements in inputs.elements.items():
            held = gone & {part for key in elements for part in key}
            is_drawn = name in drawn or (inputs.width(name) > 1 and any(isinstance(part, str) for part in held))
            if held and is_drawn and name in inputs.targets and name not in changed:
                holders.add(name)
    derived = {line.name for name in replaced for line in dependents(inputs.document, inputs.line(name))}
    affected = replaced | holders | (derived & inputs.elements.keys())
    tables = {table.name for name in affected for table in inputs.tables_over(name) if _has_entries(table, inputs)}
    return tables | {name for name in holders if not inputs.tables_over(name)}


def _has_entries(table: Target, inputs: Inputs) -> bool:
    """One value that is written for all elements holds for new ones too."""
    line = inputs.line(table.name)
    return table.link is not None or isinstance(line.body, Group) or MISSING in names_in(line)


def _fault(target: Target, choice: Candidate, lists: tuple[ListChange, ...]) -> str:
    reading = read_candidate(target, choice)
    if reading.fault:
        return reading.fault
    where = choice.table.sheet.title
    for change in (change for change in lists if change.name in reading.lists):
        own = {_folded(key): key for key in reading.lists[change.name]}
        wanted = {_folded(key): key for key in change.new}
        if extra := [key for label, key in own.items() if label not in wanted]:
            return (
                f"The table for `{change.origin}` lacks {named(extra)}, which {where} has; give both the same labels."
            )
        if choice.default is None and (lacking := [key for label, key in wanted.items() if label not in own]):
            return f"There is no value of `{target.name}` for {named(lacking)} in {where}; add what is missing."
    return ""

"""Which columns hold the labels of which set, going by their cells and their headings."""

import re
from dataclasses import dataclass
from itertools import permutations

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.tables.cells import Sheet, folded
from saddlepoint.model.tables.dates import first_day, iso
from saddlepoint.model.tables.headings import columns_headed, heads_labels, is_headed
from saddlepoint.model.tables.numbers import (
    is_number,
    is_word,
)

NAME_COLUMNS = 'name the labels with `labels = […]` and the values with `column = "…"`'
Known = list[set[str] | None]  # the folded labels of each part, where its set is given


@dataclass(frozen=True)
class Slot:
    """One item of the param's index list: the folded labels of each of its parts, or None if the table gives them."""

    name: str
    labels: tuple[set[str], ...] | None


def known_labels(slots: list[Slot]) -> Known:
    return [part for slot in slots for part in slot.labels or (None,)]


def set_names(slots: list[Slot]) -> list[str]:
    """The name of each part's set. The parts of a tuple have none."""
    return [slot.name if len(slot.labels or (None,)) == 1 else "" for slot in slots for _ in slot.labels or (None,)]


def choose_labels(sheet: Sheet, slots: list[Slot], free: list[int], count: int) -> list[int]:
    """The first free ones, unless others are headed like the sets and the first do not hold the labels."""
    first, known = free[:count], known_labels(slots)
    headed = [[at for at in columns_headed(sheet, name) if at in free] if name else [] for name in set_names(slots)]
    chosen = sorted({found[0] for found in headed if len(found) == 1})
    if len(chosen) != count or chosen == first:
        return first
    columns = [[row[at] for row in sheet.rows[1:500]] for at in first]
    do_fit = all(labels is None or any(holds_labels(cells, labels) for cells in columns) for labels in known)
    return first if count == 1 and do_fit and not has_repeats(sheet.with_columns(first), count) else chosen


def columns_of_words(sheet: Sheet) -> list[int]:
    sample = sheet.rows[1:200]
    return [at for at in range(len(sheet.rows[0])) if all(row[at] and not is_number(row[at]) for row in sample)]


def labels_after_values(sheet: Sheet, slots: list[Slot]) -> list[int]:
    """The columns that hold the sets' elements, where the first one holds numbers that are none of them."""
    known = known_labels(slots)

    def fits(column: int) -> bool:
        return any(holds_labels([row[column] for row in sheet.rows[1:200]], labels) for labels in known)

    if not is_number(sheet.rows[1][0]) or fits(0):
        return []
    if None in known:
        return _labels_by_heading(sheet, slots)
    return [column for column in columns_of_words(sheet) if fits(column)]


def _labels_by_heading(sheet: Sheet, slots: list[Slot]) -> list[int]:
    """No set says what the labels are, so those in a later column are known by their heading, or by being words."""
    heading, words = sheet.rows[0][0], columns_of_words(sheet)
    if names_labels(heading, slots):
        return []
    headed = [found[0] for name in set_names(slots) if len(found := columns_headed(sheet, name)) == 1]
    if headed and words:
        return sorted({*headed} if len(headed) == len(slots) else {*headed, *words})
    has_fractions = not all(row[0].isdecimal() or is_word(row[0]) for row in sheet.rows[1:200])
    if has_fractions and words and len(sheet.rows[0]) > 2:
        raise fault(f"{sheet.place(0, 0)} could head labels or values; {NAME_COLUMNS}.")
    return []


def names_labels(heading: str, slots: list[Slot]) -> bool:
    return heads_labels(heading) or any(is_headed(heading, slot.name) for slot in slots)


def holds_labels(cells: list[str], labels: set[str] | None) -> bool:
    """Whether most of the cells are among the labels."""
    found = {folded(cell) for cell in cells}
    if not labels or not found:
        return False
    if 2 * len(found & labels) > len(found):
        return True
    if not iso(min(labels), "dmy") and not iso(min(labels), "mdy"):
        return False
    days = {first_day(iso(label, order) or "") for label in labels for order in ("dmy", "mdy")} - {first_day("")}
    return 2 * sum(any(first_day(iso(c, order) or "") in days for order in ("dmy", "mdy")) for c in found) > len(found)


def part_in_header(sheet: Sheet, known: Known, names: list[str]) -> int | None:
    """The index whose elements head the columns: the last if it can be, and if no column of labels is named for it."""
    if len(known) == 1 and len(sheet.rows) > 2:
        return None
    headings = sheet.rows[0][len(known) - 1 :]
    return next((part for part in likely_across(sheet, names) if holds_labels(headings, known[part])), None)


def likely_across(sheet: Sheet, names: list[str]) -> list[int]:
    corners = [re.split(r"[\\/]", cell)[0] for cell in sheet.rows[0][: len(names) - 1]]
    is_down = [any(is_headed(cell, name) for cell in corners) for name in names]
    return sorted(range(len(names)), key=lambda part: (is_down[part], -part))


def label_order(sheet: Sheet, known: Known, names: list[str]) -> list[int]:
    """The columns of labels in the order of the sets: the file's own, unless labels or headings say otherwise."""
    own = list(range(len(known)))
    if not 2 <= len(known) <= 5:
        return own
    fits = [[holds_labels([row[column] for row in sheet.rows[1:500]], labels) for column in own] for labels in known]
    headed = [[is_headed(sheet.rows[0][column], name) for column in own] for name in names]

    def rate(order: tuple[int, ...]) -> list[int]:
        return [sum(signs[part][at] for part, at in enumerate(order)) for signs in (fits, headed)]

    return list(max(permutations(own), key=rate))


def has_repeats(sheet: Sheet, columns: int) -> bool:
    return len({tuple(row[:columns]) for row in sheet.rows[1:]}) < len(sheet.rows) - 1

"""Pivot tables: a label written once for several rows, and groups whose own row holds their sum."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.tables.cells import Sheet
from saddlepoint.model.tables.numbers import is_word

_DEEPEST = 3  # levels of groups


def fill_labels(sheet: Sheet) -> Sheet:
    """An empty outer label is that of the row above, if the column names each group once."""
    for column in range(min(_DEEPEST, len(sheet.rows[0]) - 2)):
        body = sheet.rows[1:]
        if all(row[column] for row in body):
            continue
        pairs = pairwise([*body, body[0]])
        opening = (row for row, below in pairs if row[column] and (row[column + 1] or not below[column]))
        groups = [tuple(row[: column + 1]) for row in opening]
        inner = [row[column + 1] for row in body if row[column + 1]]
        has_inner_labels = all(map(is_word, inner)) or (all(map(str.isdecimal, inner)) and len(set(inner)) < len(inner))
        is_outer = column == 0 or all(is_word(group[-1]) for group in groups)
        if not body[0][column] or len(set(groups)) < len(groups) or not has_inner_labels or not is_outer:
            break
        sheet = _filled(sheet, column)
    return sheet


def _filled(sheet: Sheet, column: int) -> Sheet:
    rows, titles, label = [sheet.rows[0]], set(), ""
    for at, row in enumerate(sheet.rows[1:], 1):
        label = row[column] or label
        is_item = not row[column] and (bool(row[column + 1]) or any(map(is_word, row[column + 1 : -1])))
        if is_item and not any(rows[-1][column + 1 :]):
            titles.add(at - 1)
        rows.append([*row[:column], label, *row[column + 1 :]] if is_item else row)
    if rows == sheet.rows:
        return sheet
    note = f"An empty cell under `{sheet.rows[0][column]}` is read as the label above it."
    return replace(sheet, rows=rows).without_rows(titles).noting(note)


def find_groups(values: Floats) -> tuple[list[int], int]:
    """The rows that sum their neighbours, if all rows fall into such groups; and how many rows the least group sums."""
    last = len(values) - 1
    for depth in range(_DEEPEST, 0, -1):
        for is_above in (True, False):
            groups: dict[int, int] = {}
            rows, place = values if is_above else values[::-1], 0
            while 0 <= place <= last:
                place = _read_group(rows, place, depth, groups)
            if place > last and groups and max(groups.values()) > 1:
                return sorted(at if is_above else last - at for at in groups), min(groups.values())
    return [], 0


def _read_group(values: Floats, head: int, depth: int, groups: dict[int, int]) -> int:
    """Where the group that begins at `head` ends, or -1 if it does not add up."""
    if not depth:
        return head + 1
    place, count, rest = head + 1, 0, values[head].copy()
    slack = 1e-9 * np.abs(rest)
    while 0 < place < len(values) and rest.any():
        rest -= values[place]
        place, count = _read_group(values, place, depth - 1, groups), count + 1
        if place > 0 and (np.abs(rest) <= slack).all():
            while place < len(values) and not values[place].any():
                place += 1
            groups[head] = count
            return place
        if (rest < -slack).all():
            break
    return -1

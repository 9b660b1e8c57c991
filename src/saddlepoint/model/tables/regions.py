"""Where the tables of a page lie: side by side or one below another, between titles and notes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from saddlepoint.model.tables.cells import Record, folded
from saddlepoint.model.tables.numbers import is_number, is_word, is_year, stands_for_number
from saddlepoint.model.tables.totals import is_called_total

_NOTE = re.compile(r"[*#†¹]|\(?\d\) |(?:sources?|notes?|quelle|generated|exported)\b|[^\W\d][^:]*:(?: |$)", re.I)
_PLAIN_NOTE = re.compile(r"[*†¹]|(?:sources?|notes?|quelle|generated|exported)(?: on| by| at)?(?: ?:|$)|.*:$", re.I)
_ABOUT_REPORT = re.compile(
    r"(?:report|title|company|department|print(?:ed)?|created|prepared|updated|run|as of|date|week|month|year|period|"
    r"version|author|planner|user|currency|units?|page|bericht|firma|stand|datum|woche|kw|monat|jahr|erstellt|"
    r"gedruckt|rapport|semaine|année|informe|fecha|semana)(?: (?:on|by|at|am|von|date|name|no\.?))?|.*:",
    re.I,
)
_LONGEST_PREAMBLE = 12  # rows
_SAMPLED = 60  # rows that show what a table's columns hold
_WIDE_GAP = 2  # empty rows that end a table even if no header follows
_DEEPEST = 200  # tables on one page


@dataclass
class Region:
    """A table's records, the header first, and those around it that are not read."""

    records: list[Record]
    above: list[Record] = field(default_factory=list)
    below: list[Record] = field(default_factory=list)
    stray: Record | None = None  # a last row after an empty one, which may or may not belong


def regions(records: list[Record], has_header: bool, has_last: bool, known: frozenset[str]) -> list[Region]:
    """`known` are the model's own labels: a row that has one belongs to the table above it."""
    found: list[Region] = []
    waiting = [(records, has_header)]
    while waiting and len(found) < _DEEPEST:
        part, is_headed = waiting.pop()
        if sides := _sides(part):
            waiting += [(side, is_headed) for side in reversed(sides)]
            continue
        start = 0 if is_headed else _header(part)
        end = len(part) if has_last else _next_table(part, start)
        if end < len(part):
            waiting.append((part[end:], False))
            if sides := _sides(part[:end]):
                waiting += [(side, is_headed) for side in reversed(sides)]
                continue
        region = Region(part[start:end], part[:start])
        if not has_last:
            _trim(region, known)
        if len(region.records) > 1:
            found.append(region)
        elif found:
            found[-1].below += part[:end]
    return found


def filled(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if cell]


def first_cell(row: list[str]) -> str:
    return next(filter(None, row), "")


def _sides(records: list[Record]) -> list[list[Record]]:
    """The two sides of the first empty column that parts two tables, and not just two columns of one."""
    shapes = [filled(row) for _, row in records[:_SAMPLED]]
    used = sorted({column for shape in shapes if len(shape) > 1 for column in shape})
    for edge in (right for left, right in pairwise(used) if right > left + 1):
        left = [(number, row[:edge]) for number, row in records if any(row[:edge])]
        right = [(number, [""] * edge + row[edge:]) for number, row in records if any(row[edge:])]
        if _are_two_tables(left[_header(left) :], right[_header(right) :], edge):
            return [left, right]
    return []


def _are_two_tables(left: list[Record], right: list[Record], edge: int) -> bool:
    labels = [row[edge] for _, row in right[1:_SAMPLED] if row[edge]]
    if len(left) < 2:
        return False
    if not labels:  # one row: a named number at the side, or headings over nothing
        row = right[0][1]
        return len(right) == 1 and is_word(row[edge]) and any(map(is_number, row)) and len(filled(left[1][1])) > 1
    widths = [max(len(filled(row)) for _, row in side[:_SAMPLED]) for side in (left, right)]
    is_level = (left[0][0], left[_end(left) - 1][0]) == (right[0][0], right[_end(right) - 1][0])
    are_words = all(map(is_word, labels))
    if min(widths) == 1:
        return are_words and not is_level
    has_values = any(is_number(row[filled(row)[-1]]) for _, row in left[1:_SAMPLED])
    counts_up = len(labels) > 2 and all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(labels))
    repeats_heading = right[0][1][edge] == first_cell(left[0][1])
    has_values_too = any(is_number(cell) for _, row in right[1:_SAMPLED] for cell in row[edge + 1 :])
    if are_words:
        return not is_level or (has_values and has_values_too)
    return has_values and (counts_up or repeats_heading or left[0][0] != right[0][0])


def _header(records: list[Record]) -> int:
    """Below the lines about the report, if an empty row parts them from a table."""
    for place in range(2, min(len(records) - 1, _LONGEST_PREAMBLE)):
        if records[place][0] > records[place - 1][0] + 1 and _is_preamble([row for _, row in records[:place]]):
            start = place + _skip_titles(records[place:])
            cells, below = list(filter(None, records[start][1])), records[start + 1][1]
            are_headings = all(is_year(cell) or not stands_for_number(cell) for cell in cells)
            if len(cells) > 1 and are_headings and any(map(is_number, below)):
                return max(start, _skip_titles(records))
    return _skip_titles(records)


def _is_preamble(rows: list[list[str]]) -> bool:
    """Titles, and pairs such as `Week | 12` that make no table of their own."""
    pairs = [row for row in rows if len(filled(row)) > 1]
    are_known = [bool(_ABOUT_REPORT.fullmatch(first_cell(row))) for row in pairs]
    if len(pairs) < 2:
        return all(len(filled(row)) == 2 for row in pairs) and (all(are_known) or len(filled(rows[0])) == 1)
    is_headed = not any(map(is_number, pairs[0])) and not are_known[0]
    return not is_headed and 2 * sum(are_known) > len(pairs)


def _skip_titles(records: list[Record]) -> int:
    """The first row that is neither a title nor a line such as `Exported: | Monday`."""
    shapes = [filled(row) for _, row in records[:_SAMPLED]]
    widest = max(map(len, shapes), default=0)
    for place, shape in enumerate(shapes[:-2]):
        (number, row), (following, below) = records[place], records[place + 1]
        stands_apart, is_above_data = following > number + 1, is_number(below[shapes[place + 1][-1]])
        if widest == 1:
            is_over_numbers = all(is_number(first_cell(row)) for _, row in records[place + 2 :][:2])
            is_title = not is_above_data and (
                is_over_numbers or (stands_apart and records[place + 2][0] == following + 1)
            )
        elif len(shape) == 1:
            is_over_values = shape[0] > shapes[place + 1][0] and is_above_data and widest == 2
            is_title = not is_over_values and (widest > 2 or stands_apart or not is_above_data)
        else:
            is_narrow = len(shape) < widest and shape[0] <= shapes[place + 1][0]
            is_remark = row[shape[0]].endswith(":") or row[shape[0]].startswith("#")
            is_title = (is_remark or (is_narrow and stands_apart)) and (not is_above_data or (is_remark and is_narrow))
            is_setting = len(shape) == 2 and is_word(row[shape[0]]) and is_number(row[shape[1]])
            is_title |= is_setting and stands_apart and not any(map(stands_for_number, below))
        if not is_title:
            return place
    return max(0, len(shapes) - 2)


def _gaps(records: list[Record], start: int) -> Iterator[tuple[int, int]]:
    """Each row below the first row of data that follows empty ones, and how many those are."""
    for place in range(start + 2, len(records)):
        if gap := records[place][0] - records[place - 1][0] - 1:
            yield place, gap


def _next_table(records: list[Record], start: int) -> int:
    """Where, after an empty row, a new header stands, or the title above one."""
    for place, gap in _gaps(records, start):
        header, above = records[start][1], records[place - 1][1]
        is_titled = len(filled(records[place][1])) == 1 < len(filled(header))
        top = next((at for at in range(place, len(records))[:4] if len(filled(records[at][1])) > 1), place)
        if top + 1 >= len(records) or records[top + 1][0] > records[top][0] + 2:
            continue
        row, below = records[top][1], records[top + 1][1]
        if filled(row) == filled(header) and first_cell(row) == first_cell(header) and not is_titled:
            labels = {first_cell(cells) for _, cells in records[start + 1 : place]}
            if list(filter(None, row)) == list(filter(None, header)) and first_cell(below) not in labels:
                continue  # the header again, on a new page of a printout
        is_spaced = gap < _WIDE_GAP or records[start + 2][0] - records[start + 1][0] > gap > 0 < place - start - 2
        if _is_header(row, below, header, above) or (not is_spaced and not any(map(is_number, [*above, *row]))):
            return place
    return len(records)


def _is_header(row: list[str], below: list[str], header: list[str], above: list[str]) -> bool:
    shape, cells = filled(row), [cell for cell in row if cell]
    if is_called_total(cells[0]) and any(map(is_number, cells)):
        return False
    if not any(map(stands_for_number, cells)):
        is_over_numbers = any(is_number(cell) for cell in below[shape[0] :]) and len(cells) > 1
        return is_over_numbers or (len(cells) > 1 and any(map(is_number, above)) and not _NOTE.match(cells[0]))
    values = cells[1:]
    if len(values) < 2 or all(map(is_year, list(filter(None, above))[1:])):
        return False
    return all(map(is_year, values)) or values == list(filter(None, header))[-len(values) :]


def _trim(region: Region, known: frozenset[str]) -> None:
    """Takes off the notes, and the rows without a header that stand well apart."""
    records = region.records
    end = _end(records, known)
    gaps = list(_gaps(records[:end], 0))
    is_spaced = len(gaps) == end - 2 and (len(gaps) > 1 or (end > 1 and records[1][0] > records[0][0] + 1))
    labels = known | {folded(first_cell(row)) for _, row in records[1 : gaps[0][0]]} if gaps else known
    for place, gap in () if is_spaced else gaps:
        row, above = records[place][1], records[place - 1][1]
        label, following = first_cell(row), records[min(place + 1, end - 1)][1]
        is_titled = len(filled(row)) == 1 and any(map(is_number, following))
        if folded(label) in labels or is_called_total(label) or is_number(label):
            continue
        if not (is_titled or any(map(is_number, row))):
            continue
        if filled(row)[0] > filled(records[1][1])[0] and filled(row)[-1] == filled(above)[-1]:
            continue  # its first label is that of the row above
        if gap >= _WIDE_GAP and (gap > gaps[0][1] or len(gaps) == 1 or place == gaps[0][0]):
            end = _end(records[:place], known)
            break
        rest = [cells for _, cells in records[place:end] if not is_called_total(first_cell(cells))]
        narrowest = min(len(filled(cells)) for _, cells in records[1:place][:_SAMPLED])
        if place == gaps[0][0] and (
            is_titled or len(rest) == 1 or all(len(filled(cells)) < narrowest for cells in rest)
        ):
            region.stray = records[place]
    region.records, region.below = records[:end], records[end:]


def _end(records: list[Record], known: frozenset[str] = frozenset()) -> int:
    """Where the notes begin. A label whose values are missing is no note, and stays to be reported."""
    end = len(records)
    for place in range(len(records) - 1, 1, -1):
        cells = [cell for cell in records[place][1] if cell]
        is_marked = bool(_NOTE.match(cells[0]))
        if any(map(stands_for_number, cells)) or (len(cells) > 1 and not is_marked) or folded(cells[0]) in known:
            break
        stands_apart = records[place][0] > records[place - 1][0] + 1
        if not stands_apart and not _PLAIN_NOTE.match(cells[0]) and _is_like_labels(cells, records[1:place]):
            continue
        is_prose = len(cells[0].split()) >= (3 if stands_apart else 6)
        if (is_marked or is_prose) and (len(cells) == 1 or stands_apart or any(map(is_number, records[1][1][1:]))):
            end = place
    return end


def _is_like_labels(cells: list[str], above: list[Record]) -> bool:
    """`Source 3` below `Source 2`, or one long name below another."""
    words, labels = cells[0].split(), [first_cell(row) for _, row in above[:_SAMPLED]]
    if len(cells) > 1 or len(filled(above[0][1])) == 1:
        return True
    if _NOTE.match(cells[0]):
        if re.fullmatch(r"(?:source|note|quelle) \w+|#\d+(?: \w+)?", cells[0], re.I):
            return True
        return bool(_NOTE.match(labels[0])) or any(label.split()[0] == words[0] for label in labels)
    return not cells[0].endswith(".") and len(words) <= len(labels[0].split()) + 2

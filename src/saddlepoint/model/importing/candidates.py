"""Every way in which a file's tables could fill a target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice, pairwise, permutations

from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.importing.data_file import FileTable
from saddlepoint.model.importing.targets import Inputs, Target
from saddlepoint.model.language.tokens import quoted
from saddlepoint.model.tables.cells import Sheet, folded, letters
from saddlepoint.model.tables.headings import heads_labels
from saddlepoint.model.tables.numbers import is_number
from saddlepoint.model.tables.options import Options
from saddlepoint.model.tables.samples import ROW_NUMBER

Labels = frozenset[tuple[str, ...]]  # folded, with one part for each column
_SAMPLED_ROWS = 200
_MOST_ORDERS = 24  # of the columns of labels in one table
_MOST_NAMED_ROWS = 200


@dataclass(frozen=True)
class Candidate:
    """Some columns of one table, as the values of a target.

    `over` names the lists that their labels would give; for a number, it makes it a table. `default` is the
    user's word for what empty cells mean.
    """

    table: FileTable
    options: Options
    over: tuple[str, ...]
    title: str
    default: float | None = None
    is_transposed: bool = False  # the first list runs across the top
    row: int | None = None  # in the sheet's `rows`, of a plain number
    headings: tuple[str, ...] = field(default=(), compare=False)  # what the file calls the values
    label_headings: tuple[str, ...] = field(default=(), compare=False)
    labels: tuple[Labels, ...] = field(default=(), compare=False)
    cells: frozenset[tuple[int, int]] = field(default=frozenset(), compare=False)  # (row or 0 for all, column)

    has_repeats: bool = field(default=False, compare=False)  # its labels do not tell the rows apart

    def call(self, address: str) -> str:
        default = [] if self.default is None else [f"default = {literal(self.default)}"]
        return f"table({', '.join([quoted(address), *self.options.written(), *default])})"


@dataclass(frozen=True)
class _Columns:
    labels: list[int]
    numbers: list[int]
    words: list[int]


def find_candidates(target: Target, over: tuple[str, ...], inputs: Inputs, table: FileTable) -> Iterator[Candidate]:
    widths = [inputs.width(name) for name in over]
    if target.kind == "list":
        yield from _lists(over, widths[0], table)
    elif not over:
        yield from _numbers(target, table)
    else:
        yield from _long(target, over, widths, table)
        if len(over) > 1 and not target.is_text:
            yield from _wide(over, widths, table)
        if widths in ([1], [1, 1]) and target.kind == "table" and not _columns(table.sheet).words:
            yield from _samples(over, table)


@lru_cache(maxsize=64)
def _columns(sheet: Sheet) -> _Columns:
    """Words can be labels, and so can whole numbers that lead the table."""
    found = _Columns([], [], [])
    width = len(sheet.rows[0])
    is_leading = True
    for at in range(width):
        cells = [row[at] for row in sheet.rows[1:_SAMPLED_ROWS] if row[at]]
        is_numeric = 2 * sum(map(is_number, cells)) >= len(cells)
        is_whole = bool(cells) and all(cell.isdigit() or not is_number(cell) for cell in cells)
        is_leading = is_leading and is_whole and (at < width - 1 or at == 0)
        (found.numbers if is_numeric else found.words).append(at)
        if not is_numeric or is_leading:
            found.labels.append(at)
    return found


@lru_cache(maxsize=256)
def _labels(sheet: Sheet, columns: tuple[int, ...]) -> Labels:
    return frozenset(tuple(folded(row[at]) for at in columns) for row in sheet.rows[1:])


def _key_columns(sheet: Sheet, count: int) -> Iterator[tuple[int, ...]]:
    """Columns that tell the rows apart. The leading ones are offered anyway, so that a repeat gets its sentence."""
    columns = _columns(sheet)
    leading = tuple(columns.labels[:count])
    for chosen in islice(permutations(columns.labels, count), _MOST_ORDERS):
        is_numeric_stray = any(at in columns.numbers and at not in leading for at in chosen)
        if chosen == leading or (not is_numeric_stray and len(_labels(sheet, chosen)) == len(sheet.rows) - 1):
            yield chosen


def _named(sheet: Sheet, at: int) -> str:
    headings = [folded(cell) for cell in sheet.rows[0]]
    is_clear = headings[at] and headings.count(headings[at]) == 1
    return str(sheet.rows[0][at]) if is_clear else letters(sheet.column_numbers[at])


def _split(columns: Sequence[int], widths: Sequence[int]) -> list[tuple[int, ...]]:
    rest = iter(columns)
    return [tuple(islice(rest, width)) for width in widths]


def _is_shuffled(groups: list[tuple[int, ...]], over: Sequence[str]) -> bool:
    """From and to keep the file's order, as nothing else tells them apart."""
    runs = [[at for group, name in zip(groups, over, strict=True) if name == own for at in group] for own in over]
    return any(run != sorted(run) for run in runs)


def _has_idle_numbers(sheet: Sheet, groups: list[tuple[int, ...]]) -> bool:
    """Whole numbers after labels that already tell the rows apart are values."""
    before = tuple(at for group in groups for at in group if at < max(map(max, groups)))
    last = max(groups, key=max)
    numeric = [at in _columns(sheet).numbers for at in last]
    is_numeric = numeric[-1] and not (len(last) > 1 and (all(numeric) or _is_numbered_part(sheet, last[-1])))
    return is_numeric and len(_labels(sheet, before)) == len(sheet.rows) - 1


def _is_numbered_part(sheet: Sheet, at: int) -> bool:
    return heads_labels(sheet.rows[0][at]) or sheet.rows[0][at].rpartition(" ")[2].isdigit()


def _lists(over: tuple[str, ...], width: int, table: FileTable) -> Iterator[Candidate]:
    sheet = table.sheet
    for chosen in islice(permutations(_columns(sheet).labels, width), _MOST_ORDERS):
        if not _is_shuffled([chosen], over):
            names = tuple(_named(sheet, at) for at in chosen)
            yield Candidate(
                table,
                replace(table.options, labels=names),
                over,
                f"{table.title} › {', '.join(names)}",
                headings=(*names, table.title) if width > 1 or len(sheet.rows[0]) == 1 else names,
                label_headings=(names[0],),
                labels=(_labels(sheet, chosen),),
            )


def _numbers(target: Target, table: FileTable) -> Iterator[Candidate]:
    """A value beside its name, or alone under its heading."""
    sheet, columns = table.sheet, _columns(table.sheet)
    if len(sheet.rows) == 2 and not target.is_text:
        for at in columns.numbers:
            name = _named(sheet, at)
            options, cells = replace(table.options, column=name), frozenset({(1, at)})
            yield Candidate(table, options, (), f"{table.title} › {name}", headings=(name,), cells=cells)
    filled = [at for at in columns.numbers if any(row[at] for row in sheet.rows[1:_MOST_NAMED_ROWS])]
    values = filled or columns.numbers[:1] or columns.words[1:2]
    if columns.words and len(values) == 1 and len(sheet.rows) <= _MOST_NAMED_ROWS:
        at = values[0]
        for place, row in enumerate(sheet.rows[1:], 1):
            names = tuple(row[word] for word in columns.words if word != at and row[word])
            if names:
                key = next(word for word in columns.words if word != at and row[word])
                where = ((_named(sheet, key), str(row[key])),)
                options = replace(table.options, column=_named(sheet, at), where=where)
                title, cells = f"{table.title} › {names[0]}", frozenset({(place, at)})
                yield Candidate(table, options, (), title, row=place, headings=names, cells=cells)


def _long(target: Target, over: tuple[str, ...], widths: list[int], table: FileTable) -> Iterator[Candidate]:
    sheet, columns = table.sheet, _columns(table.sheet)
    for chosen in _key_columns(sheet, sum(widths)):
        groups = _split(chosen, widths)
        if _is_shuffled(groups, over) or (len(chosen) > 1 and _has_idle_numbers(sheet, groups)):
            continue
        names = tuple(_named(sheet, at) for at in chosen)
        values = [at for at in (columns.words if target.is_text else columns.numbers) if at not in chosen]
        for at in values:
            name = _named(sheet, at)
            yield Candidate(
                table,
                replace(table.options, labels=names, column=name),
                over,
                f"{table.title} › {name}, by {' and '.join(names)}",
                headings=(sheet.rows[0][at], table.title) if len(values) == 1 else (sheet.rows[0][at],),
                label_headings=tuple(sheet.rows[0][group[0]] for group in groups),
                labels=tuple(_labels(sheet, group) for group in groups),
                cells=frozenset({(0, at)}),
                has_repeats=len(_labels(sheet, chosen)) < len(sheet.rows) - 1,
            )


def _samples(over: tuple[str, ...], table: FileTable) -> Iterator[Candidate]:
    """Rows of numbers with no labels, which are counted."""
    sheet = table.sheet
    first = [row[0] for row in sheet.rows[1:]]
    is_ascending = all(map(str.isdecimal, first)) and all(int(a) <= int(b) for a, b in pairwise(first))
    has_labels = is_ascending or heads_labels(sheet.rows[0][0]) or not all(map(is_number, filter(None, first)))
    if len(sheet.rows[0]) > 1 and has_labels:
        return
    options = replace(table.options, labels=(ROW_NUMBER,))
    rows = frozenset((str(count),) for count in range(1, len(sheet.rows)))
    if len(over) == 2:
        yield Candidate(
            table,
            options,
            over,
            f"{table.title}, with {over[1]} across and the rows counted",
            headings=(table.title,),
            label_headings=("", ""),
            labels=(rows, frozenset((folded(cell),) for cell in sheet.rows[0])),
            cells=frozenset((0, at) for at in range(len(sheet.rows[0]))),
        )
        return
    for at, heading in enumerate(sheet.rows[0]):
        yield Candidate(
            table,
            replace(options, column=_named(sheet, at)),
            over,
            f"{table.title} › {_named(sheet, at)}, row by row",
            headings=(heading, table.title) if len(sheet.rows[0]) == 1 else (heading,),
            label_headings=("",),
            labels=(rows,),
            cells=frozenset({(0, at)}),
        )


def _wide(over: tuple[str, ...], widths: list[int], table: FileTable) -> Iterator[Candidate]:
    sheet, columns = table.sheet, _columns(table.sheet)
    down = tuple(columns.labels[: sum(widths) - 1])
    values = [at for at in columns.numbers if at not in down]
    if widths[-1] > 1 or len(down) < sum(widths) - 1 or not values:
        return
    if len(columns.labels) > len(down) and 2 * len(_labels(sheet, down)) <= len(sheet.rows) - 1:
        return  # its labels repeat, so it is a long table
    is_plain = [*down, *values] == list(range(len(sheet.rows[0])))
    names = tuple(_named(sheet, at) for at in down)
    # Columns are named only where they must be, so that next week's file may have more of them.
    listed = () if is_plain else tuple(_named(sheet, at) for at in values)
    groups = _split(down, widths[:-1])
    across = frozenset((folded(sheet.rows[0][at]),) for at in values)
    corner = sheet.rows[0][down[-1]]
    upright = Candidate(
        table,
        replace(table.options, labels=names if listed or len(values) == 1 else (), columns=listed),
        over,
        f"{table.title}, with {over[-1]} across",
        headings=(table.title, corner.partition(": ")[2] or corner),
        label_headings=(*(sheet.rows[0][group[0]] for group in groups), ""),
        labels=(*(_labels(sheet, group) for group in groups), across),
        cells=frozenset((0, at) for at in values),
    )
    yield upright
    if widths == [1, 1] and over[0] != over[1]:
        yield replace(
            upright,
            title=f"{table.title}, with {over[0]} across",
            is_transposed=True,
            label_headings=upright.label_headings[::-1],
            labels=upright.labels[::-1],
        )

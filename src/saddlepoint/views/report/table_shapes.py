"""How the user's own tables are laid out, so that a plan can go back in the same way."""

from collections.abc import Iterator
from dataclasses import dataclass

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_source
from saddlepoint.model.tables.cells import folded
from saddlepoint.model.tables.entries import Entries


@dataclass(frozen=True)
class Side:
    """One list of a table. `heading` stands above its labels, unless they run across the top."""

    name: str
    heading: str
    labels: tuple[str, ...]  # folded, in the file's order
    is_across: bool = False


@dataclass(frozen=True)
class Shape:
    """The sides come in the file's order, from the left."""

    sheet: str
    sides: tuple[Side, ...]


def find_shapes(source: Source) -> list[Shape]:
    return list(_shapes(source))


def _shapes(source: Source) -> Iterator[Shape]:
    scope = compile_source(source).scope
    for name, (entries, *_) in scope.tables.items():
        symbol = scope.compiled(name) if name in scope.declarations else None
        axes = symbol.domain.index(scope.lexicon).axes if symbol else ()
        if axes and len(axes) == len(entries.labels) and entries.spots:
            placed = [_place_side(entries, part, axis.name) for part, axis in enumerate(axes)]
            placed.sort(key=lambda pair: pair[0])
            yield Shape(entries.sheet.page.sheet, tuple(side for _, side in placed))


def _place_side(entries: Entries, part: int, name: str) -> tuple[int, Side]:
    """With the number of the file's column that holds its labels; a side across the top comes last."""
    sheet, labels = entries.sheet, entries.labels[part]
    order = tuple(map(folded, dict.fromkeys(labels)))
    rows = [sheet.rows[row] for row, _ in entries.spots]
    for column in entries.label_columns:
        if all(row[column] in (label, "") for row, label in zip(rows, labels, strict=True)):
            return sheet.column_numbers[column], Side(name, sheet.rows[0][column], order)
    columns = {column for _, column in entries.spots}
    is_across = len({(column, label) for (_, column), label in zip(entries.spots, labels, strict=True)}) == len(columns)
    return (max(sheet.column_numbers) + 1 if is_across else 0), Side(name, "", order, is_across)

"""Numbers laid out in rows and columns. Headings are made on demand, so size costs nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import Index


@dataclass(frozen=True, eq=False)
class Grid:
    """Without `row_title` there is one row, and it has no heading."""

    values: Floats
    column_titles: Sequence[str]
    row_title: Callable[[int], str] | None
    yes_no_columns: frozenset[int] = frozenset()


def is_matrix(index: Index) -> bool:
    return len(index.axes) == 2 and index.cells is None


def entry_title(index: Index, position: int) -> str:
    """`North, Towns 2`: a bare number says little, so it gets the name of its set."""
    named = zip(index.axes, index.key(position), strict=True)
    return ", ".join(
        f"{axis.name} {element}".strip() if isinstance(element, int) else element for axis, element in named
    )


def entry_titles(index: Index) -> list[str]:
    return [entry_title(index, position) for position in range(index.size)]


def index_title(index: Index) -> str:
    return " × ".join(axis.name for axis in index.axes)


def grid_of(index: Index, values: Floats, title: str) -> Grid:
    """A matrix as it stands, and anything else as one column. Cells read row by row follow the index."""
    if is_matrix(index) and index.shape[1] <= 2000:
        down, across = (Index((axis,)) for axis in index.axes)
        return Grid(values.reshape(index.shape), entry_titles(across), lambda place: entry_title(down, place))
    return Grid(values.reshape(-1, 1), [title], lambda place: entry_title(index, place))

"""Numbers laid out in rows and columns. Headings are made on demand, so size costs nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.phrases import singular
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.index import Axis, Index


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
    """`North, Town 2`: a bare number says little, so it gets the name of its set."""
    return index.title(position)


def entry_title_on(axis: Axis, place: int) -> str:
    """`North`, or `Job 3`."""
    element = axis.elements[place]
    return f"{singular(axis.set_name)} {element}" if isinstance(element, int) else element


def cells_of(index: Index) -> Ints:
    """A row for each entry, with its place on each axis."""
    if index.cells is not None:
        return index.cells
    return np.indices(index.shape, np.int64).reshape(len(index.axes), index.size).T


def entry_titles(index: Index) -> list[str]:
    return [entry_title(index, position) for position in range(index.size)]


def index_title(index: Index) -> str:
    return " × ".join(axis.set_name for axis in index.axes if not axis.continues_tuple)


def grid_of(index: Index, values: Floats, title: str) -> Grid:
    """A matrix as it stands, and anything else as one column. Cells read row by row follow the index."""
    if is_matrix(index) and index.shape[1] <= 2000:
        down, across = (Index((axis,)) for axis in index.axes)
        return Grid(values.reshape(index.shape), entry_titles(across), lambda place: entry_title(down, place))
    return Grid(values.reshape(-1, 1), [title], lambda place: entry_title(index, place))

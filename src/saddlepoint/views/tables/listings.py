"""Gathers a result's numbers into a few tables: symbols over the same index stand side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.result import Result, Role, Table
from saddlepoint.views.common.bilevel import has_mixed_leaders
from saddlepoint.views.common.grid import Grid, entry_title, grid_of, index_title, is_matrix
from saddlepoint.views.common.wording import with_unit
from saddlepoint.views.tables import prices

_SIDE_BY_SIDE = 3


@dataclass(frozen=True)
class Listing:
    """A matrix has `axes`: the names of the sets down and across it. A long list has its `index`."""

    caption: str
    grid: Grid
    axes: tuple[str, str] | None = None
    index: Index | None = None
    is_sample: bool = False  # of what the model gave, so a page need not hold it all


@dataclass(frozen=True)
class Section:
    title: str
    note: str
    listings: list[Listing]
    remarks: Sequence[str] = ()


def decisions(result: Result) -> list[Section]:
    note = "Averaged over the draws." * has_mixed_leaders(result)
    return _section("Decisions", note, _with_role(result, "decision"))


def recourse(result: Result) -> list[Section]:
    note = "At the worst case." if result.worst_case else "Averaged over the outcomes."
    return _section("Decisions made later", note, _with_role(result, "recourse"))


def payoffs(result: Result) -> list[Section]:
    tables = [_with_owner(table) for table in result.payoffs]
    return _section("Payoffs", "What each decision maker gets.", listings_of(tables))


def expressions(result: Result) -> list[Section]:
    return _section("Other figures", "", _with_role(result, "let"))


def worst_case(result: Result) -> list[Section]:
    nominal = {table.name: table for table in result.nominal}
    listings = [_beside_nominal(table, nominal.get(table.name)) for table in result.worst_case]
    return _section("Worst case", "The values of the unknowns that hurt this plan most.", listings)


def duals(result: Result) -> list[Section]:
    ranges = prices.ranged_constraints(result)
    listings = [Listing(caption, grid) for caption, grid in prices.grids(ranges)]
    listings += listings_of([table for table in result.duals if all(table is not other for other, _ in ranges)])
    note = prices.NOTE if ranges else "How fast the objective rises as a rule's right side rises."
    return _section("Shadow prices", note, listings, prices.sentences(ranges, result.goal))


def _section(title: str, note: str, listings: list[Listing], remarks: Sequence[str] = ()) -> list[Section]:
    return [Section(title, note, listings, remarks)] if listings else []


def _with_role(result: Result, role: Role) -> list[Listing]:
    return listings_of([table for table in result.values if table.role == role])


def _with_owner(payoff: Table) -> Table:
    """A lone player has no row heading to say whose payoff it is."""
    owner = caption_and_unit("", payoff.name)[0]
    return payoff if payoff.index.axes else replace(payoff, label=f"{owner}: {payoff.label}")


def table_title(table: Table) -> str:
    return with_unit(table.caption, table.unit)


def listings_of(tables: Sequence[Table]) -> list[Listing]:
    groups: dict[object, list[Table]] = {}
    for table in tables:
        if table.index.size:
            alone = is_matrix(table.index) or table.index.cells is not None
            groups.setdefault(table if alone else (table.index.axes, _is_lone_flag(table)), []).append(table)
    return [listing for group in groups.values() for listing in _of_group(group)]


def _is_lone_flag(table: Table) -> bool:
    return not table.index.axes and table.kind == "binary"


def _of_group(group: list[Table]) -> Iterator[Listing]:
    first = group[0]
    if not first.index.axes:
        values = np.array([table.values for table in group])
        yield Listing("", Grid(values, ["Value"], lambda row: table_title(group[row]), _flags([first])))
    elif is_matrix(first.index):
        grid = grid_of(first.index, first.values, "Value")
        flags = _flags([first] * len(grid.column_titles))
        down, across = (axis.set_name for axis in first.index.axes)
        caption = f"{table_title(first)}, by {index_title(first.index)}"
        axes = (down, across) if grid.values.shape == first.index.shape else None
        yield Listing(caption, replace(grid, yes_no_columns=flags), axes)
    else:
        for start in range(0, len(group), _SIDE_BY_SIDE):
            part = group[start : start + _SIDE_BY_SIDE]
            values, titles = np.column_stack([table.values for table in part]), [table_title(table) for table in part]
            grid = Grid(values, titles, lambda row: entry_title(first.index, row), _flags(part))
            yield Listing("", grid, index=first.index)


def _flags(tables: Sequence[Table]) -> frozenset[int]:
    return frozenset(place for place, table in enumerate(tables) if table.kind == "binary")


def _beside_nominal(table: Table, nominal: Table | None) -> Listing:
    columns = {"Worst case": table.values} | ({"Nominal": nominal.values} if nominal else {})
    values = np.column_stack(list(columns.values()))
    if not table.index.axes:
        return Listing("", Grid(values, list(columns), lambda _: table_title(table)))
    return Listing(table_title(table), Grid(values, list(columns), lambda row: entry_title(table.index, row)))

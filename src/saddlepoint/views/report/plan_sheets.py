"""The plan as plain tables, each laid out like the user's own table over the same lists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from saddlepoint.model.core.index import Element, Index, Key
from saddlepoint.model.core.result import Result, Table
from saddlepoint.model.tables.cells import folded
from saddlepoint.views.common.entries import by_name, tables_with_role, with_values
from saddlepoint.views.common.wording import with_unit
from saddlepoint.views.report.table_shapes import Shape, Side

Cell = str | float | None
_MOST_ACROSS = 16_000  # a sheet has 16,384 columns


@dataclass(frozen=True)
class PlanSheet:
    """`case` names the scenario of a sheet that holds only one. The first row is the header."""

    title: str
    case: str
    label_columns: int
    rows: list[list[Cell]]


@dataclass(frozen=True)
class Figures:
    table: Table
    case: str = ""

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, [with_unit(self.table.caption, self.table.unit), self.case]))


def list_figures(result: Result, forecast: Result | None) -> list[Figures]:
    """`forecast` is the plan's response to the nominal values."""
    figures = [Figures(table) for table in tables_with_role(result, "decision")]
    expected = by_name(forecast.values) if forecast and forecast.has_answer else None
    for table in tables_with_role(result, "recourse"):
        if expected is not None:
            figures.append(Figures(with_values(table, expected), "forecast"))
        figures.append(Figures(table, "worst case" if result.worst_case else "average"))
    for case, tables in (("forecast", result.nominal), ("worst case", result.worst_case)):
        figures += [Figures(table, case) for table in tables if table.index.size]
    return figures


def lay_out(figures: Sequence[Figures], shapes: Sequence[Shape]) -> Iterator[PlanSheet]:
    """Columns over the same lists share a sheet, and a wide table has its own."""
    groups: dict[object, list[Figures]] = {}
    for each in (each for each in figures if each.table.index.axes):
        index = each.table.index
        is_wide = _arrange(index, shapes)[1][-1][1].is_across
        groups.setdefault(id(each) if is_wide else index.axes, []).append(each)
    for group in groups.values():
        title, placed = _arrange(group[0].table.index, shapes)
        yield _wide(group[0], placed) if placed[-1][1].is_across else _long(title, group, placed)


Placed = list[tuple[int, Side]]  # each axis of the index, in the sheet's order


def _arrange(index: Index, shapes: Sequence[Shape]) -> tuple[str, Placed]:
    """The sheet's title and sides. Without a table to follow, the last of several lists runs across."""
    names = [axis.name for axis in index.axes]
    alike = (shape for shape in shapes if sorted(side.name for side in shape.sides) == sorted(names))
    if shape := next(alike, None):
        free = list(range(len(names)))
        placed = [(free.pop([names[axis] for axis in free].index(side.name)), side) for side in shape.sides]
        is_wide = shape.sides[-1].is_across
    else:
        known = {side.name: side for shape in reversed(shapes) for side in shape.sides if len(shape.sides) == 1}
        placed = [(axis, known.get(name, Side(name, "", ()))) for axis, name in enumerate(names)]
        is_wide = len(names) > 1 and index.cells is None
    last_axis, last_side = placed[-1]
    placed[-1] = last_axis, replace(last_side, is_across=is_wide and index.shape[last_axis] <= _MOST_ACROSS)
    lists = dict.fromkeys(name.split()[0] for name in names if name)  # `Roads 1` and `Roads 2` are parts of `Roads`
    return (shape.sheet if shape else "") or " by ".join(lists), placed


def _order(keys: set[Key], index: Index, placed: Placed) -> list[Key]:
    """As in the file. Labels that it lacks follow in the model's order."""
    ranks: list[dict[Element, tuple[int, int]]] = []
    for axis, side in placed:
        in_file = {label: place for place, label in enumerate(side.labels)}
        elements = enumerate(index.axes[axis].elements)
        ranks.append({element: (in_file.get(folded(str(element)), len(in_file)), at) for at, element in elements})
    return sorted(keys, key=lambda key: [rank[part] for rank, part in zip(ranks, key, strict=True)])


def _by_key(table: Table, placed: Placed) -> dict[Key, float]:
    keys = map(table.index.key, range(table.index.size))
    return {
        tuple(key[axis] for axis, _ in placed): value for key, value in zip(keys, table.values.tolist(), strict=True)
    }


def _long(title: str, group: Sequence[Figures], placed: Placed) -> PlanSheet:
    columns = [_by_key(each.table, placed) for each in group]
    keys = _order({key for column in columns for key in column}, group[0].table.index, placed)
    header: list[Cell] = [*(side.heading or side.name for _, side in placed), *(each.heading for each in group)]
    rows: list[list[Cell]] = [[*key, *(column.get(key) for column in columns)] for key in keys]
    return PlanSheet(title or group[0].table.caption, "", len(placed), [header, *rows])


def _wide(figures: Figures, placed: Placed) -> PlanSheet:
    table = figures.table
    values = _by_key(table, placed)
    down = _order({key[:-1] for key in values}, table.index, placed[:-1])
    across = _order({key[-1:] for key in values}, table.index, placed[-1:])
    # A lone corner cell tends to name the file's numbers, as in `£ per pallet`, so it names the plan's.
    corner = [figures.heading] if len(placed) == 2 else [side.heading or side.name for _, side in placed[:-1]]
    header: list[Cell] = [*corner, *(top[0] for top in across)]
    rows: list[list[Cell]] = [[*left, *(values.get(left + top) for top in across)] for left in down]
    return PlanSheet(table.caption, figures.case, len(placed) - 1, [header, *rows])

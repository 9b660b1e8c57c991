"""Reads one table as amounts on links: over pairs of one list, over two lists, or over links with two ends."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from saddlepoint.model.core.arrays import Ints, tally
from saddlepoint.model.core.blueprint import Blueprint, ConstraintRecord, DataTable, VariableRecord
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Table
from saddlepoint.views.charts.network.axes import is_period, places_of, tuple_set_of, words_in
from saddlepoint.views.charts.network.direction import names_receiver_first, runs_backward

_TAIL_WORDS = {"from", "tail", "origin", "source", "start", "src", "fbus", "upstream"}
_HEAD_WORDS = {"to", "head", "destination", "dest", "target", "end", "dst", "sink", "tbus", "downstream"}
_CARGO = re.compile(r"product|goods|commodit|item|material|mode|vehicle", re.IGNORECASE)
_OUTSIDE = "Source"  # where a line of places begins


@dataclass(frozen=True, eq=False)
class LinkTable:
    """Entry k of the table runs from `tails.elements[tail[k]]` to `heads.elements[head[k]]`.

    `spent` are the table's axes that say so. `names` has each entry's link, where links have names of their own.
    """

    table: Table
    form: Literal["pairs", "lists", "named", "line"]
    spent: tuple[int, ...]
    tails: Axis
    heads: Axis
    tail: Ints
    head: Ints
    names: tuple[str, ...] = ()
    directed: bool = True

    def reversed(self) -> "LinkTable":
        return replace(self, tails=self.heads, heads=self.tails, tail=self.head, head=self.tail)


def read_links(table: Table, blueprint: Blueprint) -> LinkTable | None:
    axes = table.index.axes
    free = [k for k, axis in enumerate(axes) if not is_period(axis, blueprint)]
    variable = next((found for found in blueprint.variables if found.name == table.name), None)
    if variable and len(np.unique(variable.columns)) < len(variable.columns):  # a symmetric matrix
        return None
    for k in free:
        if ends := _end_columns(axes[k], blueprint):
            return _named(table, k, *ends)
    pairs = list(combinations(free, 2))
    for pair in pairs:
        if _is_one_list(table.index, *pair):
            paired = _paired(table, "pairs", *pair)
            is_turned = variable and names_receiver_first(variable, paired.tails, paired.tail, blueprint)
            return paired.reversed() if is_turned else paired
    if variable and (found := _by_incidence(table, variable, free, blueprint)):
        return found
    is_amount = (table.values >= 0).all() if variable is None else (variable.lower >= 0).all()
    if not is_amount:  # a flow that may run either way, on links that happen to form a star
        within = next((pair for pair in pairs if _joins_one_list(axes[pair[0]], axes[pair[1]], blueprint)), None)
        return _paired(table, "pairs", *within) if within else None
    if not pairs:
        return None
    pair = max(pairs, key=lambda pair: _evidence(variable, (axes[pair[0]], axes[pair[1]]), blueprint))
    found = _paired(table, "lists", *pair)
    found = replace(found, tails=_declared(found.tails, blueprint), heads=_declared(found.heads, blueprint))
    is_backward = variable and runs_backward(variable, axes[pair[0]], axes[pair[1]], blueprint)
    return found.reversed() if is_backward else found


def _paired(table: Table, form: Literal["pairs", "lists"], one: int, other: int) -> LinkTable:
    axes, places = table.index.axes, places_of(table.index)
    return LinkTable(table, form, (one, other), axes[one], axes[other], places[one], places[other])


def _is_one_list(index: Index, one: int, other: int) -> bool:
    first, second = index.axes[one], index.axes[other]
    if first.name == second.name:
        return True
    shared = set(first.elements) & set(second.elements)
    if not tuple_set_of(first) or tuple_set_of(first) != tuple_set_of(second) or not shared:
        return False
    # Two numbered lists overlap by chance, and then pair some number with itself.
    places = places_of(index)
    tails, heads = (np.array(list(map(str, index.axes[k].elements)))[places[k]] for k in (one, other))
    return not (all(isinstance(element, int) for element in shared) and (tails == heads).any())


def _joins_one_list(first: Axis, second: Axis, blueprint: Blueprint) -> bool:
    is_tuple = bool(tuple_set_of(first)) and tuple_set_of(first) == tuple_set_of(second)
    return is_tuple and _declared(first, blueprint).name == _declared(second, blueprint).name


def _declared(axis: Axis, blueprint: Blueprint) -> Axis:
    """One place of a set of pairs, named for the smallest list that holds its elements."""
    if not tuple_set_of(axis):
        return axis
    lists = [found.index.axes[0] for found in blueprint.sets if len(found.index.axes) == 1]
    holding = [
        found for found in lists if set(axis.elements) <= set(found.elements) and not is_period(found, blueprint)
    ]
    return replace(axis, name=min(holding, key=lambda found: len(found.elements)).name) if holding else axis


def _constraints_on(variable: VariableRecord, blueprint: Blueprint) -> list[ConstraintRecord]:
    return [found for found in blueprint.constraints if len(found.terms_of(variable)[0])]


def _evidence(variable: VariableRecord | None, pair: tuple[Axis, Axis], blueprint: Blueprint) -> int:
    """Of three lists, the ends are those that the cost depends on, and that constraints add up over."""
    names = {axis.name for axis in pair}
    indices = [{axis.name for axis in c.index.axes} for c in _constraints_on(variable, blueprint)] if variable else []
    summed = sum(any(index and name not in index for index in indices) for name in names)
    has_data = any({axis.name for axis in data.index.axes} == names for data in blueprint.data)
    is_tuple = bool(tuple_set_of(pair[0])) and len(set(map(tuple_set_of, pair))) == 1
    priced = sum(_cost_varies(variable, axis) for axis in pair) if variable else 0
    carried = sum(bool(_CARGO.search(name)) for name in names)
    return 8 * is_tuple + 3 * priced + 2 * summed + has_data - 4 * carried


def _cost_varies(variable: VariableRecord, axis: Axis) -> bool:
    index = variable.index
    return index.cells is None and bool(np.ptp(variable.costs.reshape(index.shape), axis=index.axes.index(axis)).any())


def _end_columns(axis: Axis, blueprint: Blueprint) -> tuple[DataTable, DataTable] | None:
    """The two params that give each link's ends: as hinted, by their names, or by their use as elements."""
    columns = [data for data in blueprint.data if data.index.axes == (axis,) and data.as_elements()]
    by_name, hinted = {data.name: data for data in columns}, blueprint.hints.columns
    if hinted.get("from") in by_name and hinted.get("to") in by_name:
        return by_name[hinted["from"]], by_name[hinted["to"]]
    ends = [data for data in columns if data.refers or data.texts or words_in(data.name) & {"from", "to"}]
    tail, head = (next((d for d in ends if words_in(d.name) & words), None) for words in (_TAIL_WORDS, _HEAD_WORDS))
    if not (tail and head):
        referring = [data for data in columns if data.refers]
        if len(referring) != 2 or not set(referring[0].as_elements() or ()) & set(referring[1].as_elements() or ()):
            return None
        tail, head = referring
    named = {*(tail.as_elements() or ()), *(head.as_elements() or ())}
    periods = (found.index.axes[0] for found in blueprint.sets if is_period(found.index.axes[0], blueprint))
    places = (found.index.axes[0] for found in blueprint.sets if not is_period(found.index.axes[0], blueprint))
    in_periods, in_places = (any(named <= set(map(str, a.elements)) for a in axes) for axes in (periods, places))
    return None if tail is head or (in_periods and not in_places) else (tail, head)  # a shift's start and end


def _named(table: Table, spent: int, tail: DataTable, head: DataTable) -> LinkTable:
    ends = (*(tail.as_elements() or ()), *(head.as_elements() or ()))
    nodes = {name: k for k, name in enumerate(dict.fromkeys(ends))}
    tails, heads = np.array([nodes[name] for name in ends]).reshape(2, -1)
    link, axis = places_of(table.index)[spent], Axis("", tuple(nodes))
    return LinkTable(table, "named", (spent,), axis, axis, tails[link], heads[link], _link_names(table, spent))


def _link_names(table: Table, spent: int) -> tuple[str, ...]:
    elements = table.index.axes[spent].elements
    return tuple(str(elements[k]) for k in places_of(table.index)[spent].tolist())


def _by_incidence(table: Table, variable: VariableRecord, free: list[int], blueprint: Blueprint) -> LinkTable | None:
    """Each entry is added in one row of a balance and taken off in another: an incidence matrix, or a line."""
    if len(free) != 1 or table.kind != "continuous":
        return None
    count, link_axis = table.index.size, table.index.axes[free[0]]
    for constraint in blueprint.constraints:
        node_axes = [k for k, axis in enumerate(constraint.index.axes) if not is_period(axis, blueprint)]
        rows, entries, coefficients = constraint.terms_of(variable)
        if len(node_axes) != 1 or not len(rows) or (np.abs(coefficients) != 1).any():
            continue
        nodes = constraint.index.axes[node_axes[0]]
        at = places_of(constraint.index)[node_axes[0]][constraint.entry[rows]]
        is_line, is_inflow = nodes == link_axis, coefficients < 0  # an inflow helps a row to be at most zero
        if is_line:
            is_inflow = at == places_of(table.index)[free[0]][entries]
        ins, outs = tally(entries[is_inflow], count), tally(entries[~is_inflow], count)
        is_conserved = not np.bincount(entries, coefficients, count)[(ins == 1) & (outs == 1)].any()
        is_whole = (ins == 1).all() and outs.max() == 1 and ((outs == 1).all() or is_line)
        if not (is_whole and is_conserved and len(nodes.elements) > 2):
            continue
        tail, head = np.full(count, len(nodes.elements)), np.zeros(count, np.int64)
        tail[entries[~is_inflow]], head[entries[is_inflow]] = at[~is_inflow], at[is_inflow]
        axis = replace(nodes, elements=(*nodes.elements, _OUTSIDE)) if is_line else nodes
        directed = is_line or not constraint.equal.any()  # an equation reads the same with every arrow turned
        names = () if is_line else _link_names(table, free[0])
        return LinkTable(table, "line" if is_line else "named", (free[0],), axis, axis, tail, head, names, directed)
    return None


def is_toll_by_name(table: Table) -> bool:
    return bool(re.search(r"\btoll", f"{table.name} {table.caption}", re.IGNORECASE))

"""The networks in a result. Tables over the same links share one, and so do the stages of a supply chain."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.blueprint import Blueprint, VariableRecord
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import Result, Table
from saddlepoint.views.charts.network.axes import is_period, places_of
from saddlepoint.views.charts.network.links import LinkTable, read_links
from saddlepoint.views.charts.timing.clock import find_clock

MOST_NODES = 500
_MOST_ENTRIES, _MOST_LINKS = 100_000, 20_000
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Spread:
    """Where each entry of a table lies: on which link or node, and in which period. Either may be NOWHERE."""

    place: Ints
    period: Ints | None

    def total(self, values: Floats, count: int, period: int) -> Floats:
        """By link or node. NaN where the table has no entry."""
        here = (self.place != NOWHERE) & (True if self.period is None else self.period == period)
        sums = totals(self.place[here], values[here], count)
        return np.where(np.bincount(self.place[here], minlength=count) > 0, sums, np.nan)


@dataclass(eq=False)
class Graph:
    """A node is (list, name), and its list is empty in a network over one list. A link is (tail, head, name)."""

    blueprint: Blueprint
    nodes: dict[tuple[str, str], int] = field(default_factory=dict)
    links: dict[tuple[int, int, str], int] = field(default_factory=dict)
    stages: list[list[LinkTable]] = field(default_factory=list)  # the tables over each family of links
    link_of: dict[str, Ints] = field(default_factory=dict)  # by table
    _node_spreads: dict[Index, Spread | None] = field(default_factory=dict)

    @property
    def first(self) -> LinkTable:
        return self.stages[0][0]

    @property
    def is_layered(self) -> bool:
        return self.first.form == "lists"

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        return np.array([key[0] for key in self.links]), np.array([key[1] for key in self.links])

    @cached_property
    def names(self) -> list[str]:
        return [name for _, name in self.nodes]

    @cached_property
    def keys(self) -> list[str]:
        """Names that tell all nodes apart: `Sites 1` where two lists both have a 1."""
        is_distinct = len(set(self.names)) == len(self.names)
        return self.names if is_distinct else [f"{group} {name}" for group, name in self.nodes]

    @cached_property
    def periods(self) -> Axis | None:
        axes = (axis for stage in self.stages for found in stage for axis in found.table.index.axes)
        return next((axis for axis in axes if is_period(axis, self.blueprint)), None)

    def variable(self, name: str) -> VariableRecord | None:
        return next((found for found in self.blueprint.variables if found.name == name), None)

    def on_links(self, name: str, index: Index) -> Spread | None:
        """For a table that is over these links, be it a decision, a param or a constraint."""
        if name in self.link_of and len(self.link_of[name]) == index.size:
            return self._spread(self.link_of[name], index)
        for found in (stage[0] for stage in self.stages if stage[0].form != "line"):
            spent = tuple(found.table.index.axes[k] for k in found.spent)
            own = [k for k, axis in enumerate(index.axes) if not is_period(axis, self.blueprint)]
            if tuple(index.axes[k] for k in own) == spent:
                shape = [len(axis.elements) for axis in spent]
                lookup = np.full(shape, NOWHERE)
                lookup[tuple(places_of(found.table.index)[list(found.spent)])] = self.link_of[found.table.name]
                return self._spread(lookup[tuple(places_of(index)[own])], index)
        return None

    def on_nodes(self, index: Index) -> Spread | None:
        """For a table over the nodes, or over things that a param places at nodes, as stations at buses."""
        if index not in self._node_spreads:
            self._node_spreads[index] = self._find_on_nodes(index)
        return self._node_spreads[index]

    def _find_on_nodes(self, index: Index) -> Spread | None:
        own = [k for k, axis in enumerate(index.axes) if not is_period(axis, self.blueprint)]
        if len(own) != 1:
            return None
        axis = index.axes[own[0]]
        nodes = self.nodes_of(axis)
        for data in self.blueprint.data if nodes is None and not self.is_layered else ():
            if data.refers and data.index.axes == (axis,) and self.on_links("", data.index) is None:
                sites = np.array([self.nodes.get(("", name), NOWHERE) for name in data.as_elements() or ("",)])
                nodes = sites if (sites != NOWHERE).all() else nodes
        return None if nodes is None else self._spread(nodes[places_of(index)[own[0]]], index)

    def nodes_of(self, axis: Axis) -> Ints | None:
        """The node of each element, if the axis lists nodes. Numbers that are nodes' names by chance do not count."""
        names = list(map(str, axis.elements))
        if self.is_layered and any(group == axis.name for group, _ in self.nodes):
            return np.array([self.nodes.get((axis.name, name), NOWHERE) for name in names])
        by_key = {key: k for k, key in enumerate(self.keys)}
        nodes = np.array([by_key.get(name, NOWHERE) for name in names], np.int64)
        known = int((nodes != NOWHERE).sum())
        if all(isinstance(element, int) for element in axis.elements):
            is_link_list = self.first.form == "named" and axis == self.first.table.index.axes[self.first.spent[0]]
            is_all = known >= len(self.nodes) - (self.first.form == "line")
            return nodes if is_all and not self.is_layered and not is_link_list else None
        return nodes if known and 2 * known >= min(len(names), len(self.nodes)) else None

    def _spread(self, place: Ints, index: Index) -> Spread | None:
        timed = [k for k, axis in enumerate(index.axes) if is_period(axis, self.blueprint)]
        if not timed:
            return Spread(place, None)
        if self.periods is None:
            return None
        order = {element: k for k, element in enumerate(self.periods.elements)}
        own = next((k for k in timed if index.axes[k].name == self.periods.name), timed[0])
        periods = np.array([order.get(element, NOWHERE) for element in index.axes[own].elements])
        return Spread(place, periods[places_of(index)[own]])

    def add(self, found: LinkTable, stage: int | None = None) -> None:
        """To that stage, or as a new one."""
        groups = (found.tails.name, found.heads.name) if not self.stages or self.is_layered else ("", "")
        groups = groups if found.form == "lists" else ("", "")
        tails, heads = (
            np.array([self.nodes.setdefault((group, str(element)), len(self.nodes)) for element in axis.elements])
            for group, axis in zip(groups, (found.tails, found.heads), strict=True)
        )
        names = found.names or ("",) * len(found.tail)
        keys = zip(tails[found.tail].tolist(), heads[found.head].tolist(), names, strict=True)
        is_link = (tails[found.tail] != heads[found.head]) & ~self._ruled_out(found)
        rows = zip(keys, is_link.tolist(), strict=True)
        places = [self.links.setdefault(key, len(self.links)) if exists else NOWHERE for key, exists in rows]
        self.link_of[found.table.name] = np.array(places)
        if stage is None:
            self.stages.append([found])
        else:
            self.stages[stage].append(found)

    def _ruled_out(self, found: LinkTable) -> Mask:
        """A full matrix says where there is no link by allowing nothing on it."""
        variable = self.variable(found.table.name)
        if variable is None or found.form != "pairs" or found.table.index.cells is not None:
            return np.zeros(len(found.tail), bool)
        is_shut = variable.upper == 0
        for constraint in self.blueprint.constraints:
            rows, entries, coefficients = constraint.terms_of(variable)
            is_alone = (constraint.rows.lengths() == 1) & (constraint.rows.constant == 0)
            is_shut[entries[is_alone[rows] & ((coefficients > 0) | constraint.equal[rows])]] = True
        return np.asarray(is_shut & (variable.lower == 0))


def find_graphs(result: Result) -> list[Graph]:
    """A run that was stored without its blueprint still shows what its tables' axes tell."""
    blueprint = result.blueprint or Blueprint(0)
    tables = [table for table in result.values if table.index.axes and 1 < table.index.size <= _MOST_ENTRIES]
    data = {found.name for found in blueprint.formulas if not len(found.rows.value)}  # no decision moves these
    tables = [table for table in tables if table.name not in data]
    read = [found for table in tables if _is_drawable(found := read_links(table, blueprint), table) and found]
    if any(found.form == "lists" for found in read) and (clock := find_clock(blueprint)):
        read = [f for f in read if f.form != "lists" or clock.axis.name not in (f.tails.name, f.heads.name)]
    graphs: list[Graph] = []
    for found in sorted(read, key=lambda found: -len(_pairs(found))):
        if not any(_join(graph, found) for graph in graphs):
            graphs.append(Graph(blueprint))
            graphs[-1].add(found)
    return [graph for graph in graphs if len(graph.links) > 1 and len(graph.nodes) <= MOST_NODES]


def _is_drawable(found: LinkTable | None, table: Table) -> bool:
    if found is None or len(found.tails.elements) > MOST_NODES or len(found.heads.elements) > MOST_NODES:
        return False
    return table.index.size <= _MOST_LINKS or len(_pairs(found)) <= _MOST_LINKS


def _pairs(found: LinkTable) -> Ints:
    return np.unique(found.tail * len(found.heads.elements) + found.head)


def _named_pairs(found: LinkTable) -> set[tuple[str, str]]:
    tails, heads = np.divmod(_pairs(found), len(found.heads.elements))
    pairs = zip(tails.tolist(), heads.tolist(), strict=True)
    return {(str(found.tails.elements[tail]), str(found.heads.elements[head])) for tail, head in pairs}


def _join(graph: Graph, found: LinkTable) -> bool:
    for place, stage in enumerate(graph.stages):
        known = stage[0]
        if known.form == "lists" == found.form:
            lists = (known.tails.name, known.heads.name)
            if same := next((f for f in (found, found.reversed()) if (f.tails.name, f.heads.name) == lists), None):
                graph.add(same, place)
                return True
        elif known.form == found.form or (known.form, found.form) == ("pairs", "lists"):
            is_sparse = found.form != "lists" or found.table.index.cells is not None  # a few of the roads
            for turned in (found, found.reversed())[: 1 + (found.form == "lists")] if is_sparse else ():
                if _named_pairs(turned) <= _named_pairs(known) and set(turned.names) <= set(known.names):
                    graph.add(turned, place)
                    return True
    if graph.is_layered and found.form == "lists" and any(_is_chained(graph, s, found) for s in graph.stages):
        graph.add(found)
        return True
    return False


def _is_chained(graph: Graph, stage: list[LinkTable], found: LinkTable) -> bool:
    """One ends where the other begins or ends, and some constraint holds them both."""
    known = stage[0]
    if found.heads.name not in (known.tails.name, known.heads.name) and found.tails.name != known.heads.name:
        return False
    own = graph.variable(found.table.name)
    others = [variable for other in stage if (variable := graph.variable(other.table.name))]
    if own is None or not others:
        return not graph.blueprint.variables and found.heads.name != known.heads.name
    holding = (c for c in graph.blueprint.constraints if c.index.axes and len(c.terms_of(own)[0]))
    return any(len(constraint.terms_of(other)[0]) for constraint in holding for other in others)

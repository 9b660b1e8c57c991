"""One state of a model on its network: the look, width and numbers of every link and node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.phrases import amount, number
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.result import Result, Scene, Table
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.views.charts.figure import Network
from saddlepoint.views.charts.network import roles
from saddlepoint.views.charts.network.graph import Graph
from saddlepoint.views.charts.network.links import is_toll_by_name
from saddlepoint.views.charts.network.parts import Link, LinkLook, Look, Node, NodeLook
from saddlepoint.views.charts.network.positions import Positions, place_nodes
from saddlepoint.views.charts.network.roles import Measure
from saddlepoint.views.common.scenes import answer_scene, point_of

MOST_LINKS = 1200  # drawn at once
_MOST_IDLE, _IDLE_PER_NODE = 24, 4  # more unused links than both would bury the used ones
_MOST_DETAILS = 9
_DIGITS, _LONGEST_WORD, _LONGEST_UNIT = 3, 12, 3

Column = tuple[Table, Floats]  # a table, and its value on each link or node


@dataclass(eq=False)
class Drawing:
    """What stays the same from scene to scene, so that pictures of one result can be compared."""

    result: Result
    graph: Graph
    measure: Measure

    def flows(self, scene: Scene, period: int) -> Floats:
        """By link. NaN where the scene does not say, or the measure has no entry."""
        values = {table.name: table.values for table in scene.values}
        parts = []
        for sign, tables in ((1, self.measure.tables), (-1, self.measure.back)):
            for table in tables:
                spread, unknown = self.graph.on_links(table.name, table.index), np.full(table.index.size, np.nan)
                assert spread
                parts.append(sign * spread.total(values.get(table.name, unknown), len(self.graph.links), period))
        flows = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
        return _denoise(flows)

    @cached_property
    def by_period(self) -> Floats:
        """The answer's flows, a row for each period."""
        count = len(self.graph.periods.elements) if self.graph.periods else 1
        return np.nan_to_num([self.flows(answer_scene(self.result), period) for period in range(count)])

    @cached_property
    def positions(self) -> Positions:
        return place_nodes(self.graph, np.abs(self.by_period).sum(axis=0))

    @cached_property
    def last_resorts(self) -> set[str]:
        return roles.last_resorts(self.graph, self.measure)

    @cached_property
    def largest_node(self) -> float:
        return max(float(np.abs(self.net_inflow(flows)).max()) for flows in self.by_period)

    def net_inflow(self, flows: Floats) -> Floats:
        """What each node keeps. A middle stage of a chain shows what passes through it."""
        (tails, heads), count, known = self.graph.ends, len(self.graph.nodes), np.nan_to_num(flows)
        arriving, leaving = totals(heads, known, count), totals(tails, known, count)
        if self.graph.is_layered:
            return np.where(leaving > 0, -leaving, arriving)
        kept = arriving - leaving
        return np.where(np.abs(kept) <= SOLVER_SLACK * np.abs(known).max(), 0.0, kept)

    @cached_property
    def data(self) -> list[Table]:
        numeric = (found for found in self.graph.blueprint.data if not (found.texts or found.refers))
        return [Table(found.name, found.label, "let", found.index, found.values) for found in numeric]

    def prices(self, scene: Scene) -> list[Table]:
        names = {found.name for found in roles.balances(self.graph, self.measure)}
        return [replace(table, label=f"Price: {table.caption}") for table in scene.duals if table.name in names]

    def at_nodes(self, tables: tuple[Table, ...] | list[Table], period: int) -> list[Column]:
        graph = self.graph
        spreads = ((t, graph.on_nodes(t.index)) for t in tables if t.name not in graph.link_of)
        return [(t, _denoise(spread.total(t.values, len(graph.nodes), period))) for t, spread in spreads if spread]

    def at_links(self, tables: tuple[Table, ...] | list[Table], period: int) -> list[Column]:
        spreads = ((table, self.graph.on_links(table.name, table.index)) for table in tables)
        return [(t, _denoise(s.total(t.values, len(self.graph.links), period))) for t, s in spreads if s]

    def surprises(self, scene: Scene) -> list[Table]:
        """The scenario, with NaN where it is as forecast."""
        nominal = {table.name: table.values for table in self.result.nominal}
        found = []
        for table in (table for table in scene.scenario if table.name in nominal):
            scale = np.abs([table.values, nominal[table.name]]).max(initial=0)
            differs = np.abs(table.values - nominal[table.name]) > SOLVER_SLACK * scale
            found.append(replace(table, values=differs.astype(np.float64)))
        return found


def _denoise(values: Floats) -> Floats:
    return np.where(np.abs(values) <= SOLVER_SLACK * np.abs(np.nan_to_num(values)).max(initial=0), 0.0, values)


def draw_network(drawing: Drawing, scene: Scene, period: int = 0, shaded: str = "") -> Network:
    """`shaded` is the caption of a table over the nodes, to show in place of supply and demand."""
    flows, legend = drawing.flows(scene, period), dict[Look, str]()
    links = _links(drawing, scene, period, flows, legend)
    nodes = _nodes(drawing, scene, period, flows, shaded, legend)
    return assemble(drawing, nodes, links, legend)


def assemble(drawing: Drawing, nodes: list[Node], links: list[Link], legend: dict[Look, str]) -> Network:
    """The legend keeps only what can be seen."""
    seen: set[Look] = {*(link.look for link in links), *(node.look for node in nodes)}
    if any(node.struck for node in nodes) or any(link.struck for link in links):
        seen.add("struck")
    if any(node.short for node in nodes):
        seen.add("short")
    keys, positions = tuple(item for item in legend.items() if item[0] in seen), drawing.positions
    return Network(drawing.measure.caption, tuple(nodes), tuple(links), keys, positions.aspect, positions.headings)


def visible_links(graph: Graph, weights: Floats, is_marked: Mask) -> list[int]:
    """Unused links are drawn while they are few, and of very many used ones the largest."""
    is_sparse = len(graph.links) <= (
        _MOST_IDLE if graph.is_layered else max(_IDLE_PER_NODE * len(graph.nodes), _MOST_IDLE)
    )
    shown = np.flatnonzero(is_sparse | is_marked | (weights > 0))
    return sorted(shown[np.argsort(-weights[shown], kind="stable")[:MOST_LINKS]].tolist())


def link_title(graph: Graph, tail: int, head: int, name: str) -> str:
    ends = f"{graph.keys[tail]} {'→' if graph.first.directed else '–'} {graph.keys[head]}"
    return f"{name}: {ends}" if name else ends


def _details(columns: list[Column], place: int) -> Iterator[str]:
    known = [(table, values[place]) for table, values in columns if not np.isnan(values[place])]
    for table, value in known[:_MOST_DETAILS]:
        is_yes_or_no = table.kind == "binary" and value in (0, 1)
        yield f"{table.caption}: {('no', 'yes')[int(value)] if is_yes_or_no else amount(value, table.unit, 5)}"


def _links(drawing: Drawing, scene: Scene, period: int, flows: Floats, legend: dict[Look, str]) -> list[Link]:
    graph, measure = drawing.graph, drawing.measure
    sizes, is_choice = np.abs(np.nan_to_num(flows)), measure.is_choice
    columns = drawing.at_links((*scene.values, *scene.scenario), period)
    looks: list[LinkLook] = ["used" if size else "idle" for size in sizes.tolist()]
    texts = ["" if is_choice or not size else number(size, _DIGITS) for size in sizes.tolist()]
    legend["used"] = measure.caption
    legend |= {
        "full": "At its limit",
        "idle": "No flow meets the rules" if np.isnan(flows).all() else "No" if is_choice else "Unused",
    }
    for link in np.flatnonzero(_saturated(drawing, scene, period) & (sizes > 0) & (not is_choice)).tolist():
        looks[link] = "full"
    own = {table.name for table in (*measure.tables, *measure.back)}
    for table, values in [*columns, *drawing.at_links([t for t in drawing.data if is_toll_by_name(t)], period)]:
        flow = _flow_beside(drawing, table)
        if table.name in own or not measure.is_flow:
            continue
        if table.kind == "binary":
            kind = roles.switch_kind(graph, table, flow)
            legend[kind] = table.caption if kind == "cut" else "Not chosen"
            for link in np.flatnonzero((values > 0.5 if kind == "cut" else values < 0.5) & (sizes == 0)).tolist():
                looks[link] = kind
        elif table.role != "unknown" and roles.is_toll(graph, table, flow):
            legend["tolled"] = table.caption
            for link in np.flatnonzero(values > 0).tolist():
                toll = f"{table.caption.lower()} {amount(values[link], table.unit, _DIGITS)}"
                looks[link], texts[link] = "tolled", f"{texts[link] or 0} · {toll}"
    is_struck = np.zeros(len(sizes), bool)
    for table, values in drawing.at_links(drawing.surprises(scene), period):
        is_struck |= (values > 0) & (table.kind != "binary")
        legend["struck"] = table.caption
    columns += drawing.at_links(drawing.data, period)
    widest, keys = max(np.abs(drawing.by_period).max(), sizes.max()) or 1.0, list(graph.links)
    has_arrows = graph.first.directed and (measure.is_flow or not is_choice)
    links = []
    for k in visible_links(graph, sizes, is_struck | np.isin(looks, ("cut", "tolled"))):
        tail, head, name = keys[k]
        details = (link_title(graph, tail, head, name), *_details(columns, k))
        tail, head = (head, tail) if flows[k] < 0 else (tail, head)
        width = 0.3 * bool(sizes[k]) if is_choice else sizes[k] / widest
        links.append(Link(tail, head, looks[k], sizes[k], width, texts[k], details, has_arrows, bool(is_struck[k])))
    return links


def _flow_beside(drawing: Drawing, table: Table) -> Table:
    """The measure's table in the same stage."""
    for stage in drawing.graph.stages:
        names = {found.table.name for found in stage}
        if table.name in names and (flows := [flow for flow in drawing.measure.tables if flow.name in names]):
            return flows[0]
    return drawing.measure.tables[0]


def _saturated(drawing: Drawing, scene: Scene, period: int) -> Mask:
    graph, point = drawing.graph, point_of(drawing.graph.blueprint, scene)
    is_full, values = np.zeros(len(graph.links), bool), {table.name: table.values for table in scene.values}
    formulas = {formula.name: formula for formula in graph.blueprint.formulas}
    for table in (*drawing.measure.tables, *drawing.measure.back):
        if variable := graph.variable(table.name):
            entries = roles.saturated_entries(graph, variable, point)
        elif table.name in formulas:
            entries = roles.saturated_formula(graph, formulas[table.name], point)
        else:
            continue
        if table.name in values and (spread := graph.on_links(table.name, table.index)):
            has_room = ~entries & (_denoise(values[table.name]) != 0)  # of several goods, one may be held and not all
            full, free = (spread.total(mask.astype(np.float64), len(is_full), period) for mask in (entries, has_room))
            is_full |= (full > 0) & (free == 0)
    return is_full


def plain_nodes(drawing: Drawing) -> list[Node]:
    graph, positions = drawing.graph, drawing.positions
    sides = [0] * len(graph.nodes) if positions.sides is None else positions.sides.tolist()
    titles = [
        f"{group} {name}".strip() if name.isdigit() else key
        for (group, name), key in zip(graph.nodes, graph.keys, strict=True)
    ]
    rows = zip(graph.keys, graph.names, titles, positions.points.tolist(), sides, strict=True)
    return [Node(key, name, x, y, details=(title,), side=side) for key, name, title, (x, y), side in rows]


def _nodes(
    drawing: Drawing, scene: Scene, period: int, flows: Floats, shaded: str, legend: dict[Look, str]
) -> list[Node]:
    nodes = plain_nodes(drawing)
    if np.isnan(flows).all():
        _show_needs(drawing, scene, period, nodes, legend)
    elif drawing.measure.is_flow:
        _show_balance(drawing, flows, nodes, legend)
    decided, scenario = drawing.at_nodes(scene.values, period), drawing.at_nodes(scene.scenario, period)
    columns = [*decided, *scenario, *drawing.at_nodes([*drawing.prices(scene), *drawing.data], period)]
    for table, values in decided:
        if table.name in drawing.last_resorts:
            legend["short"] = table.caption
            for k in np.flatnonzero(values > SOLVER_SLACK * drawing.largest_node).tolist():
                nodes[k] = replace(nodes[k], short=True, text=_also(nodes[k].text, table, values[k]))
        elif table.kind == "binary" and drawing.graph.nodes_of(table.index.axes[0]) is not None:
            _show_switch(drawing, table, values, nodes, legend)
    _show_surprises(drawing, scene, period, nodes, legend)
    for table, values in columns:
        if table.caption == shaded and not np.isnan(values).all():
            _show_shades(table, values, nodes, legend)
            break
    return [replace(node, details=(*node.details, *_details(columns, k))) for k, node in enumerate(nodes)]


def _show_surprises(drawing: Drawing, scene: Scene, period: int, nodes: list[Node], legend: dict[Look, str]) -> None:
    """A struck node says what that does to its need, since the unknown itself is often a share with no unit."""
    surprises = drawing.at_nodes(drawing.surprises(scene), period)
    if not surprises:
        return
    graph, forecast = drawing.graph, replace(scene, scenario=drawing.result.nominal)
    need, usual = (roles.needs(graph, drawing.measure, point_of(graph.blueprint, s), period) for s in (scene, forecast))
    extras = np.where((need >= 0) & (usual >= 0), _denoise(need - usual), 0)
    now, before = ({t.name: values for t, values in drawing.at_nodes(s.scenario, period)} for s in (scene, forecast))
    for table, differs in surprises:
        for k in np.flatnonzero(differs > 0).tolist():
            legend["struck"], text, value = table.caption, nodes[k].text, now[table.name][k]
            if table.kind == "binary":
                text = _also(text, table, value) if value else text
            elif not extras[k]:
                text = (
                    f"{_also(text, table, value)}, not {number(before[table.name][k], _DIGITS)}"
                    if _word(table)
                    else text
                )
            elif not nodes[k].struck:
                change = f"{number(abs(extras[k]), _DIGITS)} {'above' if extras[k] > 0 else 'below'} forecast"
                text = " · ".join(filter(None, (text, change)))
            nodes[k] = replace(nodes[k], struck=True, text=text)


def _word(table: Table) -> str:
    """A long caption is left to the legend."""
    return table.caption.lower() if len(table.caption) <= _LONGEST_WORD else ""


def _also(text: str, table: Table, value: float) -> str:
    word = _word(table)
    more = word if table.kind == "binary" else f"{word} {number(value, _DIGITS)}" if word else ""
    return " · ".join(filter(None, (text, more)))


def _show_balance(drawing: Drawing, flows: Floats, nodes: list[Node], legend: dict[Look, str]) -> None:
    inflow, measure = drawing.net_inflow(flows), drawing.measure
    largest = max(drawing.largest_node, np.abs(inflow).max(), np.abs(drawing.by_period).max()) or 1.0
    net = "" if drawing.graph.is_layered else " (net)"
    if not (measure.is_choice and drawing.graph.is_layered):  # in an assignment nothing is sent
        legend |= {"supply": f"Sends{net}", "demand": f"Receives{net}"}
    for k in np.flatnonzero(inflow).tolist():
        look: NodeLook = "demand" if inflow[k] > 0 else "supply"
        size = abs(float(inflow[k]))
        details = (*nodes[k].details, f"{legend.get(look, 'Chosen')}: {amount(size, measure.unit, 5)}")
        text = "" if measure.is_choice else number(size, _DIGITS)
        nodes[k] = replace(nodes[k], look=look, size=size / largest, text=text, details=details)


def _show_needs(drawing: Drawing, scene: Scene, period: int, nodes: list[Node], legend: dict[Look, str]) -> None:
    """Where no flows can cope, what is asked stands beside what was provided."""
    if drawing.measure.is_choice:
        return
    amounts = [table for table in scene.values if table.role == "decision" and table.kind != "binary"]
    for table, values in drawing.at_nodes(amounts, period)[:1]:
        for k in np.flatnonzero(values > 0).tolist():
            nodes[k] = replace(nodes[k], text=f"{table.name.replace('_', ' ')} {number(values[k], _DIGITS)}")
    asked = roles.needs(drawing.graph, drawing.measure, point_of(drawing.graph.blueprint, scene), period)
    legend["demand"] = "Needs"
    for k in np.flatnonzero(asked > 0).tolist():
        size = min(asked[k] / (drawing.largest_node or asked.max()), 1.0)
        nodes[k] = replace(nodes[k], look="demand", size=size, text=number(asked[k], _DIGITS))


def _show_switch(drawing: Drawing, table: Table, values: Floats, nodes: list[Node], legend: dict[Look, str]) -> None:
    if not roles.is_opening(drawing.graph, table):
        legend["chosen"] = table.caption
        for k in np.flatnonzero(values > 0.5).tolist():
            nodes[k] = replace(nodes[k], look="chosen", size=max(nodes[k].size, 0.4))
        return
    has_other_senders = any(node.look == "supply" for node, value in zip(nodes, values, strict=True) if np.isnan(value))
    legend |= {"closed": "Closed", "supply": "Sends, or is open" if has_other_senders else "Open"}
    for k in np.flatnonzero(~np.isnan(values)).tolist():
        if nodes[k].look == "plain":
            nodes[k] = replace(nodes[k], size=0.15, look="supply" if values[k] > 0.5 else "closed")


def _show_shades(table: Table, values: Floats, nodes: list[Node], legend: dict[Look, str]) -> None:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    is_even = high - low <= SOLVER_SLACK * max(abs(low), abs(high))
    extent = "" if is_even else f"{number(low, _DIGITS)} to "
    legend["shaded"] = f"{table.caption}, {extent}{amount(high, table.unit, _DIGITS)}"
    for k in np.flatnonzero(~np.isnan(values)).tolist():
        shade = 0.5 if is_even else (values[k] - low) / (high - low)
        text = amount(values[k], table.unit if len(table.unit) <= _LONGEST_UNIT else "", _DIGITS)
        nodes[k] = replace(nodes[k], look="shaded", shade=shade, size=0.5, text=text)

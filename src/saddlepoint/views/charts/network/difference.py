"""Two plans on one network: where the second carries more, and where less."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import amount, counted, number
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.tolerances import SOLVER_SLACK
from saddlepoint.views.charts.figure import Figure, Scale
from saddlepoint.views.charts.network.drawing import Drawing, assemble, link_title, plain_nodes, visible_links
from saddlepoint.views.charts.network.graph import find_graphs
from saddlepoint.views.charts.network.parts import Link, LinkLook, Look, Node
from saddlepoint.views.charts.network.roles import measures_of


def difference_figure(before: Result, after: Result, names: tuple[str, str]) -> Figure | None:
    """On the network of `after`, added up over any periods. None unless the two share a flow.

    Links are matched by name, whatever stage decides them. One that a plan lacks is no difference.
    """
    olds, news = _drawings(before), _drawings(after)
    pairs = ((old, new) for new in news for old in olds if old.measure.tables[0].name == new.measure.tables[0].name)
    old, new = next(pairs, (None, None))
    if old is None or new is None:
        return None
    known = dict(zip(_link_keys(old), old.by_period.sum(axis=0).tolist(), strict=True))
    was, now = np.array([known.get(key, np.nan) for key in _link_keys(new)]), new.by_period.sum(axis=0)
    widest = float(np.nanmax(np.abs([was, now]))) or 1.0
    change = np.where(np.abs(now - was) > SOLVER_SLACK * widest, now - was, 0.0)
    links, keys, unit = [], list(new.graph.links), new.measure.unit
    for k in visible_links(new.graph, np.abs(now) + np.abs(change), change != 0):
        tail, head, name = keys[k]
        amounts = zip(names, (None if np.isnan(was[k]) else was[k], now[k]), strict=True)
        details = (link_title(new.graph, tail, head, name), *(f"{who}: {amount(v, unit)}" for who, v in amounts))
        way = -1 if (now[k] or was[k]) < 0 else 1
        rise = way * change[k]
        look: LinkLook = "more" if rise > 0 else "less" if rise < 0 else "same" if now[k] else "idle"
        text = f"{'+' if rise > 0 else '−'}{number(abs(rise), 3)}" if rise else ""
        width = min(abs(rise or now[k]) / widest, 1.0)
        tail, head = (tail, head) if way > 0 else (head, tail)
        links.append(Link(tail, head, look, rise, width, text, details, new.graph.first.directed))
    legend: dict[Look, str] = {"more": f"More in {names[1]}", "less": f"Less in {names[1]}", "same": "No difference"}
    network = assemble(new, _nodes(old, new, names, legend), links, legend)
    note = f"The plans differ on {counted(int(np.count_nonzero(change)), 'link')}."
    title = f"{new.measure.caption}: {names[1]} against {names[0]}"
    return Figure(title, note if change.any() else "No link differs.", Scale(""), Scale(""), (network,))


def _drawings(result: Result) -> list[Drawing]:
    return [Drawing(result, graph, measures_of(graph)[0]) for graph in find_graphs(result)]


def _link_keys(drawing: Drawing) -> list[tuple[str, str, str]]:
    names = drawing.graph.names
    return [(names[tail], names[head], name) for tail, head, name in drawing.graph.links]


def _nodes(old: Drawing, new: Drawing, names: tuple[str, str], legend: dict[Look, str]) -> list[Node]:
    """A yes that became a no, or the reverse, is marked."""
    nodes = plain_nodes(new)
    earlier = {t.name: dict(zip(old.graph.keys, v, strict=True)) for t, v in old.at_nodes(old.result.values, 0)}
    for table, values in new.at_nodes(new.result.values, 0):
        for k, node in enumerate(nodes if table.kind == "binary" and len(table.index.axes) == 1 else ()):
            change = values[k] - earlier.get(table.name, {}).get(node.key, np.nan)
            if abs(change) > 0.5:
                nodes[k] = replace(node, look="chosen" if change > 0 else "closed", size=0.6)
                legend[nodes[k].look] = f"{table.caption}: only in {names[int(change > 0)]}"
    return nodes

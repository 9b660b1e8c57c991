"""Where each node stands: where it was dragged to, else at its coordinates, else by an automatic layout."""

import re
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.views.charts.network.axes import words_in
from saddlepoint.views.charts.network.graph import NOWHERE, Graph
from saddlepoint.views.charts.network.layout import column_layout, ring_layout, stress_layout, unit_square

_LONGEST_COLUMN = 16
_WORDS = {
    "longitude": r"lon|long|lng|longitude",
    "latitude": r"lat|latitude",
    "x": r"[a-z]?x|xs|xpos|xcoord|east|easting",
    "y": r"[a-z]?y|ys|ypos|ycoord|north|northing",
}


@dataclass(frozen=True, eq=False)
class Positions:
    """A row (x, y) for each node, in shares of the picture. `aspect` is a map's width over its height."""

    points: Floats
    aspect: float | None = None
    sides: Ints | None = None
    headings: tuple[tuple[float, str], ...] = ()  # of the columns


def place_nodes(graph: Graph, flows: Floats) -> Positions:
    """`flows` group the nodes of a long list. A short one ignores them, so that it holds still under a slider."""
    positions = _given(graph) or (_layered(graph, flows) if graph.is_layered else _free(graph))
    dragged = graph.blueprint.hints.places
    points = [dragged.get(key, point) for key, point in zip(graph.keys, positions.points.tolist(), strict=True)]
    return replace(positions, points=np.array(points))


def _given(graph: Graph) -> Positions | None:
    orders = [("longitude", "latitude"), ("x", "y")]
    for across, up in orders[::-1] if "x" in graph.blueprint.hints.columns else orders:
        points = np.column_stack([_coordinate(graph, across), _coordinate(graph, up)])
        if not np.isfinite(points).all() or not np.ptp(points, axis=0).any():
            continue
        if across == "longitude":
            if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) / 2:  # across the date line
                points[:, 0] %= 360
            points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
        width, height = np.ptp(points, axis=0)
        return Positions(unit_square(points), float(width / height) if width and height else None)
    return None


def _coordinate(graph: Graph, which: str) -> Floats:
    """From the params of that name over each list of nodes, or from a table with a column of that name."""
    found, pattern = np.full(len(graph.nodes), np.nan), re.compile(_WORDS[which])
    hinted = graph.blueprint.hints.columns.get(which)
    for data in sorted(graph.blueprint.data, key=lambda data: data.name == hinted):
        axes = data.index.axes
        if len(axes) == 1 and (data.name == hinted or any(map(pattern.fullmatch, words_in(data.name)))):
            values = data.values
        elif len(axes) == 2 and len(axes[1].elements) <= 3 and data.index.cells is None:
            columns = [k for k, name in enumerate(axes[1].elements) if pattern.fullmatch(str(name).lower())]
            if not columns:
                continue
            values = data.values.reshape(data.index.shape)[:, columns[0]]
        else:
            continue
        if (nodes := graph.nodes_of(axes[0])) is not None:
            found[nodes[nodes != NOWHERE]] = values[nodes != NOWHERE]
    return found


def _free(graph: Graph) -> Positions:
    return Positions(stress_layout(len(graph.nodes), tuple(key[:2] for key in graph.links)))


def _layered(graph: Graph, flows: Floats) -> Positions:
    depth = dict.fromkeys((group for group, _ in graph.nodes), 0)
    for _ in depth:
        for first in (stage[0] for stage in graph.stages):
            depth[first.heads.name] = max(depth[first.heads.name], depth[first.tails.name] + 1)
    order = sorted(depth, key=depth.__getitem__)
    layers = np.array([order.index(group) for group, _ in graph.nodes])
    if np.bincount(layers).max() > _LONGEST_COLUMN:
        return Positions(ring_layout(layers, *graph.ends, _strongest(graph, np.nan_to_num(np.abs(flows)))))
    points = column_layout(layers, *graph.ends, _cheapest(graph))
    headings = tuple((k / (len(order) - 1), name) for k, name in enumerate(order) if " " not in name)
    return Positions(points, None, np.where(layers == 0, -1, layers == layers.max()), headings)


def _strongest(graph: Graph, weights: Floats) -> Floats:
    """1 for the heaviest link into each node."""
    heads, most = graph.ends[1], np.full(len(graph.nodes), -np.inf)
    np.maximum.at(most, heads, weights)
    return np.asarray((weights == most[heads]) & (weights != 0), np.float64)


def _cheapest(graph: Graph) -> Floats:
    """Short lists keep the user's order, and the others follow the cheapest link into each node."""
    costs = np.zeros(len(graph.links))
    for name, links in graph.link_of.items() if len(graph.nodes) > 9 else ():
        if variable := graph.variable(name):
            np.add.at(costs, links, variable.costs)
    return _strongest(graph, -costs) if costs.any() else np.full(len(costs), float(len(graph.nodes) > 9))

"""A network's links and nodes. Points of the plane are complex numbers."""

from collections.abc import Iterator

from saddlepoint.views.charts.figure import Network
from saddlepoint.views.charts.network.parts import Link, Look, Node
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.report.svg.shapes import arrowhead, element, ramp_colour, shorten, text

LOOKS: dict[Look, str] = {
    **{"used": LIGHT.series[5], "idle": LIGHT.border, "unbuilt": LIGHT.neutral, "same": LIGHT.border},
    **{"cut": LIGHT.bad, "full": LIGHT.series[4], "tolled": LIGHT.keyword},
    **{"more": LIGHT.series[2], "less": LIGHT.series[1], "struck": LIGHT.series[1], "short": LIGHT.bad},
    **{"supply": LIGHT.series[2], "chosen": LIGHT.series[2], "demand": LIGHT.series[0], "shaded": LIGHT.ramp[1]},
    **{"plain": LIGHT.surface, "closed": LIGHT.surface},
}
_MARGIN = 135 + 34j  # room for names
_MOST_WRITTEN = 40  # names, or amounts; with more, they are left to the pointer
_TWO_WAY_SHIFT = 5  # pixels that part a link from its opposite


def draw_network(network: Network, width: float, height: float) -> Iterator[str]:
    across, up = width - 2 * _MARGIN.real, height - 2 * _MARGIN.imag
    if network.aspect:
        across, up = min(across, up * network.aspect), min(up, across / network.aspect)
    corner = complex(width - across, height - up) / 2
    places = [corner + complex(node.x * across, (1 - node.y) * up) for node in network.nodes]
    pairs = {(link.tail, link.head) for link in network.links}
    is_sparse = sum(bool(link.text) for link in network.links) <= _MOST_WRITTEN
    amounts = []
    for link in sorted(network.links, key=lambda link: link.width):
        tail, head = places[link.tail], places[link.head]
        if tail != head:
            way = (head - tail) / abs(head - tail)
            shift = way * 1j * _TWO_WAY_SHIFT * ((link.head, link.tail) in pairs)
            yield from _link(link, tail + shift, head + shift, way)
            spot = tail + 0.36 * (head - tail) + 2 * shift  # off the middle, where links cross
            amounts += [_haloed(link.text, spot, "middle")] * bool(link.text and is_sparse)
    for node, place in zip(network.nodes, places, strict=True):
        yield from _node(node, place, len(places) <= _MOST_WRITTEN)
    yield from amounts
    yield from (text(words, corner.real + x * across, 6, fill=LIGHT.muted) for x, words in network.headings)


def _link(link: Link, tail: complex, head: complex, way: complex) -> Iterator[str]:
    colour, width = LOOKS[link.look], 1.3 + 7 * link.width
    dashes = "4 4" if link.look in ("unbuilt", "cut") else "none"
    path = f"M{tail.real:.1f} {tail.imag:.1f}L{head.real:.1f} {head.imag:.1f}"
    if link.struck:
        yield element("path", d=path, stroke=LOOKS["struck"], stroke_width=width + 8, stroke_opacity=0.4)
    yield element("path", "; ".join(link.details), d=path, stroke=colour, stroke_width=width, stroke_dasharray=dashes)
    if link.directed and link.width:
        yield arrowhead(tail + 0.7 * (head - tail), way, 8 + 1.3 * width, colour)


def _node(node: Node, place: complex, is_named: bool) -> Iterator[str]:
    radius, x, y = (6 + 7 * node.size) * (1 if is_named else 0.6), place.real, place.imag
    if node.struck:
        yield element("circle", cx=x, cy=y, r=1.4 * radius + 3, fill=LOOKS["struck"], fill_opacity=0.4)
    yield element(
        "rect",
        "; ".join([node.name, *node.details]),
        x=x - radius,
        y=y - radius,
        width=2 * radius,
        height=2 * radius,
        rx=radius / 3 if node.look in ("supply", "closed", "chosen") else radius,
        fill=ramp_colour(node.shade) if node.look == "shaded" else LOOKS[node.look],
        stroke=LOOKS["short"] if node.short else LIGHT.muted,
        stroke_width=3 if node.short else 1,
        stroke_dasharray="2 2" if node.look == "closed" else "none",
    )
    if is_named:
        anchor = {-1: "end", 0: "middle", 1: "start"}[node.side]
        spot = place + (node.side * (radius + 6) - 7j * bool(node.text) if node.side else -(radius + 9) * 1j)
        yield _haloed(shorten(node.name, _MARGIN.real - radius), spot, anchor)
        if node.text:
            yield _haloed(node.text, spot + 14j if node.side else place + (radius + 9) * 1j, anchor)


def _haloed(words: str, spot: complex, anchor: str) -> str:
    return text(words, spot.real, spot.imag, anchor, stroke=LIGHT.surface, stroke_width=3, paint_order="stroke")

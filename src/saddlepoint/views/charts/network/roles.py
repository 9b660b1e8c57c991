"""What each table means on a network, read from the rows that hold it: a flow, a switch, a toll or a last resort."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally, totals
from saddlepoint.model.core.blueprint import ConstraintRecord, FormulaRecord, VariableRecord
from saddlepoint.model.core.result import Table
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.views.charts.network.graph import NOWHERE, Graph
from saddlepoint.views.charts.network.links import is_toll_by_name


@dataclass(frozen=True, eq=False)
class Measure:
    """What the widths show: the sum of these tables, less those in `back`, which run against the links."""

    caption: str
    tables: tuple[Table, ...]
    back: tuple[Table, ...] = ()
    is_flow: bool = False  # it adds up at the nodes

    @property
    def unit(self) -> str:
        return self.tables[0].unit

    @property
    def is_choice(self) -> bool:
        """Only yes or no."""
        return all(t.kind == "binary" or (t.role == "let" and np.isin(t.values, (0, 1)).all()) for t in self.tables)


def measures_of(graph: Graph) -> list[Measure]:
    """The flow first, then every other table over the links."""
    ranked = [sorted((found.table for found in stage), key=lambda t: _rank(graph, t)) for stage in graph.stages]
    flows = tuple(tables[0] for tables in ranked)
    back = tuple(other for tables in ranked for other in tables[1:] if _is_opposite(graph, tables[0], other))
    is_flow = graph.first.directed and (flows[0].role != "let" or not Measure("", flows).is_choice)
    main = Measure(_shared_caption((*flows, *back)), flows, back, is_flow)
    others = (table for tables in ranked for table in tables if len(flows + back) > 1 or table is not flows[0])
    return [main, *(Measure(table.caption, (table,)) for table in others)]


def _shared_caption(tables: tuple[Table, ...]) -> str:
    """`Flow` for `Flow onward` and `Flow back`."""
    openings = {table.caption.rpartition(" ")[0] for table in tables}
    shared = openings.pop() if len(openings) == 1 else ""
    return (
        tables[0].caption if len(tables) == 1 else shared if len(tables[0].caption.split()) == 2 and shared else "Flow"
    )


def _rank(graph: Graph, table: Table) -> tuple[bool, bool, bool, int, bool]:
    """Least for what looks most like a flow: an amount that rows add up. A total goes before its parts."""
    variable = graph.variable(table.name)
    is_summed = variable is not None and any(_sums_links(graph, c, variable) for c in graph.blueprint.constraints)
    is_reply = variable is not None and (variable.owner == "follower" or variable.role == "recourse")
    is_lever = variable is not None and not is_reply and any(v.owner == "follower" for v in graph.blueprint.variables)
    is_switch = table.kind == "binary"
    return is_lever or is_toll_by_name(table), table.role == "let", is_switch, len(table.index.axes), not is_summed


def _sums_links(graph: Graph, constraint: ConstraintRecord, variable: VariableRecord) -> bool:
    rows, entries, _ = constraint.terms_of(variable)
    pairs = np.unique(rows * (len(graph.links) + 1) + graph.link_of[variable.name][entries] + 1)
    return bool(constraint.index.axes) and len(pairs) > len(np.unique(rows))


def _is_opposite(graph: Graph, flow: Table, other: Table) -> bool:
    one, two = graph.variable(flow.name), graph.variable(other.name)
    if one is None or two is None or flow.index.size != other.index.size or graph.is_layered:
        return False
    for constraint in graph.blueprint.constraints:
        (rows, entries, values), (rows_2, entries_2, values_2) = constraint.terms_of(one), constraint.terms_of(two)
        is_mirror = all(map(np.array_equal, (rows, entries, values), (rows_2, entries_2, -values_2)))
        if is_mirror and len(rows) and _sums_links(graph, constraint, one):
            return True
    return False


def _limits(graph: Graph, variable: VariableRecord) -> list[ConstraintRecord]:
    """The constraints that hold the flow one link at a time."""
    holding = (c for c in graph.blueprint.constraints if c.index.axes and len(c.terms_of(variable)[0]))
    return [constraint for constraint in holding if not _sums_links(graph, constraint, variable)]


def switch_kind(graph: Graph, switch: Table, flow: Table) -> Literal["cut", "unbuilt"]:
    """Whether a 1 takes a link away or provides it: by its sign in the link's limit, else by who decides it."""
    lever, carried = graph.variable(switch.name), graph.variable(flow.name)
    if lever and carried:
        for constraint in sorted(_limits(graph, carried), key=lambda found: len(found.rows.value) / len(found.rows)):
            rows, _, coefficients = constraint.terms_of(lever)
            if len(rows) and not constraint.equal.any():
                return "cut" if coefficients.sum() > 0 else "unbuilt"
    if switch.role == "unknown":
        return "cut"
    used = graph.link_of[flow.name][np.abs(flow.values) > SOLVER_SLACK * np.abs(flow.values).max()]
    spread = graph.on_links(switch.name, switch.index)
    is_used_while_off = spread is not None and np.isin(used, spread.place[switch.values < 0.5]).any()
    return "cut" if is_used_while_off else "unbuilt"


def is_toll(graph: Graph, table: Table, flow: Table) -> bool:
    """A leader's amount that costs those who follow, and does not limit them."""
    lever, carried = graph.variable(table.name), graph.variable(flow.name)
    if is_toll_by_name(table) or lever is None or carried is None:
        return is_toll_by_name(table)
    is_leading = carried.owner == "follower" and lever.owner != "follower"
    return is_leading and not any(len(c.terms_of(lever)[0]) for c in _limits(graph, carried))


def saturated_entries(graph: Graph, variable: VariableRecord, point: Floats) -> Mask:
    """The entries that carry something, and stand at a bound or press against a limit of their own link."""
    values = point[variable.columns]
    is_full = np.zeros(len(values), bool)
    for end, sign in ((variable.upper, 1), (variable.lower, -1)):
        is_full |= (sign * end > 0) & np.isclose(values, end, rtol=SOLVER_SLACK, atol=0)
    free = [v for v in graph.blueprint.variables if v.kind == "continuous" and v.role != "unknown"]
    for constraint in _limits(graph, variable):
        if any(len(constraint.terms_of(other)[0]) for other in free if other.name not in graph.link_of):
            continue  # a law of physics, not a limit
        rows, entries, coefficients = constraint.terms_of(variable)
        is_full[entries[constraint.tight_rows(point)[rows] & (coefficients * values[entries] > 0)]] = True
    is_share = (variable.lower >= 0).all() and not (values > 1 + SOLVER_SLACK).any()
    is_full &= ~(is_share & (values > 1 - SOLVER_SLACK))  # taking all of something is no bottleneck
    return np.asarray(is_full & (graph.link_of[variable.name] != NOWHERE))


def saturated_formula(graph: Graph, formula: FormulaRecord, point: Floats) -> Mask:
    """The same for a flow that is a `let`, as on a power line. Its limit is a row with the same terms."""
    probe = np.sqrt(np.arange(graph.blueprint.width) + np.pi)  # rows that agree at this point have the same terms
    own = formula.rows.varying().at(probe) * np.sign(formula.rows.at(point))
    is_full = np.zeros(formula.index.size, bool)
    for limit in graph.blueprint.constraints:
        if limit.index.axes == formula.index.axes and limit.index.size == formula.index.size:
            is_same = np.isclose(limit.rows.varying().at(probe), own[limit.entry], rtol=NOISE, atol=0)
            is_full[limit.entry[is_same & limit.tight_rows(point)]] = True
    return is_full


def is_opening(graph: Graph, switch: Table) -> bool:
    """Whether a 1 at a node makes room, as opening a depot does."""
    variable = graph.variable(switch.name)
    if variable is None:
        return graph.is_layered
    terms = ((c, *c.terms_of(variable)) for c in graph.blueprint.constraints if c.index.axes)
    return any((values[~c.equal[rows]] < 0).any() for c, rows, _, values in terms)


def balances(graph: Graph, measure: Measure) -> list[ConstraintRecord]:
    """The constraints over nodes that add up the flow."""
    flows = [variable for table in measure.tables if (variable := graph.variable(table.name))]
    at_nodes = (found for found in graph.blueprint.constraints if graph.on_nodes(found.index))
    return [found for found in at_nodes if any(len(found.terms_of(flow)[0]) for flow in flows)]


def node_limits(graph: Graph, flow: Table) -> list[ConstraintRecord]:
    """The constraints over nodes that only cap the flow, as a factory's capacity does."""
    variable = graph.variable(flow.name)
    at_nodes = (c for c in balances(graph, Measure("", (flow,))) if not c.equal.any())
    return [found for found in at_nodes if variable and (found.terms_of(variable)[2] > 0).all()]


def _inflow_sign(graph: Graph, measure: Measure, balance: ConstraintRecord) -> float:
    """Of the terms for what arrives at a row's node. Zero if nothing does."""
    nodes, total = graph.on_nodes(balance.index), 0.0
    for flow in (variable for table in measure.tables if (variable := graph.variable(table.name))):
        rows, entries, coefficients = balance.terms_of(flow)
        heads = graph.ends[1][graph.link_of[flow.name][entries]]
        total += coefficients[heads == nodes.place[balance.entry[rows]]].sum() if nodes else 0.0
    return float(np.sign(total))


def needs(graph: Graph, measure: Measure, point: Floats, period: int) -> Floats:
    """What the balances ask to arrive at each node in the point's scenario, before any decision helps."""
    undecided, total = np.nan_to_num(point), np.zeros(len(graph.nodes))
    for variable in (found for found in graph.blueprint.variables if found.role != "unknown"):
        undecided[variable.columns] = 0
    for balance in balances(graph, measure):
        if (sign := _inflow_sign(graph, measure, balance)) and (nodes := graph.on_nodes(balance.index)):
            asked = np.where(balance.equal | (sign < 0), -sign * balance.rows.at(undecided), 0)
            total += np.nan_to_num(nodes.total(totals(balance.entry, asked, balance.index.size), len(total), period))
    return total


def last_resorts(graph: Graph, measure: Measure) -> set[str]:
    """The variables that make up what links do not bring: the dearest in a balance, at each of its nodes."""
    names: set[str] = set()
    for constraint in balances(graph, measure):
        held = [v for v in graph.blueprint.variables if v.role != "unknown" and len(constraint.terms_of(v)[0])]
        dearest = max(held, key=lambda variable: variable.costs.mean())
        rows, _, coefficients = constraint.terms_of(dearest)
        rivals = max((variable.costs.max() for variable in held if variable is not dearest), default=0.0)
        is_everywhere = (tally(rows, len(constraint.rows)) == 1).all() and dearest.index.size == len(rows)
        helps = (np.sign(coefficients) == _inflow_sign(graph, measure, constraint)).all() and (dearest.lower >= 0).all()
        has_rival_source = (
            sum(variable.name not in graph.link_of for variable in held) > 1
            or constraint.index.size < len(graph.nodes) * (len(graph.periods.elements) if graph.periods else 1)
            or (constraint.rows.constant * _inflow_sign(graph, measure, constraint) > 0).any()
        )
        is_dearest = has_rival_source and dearest.costs.min() > max(rivals, 0)
        if dearest.name not in graph.link_of and is_everywhere and helps and is_dearest:
            names.add(dearest.name)
    return names

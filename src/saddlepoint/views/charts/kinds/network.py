"""The plan on its network: in the worst case and the forecast, with and without protection, and round by round."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.phrases import amount, listed
from saddlepoint.model.core.result import Iteration, Result, Scene, Status
from saddlepoint.views.charts.figure import Chart, Figure, Picker, Scale
from saddlepoint.views.charts.kinds.common import numbers_of, thin_trace
from saddlepoint.views.charts.network.axes import is_period
from saddlepoint.views.charts.network.drawing import MOST_LINKS, Drawing, draw_network
from saddlepoint.views.charts.network.graph import find_graphs
from saddlepoint.views.charts.network.roles import balances, measures_of, node_limits
from saddlepoint.views.charts.reasons import binding_rules
from saddlepoint.views.common.questions import Question, no_reply_text
from saddlepoint.views.common.robust_questions import PriceOfRobustnessQuestion
from saddlepoint.views.common.scenes import answer_scene, forecast_scene, round_scene
from saddlepoint.views.common.wording import with_unit

NAME = "Network"
_CASES, _PLANS = ("Worst case", "Forecast"), ("Protected", "Unprotected")
_BALANCE = "Supply and demand"


def charts(result: Result) -> Iterator[Chart]:
    graphs = find_graphs(result) if result.status is not Status.BOUND else []
    drawings = [Drawing(result, graph, measure) for graph in graphs for measure in measures_of(graph)]
    # Nothing says that an empty matrix without rows is a network.
    drawings = [d for d in drawings if not d.graph.is_layered or d.graph.blueprint.constraints or d.by_period.any()]
    if drawings:
        drawings.sort(key=lambda drawing: not _is_telling(drawing))
        view = _View(result, drawings)
        yield Chart(
            NAME,
            view.figure,
            view.pickers,
            minor=not _is_telling(drawings[0]),
            asks=view.question if view.can_compare else None,
            rounds=numbers_of(view.entries),
            at_round=view.at_round,
        )


def _is_telling(drawing: Drawing) -> bool:
    """Any table over two lists can be drawn as links, but it is a network only if rows add it up at both ends."""
    graph = drawing.graph
    if not graph.blueprint.constraints or graph.first.form in ("line", "named"):
        return graph.first.form != "line"
    if not graph.is_layered:  # a full matrix, such as who goes before whom, needs a balance too
        count = len(graph.nodes)
        is_sparse = graph.first.table.index.cells is not None and (
            count <= 5 or len(graph.links) < count * (count - 1) / 2
        )
        return is_sparse or bool(balances(graph, drawing.measure))
    return len(balances(graph, drawing.measure)) > 1 or any(len(c.index.axes) > 1 for c in graph.blueprint.constraints)


@dataclass(eq=False)
class _View:
    """Its methods take a place in each of `pickers`."""

    result: Result
    drawings: list[Drawing]

    @cached_property
    def forecast(self) -> Scene | None:
        return forecast_scene(self.result) if self.result.worst_case else None

    @property
    def can_compare(self) -> bool:
        return self.forecast is not None and self.result.has_answer

    @cached_property
    def entries(self) -> list[Iteration]:
        """The rounds that say something of the links."""
        blueprint, names = self.result.blueprint, self.drawings[0].graph.link_of
        rounds = thin_trace(self.result.trace) if blueprint else []
        last = (rounds[-1].values or rounds[-1].plan or {}) if rounds else {}
        sizes = sum(table.index.size for table in self.result.values if table.role == "decision")
        has_links = len(last) == sizes and any(name.partition("[")[0] in names for name in last)
        return [entry for entry in rounds if entry.point is not None or (has_links and (entry.values or entry.plan))]

    @cached_property
    def pickers(self) -> tuple[Picker, ...]:
        first, scene = self.drawings[0], answer_scene(self.result)
        captions = tuple(drawing.measure.caption for drawing in self.drawings)
        tables = [*first.prices(scene), *(table for table in scene.values if table.kind != "binary"), *scene.scenario]
        shades = (_BALANCE, *dict.fromkeys(table.caption for table, _ in first.at_nodes(tables, 0)))
        periods = first.graph.periods
        busiest = int(np.abs(first.by_period).sum(axis=1).argmax())
        wish = first.graph.blueprint.chart.partition(":")
        wanted = wish[2].strip().casefold() if wish[0].strip().casefold() == NAME.casefold() else ""
        shown = next((k for k, d in enumerate(self.drawings) if wanted in _aliases(d)), 0)
        shade = next((k for k, caption in enumerate(shades) if caption.casefold() == wanted), 0)
        return (
            Picker("Links", captions, shown, hints=True),
            Picker("Nodes", shades, shade, hints=True),
            Picker("Case", _CASES[: 1 + (self.forecast is not None)], style="switch"),
            Picker("Plan", _PLANS[: 1 + self.can_compare], style="switch"),
            Picker(periods.name, tuple(map(str, periods.elements)), busiest, style="slider")
            if periods
            else Picker("Period", ("",)),
        )

    def question(self, _links: int, _nodes: int, _case: int, plan: int, _period: int) -> Question | None:
        return PriceOfRobustnessQuestion() if plan else None

    def figure(self, links: int, nodes: int, case: int, plan: int, period: int, reply: Result | None = None) -> Figure:
        scene = self.forecast if case else answer_scene(self.result)
        opening = ("In the worst case", "If all goes as forecast")[case] if self.result.worst_case else ""
        if self.result.distribution and any(t.role == "recourse" for t in self.drawings[links].measure.tables):
            opening = "On average"
        if self.result.goal and self.result.goal.criterion == "nominal" and not case and opening:
            opening = "In a costly case"
        if plan:
            price = reply.price if reply else None
            scene = (price.naive_at_nominal if case else price.naive_at_worst) if price else None
            opening = f"Planned for the forecast alone. {opening}"
            if scene is None:  # the last picture stays, so that nothing jumps
                shown = self.figure(links, nodes, case, 0, period)
                return replace(shown, note=f"This is the protected plan. The other: {no_reply_text(reply)}")
        assert scene
        note = self._outcome(opening, scene, bool(plan or case)) or self._bottlenecks(self.drawings[links])
        return self._draw(scene, links, nodes, period, note)

    def _bottlenecks(self, drawing: Drawing) -> str:
        """A full link shows by itself, but a full factory would not."""
        flow = drawing.measure.tables[0]
        if drawing.graph.periods or drawing.measure.is_choice:
            return ""
        return binding_rules(self.result, flow, node_limits(drawing.graph, flow))

    def _outcome(self, opening: str, scene: Scene, is_other: bool) -> str:
        goal = self.result.goal
        if not opening or any(np.isnan(t.values).all() for t in scene.values if t.role == "recourse"):
            return opening and f"{opening}, it cannot meet all the rules."
        if goal is None or scene.objective is None or (goal.criterion != "worst" and self.result.worst_case):
            return f"{opening}."
        return (
            f"{opening}. {goal.caption}: {amount(scene.objective, goal.unit)}."
            if is_other or self.forecast
            else f"{opening}."
        )

    def at_round(self, place: int, links: int, nodes: int, _case: int, _plan: int, period: int) -> Figure:
        """The last round shows the answer, which an earlier one may have found."""
        entry = self.entries[place]
        scene = answer_scene(self.result) if entry is self.entries[-1] else round_scene(self.result, entry)
        assert scene
        has_failed = any(np.isnan(table.values).all() for table in scene.values if table.role == "recourse")
        words = "this round's plan, and the case that it cannot meet" if has_failed else "the plan so far"
        words += ", in its worst case" * (bool(entry.worst_case) and not has_failed)
        return self._draw(scene, links, nodes, period, f"Round {entry.iteration:,}: {words}.")

    def _draw(self, scene: Scene, links: int, nodes: int, period: int, note: str) -> Figure:
        drawing, shades = self.drawings[links], self.pickers[1]
        is_timed = drawing.graph.periods is not None and drawing.graph.periods == self.drawings[0].graph.periods
        period = period if is_timed else 0
        network = draw_network(drawing, scene, period, shades.choices[nodes])
        title = with_unit(drawing.measure.caption, drawing.measure.unit)
        if (axis := drawing.graph.periods) and len(axis.elements) > 1:
            title += f" · {axis.name}: {axis.elements[period]}"
        notes = [note, _summed(drawing), *drawing.graph.blueprint.hints.flaws[:1]]
        if len(network.links) == MOST_LINKS:
            notes.append(f"The {MOST_LINKS:,} largest links are drawn.")
        return Figure(title, " ".join(filter(None, notes)), Scale(""), Scale(""), (network,))


def _aliases(drawing: Drawing) -> set[str]:
    tables = drawing.measure.tables
    names = {tables[0].name} if len(tables + drawing.measure.back) == 1 else set()
    return {name.casefold() for name in (drawing.measure.caption, *names)}


def _summed(drawing: Drawing) -> str:
    found = next(f for stage in drawing.graph.stages for f in stage if f.table is drawing.measure.tables[0])
    rest = [
        a.name
        for k, a in enumerate(found.table.index.axes)
        if k not in found.spent and not is_period(a, drawing.graph.blueprint)
    ]
    return f"Added up over {listed(rest)}." if rest else ""

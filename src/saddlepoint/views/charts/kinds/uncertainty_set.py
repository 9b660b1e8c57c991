"""What may happen, as seen in two unknowns or in one, with the outcomes that the result names."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import isclose

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.views.charts.extent import ends
from saddlepoint.views.charts.figure import NEUTRAL, Chart, Figure, Line, Picker, Polygon, Role, Scale
from saddlepoint.views.charts.kinds.common import largest
from saddlepoint.views.common import scenarios
from saddlepoint.views.common.entries import Titles, uncertain_tables
from saddlepoint.views.common.questions import no_reply_text
from saddlepoint.views.common.robust_questions import ProjectionQuestion
from saddlepoint.views.common.scenarios import Scenario

_MOST_CHOICES = 500  # of each symbol: those that the worst case moves most
_TITLE = "What may happen"
_CLOSE = 0.03  # of the chart's size: numbers nearer than this would be written over one another


def charts(result: Result) -> Iterator[Chart]:
    if uncertain_tables(result):
        view = _SetView(result)
        outcome_at = view.outcome_at if result.worst_case else None
        yield Chart("Set", view.figure, view.pickers, asks=view.question, outcome_at=outcome_at)


class _SetView:
    """Each method takes the places of the two unknowns chosen. One chosen twice is drawn as an interval."""

    def __init__(self, result: Result) -> None:
        self._result, self._tables = result, uncertain_tables(result)
        usual = {table.name: table.values for table in result.nominal}
        self._names = [
            table.index.name(table.name, place)
            for table in self._tables
            for place in largest(table.values - usual.get(table.name, 0.0), _MOST_CHOICES).tolist()
        ]
        self._titles = Titles(self._tables)

    @cached_property
    def _series(self) -> list[tuple[str, int, list[Scenario]]]:
        """In the order of drawing, so that a small mark lies on a large one."""
        result, defeating = self._result, scenarios.defeating(self._result)
        return [
            (scenarios.NOMINAL, NEUTRAL, scenarios.nominal(result)),
            (scenarios.WORST, 1, scenarios.worst(result)),
            ("Defeating outcome", 1, defeating)
            if defeating
            else ("Each round's worst case", 2, scenarios.of_rounds(result)),
        ]

    @property
    def pickers(self) -> tuple[Picker, Picker]:
        """They begin at the first two unknowns that the worst case moves."""
        usual, found = self._series[0][2], self._series[1][2] or self._series[2][2]
        still = [
            all(_agree(case.values, other.values, [name]) for case in found for other in usual) for name in self._names
        ]
        order, titles = np.argsort(still, kind="stable")[:2].tolist(), tuple(map(self._titles.short, self._names))
        return Picker("Across", titles, min(order)), Picker("Up", titles, max(order))

    def question(self, across: int, up: int) -> ProjectionQuestion:
        return ProjectionQuestion((self._names[across], self._names[up]))

    def outcome_at(self, x: float, y: float, across: int, up: int) -> Mapping[str, float]:
        """A marked outcome brings its other unknowns along. Anywhere else they are nominal."""
        point = {self._names[up]: y} | {self._names[across]: x}
        marked = (
            self._rows(self._names[across])[max(0, round(y)) :][:1]
            if across == up
            else scenarios.complete(self._result)
        )
        return next((case.values for case in marked if _agree(case.values, point, list(point))), point)

    def figure(self, across: int, up: int, reply: Result | None) -> Figure:
        pair = self.question(across, up).names
        vertices = reply.outline.points if reply and reply.outline else None
        note = no_reply_text(reply) if vertices is None else self._note(pair)
        figure = self._interval(pair[0], vertices, note) if across == up else self._projection(pair, vertices, note)
        if vertices is None or not self._result.worst_case:
            return figure
        return replace(figure, note=f"{note} Click a point to try the plan there.", paper_note=note)

    def _projection(self, pair: tuple[str, str], vertices: Floats | None, note: str) -> Figure:
        area = [] if vertices is None else [Polygon("Possible", vertices[:, 0], vertices[:, 1], 0)]
        places = [(name, colour, *_placed(cases, pair)) for name, colour, cases in self._series]
        points = np.vstack([*(found for _, _, found, _ in places), *([] if vertices is None else [vertices])])
        size = np.ptp(points, axis=0)
        marks = [_markers(*place, size) for place in places if len(place[2])]
        scales = self._scale(pair[0], points[:, 0]), self._scale(pair[1], points[:, 1])
        return Figure(_TITLE, note, *scales, (*area, *marks))

    def _rows(self, name: str) -> list[Scenario]:
        return [case for _, _, cases in self._series for case in cases if name in case.values]

    def _interval(self, name: str, vertices: Floats | None, note: str) -> Figure:
        """Each outcome gets a row of its own, since on one line they would hide one another."""
        rows, marks = self._rows(name), list[Line | Polygon]()
        if vertices is not None:
            marks.append(Polygon("Possible", vertices[[0, 1, 1, 0], 0], np.repeat([-1.0, len(rows)], 2), 0))
        for title, colour, cases in self._series:
            if held := [case for case in cases if name in case.values]:
                x, y = np.array([(case.values[name], rows.index(case)) for case in held], np.float64).T
                marks.append(Line(title, x, y, colour, "markers" if held[0].mark else "joined", role=_role(title)))
        down = Scale("Outcome", tuple(case.short_title or case.title for case in rows))
        return Figure(_TITLE, note, self._scale(name, np.concatenate([mark.x for mark in marks])), down, tuple(marks))

    def _is_whole(self, name: str) -> bool:
        return any(table.name == EntryName.parse(name).symbol and table.kind != "continuous" for table in self._tables)

    def _scale(self, name: str, values: Floats) -> Scale:
        """With room for the numbers above the marks."""
        low, high = ends([values])
        has_width = high - low > NOISE * max(1.0, abs(high))
        margin = 0.16 * (high - low) if has_width else max(0.05 * abs(high), 0.5)
        return Scale(self._titles.full(name), whole=self._is_whole(name), ends=(low - margin / 2, high + margin))

    def _note(self, pair: tuple[str, str]) -> str:
        what = "Whole-number points in the shade" if any(map(self._is_whole, pair)) else "The shaded outcomes"
        if self._result.worst_case:
            return f"{what} may happen."
        found = len(scenarios.defeating(self._result))
        defeat = {0: "", 1: " No plan survives the numbered one."}.get(
            found, " No plan survives all the numbered ones."
        )
        return f"{what} may happen.{defeat}"


def _role(series: str) -> Role:
    return "nominal" if series == scenarios.NOMINAL else "worst" if series == scenarios.WORST else ""


def _agree(first: Mapping[str, float], second: Mapping[str, float], names: list[str]) -> bool:
    return all(isclose(first.get(name, np.nan), second[name], abs_tol=SOLVER_SLACK) for name in names)


def _placed(cases: list[Scenario], pair: tuple[str, str]) -> tuple[Floats, list[str]]:
    held = [case for case in cases if case.values.keys() >= {*pair}]
    points = np.array([[case.values[name] for name in pair] for case in held], np.float64).reshape(-1, 2)
    return points, [case.mark for case in held]


def _markers(name: str, colour: int, points: Floats, numbers: list[str], size: Floats) -> Line:
    """Of several marks at one place, the first carries all their numbers."""
    if not numbers[0]:
        return Line(name, points[:, 0], points[:, 1], colour, role=_role(name))
    first = (np.abs(points[:, None] - points) <= _CLOSE * size).all(axis=2).argmax(axis=1)
    labels = [listed([numbers[k] for k in np.flatnonzero(first == place)], most=3) for place in range(len(points))]
    return Line(name, points[:, 0], points[:, 1], colour, "markers", tuple(labels))

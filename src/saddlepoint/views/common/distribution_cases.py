"""Each line's distribution, and the quantities that vary under it, as people read them."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Distribution, Goal, Result
from saddlepoint.model.core.tolerances import EXACT, ROUNDING
from saddlepoint.views.common.wording import with_unit

WORST, NOMINAL = "Worst case", "As given (nominal)"


@dataclass(frozen=True, eq=False)
class Quantity:
    """A value for each point. `side` is 1 where high values are the bad ones, and -1 where low ones are."""

    title: str
    values: Floats
    side: float


@dataclass(frozen=True, eq=False)
class Case:
    """`goal` is set if the line is the objective."""

    title: str
    found: Distribution
    goal: Goal | None

    @property
    def is_known(self) -> bool:
        """Whether the worst distribution is the nominal one."""
        return bool(np.allclose(self.found.weights, self.found.nominal, rtol=ROUNDING, atol=EXACT))

    @property
    def series(self) -> dict[str, Floats]:
        """The weights that are worth showing, by name. Moments have no nominal member."""
        if self.is_known:
            return {NOMINAL: self.found.nominal}
        return ({NOMINAL: self.found.nominal} if self.found.nominal.any() else {}) | {WORST: self.found.weights}

    @property
    def has_edge(self) -> bool:
        """Whether the outcome is a distance past a limit, so that zero means something."""
        return self.goal is None or self.found.chance is not None

    @property
    def outcome(self) -> Quantity | None:
        values = self.found.outcomes
        if values is None:
            return None
        if self.goal is None or self.has_edge:
            return Quantity("Excess over the limit", values, 1.0)
        title = with_unit(*caption_and_unit(self.goal.label, self.goal.name))
        return Quantity(title, values, 1.0 if self.goal.sense == "minimize" else -1.0)

    def unknown(self, place: int) -> Quantity:
        values = self.found.points[:, place]
        return Quantity(_full_title(self.found, place), values, self._bad_side(values))

    def _bad_side(self, values: Floats) -> float:
        """The side on which the line fares worse; failing that, the one to which the worst case leans."""
        outcome, weights = self.outcome, self.found.weights + self.found.nominal
        centred = values - np.average(values, weights=weights)
        trend = outcome.side * float((weights * centred) @ np.nan_to_num(outcome.values)) if outcome else 0.0
        return -1.0 if (trend or self.found.weights @ centred) < 0 else 1.0


def cases_of(result: Result) -> list[Case]:
    """The objective's comes first, if it has one, and then the tightest rule's."""
    goal = result.goal
    named = [(line.name, line.distribution) for line in result.by_line if line.distribution is not None]
    if not named and result.distribution is not None:
        named = [(goal.name if goal else "plan", result.distribution)]
    return [
        Case(_line_title(name), found, goal if goal and goal.name == name else None)
        for name, found in named
        if found.points.size
    ]


def symbol_title(found: Distribution, place: int = 0) -> str:
    label = found.labels[place] if found.labels else found.label
    return with_unit(*caption_and_unit(label, EntryName.parse(found.names[place]).symbol))


def _full_title(found: Distribution, place: int) -> str:
    return " · ".join(filter(None, [EntryName.parse(found.names[place]).spaced_subscript, symbol_title(found, place)]))


def unknown_titles(found: Distribution) -> tuple[str, ...]:
    if found.labels:
        return tuple(_full_title(found, place) for place in range(len(found.names)))
    return tuple(EntryName.parse(name).spaced_subscript or symbol_title(found) for name in found.names)


def _line_title(name: str) -> str:
    """The entry comes first, so that it survives under a narrow bar."""
    entry = EntryName.parse(name)
    return " · ".join(filter(None, [entry.spaced_subscript, caption_and_unit("", entry.symbol)[0]]))

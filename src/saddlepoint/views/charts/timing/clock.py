"""Which of a model's sets is time.

There are three kinds of evidence, and any one will do: the set's name, what its elements look like, and rows that carry
something over from each element to the next. Failing those, `steps.py` has weaker signs.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.blueprint import Blueprint, ConstraintRecord, FormulaRecord, Indexed
from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.rows import Rows
from saddlepoint.views.charts.figure import Scale
from saddlepoint.views.charts.timing.steps import counts_hours, follows_calendar, is_switched_along
from saddlepoint.views.common.grid import cells_of

_UNITS = "time|period|hour|day|date|week|fortnight|month|quarter|season|year|minute|timestep|horizon"
_NAMED = re.compile(rf"(?:{_UNITS})s?|t")
_HINTED = re.compile(r"(?:shift|slot|night|interval)s?")  # time, unless the model has a better candidate
_MONTHS = "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
_DAYS = "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_MOMENT = re.compile(
    rf"(?:.*[\W_\d])?(?:{_MONTHS}|nov(?:ember)?|dec(?:ember)?|{_DAYS})(?:[\W_\d].*)?"
    r"|\d{4}[-/]\d\d?(?:[-/ t].*)?|\d\d?[./]\d\d?[./]\d{2,4}|\d\d?:\d\d.*|\d\d? ?[ap]m|20[2-9]\d"
    rf"|(?:\d{{4}}\W?)?(?:q|wk|{_UNITS})[\W_]?\d+(?:\W\d+)?"
    r"|spring|summer|autumn|fall|winter|night|morning|midday|noon|afternoon|evening"
)
_DAY = re.compile(rf"(?:{_DAYS}|day|\d{{4}}-\d\d-\d\d)\b")
_CARRIED = 3  # what that evidence counts for, against 2 for a name or for dates
_MOST_COMPARED = 2_000_000  # cells of the table of lags


@dataclass(frozen=True, eq=False)
class Clock:
    """`kin` are the other sets that count the same periods, such as 0..12 beside 1..12."""

    axis: Axis
    title: str
    kin: frozenset[Axis] = frozenset()
    is_doubtful: bool = False  # names in a chain, with nothing to say that they are not places along a line

    def __len__(self) -> int:
        return len(self.axis.elements)

    @property
    def scale(self) -> Scale:
        return Scale(self.title, tuple(map(str, self.axis.elements)), is_ordered=True)

    def name(self, period: int) -> str:
        """`Mar`, or `week 3`."""
        element = self.axis.elements[period]
        if isinstance(element, str):
            return element
        unit = self.title.casefold().removesuffix("s")
        return f"{unit if _NAMED.fullmatch(unit) and unit != 'time' else 'period'} {element}"

    def stretch(self, first: int, last: int) -> str:
        return self.name(first) + f" to {self.axis.elements[min(last, len(self) - 1)]}" * bool(last > first)

    def when(self, chosen: Mask) -> str:
        """`in Mar to Jun and Sep`, `on Friday` or `at 18:00`."""
        periods = np.flatnonzero(chosen)
        runs = np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1) if len(periods) else []
        sample = self.name(0).casefold()
        word = "on" if _DAY.match(sample) else "at" if re.match(r"\d\d?(:| ?[ap]m)", sample) else "in"
        return f"{word} {listed([self.stretch(run[0], run[-1]) for run in runs], most=3)}"

    def position(self, index: Index) -> int | None:
        """Which of the index's axes is time, if just one is."""
        found = [place for place, axis in enumerate(index.axes) if axis == self.axis or axis in self.kin]
        return found[0] if len(found) == 1 else None

    def periods(self, index: Index) -> Ints:
        """Each entry's period; -1 where it has none, or one that is not shown."""
        position = self.position(index)
        if position is None:
            return np.full(index.size, -1)
        places = {element: place for place, element in enumerate(self.axis.elements)}
        shown = np.array([places.get(element, -1) for element in index.axes[position].elements], np.int64)
        return shown[cells_of(index)[:, position]]

    def total(self, index: Index, values: Floats) -> Floats:
        """The sum of each period's entries."""
        periods = self.periods(index)
        return np.bincount(periods[periods >= 0], values[periods >= 0], len(self)).astype(np.float64)


def wording_evidence(axis: Axis, label: str = "") -> int:
    """How strongly the set's name and its elements speak of time."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", f"{axis.name} {label}")
    words = [word.casefold() for word in words if len(word) > 1 or word == axis.name]
    is_dated = all(_MOMENT.fullmatch(str(element).casefold()) for element in axis.elements)
    is_dated = is_dated or follows_calendar(axis)
    is_lettered = words == ["t"] and not all(isinstance(element, int) for element in axis.elements)
    is_named = any(map(_NAMED.fullmatch, words)) and not is_lettered  # T may well be towns
    return 2 * is_named + 2 * is_dated + any(map(_HINTED.fullmatch, words))


@lru_cache(maxsize=2)
def find_clock(blueprint: Blueprint) -> Clock | None:
    decided = [*(found for found in blueprint.variables if found.role != "unknown"), *blueprint.formulas]
    uses = Counter(axis for found in (*decided, *blueprint.constraints) for axis in found.index.axes)
    carrying = set(_carrying_axes(blueprint))
    labels = {found.name: found.caption for found in blueprint.sets if found.label}

    @cache
    def evidence(axis: Axis) -> int:
        plain = wording_evidence(axis, labels.get(axis.name, "")) + _CARRIED * (axis in carrying)
        return plain or int(counts_hours(blueprint, axis) or is_switched_along(blueprint, axis))

    candidates = {axis for found in decided for axis in found.index.axes if len(axis.elements) > 1}
    ranked = sorted(candidates, key=lambda axis: (evidence(axis), uses[axis], len(axis.elements), axis.name))
    if not ranked or not evidence(main := ranked[-1]):
        return None
    everything: list[Indexed] = [*blueprint.variables, *blueprint.formulas, *blueprint.constraints, *blueprint.data]
    beside = {axis for found in everything if main in found.index.axes for axis in found.index.axes}
    others = {axis for found in everything for axis in found.index.axes} - beside
    constrained = {axis for found in blueprint.constraints for axis in found.index.axes}
    kin = frozenset(
        axis
        for axis in others
        if _overlap(axis, main) and (evidence(axis) or (axis in constrained and axis not in candidates))
    )
    title = labels.get(main.name, main.name if len(main.name) > 2 and main.name.isidentifier() else "Period")
    is_doubtful = main in carrying and evidence(main) == _CARRIED and isinstance(main.elements[0], str)
    return Clock(main, title, kin, is_doubtful)


def _overlap(one: Axis, other: Axis) -> bool:
    shorter = min(len(one.elements), len(other.elements))
    return len(set(one.elements) & set(other.elements)) >= max(shorter - 1, 2)


def _carrying_axes(blueprint: Blueprint) -> Iterator[Axis]:
    """Those along which an equation holds a variable beside its own predecessor, or some rows are a running sum."""
    summing: list[FormulaRecord | ConstraintRecord] = [*blueprint.formulas, *blueprint.constraints]
    for variable in blueprint.variables:
        cells = cells_of(variable.index)
        for position, axis in enumerate(variable.index.axes):
            if len(axis.elements) < 3 or variable.role == "unknown":
                continue
            place = np.full(blueprint.width, -1)
            place[variable.columns] = cells[:, position]
            equations = (found for found in blueprint.constraints if found.equal.all() and found.index.axes)
            if any(_is_carried(found.rows, place, len(axis.elements)) for found in equations):
                yield from (axis, *_counting_axes(blueprint, axis))
            elif any(found.index.axes == (axis,) and is_running(found.rows, place) for found in summing):
                yield axis


def _counting_axes(blueprint: Blueprint, axis: Axis) -> Iterator[Axis]:
    """Stock over 0..12 goes with flows over 1..12."""
    for variable in blueprint.variables:
        yield from (other for other in variable.index.axes if other.elements in (axis.elements[1:], axis.elements[:-1]))


def _is_carried(rows: Rows, place: Ints, count: int) -> bool:
    """Nearly every row has just two of the entries: neighbours, with opposite signs."""
    own = rows.keeping(place[rows.left] >= 0).affine_part()
    is_pair = own.lengths() == 2
    if is_pair.sum() < max(count - 1, len(rows) / 2):
        return False
    pairs = own.keeping(is_pair[own.row])
    order = np.argsort(pairs.row, kind="stable")
    places, values = place[pairs.left[order]].reshape(-1, 2), pairs.value[order].reshape(-1, 2)
    are_neighbours = np.isin(np.abs(places[:, 0] - places[:, 1]), (1, count - 1))
    return bool(are_neighbours.all() and (values.prod(axis=1) < 0).all())


def is_running(rows: Rows, period: Ints) -> bool:
    """Whether row t holds more periods than row t - 1, up to nearly all. `period` is by column, and -1 for none."""
    count = int(period.max(initial=0)) + 1
    if len(rows) < 3 or len(rows) * count > _MOST_COMPARED:
        return False
    timed = period[rows.left] >= 0
    holds = np.zeros((len(rows), count), bool)
    holds[rows.row[timed], period[rows.left[timed]]] = True
    spans = holds.sum(axis=1)
    return bool((np.diff(spans) >= 0).all() and spans[0] <= 1 and spans[-1] >= max(3, len(rows) - 2))

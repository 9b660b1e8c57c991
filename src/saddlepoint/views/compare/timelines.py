"""The difference of two plans on one timeline, or on one schedule.

Series, rows and periods are matched by name. What only one of the models has is no difference, and is left out.
"""

from itertools import groupby

import numpy as np

from saddlepoint.model.base.phrases import amount, counted, listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Result
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.views.charts.figure import NEUTRAL, Figure, Line, Mark, Scale
from saddlepoint.views.charts.kinds.schedule import duty_blocks
from saddlepoint.views.charts.kinds.timeline import FILLS, Timeline, stack, timeline_of, unit_of
from saddlepoint.views.charts.timing.balances import Series
from saddlepoint.views.charts.timing.rosters import Duty, find_rosters
from saddlepoint.views.common.scenes import answer_scene

_LINE_COLOURS = (1, 6, 7)
_ADDED, _DROPPED, _SWAPPED = 2, 1, 0


def timeline_difference(before: Result, after: Result, names: tuple[str, str] = ("A", "B")) -> Figure | None:
    """How much more `after` has in each period. None unless the two share a timeline."""
    old, new = timeline_of(before), timeline_of(after)
    if old is None or new is None:
        return None
    earlier = {subject.title: subject for subject in old.subjects}
    subject = next((subject for subject in new.subjects if subject.title in earlier), None)
    if subject is None or not (places := _old_periods(old, new)).max() >= 0:
        return None
    was, unit = earlier[subject.title], unit_of(subject)

    def changes(olds: tuple[Series, ...], news: tuple[Series, ...]) -> list[tuple[str, Floats]]:
        known = {(series.symbol, series.name): series.rows.at(old.answer) for series in olds}
        found = []
        for series in (series for series in news if (series.symbol, series.name) in known):
            now, then = (
                series.rows.at(new.answer),
                np.where(places >= 0, known[series.symbol, series.name][places], np.nan),
            )
            if (np.abs(now - then) > ROUNDING * np.fmax(np.abs(now), np.abs(then)).max()).any():
                found.append((series.name, now - then))
        return sorted(found, key=lambda change: -np.nansum(np.abs(change[1])))

    flows = changes(was.flows, subject.flows)
    amounts = [(name, values, colour) for (name, values), colour in zip(flows, FILLS, strict=False)]
    if rest := flows[len(FILLS) :]:
        amounts.append((counted(len(rest), "other"), np.sum([values for _, values in rest], axis=0), NEUTRAL))
    levels = changes((*was.stocks, *filter(None, [was.given])), (*subject.stocks, *filter(None, [subject.given])))
    x = np.arange(len(new.clock), dtype=np.float64)
    marks: list[Mark] = [*stack(new.clock, amounts)]
    marks += [Line(name, x, values, _LINE_COLOURS[k % len(_LINE_COLOURS)]) for k, (name, values) in enumerate(levels)]
    totals = [
        f"{name} {'+' * bool(np.nansum(v) > 0)}{amount(np.nansum(v).round(6) + 0.0, unit, 4)}" for name, v in flows
    ]
    note = f"Above zero, {names[1]} has more." + f" In all: {listed(totals, most=4)}." * bool(totals)
    title = f"{names[1]} against {names[0]} · {subject.title}"
    up = Scale(f"Difference ({unit})" if unit else "Difference")
    return Figure(
        title, note if marks else "The plans are the same in every period.", new.clock.scale, up, tuple(marks)
    )


def schedule_difference(before: Result, after: Result, names: tuple[str, str] = ("A", "B")) -> Figure | None:
    """What is on in both plans, in only one, and swapped for another duty. None unless the two share a roster."""
    old, new = timeline_of(before), timeline_of(after)
    if old is None or new is None:
        return None
    earlier = {found.symbols: found for found in find_rosters(old.blueprint, old.clock, answer_scene(before))}
    roster = next(
        (r for r in find_rosters(new.blueprint, new.clock, answer_scene(after)) if r.symbols in earlier), None
    )
    if roster is None:
        return None
    rows = [row for row in roster.rows if row in earlier[roster.symbols].rows]
    renumbered = {was: now for now, was in enumerate(_old_periods(old, new).tolist()) if was >= 0}
    then = earlier[roster.symbols].at(answer_scene(before))
    then = {(row, renumbered[period], duty) for row, period, duty in then if row in rows and period in renumbered}
    now = {duty for duty in roster.at(answer_scene(after)) if duty[0] in rows and duty[1] in renumbered.values()}
    old_cells, new_cells = _by_cell(then), _by_cell(now)
    swaps = {cell for cell in old_cells.keys() & new_cells.keys() if old_cells[cell] != new_cells[cell]}
    parts = [
        (name, {duty for duty in duties if duty[:2] not in swaps}, colour)
        for name, duties, colour in (
            ("In both", then & now, NEUTRAL),
            (f"Only {names[1]}", now - then, _ADDED),
            (f"Only {names[0]}", then - now, _DROPPED),
        )
    ]
    if swaps:  # the new duty leads, as a narrow block shows only the first letter
        parts.append(("Another duty", {(*c, f"{new_cells[c]}, was {old_cells[c]}") for c in swaps}, _SWAPPED))
    marks = tuple(duty_blocks(name, duties, rows, new.clock, colour) for name, duties, colour in parts)
    changed = [row for row in rows if any(duty[0] == row for duty in now ^ then)]
    note = f"Changed: {listed(changed)}." if changed else "The plans are the same in every period."
    title = f"{names[1]} against {names[0]} · {roster.title}"
    return Figure(title, note, new.clock.scale, Scale(roster.row_title, tuple(rows)), marks) if rows else None


def _by_cell(duties: set[Duty]) -> dict[tuple[str, int], str]:
    """All that each row does in each period."""
    cells = groupby(sorted(duties), lambda duty: duty[:2])
    return {cell: " + ".join(duty[2] for duty in found) for cell, found in cells}


def _old_periods(old: Timeline, new: Timeline) -> np.ndarray:
    """For each period of the new plan, its place in the old one, or -1."""
    places = {element: place for place, element in enumerate(old.clock.axis.elements)}
    return np.array([places.get(element, -1) for element in new.clock.axis.elements])

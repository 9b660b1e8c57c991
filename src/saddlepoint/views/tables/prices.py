"""A linear model's shadow prices with their slack and ranges: in sentences, and as tables."""

import math
from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.phrases import amount, caption_and_unit, number
from saddlepoint.model.core.result import Goal, Result, Sensitivity, Table
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.views.common.grid import Grid, entry_title

NOTE = (
    "A price is how much the objective rises for each unit more on a rule's right side. It holds while that side "
    "falls or rises by no more than shown, and nothing else changes. Slack is what the rule has to spare."
)
_MOST_SENTENCES = 3
_COLUMNS = ("Price", "Slack", "May fall by", "May rise by")


def ranged_constraints(result: Result) -> list[tuple[Table, Sensitivity]]:
    found = {entry.name: entry for entry in result.sensitivity}
    return [(table, found[table.name]) for table in result.duals if table.name in found and table.index.size]


def grids(rules: list[tuple[Table, Sensitivity]]) -> Iterator[tuple[str, Grid]]:
    """Each with its caption. Single rules share one."""
    for table, found in rules:
        if table.index.axes:
            yield table.caption, _grid(table, found)
    if singles := [(table, found) for table, found in rules if not table.index.axes]:
        values = np.vstack([_grid(*rule).values for rule in singles])
        yield "", Grid(values, _COLUMNS, lambda row: singles[row][0].caption)


def _grid(table: Table, found: Sensitivity) -> Grid:
    values = np.column_stack([table.values, found.slack, found.fall, found.rise])
    return Grid(values, _COLUMNS, lambda row: entry_title(table.index, row))


def sentences(rules: list[tuple[Table, Sensitivity]], goal: Goal | None) -> list[str]:
    """For the rules with the highest prices."""
    dearest = [
        (abs(table.values[place]), table, found, place)
        for table, found in rules
        for place in np.argsort(-np.abs(table.values), kind="stable")[:_MOST_SENTENCES].tolist()
        if abs(table.values[place]) > NOISE
    ]
    dearest.sort(key=lambda entry: -entry[0])
    return [_sentence(*entry[1:], goal) for entry in dearest[:_MOST_SENTENCES]]


def _sentence(table: Table, found: Sensitivity, place: int, goal: Goal | None) -> str:
    rule = ", ".join(filter(None, [table.caption, entry_title(table.index, place) if table.index.axes else ""]))
    name, unit = caption_and_unit(goal.label, goal.name) if goal else ("the objective", "")
    price = float(table.values[place])
    effect = f"{'raises' if price > 0 else 'lowers'} {name} by {amount(abs(price), unit, 4)}"
    return f"{rule}: each unit more {effect}.{_reach(found.fall[place], found.rise[place])}"


def _reach(fall: float, rise: float) -> str:
    if math.isnan(fall + rise):
        return ""
    if fall == rise == 0:
        return " This holds only at the present amount."
    less, more = (
        f"any amount {word}" if math.isinf(size) else f"{number(size, 4)} {word}" if size else "the present amount"
        for size, word in ((fall, "less"), (rise, "more"))
    )
    return f" This holds from {less} to {more}."

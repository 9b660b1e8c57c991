"""The outcomes that a result names."""

from collections.abc import Mapping
from typing import NamedTuple

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.result import Result
from saddlepoint.views.common.entries import by_name

WORST, NOMINAL = "Worst case", "Nominal"
_MOST = 60  # rounds, or lines


class Scenario(NamedTuple):
    title: str
    values: Mapping[str, float]
    mark: str = ""  # the number that stands beside it in a chart
    short_title: str = ""  # for an axis, if `title` is too long there


def worst(result: Result) -> list[Scenario]:
    return [Scenario(WORST, by_name(result.worst_case))] if result.worst_case else []


def nominal(result: Result) -> list[Scenario]:
    return [Scenario(NOMINAL, by_name(result.nominal))] if result.nominal else []


def of_rounds(result: Result) -> list[Scenario]:
    """The trace of a large model keeps only the first unknowns of each round."""
    found = [(entry.iteration, entry.worst_case) for entry in result.trace if entry.worst_case]
    return [
        Scenario(f"Worst case of round {number}", values, str(number), f"Round {number}")
        for number, values in found[-_MOST:]
    ]


def of_lines(result: Result) -> list[Scenario]:
    """None where the objective is the only line, as its worst case is the result's own."""
    found = [(case.name, case.worst_case) for case in result.by_line if case.worst_case]
    if len(found) == 1 and result.goal and found[0][0] == result.goal.name:
        return []
    return [Scenario(f"Worst for “{caption_and_unit('', name)[0]}”", values) for name, values in found[:_MOST]]


def defeating(result: Result) -> list[Scenario]:
    found = result.defeating
    if found is None:
        return []
    points = enumerate(found.points.tolist(), 1)
    return [Scenario(f"Outcome {k}", dict(zip(found.names, point, strict=True)), str(k)) for k, point in points]


def complete(result: Result) -> list[Scenario]:
    """Those that give every unknown a value, so that the plan can be tried at them."""
    found = [*worst(result), *nominal(result), *of_lines(result), *of_rounds(result)]
    return [scenario for scenario in found if scenario.values.keys() >= found[0].values.keys()]

"""A run's saved stress tests and sweeps, as parts of its report."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan
from typing import NamedTuple

from saddlepoint.model.core.result import Result
from saddlepoint.model.core.stress import Stress
from saddlepoint.model.runs.studies import SweepRecord
from saddlepoint.solvers.studies import stress_summary
from saddlepoint.storage.records import Run
from saddlepoint.views.charts import stress_charts, sweep_charts
from saddlepoint.views.charts.study_captions import status_of
from saddlepoint.views.report.document import Item, Part, Text, TextTable
from saddlepoint.views.report.figures import for_paper


class Told(NamedTuple):
    """`headline` is for the first page, and only the newest study of each kind has one."""

    part: Part
    headline: str


def study_parts(run: Run) -> list[Told]:
    read = [(saved.read(), saved.place) for saved in run.studies]
    stresses = [_stress(study.stress, run.result) for study, _ in read if study and study.stress]
    sweeps = [_sweep(study.sweep, place) for study, place in read if study and study.sweep]
    lost = Told(Part("Studies", [Text("A study that was saved with this run is damaged, and left out.", "bad")]), "")
    return [*_numbered(stresses), *_numbered(sweeps), *[lost] * any(study is None for study, _ in read)]


def _numbered(found: list[Told]) -> Iterator[Told]:
    yield from found[:1]
    yield from (Told(replace(part, title=f"{part.title} {k}"), "") for k, (part, _) in enumerate(found[1:], 2))


def _stress(stress: Stress, result: Result) -> Told:
    headline = stress_summary.stress_in_words(stress, result.goal)
    items: list[Item] = [Text(headline), Text(" ".join([f"The outcomes are {stress.origin}.", *stress.notes]), "note")]
    if stress_charts.varies(stress):
        items.append(stress_charts.spread(result, stress))
    if any(trial and trial.violation_rate for trial in (stress.plan, stress.naive)):
        items.append(stress_charts.violation_rates(stress))
    headings = "", stress_summary.PLAN, *[stress_summary.NAIVE] * bool(stress.naive)
    rows = list(stress_summary.stress_rows(stress, result.goal))
    items.append(TextTable("", headings, rows, "<" + ">" * (len(headings) - 1)))
    return Told(Part("Stress test", items), headline)


def _sweep(record: SweepRecord, own_place: int | None) -> Told:
    swept = sweep_charts.SweepResults.restore(record)
    output, caption = next(iter(swept.outputs.items()), ("", "Answer"))
    headline, figure = sweep_charts.in_words(swept, output), for_paper(sweep_charts.figure(swept, output))
    items: list[Item] = [Text(headline), *[figure] * bool(figure.marks)]
    payoffs = {name for point in swept.points.values() for name in point.payoffs}
    shown = {output: caption} | {name: title for name, title in swept.outputs.items() if name in payoffs}
    columns = [swept.values(name).tolist() for name in shown]
    rows = []
    for place, change in enumerate(sweep_charts.plan_cells(swept)):
        status = status_of(swept.points[place]) if place in swept.points else "Not solved"
        values = ("–" if isnan(column[place]) else column[place] for column in columns)
        rows.append((*swept.setting(place), *values, status, change))
    is_point = own_place is not None and own_place < len(rows)
    note = f"This run is the point at {' and '.join(swept.setting(own_place or 0))}." * is_point
    sides = ">" * (len(swept.titles) + len(shown)) + "<<"
    items.append(TextTable("", (*swept.titles, *shown.values(), "Result", "Change of plan"), rows, sides, note))
    return Told(Part("Sweep", items), headline)

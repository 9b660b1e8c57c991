"""A plan of one stage beside a plan of two."""

from datetime import UTC, datetime

import pytest
from support.depot_choice import ONE_STAGE, TWO_STAGE

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.storage.records import Run
from saddlepoint.views.compare.comparison import compare
from saddlepoint.views.compare.overlays import overlays


def compared(*texts):
    jobs = [Job(Source(text)) for text in texts]
    return compare([Run(k, datetime.now(UTC), job, solve(job), {}) for k, job in enumerate(jobs, 1)])


def test_a_decision_made_later_lines_up_and_is_drawn_on_the_network():
    found = compared(ONE_STAGE, TWO_STAGE)
    panels = {panel.key: panel.rows for panel in found.answers}
    assert len(panels["decisions"]) == 6 and all(None not in row.values for row in panels["decisions"])
    assert not panels["recourse"] and not any(any(row.marks) for row in panels["worst_case"])
    chart = overlays(found)[0]
    worst, forecast = (sorted(link.amount for link in chart.figure(0, case).network.links) for case in (0, 1))
    assert worst == pytest.approx([-1, -1, 1, 2]) and forecast == pytest.approx([-1, -1, 1, 1])


def test_a_missing_entry_is_no_difference():
    found = compared(ONE_STAGE, ONE_STAGE + "param most = 2\nvar spare in [1, most]\n")
    assert "The decisions that they share are the same." in found.headline
    assert not found.causes[0].rows and len(found.causes[1].rows) == 2


def test_a_count_of_the_rest_is_not_given_for_a_part():
    text = "var b[1..3] binary\nvar x in [0, 1]\n{} c: x + sum(b[i] for i in 1..3)"
    headline = compared(text.format("minimize"), text.format("maximize")).headline
    assert "4 of 4 decisions, among them" in headline and "more" not in headline


def test_a_swapped_shift_shows_both_duties():
    text = """set Staff = {{Ann, Bo, Cy}}
set Days = {{Mon, Tue, Wed, Thu, Fri, Sat, Sun}}
set Shifts = {{Early, Late}}
var works[Staff, Days, Shifts] binary
minimize c: sum(works[s, d, h] for s in Staff, d in Days, h in Shifts)
constraint usual[d in Days]: works["Bo", d, "Early"] == 1
constraint asked: works["Ann", "Tue", "{}"] == 1"""
    found = compared(text.format("Early"), text.format("Late"))
    marks = next(chart for chart in overlays(found) if chart.name == "Schedule").figure(0, 0).marks
    assert {m.name: m.labels for m in marks if m.labels} == {
        "In both": ("Early",),
        "Another duty": ("Late, was Early",),
    }
    assert found.is_long and not compared(ONE_STAGE, TWO_STAGE).is_long

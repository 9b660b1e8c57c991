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

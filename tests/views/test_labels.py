"""A user's label is shown as written, even if it holds words that we use ourselves."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import result_of
from support.studying import InProcess

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.storage.records import Labels, Run
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.common.wording import verdict
from saddlepoint.views.presenting.plain import plain_answer, plain_figure
from saddlepoint.views.report.figures import figure_of

STOCK = """uncertain demand in [10, 30] nominal 15 "Click rate"
var stock in [0, 40] "Stock at the nominal values"
minimize cost: stock / 7 "Drag in every outcome allowed for"
constraint served: stock >= demand
"""


def chart_named(result, name):
    return next(chart for chart in charts_for(result) if chart.name == name)


def on_paper(text, name):
    job = Job(Source(text))
    run = Run(1, None, job, solve(job, lambda _: None, lambda: False), {}, Labels())
    return figure_of(run, chart_named(run.result, name), InProcess(spare=False))


def test_a_report_keeps_a_label_that_reads_like_a_gesture():
    assert on_paper(STOCK, "Price").note.endswith("breaks when “Click rate” is 30: it misses `served` by 15.")


def test_a_report_invites_no_click():
    assert on_paper(STOCK, "Set").note == "The shaded outcomes may happen."


def test_presenting_changes_our_words_alone():
    assert plain_answer(result_of(STOCK)) == (
        "Stock at the nominal values: 30. Drag in every outcome allowed for is at most 4.286 in every case allowed for."
    )


@pytest.mark.parametrize("label", ["Gap", "Nominal", "Equilibrium", "Central planner"])
def test_presenting_keeps_a_series_that_is_named_like_one_of_ours(label):
    result = result_of(f'set S = 1..3\nvar x[S] in [1, 2] "{label}"\nminimize f: sum(x[s] for s in S)')
    [bars] = plain_figure("Decisions", chart_named(result, "Decisions").figure(0), result).marks
    assert bars.name == label and np.allclose(bars.heights, 1)


def test_a_verdict_goes_by_the_reason_and_not_by_the_message():
    clash = replace(result_of("var x in [0, 1]\nconstraint c: x >= 2"), note="")
    assert "No answer meets every rule" in verdict(replace(clash, message="There is no equilibrium."))[0]
    assert "No equilibrium exists" in verdict(replace(clash, no_equilibrium=True))[0]

"""What a report says, as a reader meets it."""

from datetime import UTC, datetime

import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies.grid import read_variation
from saddlepoint.solvers.studies.point import Point
from saddlepoint.solvers.studies.sweep import plan_sweep
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.sweep_charts import SweepResults
from saddlepoint.views.report.content import report_of
from saddlepoint.views.report.studies import _sweep

DUEL = """title "Duel"
param cost[1..2] = [1, 4]
player Firm[f in 1..2]
  var q[f] in [0, 20]
  maximize profit: (10 - q[1] - q[2] - cost[f]) * q[f]
end"""


def parts_of(text):
    job = Job(Source(text))
    return {part.title: part for part in report_of(Run(1, datetime.now(UTC), job, solve(job), {}), None).parts}


def test_names_are_quoted_as_in_print():
    answer = parts_of("var x\nminimize c: x\nconstraint low: x <= 1\nconstraint high: x >= 2")["The answer"].items[0]
    assert "“Low”" in answer.words and "`" not in answer.words


def test_the_title_is_not_repeated_as_the_question():
    assert "The question" not in parts_of(DUEL)


def test_a_swept_game_lists_every_payoff():
    sweep = plan_sweep(Job(Source(DUEL)), [read_variation("cost=-100%,0%")])
    swept = SweepResults.begin(sweep, analyse(sweep.base.source))
    swept.points.update({place: Point.of(solve(sweep.job(place))) for place in swept.pending})
    rows = _sweep(swept.record(), None).part.items[-1].rows
    assert [*rows[0][1:3], *rows[1][1:3]] == pytest.approx([100 / 9, 100 / 9, 16, 1], rel=1e-4)

"""What a stress test says of clipped outcomes, and where it finds held-back ones."""

import pytest
from support.workbooks import write_sheets

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies.requests import stress_job

MODEL = """param past[1..2] = [10, 20]
random demand {}
distribution demand ~ scenarios(samples = past)
var stock
minimize cost: stock
constraint met: stock >= demand
"""
SHEETS = {"Notes": [["a", "b", "c"], [1, 2, 3]], "June": [["Day", "demand"], ["Mon", 15], ["Tue", 25]]}


def stress_of(bounds="", spread=1.0, path=None, sheet=""):
    job, data = Job(Source(MODEL.format(bounds))), path and (path.name, path.read_bytes())
    return solve(stress_job(job, solve(job), 200, 0, "model", spread, data, sheet))


def test_the_headline_counts_the_outcomes_that_were_cut_off():
    free, bounded = stress_of(spread=4), stress_of("<= 20", spread=4)
    too_high = round(200 * free.stress.plan.violation_rate)
    assert 70 < too_high == bounded.stress.clipped and bounded.stress.plan.violation_rate == 0
    assert f"{too_high} of them made milder" in bounded.message
    assert "milder" not in free.message + stress_of("<= 20").message


def test_held_back_data_comes_from_any_sheet(tmp_path):
    stress = stress_of("<= 20", path=write_sheets(tmp_path / "one.xlsx", **SHEETS)).stress
    assert (stress.plan.violation_rate, stress.origin) == (pytest.approx(0.5), "from one.xlsx, sheet June")
    assert "`demand` is 25" in stress.notes[-1]
    path = write_sheets(tmp_path / "two.xlsx", **SHEETS, July=[["Day", "demand"], ["Mon", 30]])
    assert "`June` and `July`" in stress_of(path=path).message
    assert stress_of(path=path, sheet="July").stress.plan.violation_rate == 1

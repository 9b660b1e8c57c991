import pytest
from support.models import solved

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

DEPOTS = open_model("depots")


def test_stop_keeps_the_best_checked_plan_and_the_trace():
    news = []
    result = engine.solve(Job(DEPOTS), news.append, lambda: any(p.best and p.best.values for p in news))
    assert result.status == "cancelled" and result.has_answer and result.trace
    assert result.bound < 33680 <= result.objective + 1e-6


@pytest.mark.parametrize("options", [{"iterations": 1}, {"time_limit": 0}])
def test_a_limit_is_never_optimal(options):
    assert solved(DEPOTS.text, **options)["status"] == "limit"


def test_the_compiled_job_stands_alone(tmp_path):
    (tmp_path / "c.csv").write_text("i,c\na,2\n")
    text = 'option seed = 3\nset I\nparam c[I] = table("c.csv")\nparam k = 1\nvar x >= k\nminimize f: c["a"] * x'
    news = []
    engine.solve(Job(Source(text, folder=tmp_path), settings=("k=4",)), news.append)
    (job,) = [progress.job for progress in news if progress.job]
    (tmp_path / "c.csv").unlink()
    assert job.options == {"seed": "3"} and engine.solve(job).objective == 8


@pytest.mark.parametrize(
    ("options", "words"),
    [({"orcale": "kkt"}, "did you mean `oracle`"), ({"oracle": "best"}, "`vertices`"), ({"iterations": 0.5}, "whole")],
)
def test_a_bad_option_is_bad_input(options, words):
    assert words in solved(DEPOTS.text, **options)["message"]


@pytest.mark.parametrize(
    "text",
    [
        "uncertain w in [0, 1]\nplayer P\nvar y in [0, 1] recourse\nminimize g: w * y\nend",
        "var x integer >= 0\nconstraint c: variational([x - 1], [x])",
    ],
)
def test_a_construct_without_a_method_says_so(text):
    result = solved(text)
    assert result["status"] == "error" and "no method for this yet" in result["message"]

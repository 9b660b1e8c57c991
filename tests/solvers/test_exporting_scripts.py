"""An exported cvxpy script, run by itself, against the model's own optimum."""

import runpy

import pytest
from support.models import solved

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.formats import cvxpy_writer
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.exporting import export

MODELS = {
    "whole": "var n integer in [-3, 9]\nvar b binary\nvar x >= 0\nmaximize g: n + 2 * b - x + 7\n"
    "constraint c: 2 * n + b <= 6.5 + x / 3",
    "squares": "var x\nvar y <= 1\nmaximize g: 3 * y - x^2 - x * y - y^2 + 2",
    "ball": "var x[1..2]\nvar k integer\nminimize c: x[1] + 2 * x[2] + k\n"
    "constraint b: norm([x[1], x[2], k - 0.3], 2) <= 3",
    "exponential": "var x >= 0\nvar y >= 0\nmaximize u: log(x) + 2 * log(y)\nconstraint b: x + exp(y / 4) <= 6",
    "power": "var x >= 0\nminimize c: x^1.7 - 3 * x",
    "matrix": "var t\nminimize top: t\nconstraint m: psd([[t - 2, 1], [1, t]])",
    "robust": "uncertain z[1..2]\nuncertainty u: norm(z, 2) <= 1\nvar x[1..2] >= 0\nmaximize g: x[1] + x[2]\n"
    "constraint c: (2 + z[1]) * x[1] + (3 + z[2]) * x[2] <= 10",
    "logic": "var x\nvar y\nminimize c: abs(x - 1) + 2 * abs(y - 1)\nconstraint e: x + y >= 5 or x - y <= -9",
    "leader": "var x >= 0\nminimize F: x - 4 * y\nfollower G\n var y >= 0\n minimize f: y\n constraint a: x + y >= 3\n"
    " constraint b: y <= 2 * x\n constraint c: 2 * x + y <= 12\n constraint d: 3 * x - 2 * y <= 4\nend",
}


def printed(text, folder, capsys):
    export(Job(Source(text, "model.saddle"), None, {}), folder / "script.py")
    runpy.run_path(str(folder / "script.py"))
    return capsys.readouterr().out.strip()


@pytest.mark.sweep
@pytest.mark.parametrize("most_terms", [3000, 0])
@pytest.mark.parametrize("name", MODELS)
def test_the_script_prints_the_optimum(name, most_terms, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cvxpy_writer, "_MOST_TERMS", most_terms)
    value = float(printed(MODELS[name], tmp_path, capsys).removeprefix("Optimum: "))
    assert value == pytest.approx(solved(MODELS[name])["objective"], rel=1e-5)


def test_names_and_titles_stay_text(tmp_path, capsys):
    text = """title "coding: utf-7 \\\\"
set S = {"a'); print(1) #", "é", "e"}
var lambda[S] in [0, 1]
var print in [0, 2]
var cp in [0, 4]
maximize objective: sum(lambda[s] for s in S) + print + cp
constraint c[s in S]: lambda[s] <= 0.5"""
    assert printed(text, tmp_path, capsys) == "Optimum: 7.5"


def test_a_model_with_no_plan_says_so(tmp_path, capsys):
    assert printed("var x >= 2\nminimize c: x\nconstraint d: x <= 1", tmp_path, capsys) == "No optimum: infeasible"


@pytest.mark.parametrize("cost", ["x * y", "sin(x) + y"])
def test_what_is_not_convex_is_refused(cost, tmp_path, capsys):
    with pytest.raises(InputError, match="only convex"):
        printed(f"var x in [-1, 5]\nvar y in [-1, 2]\nminimize c: {cost}", tmp_path, capsys)
    assert not list(tmp_path.iterdir())


def test_a_script_may_not_hide_the_package_that_it_imports(tmp_path):
    with pytest.raises(InputError, match="would import itself"):
        export(Job(Source(MODELS["whole"]), None, {}), tmp_path / "cvxpy.py")
    assert not list(tmp_path.iterdir())


def test_a_cone_that_an_lp_file_cannot_hold_points_to_a_script(tmp_path):
    with pytest.raises(InputError, match=r"export to `\.py`"):
        export(Job(Source(MODELS["exponential"]), None, {}), tmp_path / "model.lp")

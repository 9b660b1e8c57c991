"""`saddlepoint solvers` and `--solver`."""

import threading
from contextlib import suppress
from importlib.metadata import version

import psutil
import pytest
from support.commands import strict_json

from saddlepoint.cli.main import main
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.studies.executor import LocalPool


def test_the_list_has_versions_and_abilities(capsys):
    assert main(["solvers", "--json"]) == 0
    found = {entry["name"]: entry for entry in strict_json(capsys.readouterr().out)}
    assert found.keys() >= {"highs", "scip", "clarabel", "scs", "ipopt", "cvxpy:SCIP"}
    assert found["highs"]["version"] == version("highspy") and found["highs"]["abilities"] == ["LP", "MILP"]
    assert "MILP" in found["cvxpy:SCIP"]["abilities"] and "MILP" not in found["cvxpy:SCS"]["abilities"]


@pytest.mark.parametrize("words", [["solve", "depots"], ["sweep", "depots", "--vary", "budget=1,2"]])
def test_an_unknown_solver_is_bad_input(words, capsys):
    assert main([*words, "--solver", "higs", "--no-save"]) == 2
    assert "did you mean `highs`?" in capsys.readouterr().err


@pytest.mark.slow
def test_solvers_can_be_swept(capsys):
    assert main(["sweep", "depots", "--vary", "solver=scip,cvxpy:SCIP", "--no-save"]) == 0
    assert capsys.readouterr().out.count("33,680") >= 2


@pytest.mark.slow
def test_processes_that_share_the_cores_cap_their_threads(monkeypatch):
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.cores", lambda: 2)
    caps = set()

    def look(_):
        for child in psutil.Process().children():
            with suppress(psutil.Error):  # the other may have ended
                caps.add(child.environ().get("SADDLEPOINT_THREADS"))

    job = Job(Source("var x >= 1\nminimize f: x"))
    ends = list(LocalPool(on_phase=look).run({0: job, 1: job}, threading.Event()))
    assert "1" in caps and [end.result.objective for _, end in ends] == [1, 1]

"""`saddlepoint sweep` and `saddlepoint stress`."""

from contextlib import closing

import pytest
from support.commands import strict_json
from support.studying import without_processes
from support.workbooks import write_sheets

from saddlepoint.cli.main import main
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.storage.library import Library

SHOP = """
param parts = 1
param room[1..2] = [4, 4]
var x >= 0
maximize gain: x / parts
constraint fits: x <= room[2]
"""


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Each solver process takes a second to start."""
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.cores", lambda: 1)


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main([*map(str, words), "--json"])
        return status, strict_json(capsys.readouterr().out)

    return run


def saved(source):
    with closing(Library()) as library:
        return library.save(Job(source), solve(Job(source)))


def test_each_point_equals_the_single_solve_and_is_resumed_from_the_library(run):
    status, first = run("sweep", "depots", "--vary", "budget=0:1:0.5")
    assert status == 0 and [point["set"] for point in first["points"]] == [{"budget": b} for b in (0, 0.5, 1)]
    status, more = run("sweep", "depots", "--vary", "budget=0:2:0.5", "--resume")
    assert more["points"][:3] == first["points"]
    for point in more["points"]:
        alone = solve(Job(open_model("depots"), settings=(f"budget={point['set']['budget']}",)))
        assert (point["status"], point["objective"]) == (alone.status, alone.objective)
    with closing(Library()) as library:
        assert {found.id for found in library.runs(more["experiment"])} == {point["id"] for point in more["points"]}
        assert len(library.runs()) == 5


def test_a_grid_goes_on_past_failed_points(run, tmp_path, monkeypatch):
    without_processes(monkeypatch)
    (path := tmp_path / "shop.saddle").write_text(SHOP)
    status, found = run("sweep", path, "--vary", "parts=0,2", "--vary", "room[2]=-1,6", "--no-save")
    assert status == 0 and [
        (*point["set"].values(), point["status"], point["objective"]) for point in found["points"]
    ] == [
        (0, -1, "error", None),
        (0, 6, "error", None),
        (2, -1, "infeasible", None),
        (2, 6, "optimal", 3),
    ]
    assert run("sweep", path, "--vary", "room[2]=-1")[0] == 1
    assert run("sweep", path, "--vary", "parts=0")[0] == 2


def test_a_sweep_of_methods_reads_as_a_table(capsys, monkeypatch):
    without_processes(monkeypatch)
    assert main(["sweep", "depots", "--vary", "method=ccg,benders"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[3].split()[:3] == ["ccg", "optimal", "33,680"] and lines[-1] == "2 of 2 points have an answer."


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("sweep depots", "--vary"),
        ("sweep depots --vary budget=0:1e12:1", "more than 10,000 points"),
        ("sweep depots --vary budgte=1", "did you mean `budget`"),
        ("sweep depots --vary budget=1 --scheduler nonsense", "not a scheduler's address"),
        ("stress 7", "has no run 7"),
        ("stress 7 --samples 0", "whole number from 1"),
        ("stress 7 --data x.csv --samples 5", "leave one out"),
    ],
)
def test_bad_input(run, words, said):
    status, found = run(*words.split())
    assert (status, found["status"]) == (2, "error") and said in found["message"]


def test_stress_against_a_closed_form(run, capsys):
    run_id = saved(Source("uncertain w in [0, 2]\nvar x\nminimize cost: x + 3 * w\nconstraint c: x >= w"))
    status, found = run("stress", run_id, "--samples", 20_000, "--seed", 3)
    assert status == 0 and (found["mean"], found["worst"]) == pytest.approx((5, 8), abs=0.05)
    assert (found["violation_rate"], found["naive"]["violation_rate"], found["samples"]) == (0, 1, 20_000)
    assert main(["stress", str(run_id), "--draw", "edge"]) == 0
    assert "Worst seen" in capsys.readouterr().out


def test_stress_reads_the_sheet_that_is_named(run, monkeypatch, tmp_path):
    without_processes(monkeypatch)
    run_id = saved(Source("uncertain w in [0, 2]\nvar x\nminimize cost: x + w\nconstraint c: x >= w"))
    book = write_sheets(tmp_path / "later.xlsx", May=[["w"], [0]], June=[["w"], [1]])
    status, found = run("stress", run_id, "--data", book, "--sheet", "June")
    assert (status, found["mean"], found["clipped"]) == (0, pytest.approx(3), 0)
    assert run("stress", run_id, "--sheet", "June")[0] == 2


def test_stress_needs_unknowns(run, monkeypatch):
    without_processes(monkeypatch)
    status, found = run("stress", saved(Source(SHOP)))
    assert status == 2 and "no unknowns" in found["message"]


def test_a_radius_is_chosen(run, monkeypatch):
    without_processes(monkeypatch)
    status, found = run("stress", saved(open_model("reserve")), "--radius", "0.01,2,3", "--folds", 3)
    assert (status, found["radius"]) == (0, 2)
    assert [tried["keeps_rules"] for tried in found["radii"]] == [False, True, True]

"""`saddlepoint solve` with the real solvers."""

import pytest
from support.commands import saddlepoint, strict_json

from saddlepoint.storage.library import Library

BAKERY = """\
title "Bäckerei"
set Goods
param price[Goods] = table("prices.csv")
param oven = 10
var bake[Goods] in [0, 8]
maximize takings: sum(price[g] * bake[g] for g in Goods)
constraint room: sum(bake[g] for g in Goods) <= oven
"""


@pytest.fixture
def bakery(tmp_path):
    (tmp_path / "prices.csv").write_text("good,price\nbread,2\ncake,5\n")
    (tmp_path / "my bakery.saddle").write_text(BAKERY, encoding="utf-8")
    return tmp_path / "my bakery.saddle"


def test_a_run_is_saved_listed_and_shown_after_its_files_are_gone(bakery):
    done = saddlepoint("solve", bakery, "--json")
    solved = strict_json(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert (solved["id"], solved["status"], solved["objective"]) == (1, "optimal", pytest.approx(44))
    assert solved["duals"] == pytest.approx({"room": 2})
    for file in bakery.parent.iterdir():
        file.unlink()
    (listed,) = strict_json(saddlepoint("runs", "--json").stdout)
    assert {key: listed[key] for key in ("id", "title", "status")} == {
        "id": 1,
        "title": "Bäckerei",
        "status": "optimal",
    }
    assert strict_json(saddlepoint("show", 1, "--json").stdout) == solved
    assert b"cake,5" in Library(None).load(1).job.source.files["prices.csv"]


def test_the_flags_reach_the_solver_and_the_library(bakery, tmp_path, library_file):
    flags = ["--set", "oven=12", "--fix", "bake[cake]=6", "--method", "direct", "--time-limit", "90"]
    done = saddlepoint("solve", bakery, *flags, "--option", "tolerance=1e-5", "--library", tmp_path / "other.sqlite")
    run = Library(tmp_path / "other.sqlite").load(1)
    assert (done.returncode, run.result.objective, run.result.method) == (0, pytest.approx(42), "direct")
    assert {key: float(run.job.options[key]) for key in ("time_limit", "tolerance")} == {
        "time_limit": 90,
        "tolerance": 1e-5,
    }
    assert not library_file.exists()


def test_a_template_gets_a_readable_answer_and_no_save_keeps_nothing(library_file):
    done = saddlepoint("solve", "depots", "--no-save")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(words in done.stdout for words in ("33,680", "open[North]", "Worst case", "Independent check: passed"))
    assert not library_file.exists()


def test_no_answer_is_exit_status_1(tmp_path):
    (tmp_path / "m.saddle").write_text("var x <= 1\nminimize cost: x\nconstraint large: x >= 2\n")
    done = saddlepoint("solve", tmp_path / "m.saddle", "--json", "--no-save")
    assert (done.returncode, strict_json(done.stdout)["status"]) == (1, "infeasible")


def test_a_faulty_model_is_exit_status_2_with_its_place_and_is_not_saved(tmp_path, library_file):
    (tmp_path / "m.saddle").write_text("var amount >= 0\nminimize cost: amuont\n")
    done = saddlepoint("solve", tmp_path / "m.saddle", "--json")
    (fault,) = strict_json(done.stdout)["diagnostics"]
    assert (done.returncode, fault["line"], fault["column"]) == (2, 2, 16)
    assert not library_file.exists()


def test_it_works_in_a_folder_full_of_the_users_own_modules(bakery):
    for name in ("model", "numpy", "gui", "lark", "argparse"):
        (bakery.parent / f"{name}.py").write_text("raise SystemExit(9)")
    done = saddlepoint("solve", bakery.name, "--json", cwd=bakery.parent)
    assert strict_json(done.stdout)["status"] == "optimal"


def test_no_command_imports_qt_in_either_process():
    env = {"PYTHONPROFILEIMPORTTIME": "1", "SADDLEPOINT_DEBUG": "1"}
    commands = (["solve", "production"], ["templates"], ["runs"], ["show", 1], ["--help"], ["--version"])
    done = [saddlepoint(*words, env=env) for words in commands]
    imports = "".join(one.stderr for one in done)
    assert [one.returncode for one in done] == [0] * len(commands)
    assert "highspy" in imports
    assert not any(name in imports for name in ("PySide6", "pyqtgraph", "saddlepoint.gui"))

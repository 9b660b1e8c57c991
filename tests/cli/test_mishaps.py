"""The command when the solver, the library or the console lets it down."""

import os
import sys
from contextlib import suppress

import pytest
from support.commands import SCRIPTED_COMMAND, saddlepoint, strict_json
from support.sample_results import full_result

from saddlepoint.cli.main import main
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.storage.library import Library

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, pipes or terminals")


@pytest.fixture
def solve(scripted_solver, tmp_path):
    def solve(script, *flags, **options):
        (tmp_path / "m.saddle").write_text(script)
        return saddlepoint("solve", tmp_path / "m.saddle", *flags, command=SCRIPTED_COMMAND, **options)

    return solve


@pytest.fixture
def saved_run():
    return Library(None).save(Job(Source("")), full_result())


@on_posix
@pytest.mark.parametrize("then", ["wait", "hang"])
def test_ctrl_c_keeps_and_saves_what_was_found(solve, then):
    done = solve(f"find interrupt {then}", "--json")
    result = strict_json(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert (result["status"], result["values"]) == ("cancelled", {"x": 7})
    assert Library(None).load(result["id"]).result.objective == 7


PRESSES_CTRL_C = """
import signal, sys
from saddlepoint.cli import main, progress
from saddlepoint.solvers.process import child

child.WORKER = "support.scripted_worker"
progress.ProgressLine.update = lambda _, news: news.phase == "Hanging" and signal.raise_signal(signal.SIGINT)
sys.exit(main.main())
"""


def test_ctrl_c_ends_a_solver_that_never_hears_it(scripted_solver, tmp_path):
    """On Windows the solver has a console of its own, so only the command gets the signal."""
    (model := tmp_path / "m.saddle").write_text("find hang")
    result = strict_json(saddlepoint("solve", model, "--json", command=[sys.executable, "-c", PRESSES_CTRL_C]).stdout)
    assert (result["status"], result["values"], result["id"]) == ("cancelled", {"x": 7}, 1)


def test_a_time_limit_with_nothing_found_is_exit_status_1(solve):
    done = solve("hang", "--json", "--no-save", "--time-limit", "0.01")
    assert (done.returncode, strict_json(done.stdout)["status"]) == (1, "limit")


def test_a_crash_is_a_saved_run_and_exit_status_1(solve):
    done = solve("chatter crash", "--json")
    result = strict_json(done.stdout)
    assert (done.returncode, done.stderr, result["status"], result["id"]) == (1, "", "error", 1)


def test_a_result_that_cannot_be_saved_is_still_printed(solve, library_file):
    library_file.write_text("not a library")
    done = solve("", "--json")
    result = strict_json(done.stdout)
    assert (done.returncode, result["objective"], result["id"]) == (0, 7, None)
    assert "not saved" in done.stderr and "damaged" in done.stderr


@on_posix
def test_a_terminal_gets_live_progress_that_is_wiped_at_the_end(solve):
    screen, terminal = os.openpty()
    done = solve("find hang", "--no-save", "--time-limit", "0.5", stderr=terminal, env={"COLUMNS": "60"})
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as reader, suppress(OSError):
        while chunk := reader.read(4096):
            shown += chunk
    assert "Hanging · iteration 2 · upper 7" in shown.decode()
    assert shown.endswith(b"\r" + b" " * 59 + b"\r")
    assert "Hanging" not in done.stdout


@pytest.mark.parametrize("words", [["show", "1"], ["show", "1", "--json"], ["--help"]])
def test_a_reader_that_has_left_causes_no_noise(saved_run, words):
    reading, writing = os.pipe()
    os.close(reading)
    done = saddlepoint(*words, stdout=writing, env={"PYTHONUNBUFFERED": ""})
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")


def test_redirected_output_keeps_every_letter(saved_run):
    done = saddlepoint("show", saved_run, env={"PYTHONIOENCODING": "", "LC_ALL": "C.UTF-8"})
    assert "Two-stage robust · 6 decisions" in done.stdout and "open[Süd]" in done.stdout


def test_an_ascii_console_gets_stand_ins(saved_run):
    done = saddlepoint("show", saved_run, env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "Two-stage robust - 6 decisions" in done.stdout
    assert r"open[S\xfcd]" in done.stdout


def test_a_slip_of_our_own_is_a_sentence(monkeypatch, capsys):
    monkeypatch.setattr("saddlepoint.cli.templates.templates", lambda: 1 / 0)
    assert main(["templates", "--json"]) == 1
    assert "failed unexpectedly (ZeroDivisionError" in strict_json(capsys.readouterr().out)["message"]

"""Stop, crashes, late results and a library that cannot be written."""

import os
import random
import signal

import pytest

from saddlepoint.model.core.result import Status

pytestmark = pytest.mark.usefixtures("own_processes")


def endless_model():
    """A market split problem: plans come at once, and proving one best takes hours."""
    draw = random.Random(1)
    share = [[draw.randrange(100) for _ in range(60)] for _ in range(7)]
    return f"""set R = 1..7
set C = 1..60
param share[R, C] = {share}
param half[r in R] = floor(sum(share[r, c] for c in C) / 2)
var x[C] binary
var over[R] >= 0
var under[R] >= 0
minimize miss: sum(over[r] + under[r] for r in R)
constraint split[r in R]: sum(share[r, c] * x[c] for c in C) + under[r] - over[r] = half[r]
"""


def start_endless_solve(ui):
    ui.open_text(endless_model())
    ui.click(ui.window.header.solve_button)
    ui.until(lambda: ui.answer.progress.values["Best answer"].text() != "–")
    assert ui.workspace.solver.running


def test_stop_keeps_what_was_found(ui):
    start_endless_solve(ui)
    ui.until(lambda: ui.charts.figure)
    assert ui.result is None  # so that chart was drawn live
    assert not ui.window.header.solve_button.isEnabled()
    ui.press("Esc")
    ui.until_ended()
    assert ui.result.status is Status.CANCELLED
    assert ui.result.values and ui.result.trace
    assert "Stopped" in ui.answer.headline.verdict.text()
    assert ui.window.header.solve_button.isEnabled() and not ui.window.header.stop_button.isEnabled()
    ui.until_saved()


def test_a_killed_solver_is_a_failed_run_and_the_next_solve_works(ui):
    start_endless_solve(ui)
    os.kill(ui.workspace.solver.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    ui.until_ended()
    assert ui.result.status is Status.ERROR
    assert ui.answer.headline.verdict.property("tone") == "bad"
    ui.until_saved()
    ui.pick_template("depots")
    assert ui.solve().objective == pytest.approx(33_680)


def test_the_result_of_an_abandoned_solve_never_lands(ui):
    landed = []
    ui.workspace.solver.finished.connect(lambda job, result: landed.append(result.status))
    start_endless_solve(ui)
    ui.pick_template("production")
    assert ui.workspace.outcome.result is None
    ui.solve()  # queued behind the abandoned solve, which has therefore ended
    assert landed == [Status.OPTIMAL]


def test_a_change_during_a_solve_marks_its_result(ui):
    start_endless_solve(ui)
    ui.type_at_end("# a thought")
    ui.click(ui.window.header.stop_button)
    ui.until_ended()
    assert "Out of date" in ui.answer.headline.verdict.text()
    ui.press("Ctrl+Z")
    assert not ui.workspace.outcome.stale


def test_closing_during_a_solve_ends_the_solver(ui):
    start_endless_solve(ui)
    ui.quit()
    assert ui.workspace.solver.pid is None


def test_a_run_that_cannot_be_saved_is_still_shown(start, tmp_path):
    library = tmp_path / "broken.sqlite"
    library.write_text("not a database, whatever its name says")
    ui = start(library=library)
    ui.pick_template("production")
    assert ui.solve().status is Status.OPTIMAL
    ui.until(ui.answer.headline.unsaved.isVisible)
    assert ui.answer.headline.unsaved.text().startswith("This run was not saved.")
    assert ui.chart("Decisions").x.title == "Products"
    ui.press("Ctrl+3")
    ui.until(lambda: "broken.sqlite" in ui.window.runs.placeholder.words.text())


def test_bad_input_gets_a_sentence_and_is_no_run(ui):
    ui.open_text("var cost >= 0\nminimize z: cots\n")
    assert ui.solve().diagnostics
    assert "did you mean `cost`?" in ui.answer.headline.words.text()
    ui.press("Ctrl+3")
    ui.until(lambda: ui.workspace.history.runs == [])

"""The Studies page, by clicks and keys."""

import numpy as np
import pytest
from PySide6.QtTest import QTest
from support.depot_choice import TWO_STAGE
from support.driver import LEFT, cells, words_in
from support.studying import without_processes
from support.workbooks import write_sheets

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.process.supervisor import Finished
from saddlepoint.storage.library import Library

SHOP = """title "<b>Shop</b>"
param parts = 2 "Parts"
param room = 4 "Room"
var x >= 0
maximize gain: x / parts
constraint fits: x <= room
"""


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Each solver process takes a second to start."""
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.cores", lambda: 1)


def study(ui, title):
    page = ui.window.studies
    ui.press("Ctrl+4")
    ui.until(lambda: page.views)
    ui.click_tab(page.tabs.tabBar(), title)
    return page.views[title]


def carry_out(ui, view, button=None):
    ui.click(button or view.start_button)
    ui.until(lambda: not view.running and not view.is_solving)


def click_chart(view, x, y):
    canvas = view.chart.card.canvas
    canvas.grab()
    QTest.mouseClick(canvas.viewport(), LEFT, pos=canvas.place_of(x, y))


def test_a_curve_is_stopped_and_resumed_and_its_points_open(ui):
    ui.pick_template("depots")
    view = study(ui, "Sweep")
    for field, text in zip(view.first.ends, ("0", "2", "0,5"), strict=True):
        ui.type_into(field, text, None)
    ui.press("Return")
    ui.press("Esc")
    ui.until(lambda: not view.running)
    assert view.swept.pending and "to go" in view.headline.text()
    carry_out(ui, view, view.resume_button)
    line = view.chart.figure.marks[0]
    alone = [solve(Job(open_model("depots"), settings=(f"budget={x}",))).objective for x in line.x]
    assert line.x.tolist() == [0, 0.5, 1, 1.5, 2] and line.y.tolist() == alone
    assert "rises" in view.headline.text() and not view.resume_button.isVisible()
    ui.until(lambda: all(point.run_id for point in view.swept.points.values()))
    click_chart(view, 0.5, alone[1])
    ui.until(lambda: ui.result)
    assert ui.window.page is ui.page and ui.result.objective == alone[1] and "budget = 0.5" in ui.text
    ui.until_read()
    assert len(cells(study(ui, "Sweep").table)) == 5 and not view.stale.isVisible()
    ui.pick_template("production")
    assert study(ui, "Sweep").swept is None


def test_a_heat_map_has_gaps_where_points_fail(ui, monkeypatch):
    without_processes(monkeypatch)
    ui.open_text(SHOP)
    view = study(ui, "Sweep")
    view.second.choice.setCurrentIndex(2)
    ui.type_into(view.first.listed, "1,,2")
    assert "holds a blank" in view.fault.text() and not view.running
    ui.type_into(view.first.listed, "0, 1, 2", None)
    ui.type_into(view.second.listed, "4, 6", None)
    carry_out(ui, view)
    np.testing.assert_allclose(view.chart.figure.marks[0].values, [[np.nan, 6, 3], [np.nan, 4, 2]])
    assert "Failed" in cells(view.table)[0][-1] and "<b>Shop</b>" in words_in(view)
    ui.until(lambda: view.swept.points[5].run_id)
    click_chart(view, 2, 0)
    ui.until(lambda: ui.result)
    assert ui.result.objective == 3
    ui.until_read()
    stress = study(ui, "Stress test")
    assert not stress.start_button.isEnabled() and "no unknowns" in stress.placeholder.words.text()


def test_a_race_has_every_method_that_fits(ui, monkeypatch):
    without_processes(monkeypatch)
    ui.pick_template("depots")
    view = study(ui, "Race")
    carry_out(ui, view)
    rows = cells(view.table)
    fitting = {choice.method.name for choice in ui.workspace.reader.reading.choices if choice.reason is None}
    assert {row[0] for row in rows} == fitting and len(view.chart.figure.x.categories) == len(fitting)
    assert (rows[0][1], rows[0][3], rows[-1][3]) == ("33,680", "Exact", "Safe, maybe not best")
    assert rows[0][0] in view.headline.text()
    ui.until(lambda: all(point.run_id for point in view.points.values()))
    ui.click_cell(view.table, 1, 0)
    ui.press("Return")
    ui.until(lambda: ui.result)
    assert ui.result.method == rows[1][0]


def test_a_stress_test_solves_first_and_reads_held_back_data(ui, tmp_path, monkeypatch):
    without_processes(monkeypatch)
    ui.pick_template("newsvendor")
    view = study(ui, "Stress test")
    carry_out(ui, view)
    assert ui.result and view.result.stress.plan.worst == pytest.approx(40)
    assert sum(view.chart.figure.marks[0].heights) == pytest.approx(100) and len(view.chart.figure.marks) == 4
    (path := tmp_path / "later.csv").write_text("demand\n50\n200\n")
    view.origin.setCurrentIndex(view.origin.findData("data"))
    ui.type_into(view.path, str(tmp_path / "missing.csv"))
    ui.until(view.fault.isVisible)
    ui.type_into(view.path, str(path), None)
    carry_out(ui, view)
    assert view.result.stress.plan.values.tolist() == pytest.approx([90, 240]) and not view.fault.isVisible()
    book = write_sheets(tmp_path / "later.xlsx", May=[["demand"], [50]], June=[["demand"], [200], [200]])
    ui.type_into(view.path, str(book), None)
    ui.until(view.sheet.isVisible)
    view.sheet.setCurrentText("June")
    carry_out(ui, view)
    assert view.result.stress.plan.values.tolist() == pytest.approx([240, 240])


def test_the_best_radius_goes_into_the_model(ui, monkeypatch):
    without_processes(monkeypatch)
    ui.pick_template("reserve")
    view = study(ui, "Radius")
    ui.type_into(view.radii, "0.01, 2", None)
    ui.type_into(view.folds, "3", None)
    carry_out(ui, view)
    assert [row[3] for row in cells(view.table)] == ["✕ No", "✓ Yes"]
    ui.click(view.use_button)
    assert "param doubt = 2 " in ui.text


def test_studies_are_shown_again_when_their_run_is_reopened(start, ui, monkeypatch):
    without_processes(monkeypatch)
    ui.open_text(TWO_STAGE)
    tested = study(ui, "Stress test")
    ui.type_into(tested.samples, "20", then="")
    carry_out(ui, tested)
    view = study(ui, "Sweep")
    view.first.choice.setCurrentIndex(view.first.choice.findData("haul%"))
    ui.type_into(view.first.listed, "-50%, 50", then="")
    carry_out(ui, view)
    assert "between -50 % and +50 % (“Open” adds Near, and drops Far)" in view.headline.text()
    ui.until(lambda: len(Library().studies(1)) == 2)
    later = start()
    later.window.files.open_run(1)
    later.until(lambda: later.result)
    again = study(later, "Sweep")
    later.until(lambda: again.swept and again.first.listed.text())
    assert again.headline.text() == view.headline.text() and again.first.variation() == view.first.variation()
    assert [point.run_id for point in again.swept.points.values()] == [2, 3]
    again = study(later, "Stress test")
    later.until(lambda: again.result)
    assert again.result.message == tested.result.message and not again.stale.isVisible()


def test_a_point_has_a_note_for_a_crash_until_it_is_saved(ui, monkeypatch, library_file):
    def notes():
        return list(library_file.parent.glob("*-solving-*"))

    def solve_here(pool, supervisor, job, halt):
        seen.append(len(notes()))
        return Finished(job, solve(job))

    seen = []
    monkeypatch.setattr("saddlepoint.solvers.studies.executor.LocalPool._solve", solve_here)
    ui.open_text(SHOP)
    view = study(ui, "Sweep")
    ui.type_into(view.first.listed, "1, 2", None)
    carry_out(ui, view)
    ui.until(lambda: not notes())
    assert len(seen) == 2 and all(seen)
    assert [run.ending for run in Library(library_file).runs() if run.labels.experiment] == ["optimal"] * 2

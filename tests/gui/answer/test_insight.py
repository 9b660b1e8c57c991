"""What the window shows beside an answer, or in place of one."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QTableView
from support.driver import cells, words_in
from support.models import result_of

from saddlepoint.gui.answer.findings import FindingRow
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.core.result import Goal, Iteration, Result, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.views.charts.registry import charts_for

CLASH = """var x in [0, 4]
var y >= 0
minimize cost: x + y
constraint much: x + y >= 10 "Make enough"
constraint spare: x - y <= 50
constraint little: y <= 3
"""
WORKSHOP = """var x >= 0 {kind} "Vans"
var y >= 0 {kind} "Lorries"
maximize gain: 3 * x + 5 * y "Profit [EUR]"
constraint a: x <= 4
constraint b: 2 * y <= 12
constraint c: 3 * x + 2 * y <= 18 "Hours"
"""


def rows_in(view):
    return {row.accessibleName(): row for row in view.findChildren(FindingRow) if row.isVisibleTo(view)}


def blamed_lines(ui):
    return sorted(mark.blockNumber() + 1 for mark, _ in ui.editor.blamed)


def hovered(ui, x, y):
    canvas = ui.charts.card.canvas
    QTest.mouseMove(canvas.viewport(), canvas.place_of(x, y))
    ui.until(canvas.hover.isVisible)
    return canvas.hover.text().splitlines()


def test_a_conflict_leads_is_marked_and_leads_to_its_line(ui):
    ui.open_text(CLASH)
    ui.solve()
    view = ui.answer.tabs.currentWidget()
    ui.until(lambda: rows_in(view))
    names = list(rows_in(view))
    assert names[:3] == ["“Make enough”. Line 4", "“Little”. Line 6", "“x” ≤ 4. Line 1"] and " by 3." in names[3]
    assert "“Make enough”" in words_in(view) and blamed_lines(ui) == [1, 4, 6]
    ui.click(rows_in(view)["“Little”. Line 6"])
    assert ui.editor.hasFocus() and ui.editor.textCursor().selectedText() == "constraint little: y <= 3"
    ui.press("Ctrl+Home")
    ui.press("Return")
    assert not blamed_lines(ui)
    rows_in(view)["“Make enough”. Line 4"].setFocus()
    ui.press("Return")
    assert ui.editor.textCursor().blockNumber() + 1 == 5
    ui.press("Ctrl+Z")
    assert blamed_lines(ui) == [1, 4, 6]
    ui.workspace.open_document.rewrite(CLASH.replace("<= 3", "<= 9"))
    assert ui.solve().checked and ui.answer.tabs.currentWidget() is ui.charts


def test_runaway_decisions_are_named(ui):
    ui.open_text("var x >= 0\nvar y\nvar z in [0, 1]\nmaximize gain: x + z\nconstraint c: x + 2 * y = 1")
    ui.solve()
    ui.until(lambda: rows_in(ui.answer.tables))
    assert list(rows_in(ui.answer.tables)) == [
        "x rises by 1 at each step. Line 1",
        "y falls by 0.5 at each step. Line 2",
    ]


def test_shadow_prices_come_with_slack_and_range(ui):
    ui.open_text(WORKSHOP.format(kind=""))
    ui.solve()
    view = ui.show_answer("Answer")
    [table] = [found for found in view.findChildren(QTableView) if found.accessibleName() == "Shadow prices"]
    assert cells(table) == [["0", "2", "2", "∞"], ["1.5", "0", "6", "6"], ["1", "0", "6", "6"]]
    assert "Hours: each unit more raises Profit by 1 EUR. This holds from 6 less to 6 more." in words_in(view)


def test_a_bound_never_looks_like_an_answer(ui):
    ui.open_text(WORKSHOP.format(kind=""))
    bound = replace(ui.solve(), status=Status.BOUND)  # the worst case: a point and a passed check come with it
    ui.workspace.outcome.show(Job(ui.workspace.open_document.source), bound)
    assert ui.answer.headline.verdict.text() == "△ Only a bound, not an answer"
    assert [ui.answer.progress.values[name].text() for name in ("Best answer", "Bound")] == ["–", "36"]
    assert [chart.name for chart in charts_for(bound)] == ["Region"]
    assert not [mark for mark in charts_for(bound)[0].figure().marks if "answer" in mark.name.lower()]
    view = ui.show_answer("Answer")
    assert "no plan to show" in words_in(view)[0] and not view.findChildren(QTableView)


@pytest.mark.parametrize(("status", "words"), [(Status.CANCELLED, "Stopped"), (Status.NOT_CONVERGED, "Did not settle")])
def test_a_game_cut_short_is_a_last_point_and_no_failure(ui, status, words):
    ui.pick_template("cournot")
    stopped = replace(result_of(open_model("cournot").text, "best-response", iterations=1), status=status)
    ui.workspace.outcome.show(Job(ui.workspace.open_document.source), stopped)
    assert ui.answer.headline.verdict.text() == f"△ {words} · last point reached, not an equilibrium"
    assert "No player gains alone: not yet" in words_in(ui.show_answer("Check"))


def test_the_region_of_two_decisions(ui, tmp_path):
    ui.open_text(WORKSHOP.format(kind="integer"))
    ui.solve()
    figure = ui.chart("Region")
    assert (figure.x.title, figure.y.title) == ("Vans", "Lorries") and ui.drawn("Answer") == ([2], [6])
    dots = {(x, y) for x in range(5) for y in range(7) if 3 * x + 2 * y <= 18}
    assert set(zip(*ui.drawn("Whole-number plans"), strict=True)) == dots
    x, y = np.array(ui.drawn("As good as the answer"))
    assert 3 * x + 5 * y == pytest.approx(36)
    assert hovered(ui, 2, 6) == ["Answer", "Vans: 2", "Lorries: 6", "Profit (EUR): about 36"]
    assert hovered(ui, 1.5, 2.5)[0] == "Allowed" and hovered(ui, 3.6, 5.5)[0] == "Breaks a rule"
    canvas = ui.charts.card.canvas
    inside, outside = (canvas.grab().toImage().pixelColor(canvas.place_of(*at)) for at in ((0.3, 5.6), (3.8, 4.4)))
    assert inside.blue() - inside.red() > 20 > outside.blue() - outside.red()
    ui.charts.tools.save(tmp_path / "region.csv")
    assert {"Answer,2,6", "Whole-number plans,4,3"} <= set(
        (tmp_path / "region.csv").read_text("utf-8-sig").splitlines()
    )


def test_an_equality_and_the_path_of_a_local_method(ui):
    ui.open_text("var x in [-2, 2] start 2\nvar y in [-2, 2] start 1\nminimize z: x * y\nconstraint c: x^2 + y^2 = 2")
    ui.workspace.setup.choose("convex-concave")
    path = ui.solve().plane.path
    ui.chart("Region")
    assert np.hypot(*ui.drawn("Equality holds")) == pytest.approx(np.sqrt(2), abs=1e-3)
    assert pytest.approx(path) == np.array(ui.drawn("Path of the method")).T


def test_a_function_stands_beside_its_pieces(ui):
    ui.open_text('var x in [0, 6] "Speed"\nminimize z: sin(x)')
    ui.workspace.setup.choose("piecewise")
    result = ui.solve()
    assert ui.chart("Pieces").x.title == "Speed"
    for name in ("Function as written", "Straight pieces"):
        x, y = ui.drawn(name)
        assert y == pytest.approx(np.sin(x), abs=1e-9)
    assert ui.drawn("Answer")[0] == pytest.approx(result.values[0].values)
    assert hovered(ui, *np.ravel(ui.drawn("Answer")))[0] == "Answer"


def test_a_search_is_drawn_in_steps_over_time_and_a_wild_start_runs_off_the_plot(ui):
    ui.open_text("var x")
    trace = Iteration(1, 0.1, None, 1e6), Iteration(2, 0.2, 90.0, 110.0), Iteration(3, 3.0, 95.0, 100.0)
    found = Result(Status.LIMIT, "", seconds=4.0, goal=Goal("cost", "", "minimize"), trace=trace)
    ui.workspace.outcome.show(Job(ui.workspace.open_document.source), found)
    figure = ui.chart("Convergence")
    assert figure.x.title == "Time (s)" and 80 < figure.y.ends[0] < 90 and 110 < figure.y.ends[1] < 120
    assert ui.drawn("Best possible (lower bound)") == ([0.2, 3, 3, 4, 4], [90, 90, 95, 95, 95])
    assert hovered(ui, 2.5, 100)[1:] == ["Best plan found (upper bound): 110", "Best possible (lower bound): 90"]

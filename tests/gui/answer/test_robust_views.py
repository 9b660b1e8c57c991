"""The views of a robust answer, and the questions behind them."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTableView
from support.answers import chart, marks, points, solve, until_answered
from support.driver import LEFT, cells, words_in

from saddlepoint.gui.answer.guarantee_card import GuaranteeCard
from saddlepoint.gui.charts.export import csv_bytes
from saddlepoint.model.runs.wording import ASSUMPTION
from saddlepoint.views.common.questions import WORKING
from saddlepoint.views.common.robust_questions import ProjectionQuestion

STOCK = """param most = 8
uncertain demand in [10, 30] nominal 15 "Demand [t]"
var stock in [0, 40]
var rushed in [0, most] recourse
minimize cost: 2 * stock + 1 * rushed "Cost [EUR]"
constraint served: stock + rushed >= demand
"""


def tables(view):
    return {found.accessibleName(): cells(found) for found in view.findChildren(QTableView) if found.isVisibleTo(view)}


def choose(box, text):
    box.setFocus()
    QTest.keyClick(box, Qt.Key.Key_Home)
    for _ in range(box.findText(text, Qt.MatchFlag.MatchStartsWith)):
        QTest.keyClick(box, Qt.Key.Key_Down)
    assert box.currentText().startswith(text)


def click_at(ui, x, y):
    canvas = ui.charts.card.canvas
    QTest.mouseClick(canvas.viewport(), LEFT, pos=canvas.place_of(x, y))
    until_answered(ui)
    assert ui.answer.tabs.currentWidget() is ui.answer.what_if
    return ui.answer.what_if


def type_unknown(ui, row, text):
    ui.click_cell(ui.answer.what_if.unknowns.table, row, 0)
    ui.press("F2")
    ui.type_into(QApplication.focusWidget(), text)
    until_answered(ui)


def test_the_set_in_two_chosen_unknowns(ui, own_processes):
    result = solve(ui, "depots")
    assert ui.chart("Set").note == WORKING
    choose(ui.charts.pickers.boxes["Across"], "Town 1")
    choose(ui.charts.pickers.boxes["Up"], "Town 2")
    until_answered(ui)
    found = marks(ui.charts.figure)
    assert sorted(points(found["Possible"])) == [[0, 0], [0, 1], [0.2, 1], [1, 0], [1, 0.2]]
    assert points(found["Nominal"]) == [[0, 0]]
    assert points(found["Worst case"]) == [result.worst_case[0].values[:2].round(6).tolist()]
    rounds = found["Each round's worst case"]
    assert rounds.x.tolist() == [entry.worst_case["surge[1]"] for entry in result.trace]
    assert all(str(entry.iteration) in " ".join(rounds.labels) for entry in result.trace)
    assert b"Possible,0,1" in csv_bytes(ui.charts.figure)


def test_a_click_in_the_set_tries_the_plan_there(ui):
    solve(ui, "outages")
    chart(ui, "Set")
    view = click_at(ui, 0.1, 0.15)  # whole unknowns are rounded
    assert view.choice.currentText() == "Nominal"
    solve(ui, "depots")
    ui.show_answer("Charts")
    worst = marks(chart(ui, "Set"))["Worst case"]
    assert "33,680, as in the worst case" in click_at(ui, worst.x[0], worst.y[0]).verdict.text()
    ui.show_answer("Charts")
    click_at(ui, 0.5, 0.3)
    outcome = [float(row[0]) for row in cells(view.unknowns.table)]
    assert view.choice.currentText() == "Your own" and sorted(outcome) == pytest.approx([0, 0.3, 0.5], abs=0.02)
    [shipped] = (rows for name, rows in tables(view).items() if "shipped" in name)
    assert np.array(shipped, float).sum(axis=0) == pytest.approx([206, 274, 220] + 40 * np.array(outcome))


def test_one_unknown_is_an_interval(ui):
    solve(ui, STOCK)
    figure = chart(ui, "Set")
    assert set(marks(figure)["Possible"].x) == {10, 30} and not ui.charts.pickers.boxes
    assert figure.x.title == "Demand (t)" and figure.y.categories[:3] == ("Nominal", "Worst case", "Round 1")
    assert click_at(ui, 15, 0).choice.currentText() == "Nominal"


def test_the_recourse_at_a_picked_or_typed_outcome(ui):
    solve(ui, STOCK)
    ui.press("Alt+0")
    view = ui.answer.what_if
    until_answered(ui)
    assert tables(view)["Decisions made later"] == [["8"]]
    choose(view.choice, "Nominal")
    until_answered(ui)
    assert view.verdict.text() == "✓ The plan holds here. Cost is 44 EUR, against 52 EUR in the worst case."
    type_unknown(ui, 0, "25")
    assert view.choice.currentText() == "Your own" and tables(view)["Decisions made later"] == [["3"]]
    type_unknown(ui, 0, "35")
    assert "outside the set" in view.verdict.text() and "misses `served` by 5" in view.verdict.text()
    for text, complaint in (("inf", "finite"), ("many", "not a number")):
        type_unknown(ui, 0, text)
        assert complaint in view.unknowns.complaint.text() and "by 5" in view.verdict.text()


def test_a_rule_is_shown_and_followed(ui):
    rule = solve(ui, "inventory").rule
    heat = chart(ui, "Rule").marks[0].values
    assert heat == pytest.approx(rule.slopes, abs=1e-8) and not np.triu(heat).any()
    listed = tables(ui.show_answer("Answer"))["Rule for later decisions Order (t)"]
    assert [float(row[0]) for row in listed] == pytest.approx(rule.constants, abs=1e-3)
    view = ui.show_answer("What if")
    choose(view.choice, "Nominal")
    type_unknown(ui, 1, "70")
    orders = [float(row[0]) for row in tables(view)["Decisions made later"]]
    assert orders == pytest.approx(rule.constants + rule.slopes @ [40, 70, 80, 100, 70, 50], abs=1e-3)
    assert view.verdict.text().startswith("✓")


def test_the_price_of_robustness(ui, own_processes):
    solve(ui, STOCK)
    assert ui.chart("Price").note == WORKING and not ui.charts.copy_button.isEnabled()
    assert chart(ui, "Price").note == (
        "If all goes as expected, the robust plan gives up 22 EUR (100 %). "
        "The plan that ignores uncertainty breaks when “Demand (t)” is 30: it misses `served` by 15."
    )
    assert ui.drawn("Robust plan")[1] == [44, 52] and ui.charts.copy_button.isEnabled()
    solve(ui, "pension")
    naive, robust = (bars.heights for bars in chart(ui, "Price").marks)
    assert naive[0] > robust[0] > robust[1] > naive[1] and "points better than" in ui.charts.figure.note


def test_the_worst_case_of_a_chosen_line(ui):
    solve(ui, "blending")
    ui.chart("Worst case")
    choose(ui.charts.pickers.boxes["Case"], "Worst for “Little fibre”")
    assert ui.drawn("Worst case")[1] == ui.drawn("Nominal")[1]  # protein is nothing to that line
    choose(ui.charts.pickers.boxes["Show"], "Fibre")
    assert sum(ui.drawn("Worst case")[1]) > sum(ui.drawn("Nominal")[1])


def test_inner_and_outer_bounds(ui):
    trace = solve(ui, "outages").trace
    ui.chart("Inner search")
    assert ui.drawn("Outer lower bound")[1] == [entry.lower for entry in trace]
    x, y = map(np.array, ui.drawn("Inner lower bound"))
    assert y[~np.isnan(y)].tolist() == [low for entry in trace for low, _ in entry.inner]
    assert (np.diff(x) > 0).all()


def test_a_wanted_probability_becomes_a_size(ui):
    solve(ui, "pension")
    card = ui.show_answer("Answer").findChild(GuaranteeCard)
    assert "at least 80 %" in card.promise.text() and ASSUMPTION in words_in(card)
    for typed, words in {"90": "radius of 2.146", "100": "at once", "101": "0 to 100", "x": "not a number"}.items():
        ui.type_into(card.wanted, typed)
        assert words in card.needed.text()


def test_the_pareto_verdict_of_a_model_with_an_option_line(ui):
    solve(ui, "option pareto = true\nuncertain w in [0, 2]\nvar x in [0, 1] start 0\nmaximize f: 5 + w * x")
    words = words_in(ui.show_answer("Answer"))
    assert "The start plan could gain 1 at the set's centre, and lose nowhere." in words
    assert "Some plans with the same worst case are not efficient." in words
    assert not ui.workspace.outcome.stale


def test_outcomes_that_together_defeat_every_plan(ui):
    solve(ui, 'uncertain w in [1, 3] nominal 2 "Load"\nvar x\nconstraint c: x == w')
    assert ui.answer.tabs.tabText(ui.answer.tabs.currentIndex()) == "Why no answer"
    [[*defeating, nominal]] = tables(ui.answer.tables)["Outcomes that together defeat every plan"]
    assert len(set(defeating)) == 2 and nominal == "2"
    assert not ui.answer.tabs.isTabVisible(ui.answer.tabs.indexOf(ui.answer.what_if))
    ui.show_answer("Charts")
    assert marks(chart(ui, "Set"))["Defeating outcome"].x.tolist() == list(map(float, defeating))


def test_one_defeating_outcome_stands_above_its_clash(ui):
    solve(ui, STOCK.replace("[0, 40]", "[0, 12]"))
    assert ui.answer.headline.words.text().startswith(
        "No plan meets all the rules: one possible outcome defeats every plan."
    )
    assert {"The outcome that defeats every plan", "What clashes"} <= set(words_in(ui.answer.tables))


def test_questions_are_about_the_run_on_show_and_are_no_runs(ui):
    solve(ui, STOCK)
    ui.until_saved()
    ui.set_number("most", "0")
    ui.until_read()
    assert chart(ui, "Price").marks[0].heights[0] == 22  # 30 without rushing
    ui.pick_template("production")
    ui.open_run()
    assert chart(ui, "Price").marks[0].heights[0] == 22
    ui.click_tab(ui.window.header.pages, "Runs")
    ui.until(lambda: ui.window.runs.runs.rowCount())
    assert ui.window.runs.runs.rowCount() == 1


def test_a_solve_ends_an_open_question_and_its_answer_is_dropped(ui, own_processes):
    solve(ui, STOCK)
    ui.set_number("most", "0")
    ui.chart("Price")
    assert ui.workspace.questions.working
    ui.press("F5")
    assert not ui.workspace.questions.working
    ui.until_ended()
    assert chart(ui, "Price").marks[0].heights[0] == 30


def test_a_question_that_fails_is_a_line_of_text(ui, monkeypatch):
    monkeypatch.setattr(
        "saddlepoint.views.charts.kinds.price_of_robustness.PriceOfRobustnessQuestion",
        lambda: ProjectionQuestion(("no", "such")),
    )
    solve(ui, STOCK)
    assert chart(ui, "Price").note.startswith("This could not be worked out.")
    assert not ui.charts.card.canvas.isVisible()


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["pension", "blending", "wind", "network", "inventory", "outages", "regret"])
def test_every_view_of_a_template(ui, name):
    ui.window.resize(1280, 720)
    solve(ui, name)
    ui.chart("Set")
    for title in [ui.charts.chips.tabText(place) for place in range(ui.charts.chips.count())]:
        assert chart(ui, title).marks and "could not" not in ui.charts.figure.note
        ui.window.grab()  # pytest-qt fails the test if painting raises
    view = ui.show_answer("What if")
    for place in range(view.choice.count()):
        view.choice.setCurrentIndex(place)
        until_answered(ui)
        assert view.verdict.text().startswith("✓"), view.choice.currentText()
        assert place or "as in the worst case" in view.verdict.text()
    assert ui.window.size().toTuple() == (1280, 720)

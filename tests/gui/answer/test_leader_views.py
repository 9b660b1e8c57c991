"""The views of leaders and followers, by mouse and keyboard."""

import numpy as np
import pytest
from PySide6.QtWidgets import QTableView
from support import paths
from support.answers import chart, marks, points, solve, until_answered
from support.driver import cells, words_in

CASES = paths.CASES / "bilevel"


def test_the_region_holds_the_reaction_the_answer_and_the_planner(ui):
    solve(ui, "stackelberg")
    figure = chart(ui, "Region")
    reaction = marks(figure)["Follower's reaction"]
    assert reaction.y == pytest.approx(np.minimum((84 - reaction.x) / 2, 75 - reaction.x).clip(0, 35), abs=1e-3)
    assert points(marks(figure)["Central planner"])[0] == pytest.approx([40, 0], abs=0.01)
    assert "1,600 EUR in place of 722 EUR" in figure.note
    assert np.nanmax(marks(chart(ui, "Payoffs"))["Leader's profit"].y) == pytest.approx(722)


def test_a_toll_is_varied_and_the_ties_are_told(ui):
    solve(ui, "tolls")
    chart(ui, "Payoffs")
    ui.charts.pickers.boxes["Vary"].setFocus()
    ui.press("Down")
    until_answered(ui)
    drawn = marks(ui.charts.figure)
    income = drawn["Income"]
    after = np.nanargmax(income.y) + 1
    assert income.x[after] - 6 < 0.02 and income.y[after] < 9600 / 2
    assert points(drawn["If ties go against the leader"]) == [[6, 600]]
    figure = chart(ui, "Reaction")
    assert "Quay" in figure.x.title and len(figure.marks) == 6 + 1
    assert cells(ui.show_answer("Answer").findChildren(QTableView)[2]) == [["9,600"], ["600"]]


def test_leaders_who_draw_lots_show_their_chances(ui):
    solve(ui, (CASES / "leaders_without_equilibrium.saddle").read_text("utf-8") + "option method = mixed\n")
    assert np.nansum(marks(chart(ui, "Mixtures"))["Seller"].heights) == pytest.approx(100)
    assert "Payoffs" not in [ui.charts.chips.tabText(place) for place in range(ui.charts.chips.count())]
    sheet = ui.show_answer("Answer")
    assert "Averaged over the draws." in words_in(sheet)
    assert cells(sheet.findChildren(QTableView)[1]) == [["50"], ["50"]]

"""The views of a game's answer, by mouse and keyboard."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QTableView
from support.answers import chart, marks, points, solve, until_answered
from support.driver import LEFT, cells

from saddlepoint.model.authoring.templates import open_model


def test_rounds_are_played_paused_and_scrubbed(ui):
    result = solve(ui, "river")
    prices, playback = marks(chart(ui, "Prices")), ui.charts.playback
    assert prices["Weir"].y[-1] == pytest.approx(result.duals[0].values[0])
    ui.click(playback.button)
    assert playback.playing and len(ui.drawn("Weir")[0]) == 1
    ui.until(lambda: playback.place)
    playback.scrubber.setFocus()
    ui.press("Space")
    assert not playback.playing
    for key in ("Home", "Right", "Right"):
        ui.press(key)
    chart(ui, "Trajectory")
    assert ui.drawn("Upper")[0] == [0, 1, 2] and playback.words.text().startswith("Round 2 of")
    QTest.mouseClick(playback.scrubber, LEFT, pos=QPoint(playback.scrubber.width() - 2, 8))
    assert len(ui.drawn("Upper")[0]) == len(result.trace)
    residuals = marks(chart(ui, "Residual"))["Residual"].y
    assert ui.drawn("Residual")[1][:3] == pytest.approx(np.log10(residuals[:3]))


def test_the_start_of_the_zigzag_is_dragged_and_nudged(ui):
    solve(ui, "fashion")
    assert "circles" in chart(ui, "Replies").note
    ui.set_number("copying", "0.25")
    ui.solve()
    assert "settles" in chart(ui, "Replies").note
    canvas = ui.charts.card.canvas
    QTest.mousePress(canvas.viewport(), LEFT, pos=canvas.place_of(40, 40))
    QTest.mouseMove(canvas.viewport(), canvas.place_of(80, 50))
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=canvas.place_of(80, 50))
    x, y = ui.charts.figure.handle
    assert (x, y) == pytest.approx((80, 50), abs=0.5)
    assert marks(ui.charts.figure)["Replies in turn"].ends[0] == pytest.approx([56 + (y - 60) / 4, y], abs=1e-3)
    ui.press("Up")
    assert ui.charts.figure.handle[0] == x and ui.charts.figure.handle[1] > y
    ui.charts.pickers.boxes["Up"].setCurrentIndex(0)
    assert "one player" in ui.charts.figure.note


def test_a_cartel_earns_more_and_the_gains_are_listed(ui):
    solve(ui, "cournot")
    figure = chart(ui, "Cooperation")
    apart, together = (mark.heights.sum() for mark in figure.marks)
    assert together == pytest.approx(24 * 50 + 16 * 40) and f"{together / apart:.4g}" in figure.note
    ui.charts.pickers.boxes["Show"].setCurrentIndex(1)
    assert ui.charts.figure.marks[1].heights == pytest.approx([24, 16, 0], abs=1e-4)
    [table] = ui.show_answer("Check").findChildren(QTableView)
    assert [float(gain) for _, gain in cells(table)] == pytest.approx([0, 0, 0], abs=1e-5)


def test_one_click_lists_every_equilibrium_of_an_edited_table(ui):
    solve(ui, open_model("plugs").text.replace("option method = enumerate", ""))
    chart(ui, "Mixtures")
    ui.set_cell("to_volta", 0, 0, "3")
    ui.click(ui.charts.list_all.button)
    ui.until_ended()
    until_answered(ui)
    assert not ui.charts.list_all.isVisible()
    ui.charts.pickers.boxes["Equilibrium"].setCurrentIndex(2)
    assert marks(ui.charts.figure)["Ampere"].heights[2:] == pytest.approx([50, 50])
    assert cells(ui.show_answer("Answer").findChildren(QTableView)[0])[2] == ["1", "0", "0.5"]


def test_a_varied_chance_leaves_the_rest_to_the_other_option(ui):
    solve(ui, "inspection")
    replies = dict(points(marks(chart(ui, "Replies"))["Operator's best reply"]))
    assert (replies[0.775], replies[0.825]) == (1, 0)


def test_the_tab_key_reaches_the_start_and_the_scrubber(ui):
    solve(ui, "cafes")
    for name, wanted in (("Replies", lambda: ui.charts.card.canvas), ("Plane", lambda: ui.charts.playback.scrubber)):
        chart(ui, name)
        ui.charts.chips.setFocus()
        for _ in range(10):
            if not wanted().hasFocus():
                ui.press("Tab")
        assert wanted().hasFocus()

"""Presentation mode, the tour, things to try, and the gallery's pictures."""

import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel
from support.driver import words_in

from saddlepoint.gui.gallery.pictures import PICTURES, palette, picture
from saddlepoint.model.authoring.templates import templates
from saddlepoint.views.common.colours import DARK, LIGHT


def shown(ui):
    ui.until(lambda: (view := ui.window.presenter.view) and view.isActiveWindow() and view.stage.outcome.final)
    view = ui.window.presenter.view
    ui.until(lambda: not view.stage.solver.running)
    return view


def test_sliders_solve_a_copy_and_only_the_last_move_lands(ui):
    ui.pick_template("depots")
    text = ui.text
    ui.press("F11")
    view, landed = shown(ui), []
    assert view.isFullScreen() and "33,680" in view.verdict.words.text()
    view.stage.solver.finished.connect(lambda _, result: landed.append(result.objective))
    for _ in range(18):
        QTest.keyClick(view.story.sliders.by_place["budget", 0], Qt.Key.Key_Left)
    shown(ui)
    assert landed == [pytest.approx(30_536)] and view.story.trying.offers[0].isChecked()
    assert ui.text == text and ui.result is None

    ui.click(view.reset_button)
    assert not view.stage.solver.running and "33,680" in view.verdict.words.text()
    view.picture.playback.scrubber.setValue(0)
    assert view.picture.caption.text().startswith("Round 1: the worst case is more surge in Towns 1 and 3.")
    assert "the next plan raises “Capacity to build” for North" in view.picture.caption.text()
    assert [node.name for node in view.picture.figure.network.nodes if node.struck] == ["1", "3"]
    ui.click(view.picture.side_button)
    assert {len(mark.x) for mark in view.picture.side_card.canvas.figure.marks} == {1}

    ui.click(view.story.trying.offers[2])
    assert "North, East and South" in shown(ui).verdict.words.text()
    ui.click(view.keep_button)
    ui.until_saved()
    assert not view.isVisible() and "largest = 300" in ui.text and ui.workspace.outcome.run_id == 1


def test_the_tour_visits_three_charts_and_opens_no_model(ui):
    ui.click(ui.window.gallery.tour_button)
    for title, plays in (("Units shipped", True), ("The odds", False), ("How the decisions moved", True)):
        view = shown(ui)
        ui.until(lambda view=view, title=title: view.picture.figure.title.startswith(title))
        assert view.picture.playback.playing == plays
        assert not re.search("VaR|nominal|bound", " ".join(words_in(view)))
        ui.press("PgDown")
    assert not view.isVisible() and not ui.workspace.open_document.is_open


def test_text_stays_text_and_a_model_without_an_answer_says_so(ui):
    ui.open_text('title "<b>T</b>"\nparam a = 1 slider 0..3 step 1 "<i>a"\nvar x in [0, 1]\nconstraint c: x >= a\n')
    ui.press("F11")
    view = shown(ui)
    assert view.question.text() == "<b>T</b>"
    assert {label.textFormat() for label in view.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    view.story.sliders.by_place["a", 0].setValue(3)
    assert shown(ui).verdict.words.text() == "No plan meets all the rules with these numbers."
    ui.press("Esc")
    assert not view.isVisible()


def test_a_thing_to_try_in_the_form_takes_back_the_last_one_and_is_one_undo_step(ui):
    ui.pick_template("depots")
    text, offers = ui.text, ui.form.trying.offers
    ui.click(offers[0])
    ui.click(offers[1])
    ui.until_ended()
    assert ui.text == text.replace("swing = 40", "swing = 120") and ui.result.objective == pytest.approx(39_968)
    ui.workspace.open_document.document.undo()
    assert ui.text == text.replace("budget = 1.8", "budget = 0")


def test_every_picture_is_small_and_follows_the_scheme(qapp):
    for template in templates():
        text = (PICTURES / f"{template.name}.svg").read_text("utf-8")
        assert len(text) < 20_000 and "nan" not in re.findall("[a-z]+", text)
        assert set(re.findall("#[0-9a-f]{6}", text)) <= set(palette(LIGHT))
        assert picture(template.name, DARK).isValid()

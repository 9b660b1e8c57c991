"""The form, the text, and the undo stack that they share."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.driver import LEFT, cells

from saddlepoint.gui.form.pasting import pasted_block
from saddlepoint.gui.widgets.typed_numbers import parse_number


def test_form_and_text_share_one_undo_stack(ui):
    ui.pick_template("depots")
    original = ui.text
    ui.set_number("swing", "55")
    after_form = ui.text
    assert after_form == original.replace("swing = 40", "swing = 55")
    ui.type_at_end("# noted")
    ui.show_input("Form")
    ui.form.fields["swing"].entry.setFocus()
    ui.press("Ctrl+Z")
    assert ui.text == after_form
    ui.press("Ctrl+Z")
    ui.until_read()
    assert (ui.text, ui.form.fields["swing"].entry.text()) == (original, "40")
    assert not ui.window.isWindowModified()
    ui.press("Ctrl+Shift+Z")
    assert ui.text == after_form


def test_a_drag_of_a_slider_is_one_undo_step(ui):
    ui.pick_template("production")
    original, slider = ui.text, ui.form.fields["effort"].slider
    middle = slider.rect().center()
    QTest.mousePress(slider, LEFT, pos=middle)
    for x in range(middle.x(), slider.width(), 15):
        QTest.mouseMove(slider, QPoint(x, middle.y()))
    QTest.mouseMove(slider, QPoint(slider.width(), middle.y()))
    QTest.mouseRelease(slider, LEFT, pos=QPoint(slider.width(), middle.y()))
    assert ui.text == original.replace("effort = 100", "effort = 150")
    ui.press("Ctrl+Z")
    assert ui.text == original


def test_an_edit_lands_in_place_after_astral_characters(ui):
    ui.open_text('title "🚚🚚\u00a0x"\nparam a = 1\nparam b = 2\n')
    ui.set_number("a", "1000")
    ui.set_number("b", "3")  # before the first change has been analysed
    assert ui.workspace.open_document.text == 'title "🚚🚚\u00a0x"\nparam a = 1000\nparam b = 3\n'


def test_text_that_is_no_number_stays_and_stops_the_solve(ui):
    ui.pick_template("depots")
    original, field = ui.text, ui.form.fields["budget"]
    ui.set_number("budget", "1.8x", then="F5")
    assert not ui.workspace.solver.running
    assert (field.entry.text(), ui.text) == ("1.8x", original)
    assert "is not a number" in field.complaint.text()
    assert "How many towns" in ui.window.notice.words.text()
    ui.set_number("budget", "2", then="F5")
    assert ui.workspace.solver.running and "budget = 2 " in ui.text
    assert not field.complaint.isVisible() and not ui.window.notice.isVisible()


def test_text_that_is_no_number_stays_in_its_cell_until_mended_or_deleted(ui):
    ui.pick_template("depots")
    original, field = ui.text, ui.form.fields["haul"]
    ui.set_cell("haul", 0, 0, "12 or so")
    ui.set_cell("haul", 0, 1, "3o")
    ui.set_cell("haul", 1, 1, "9")
    ui.until_read()
    assert cells(field.table)[0] == ["12 or so", "3o", "24"] and ui.text == original.replace("33, 23, 30", "33, 9, 30")
    ui.press("F5")
    assert not ui.workspace.solver.running and "“3o” is not a number" in ui.window.notice.words.text()
    ui.click_cell(field.table, 0, 1)
    ui.press("F2")
    assert QApplication.focusWidget().text() == "3o"
    ui.type_into(QApplication.focusWidget(), "30")
    QApplication.processEvents()
    assert "“12 or so”" in field.complaint.text()
    ui.click_cell(field.table, 0, 0)
    ui.press("Del")
    assert cells(field.table)[0] == ["22", "30", "24"] and not field.complaint.isVisible()
    assert ui.solve().checked


def test_solve_takes_in_a_cell_that_is_still_being_edited(ui):
    ui.pick_template("depots")
    ui.set_cell("haul", 1, 2, "7", then="F5")
    ui.until_ended()
    assert "[33, 23, 7]" in ui.workspace.outcome.job.source.text


def test_a_block_is_copied_and_pasted_in_one_step(ui):
    ui.pick_template("depots")
    original, table = ui.text, ui.form.fields["haul"].table
    ui.click_cell(table, 0, 0)
    for keys in ("Shift+Right", "Shift+Down", "Ctrl+C"):
        ui.press(keys)
    assert QApplication.clipboard().text() == "22\t33\n33\t23"
    ui.click_cell(table, 2, 2)
    ui.press("Ctrl+V")
    assert "does not fit" in ui.form.fields["haul"].complaint.text() and ui.text == original
    ui.click_cell(table, 1, 1)
    ui.press("Ctrl+V")
    assert "[[22, 33, 24], [33, 22, 33], [20, 33, 23]]" in ui.text
    ui.press("Ctrl+Z")
    assert ui.text == original
    ui.until(lambda: cells(table)[2] == ["20", "25", "27"])


def test_a_filled_table_can_be_edited(ui):
    ui.open_text("set S = {a, b, c}\nparam p[S] = 0")
    QApplication.clipboard().setText("4\r\n5\r\n")
    ui.click_cell(ui.form.fields["p"].table, 0, 1)
    ui.press("Ctrl+V")
    ui.until_read()
    assert list(ui.workspace.reader.analysis.inputs[0].values) == [0, 4, 5]


def test_a_data_error_shows_on_its_field_until_it_is_mended(ui):
    ui.open_text("param a = 1\nparam b[1..2] = [1, 2]\nvar x >= a\nminimize z: x\n")
    ui.workspace.open_document.rewrite(ui.text.replace("[1, 2]", "[1]"))
    ui.until_read()
    field = ui.form.fields["b"]
    assert field.complaint.isVisible() and not field.table.isEnabled()
    assert ui.form.fields["a"].entry.isEnabled()
    ui.press("Ctrl+Z")
    ui.until_read()
    assert not field.complaint.isVisible() and field.table.isEnabled()


def test_an_error_is_underlined_with_its_sentence(ui):
    ui.pick_template("depots")
    ui.type_at_end("let spare = budgte")
    [(mark, _)], problems = ui.editor.underlined, ui.page.text.problems
    assert mark.selectedText() == "budgte"
    assert "did you mean `budget`?" in problems.item(0).text()
    assert ui.window.status.summary.text() == "1 error in the model"
    QTest.mouseClick(problems.viewport(), LEFT, pos=problems.visualItemRect(problems.item(0)).center())
    QTest.keyClicks(ui.editor, "budget")
    ui.until_read()
    assert not ui.editor.underlined and not problems.isVisible()


def test_lines_are_coloured_as_they_come_into_sight(ui):
    ui.open_text("".join(f"# line {line}\n" for line in range(500)) + "var x >= 0")
    ui.show_input("Text")
    document = ui.editor.document()
    assert document.firstBlock().layout().formats() and not document.lastBlock().layout().formats()
    ui.editor.setFocus()
    ui.press("Ctrl+End")
    assert [(part.start, part.length) for part in document.lastBlock().layout().formats()] == [(0, 3), (9, 1)]
    assert not ui.window.isWindowModified()


@pytest.mark.parametrize(
    ("typed", "value"),
    [(" 12.5 ", 12.5), ("−3", -3), ("1,5", 1.5), ("0,125", 0.125), ("1,234.5", 1234.5), ("2e3", 2000)],
)
def test_numbers_are_read_as_people_type_them(typed, value):
    assert parse_number(typed) == value


@pytest.mark.parametrize("typed", ["", "nan", "1_000", "1e999", "1.2.3"])
def test_unclear_numbers_are_refused(typed):
    with pytest.raises(ValueError, match=r"\.$"):
        parse_number(typed)


def test_one_pasted_number_fills_the_selection_and_an_empty_cell_is_named():
    assert pasted_block("9\n", slice(0, 2), slice(1, 2), (2, 2)) == {1: 9, 3: 9}
    with pytest.raises(ValueError, match="row 2, column 1 of the block, the cell is empty"):
        pasted_block("1\t2\n\t4", slice(0, 1), slice(0, 1), (2, 2))

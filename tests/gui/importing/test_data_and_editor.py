"""Tables, importing, the editor's aids, and work that outlives a crash."""

import shutil

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.driver import cells

from saddlepoint.gui.frame.reference import Reference
from saddlepoint.gui.importing import start as importing
from saddlepoint.gui.importing.dialog import ImportDialog

MODEL = """set Sites = {North, South}
set Goods = {x, y}
param cost[Sites, Goods] = [[1, 2], [3, 4]]   "Cost to ship"
var ship[Sites] >= 0
"""


def previewed(ui):
    dialog = ui.window.findChild(ImportDialog)
    ui.until(lambda: dialog.verdict.text() != "Reading…")
    return dialog


def finish(ui):
    ui.click(previewed(ui).import_button)
    ui.until(lambda: not ui.window.findChild(ImportDialog))
    ui.window.activateWindow()
    ui.until_read()


def test_rows_are_added_filled_and_deleted(ui):
    ui.open_text(MODEL)
    ui.type_into(ui.form.fields["cost"].spare.boxes["Sites"], "New York")
    ui.until_read()
    field = ui.form.fields["cost"]
    assert field.spare.boxes["Sites"].hasFocus()
    ui.click_cell(field.table, 2, 0)
    ui.press("Ctrl+D")
    assert cells(field.table)[2] == ["3", ""]
    ui.click_cell(field.table, 0, 0)
    ui.press("Ctrl+-")
    assert '{South, "New York"}' in ui.text and "[[3, 4], [3, missing]]" in ui.text
    for _ in range(3):
        ui.press("Ctrl+Z")
    assert ui.text == MODEL


def test_three_indices_have_the_last_across(ui):
    ui.open_text("set S = {a, b}\nparam p[S, S, 1..3] = 0\nvar x")
    ui.set_cell("p", 3, 1, "$7")
    assert 'change p["b", "b", 2] = 7' in ui.text


def test_a_block_with_headings_is_matched_by_label(ui):
    ui.open_text(MODEL)
    QApplication.clipboard().setText("\ty\tx\r\nsouth\t8\t7\r\nNorth\t6\t5,5\r\nWest\t1\t1\r\n")
    ui.click(ui.form.fields["cost"].paste_button)
    dialog = previewed(ui)
    assert "West" in dialog.verdict.text() and not dialog.import_button.isEnabled()
    dialog.extend.click()
    finish(ui)
    assert "[[5.5, 6], [7, 8], [1, 1]]" in ui.text
    ui.press("Ctrl+Z")
    assert ui.text == MODEL


def test_a_reading_is_corrected_and_a_linked_file_is_watched(ui, tmp_path, monkeypatch):
    ui.open_text(MODEL)
    path = tmp_path / "rents.csv"
    path.write_text('Rents\nsite,staff,rent\nNorth,3,"1,200"\nSouth,4,900\n')
    monkeypatch.setattr(importing, "ask_data_path", lambda *_: path)
    ui.press("Ctrl+I")
    dialog = previewed(ui)
    assert "choose the Decimal mark" in dialog.verdict.text()
    dialog.reading.decimal.setCurrentIndex(1)
    dialog.preview.choosers[2].setCurrentText("Leave out")
    dialog.target.link.click()
    finish(ui)
    assert "param rent[Sites] = table(" in ui.text and cells(ui.form.fields["rent"].table) == [["1,200", "900"]]
    path.write_text("site,rent\nNorth,5\nSouth,6\n")
    ui.until(lambda: cells(ui.form.fields["rent"].table) == [["5", "6"]])


def test_the_editor_completes_explains_finds_and_replaces(ui):
    ui.open_text(MODEL)
    text = ui.page.text
    ui.type_at_end("minimize z: sum(sh")
    ui.press("Tab")
    QTest.keyClicks(ui.editor, "[s] for s in ")
    ui.press("Ctrl+Space")
    ui.press("Return")
    assert ui.text.endswith("sum(ship[s] for s in Sites")
    ui.until_read()
    ui.press("F12")
    assert ui.editor.textCursor().blockNumber() == 0
    assert "Cost to ship" in (hover := ui.editor.describe(MODEL.index("cost"))) and "Sites (2) × Goods (2)" in hover
    ui.press("Ctrl+H")
    assert text.finder.count.text() == "1 of 4"
    QTest.keyClicks(text.finder.replacement, "Depots")
    ui.click(text.finder.buttons["Replace All"])
    assert ui.text.count("Depots") == 4
    ui.press("F1")
    assert "wasserstein" in ui.window.findChild(Reference).page.toPlainText()


def test_unsaved_work_is_offered_after_a_crash(start):
    first = start()
    first.open_text(MODEL)
    first.type_at_end("# precious")
    copy = first.workspace.recovery.copy
    first.until(lambda: copy.exists() and "precious" in copy.read_text("utf-8"))
    assert not first.workspace.recovery.orphans()
    left = shutil.copy(copy, copy.with_name("crashed.json"))  # a copy that no living window has locked
    first.quit()
    assert not copy.exists()
    second = start()
    second.click(second.window.recovered.restore)
    assert second.text.endswith("# precious") and second.window.isWindowModified()
    second.until(lambda: not left.exists())

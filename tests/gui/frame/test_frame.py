"""The gallery, files, and what the window remembers."""

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QAccessible, QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from saddlepoint.gui.widgets import dialogs
from saddlepoint.model.base.source import Source
from saddlepoint.views.common.colours import DARK


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "a & b.saddle"
    path.write_text("param most = 1\nvar x <= most\nmaximize z: x\n")
    return path


def menu_entry(ui, text):
    entries = [entry for menu in ui.window.findChildren(QMenu) for entry in menu.actions()]
    return next(entry for entry in entries if text in entry.text())


def test_the_gallery_filters_by_topic_and_words(ui):
    gallery = ui.window.gallery
    ui.click_tab(gallery.topics, "Uncertainty")
    assert {card.template.category for card in gallery.cards if card.isVisible()} == {"Uncertainty"}
    ui.type_into(gallery.search, "cement", then=None)
    assert gallery.nothing.isVisible()
    ui.click_tab(gallery.topics, "All")
    ui.type_into(gallery.search, "CEMENT makers")
    assert ui.window.page is ui.page and ui.window.windowTitle().startswith("cournot.saddle")


def test_save_writes_the_file_and_recent_files_reopen_it(start, model):
    ui = start(Source.from_path(model), model)
    ui.until_read()
    ui.set_number("most", "4", then=None)
    ui.press("Ctrl+S")
    assert model.read_text("utf-8").startswith("param most = 4\n") and not ui.window.isWindowModified()
    assert list(model.parent.iterdir()) == [model]
    ui.quit()
    again = start()
    menu_entry(again, "a && b.saddle").trigger()
    assert again.text == model.read_text("utf-8")


def test_a_failed_save_keeps_the_work_and_the_window(ui, tmp_path, monkeypatch, answer_about_changes):
    ui.press("Ctrl+N")
    ui.type_at_end("# precious")
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "gone" / "model.saddle")
    answer_about_changes.answer = dialogs.Answer.Save
    ui.press("Ctrl+Q")
    assert ui.window.isVisible() and ui.window.isWindowModified() and ui.text.endswith("# precious")
    assert "could not be saved" in ui.window.notice.words.text()


def test_closing_with_unsaved_work_asks_first(ui, monkeypatch, answer_about_changes):
    ui.pick_template("depots")
    ui.set_number("swing", "45")
    monkeypatch.setattr(dialogs, "ask_about_changes", answer_about_changes.real)
    for answer, stays in ((dialogs.Answer.Cancel, True), (dialogs.Answer.Discard, False)):
        QTimer.singleShot(0, lambda answer=answer: QApplication.activeModalWidget().button(answer).click())
        ui.window.close()
        assert ui.window.isVisible() == stays


def test_an_unreadable_file_gets_a_sentence_and_changes_nothing(ui, tmp_path, monkeypatch, answer_about_changes):
    ui.pick_template("depots")
    ui.set_number("swing", "45")
    (tmp_path / "picture.saddle").write_bytes(b"\x89PNG\xff\x00")
    monkeypatch.setattr(dialogs, "ask_open_path", lambda *_: tmp_path / "picture.saddle")
    ui.press("Ctrl+O")
    assert "not UTF-8" in ui.window.notice.words.text()
    assert "swing = 45" in ui.text and not answer_about_changes.asked


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # its successor is missing from older Qt
@pytest.mark.parametrize("onto_editor", [False, True])
def test_a_dropped_file_opens(ui, model, onto_editor):
    ui.pick_template("depots")
    ui.show_input("Text")
    data, target = QMimeData(), ui.editor.viewport() if onto_editor else ui.window
    data.setUrls([QUrl.fromLocalFile(str(model))])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(target, QDragEnterEvent(QPoint(9, 9), *how))
    QApplication.sendEvent(target, QDropEvent(QPointF(9, 9), *how))
    ui.until(lambda: ui.workspace.open_document.path == model)
    assert ui.text == model.read_text("utf-8")


def test_appearance_and_layout_are_remembered(ui, start):
    ui.pick_template("depots")
    menu_entry(ui, "Dark").trigger()
    handle = ui.page.splitter.handle(1)
    QTest.mousePress(handle, Qt.MouseButton.LeftButton, pos=QPoint(4, 50))
    QTest.mouseMove(handle, QPoint(-200, 50))
    QTest.mouseRelease(handle, Qt.MouseButton.LeftButton)
    share = ui.workspace.preferences.text("share/narrow")
    ui.window.resize(ui.window.width(), 600)
    ui.quit()
    again = start()
    assert again.window.theme.colours is DARK and again.window.height() == 600
    assert share and again.workspace.preferences.text("share/narrow") == share


def test_tab_visits_every_field_in_order_and_each_stop_has_a_name(ui):
    ui.pick_template("depots")
    ui.solve()
    ui.chart("Decisions")
    ui.page.inputs.setFocus()
    visited = []
    while QApplication.focusWidget() not in visited:
        visited.append(QApplication.focusWidget())
        ui.press("Tab")
    controls = [control for field in ui.form.fields.values() for control in field.controls if control.isVisible()]
    assert visited[1 : len(controls) + 1] == controls
    assert {ui.window.header.solve_button, ui.charts.chips, ui.charts.pickers.boxes["Show"]} <= set(visited)
    faces = map(QAccessible.queryAccessibleInterface, visited)
    assert all(face.text(QAccessible.Text.Name) for face in faces)


def test_every_page_fits_a_small_screen(ui):
    ui.pick_template("production")
    ui.solve()
    ui.chart("Decisions")
    least = ui.window.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 680

"""A planner's workbook goes into a template, is refreshed, and gets its plan back."""

import re
import shutil

import openpyxl
import pytest
from PySide6.QtCore import QEvent, QMimeData, QObject, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QTableView
from support.driver import cells, words_in
from support.paths import DOCS

from saddlepoint.gui.importing import start as importing
from saddlepoint.gui.my_data.dialog import MyDataDialog
from saddlepoint.gui.widgets import dialogs

CHOOSING_A_FILE = 2  # clicks in the system's dialog: the file, and Open
SHOP = """set Goods = {a, b}
param price[Goods] = [1, 2]   "Price"
var sell[Goods] in [0, 1]
maximize income: sum(price[g] * sell[g] for g in Goods)
"""


class Clicks(QObject):
    def __init__(self):
        super().__init__()
        self.count = 0
        QApplication.instance().installEventFilter(self)

    def eventFilter(self, watched, event):
        self.count += event.type() == QEvent.Type.MouseButtonPress and event.spontaneous()
        return False

    def stop(self):
        QApplication.instance().removeEventFilter(self)
        return self.count


@pytest.fixture
def choose(monkeypatch):
    """Stands in for the user at the file chooser."""
    return lambda path: monkeypatch.setattr(importing, "ask_data_path", lambda *_: path)


@pytest.fixture
def workbook(tmp_path, choose):
    path = shutil.copy(DOCS / "network.xlsx", tmp_path / "network.xlsx")
    choose(path)
    return path


def reviewed(ui):
    ui.until(lambda: ui.window.findChild(MyDataDialog))
    dialog = ui.window.findChild(MyDataDialog)
    ui.until(lambda: not dialog.is_busy)
    QApplication.processEvents()
    return dialog


def until_solved(ui, before=None):
    ui.until(lambda: ui.result not in (None, before) and not ui.workspace.solver.running)
    ui.until(lambda: not ui.window.findChild(MyDataDialog))
    ui.window.activateWindow()
    ui.until_read()
    return ui.result


def use_network(ui):
    ui.pick_template("depots")
    ui.click(ui.page.data_bar.use)
    dialog = reviewed(ui)
    assert not dialog.use_button.isEnabled() and "Cost per unit of capacity" in dialog.verdict.text()
    ui.click(dialog.matches.rows["space"].value)
    QTest.keyClicks(dialog.matches.rows["space"].value, "0")
    ui.click(dialog.use_button)
    return until_solved(ui)


def with_more_demand(workbook, target):
    book = openpyxl.load_workbook(workbook)
    book["Customers"]["C2"] = 1900
    book.save(target)
    return target


def test_from_the_gallery_to_a_plan_for_my_network_in_twelve_clicks(ui, workbook):
    clicks = Clicks()
    result = use_network(ui)
    assert 4 <= clicks.stop() <= 12 - CHOOSING_A_FILE
    assert result.checked and result.objective == pytest.approx(168_837, abs=0.5)
    assert "Leeds and Bristol" in ui.answer.headline.words.text()
    shown = " ".join([ui.text, result.message, *words_in(ui.page)])
    assert not re.search(r"\b(North|East|South|Zeng|30,536)\b|surge\[1\]", shown)
    ui.press("Ctrl+Z")
    assert (
        ui.text == next(card for card in ui.window.gallery.cards if card.template.name == "depots").template.source.text
    )


def test_next_week_is_one_click_or_one_file(ui, workbook, choose):
    first, text = use_network(ui), ui.text
    with_more_demand(workbook, workbook)
    clicks = Clicks()
    ui.click(ui.page.data_bar.refresh)
    second = until_solved(ui, first)
    assert clicks.stop() == 1 and ui.text == text
    assert second.checked and second.objective > first.objective + 10_000
    ui.until(lambda: cells(ui.form.fields["base"].table)[0] == ["1,900"])
    assert not ui.workspace.outcome.stale
    choose(shutil.copy(DOCS / "network.xlsx", workbook.with_name("week 2.xlsx")))
    ui.click(ui.page.data_bar.next_file)
    assert until_solved(ui, second).objective == pytest.approx(first.objective)
    assert ui.text == text.replace("network.xlsx", "week 2.xlsx")


def test_saved_beside_the_workbook_the_model_moves_with_it(ui, workbook, monkeypatch, tmp_path_factory):
    first = use_network(ui)
    monkeypatch.setattr(dialogs, "ask_save_path", lambda parent, title, proposal, kinds: proposal)
    ui.press("Ctrl+S")
    assert ui.workspace.open_document.path.parent == workbook.parent and not ui.workspace.open_document.modified
    elsewhere = tmp_path_factory.mktemp("moved")
    model = shutil.move(ui.workspace.open_document.path, elsewhere / "depots.saddle")
    shutil.move(workbook, elsewhere)
    ui.window.files.open_path(model)
    ui.until_read()
    ui.click(ui.page.data_bar.refresh)
    assert until_solved(ui).objective == pytest.approx(first.objective)


def test_the_plan_goes_back_beside_the_workbook_and_replaces_nothing(ui, workbook):
    use_network(ui)
    earlier, data = workbook.with_name("network-plan.xlsx"), workbook.read_bytes()
    earlier.write_text("last week's")
    ui.click(ui.answer.plan_button)
    ui.until(lambda: ui.window.notice.file)
    assert ui.window.notice.file.name == "network-plan-2.xlsx"
    assert earlier.read_text("utf-8") == "last week's" and workbook.read_bytes() == data
    plan, own = (
        {s.title: list(s.values) for s in openpyxl.load_workbook(p)} for p in (ui.window.notice.file, workbook)
    )
    assert plan["Plants"][:2] == [("Plant", "Depots to open", "Capacity to build"), ("Leeds", 1, 2600)]
    demand = sum(row[2] for row in own["Customers"][1:])
    for case, total in (("forecast", demand), ("worst case", demand + 1.8 * 40)):
        header, *rows = plan[f"Units shipped, {case}"]
        assert header[1:] == own["Freight"][0][1:]
        assert [row[0] for row in rows] == [row[0] for row in own["Freight"][1:]]
        assert sum(sum(row[1:]) for row in rows) == pytest.approx(total)


def test_a_workbook_dropped_on_a_card_starts_it_and_a_rule_can_be_remapped(ui, workbook):
    card = next(card for card in ui.window.gallery.cards if card.template.name == "depots")
    ui.window.gallery.ensureWidgetVisible(card)
    mime, spot = QMimeData(), card.mapTo(ui.window, card.rect().center())
    mime.setUrls([QUrl.fromLocalFile(str(workbook))])
    rest = Qt.DropAction.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    for event in (QDragEnterEvent(spot, *rest), QDropEvent(QPointF(spot), *rest)):
        QApplication.sendEvent(ui.window, event)
    dialog = reviewed(ui)
    controls = [control for kind in (QComboBox, QLineEdit, QTableView) for control in dialog.findChildren(kind)]
    assert all(control.accessibleName() for control in controls if control.isVisible())
    rule = next(iter(dialog.changes.rows.values()))
    QTest.keyClick(rule.chooser, Qt.Key.Key_Down)
    reviewed(ui)
    assert [box.currentText() for box in rule.successors if box.isVisible()] == ["1 → London", "2 → Birmingham"]
    rule.successors[1].activated.emit(rule.successors[1].findText("2 → Cardiff"))
    QTest.keyClicks(dialog.matches.rows["space"].value, "2")
    QTest.keyClick(dialog.matches.rows["space"].value, Qt.Key.Key_Return)
    assert until_solved(ui).checked and 'surge["London"] + surge["Cardiff"]' in ui.text


def test_a_folder_with_an_empty_cell_waits_for_the_users_number(ui, tmp_path):
    folder = tmp_path / "shop"
    folder.mkdir()
    (folder / "prices.csv").write_text("Good,Price\ntea,3\nrye,\noat,5\n")
    ui.open_text(SHOP)
    ui.page.data.use(folder)
    dialog = reviewed(ui)
    value = dialog.matches.rows["price"].value
    assert not dialog.use_button.isEnabled() and value.isVisible()
    QTest.keyClicks(value, "4x")
    assert "not a number" in reviewed(ui).verdict.text() and not dialog.use_button.isEnabled()
    QTest.keyClick(value, Qt.Key.Key_Backspace)
    ui.click(reviewed(ui).use_button)
    assert until_solved(ui).objective == 12


def test_a_file_that_cannot_be_read_changes_nothing(ui, tmp_path):
    (tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    ui.open_text(SHOP)
    ui.page.data.use(tmp_path / "broken.xlsx")
    dialog = reviewed(ui)
    assert "broken.xlsx" in dialog.verdict.text() and not dialog.use_button.isEnabled()
    ui.click(dialog.cancel_button)
    assert ui.text == SHOP


def test_the_models_own_workbook_reads_back(ui, tmp_path, monkeypatch, choose):
    path = tmp_path / "shop.xlsx"
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: path)
    ui.open_text(SHOP)
    ui.click(ui.page.data_bar.blank)
    ui.until(lambda: ui.window.notice.file == path)
    choose(path)
    ui.click(ui.page.data_bar.use)
    ui.click(reviewed(ui).use_button)
    assert until_solved(ui).objective == 3 and "shop.xlsx" in ui.text


def test_a_linked_list_alone_can_be_refreshed(ui, tmp_path):
    (tmp_path / "goods.csv").write_text("Good\ntea\nrye\n")
    (tmp_path / "shop.saddle").write_text(SHOP.replace("{a, b}", 'table("goods.csv")').replace("[1, 2]", "2"))
    ui.window.files.open_path(tmp_path / "shop.saddle")
    ui.until_read()
    (tmp_path / "goods.csv").write_text("Good\ntea\nrye\noat\n")
    ui.click(ui.page.data_bar.refresh)
    assert until_solved(ui).objective == 6

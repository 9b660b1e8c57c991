"""The Runs page, Compare, Score my plan, reports and sharing, by clicks and keys."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.driver import LEFT, cells
from support.saved_runs import AWKWARD, library_of, solved

from saddlepoint.gui.widgets import dialogs
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.compare.comparison import compare
from saddlepoint.views.compare.overlays import overlays


@pytest.fixture
def library():
    return library_of(solved("depots"), solved("depots", "budget=0.5"), solved(AWKWARD))


@pytest.fixture
def browser(library, ui):
    ui.press("Ctrl+3")
    ui.until(lambda: ui.window.runs.runs.rowCount() == 3)
    return ui.window.runs.browser


def ids(browser):
    return [run.id for run in browser.runs.runs]


def choose(browser, *run_ids):
    table, keys = browser.table, Qt.KeyboardModifier.NoModifier
    for run_id in run_ids:
        place = table.visualRect(browser.runs.index(ids(browser).index(run_id), 2)).center()
        QTest.mouseClick(table.viewport(), LEFT, keys, place)
        keys = Qt.KeyboardModifier.ControlModifier
    table.setFocus()


def lines(table):
    return {title: rest for title, *rest in cells(table)}


def test_runs_are_labelled_found_and_sorted(library, ui, browser):
    details = browser.details
    choose(browser, 1)
    ui.press("Space")
    ui.press("F2")
    ui.type_into(details.name, "<b>Base</b>")
    ui.type_into(details.tags, "own")
    details.notes.setFocus()
    QTest.keyClicks(details.notes, "for the board")
    choose(browser, 2, 1)
    ui.type_into(details.experiment, "Surges")
    ui.type_into(details.tags, "draft")
    ui.until(lambda: browser.filters.group.findText("#draft (2)") > 0)
    assert library.load(1).labels == ("<b>Base</b>", True, ("draft", "own"), "for the board", "Surges")
    assert library.load(2).labels == ("", False, ("draft",), "", "Surges")
    assert "&lt;b&gt;" in browser.runs.index(2, 2).data(Qt.ItemDataRole.ToolTipRole)

    header = browser.table.horizontalHeader()
    for order in ([3, 2, 1], [1, 2, 3]):
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(5) + 30, 8))
        assert ids(browser) == order and {run.id for run in browser.table.chosen} == {1, 2}
    browser.filters.group.setCurrentText("Surges (2)")
    assert ids(browser) == [1, 2]
    ui.press("Ctrl+F")
    QTest.keyClicks(QApplication.focusWidget(), "BOARD")
    assert ids(browser) == [1]
    QTest.keyClicks(QApplication.focusWidget(), "x")
    assert "No run matches" in browser.placeholder.words.text()


def test_deletion_is_undone_and_a_run_is_solved_again(library, ui, browser, monkeypatch):
    choose(browser, 3, 2, 1)
    ui.press("Del")
    ui.until(lambda: ids(browser) == [])
    assert browser.deleted.text() == "Deleted 3 runs."
    ui.press("Ctrl+Z")
    ui.until(lambda: ids(browser) == [3, 2, 1])
    choose(browser, 2)
    ui.click(browser.deeds.buttons["delete"])
    ui.until(lambda: ids(browser) == [3, 1])
    browser.filters.group.setCurrentText("Deleted (1)")
    assert ids(browser) == [2] and browser.deeds.buttons["delete"].text() == "Restore"
    monkeypatch.setattr(dialogs, "ask_to_destroy", lambda *_: True)
    ui.click(browser.empty_button)
    ui.until(lambda: not library.runs(deleted=True))
    browser.filters.group.setCurrentIndex(0)
    choose(browser, 3)
    ui.press("Ctrl+R")
    ui.until(lambda: ui.workspace.outcome.run_id == 4)
    assert ui.result.objective == pytest.approx(14)


def test_runs_are_compared_and_a_chart_is_copied(ui, browser):
    choose(browser, 1, 2)
    ui.press("Ctrl+D")
    ui.until(lambda: ui.window.runs.compare_page)
    page = ui.window.runs.compare_page
    assert "2,244 (6.66 %) lower in run 2" in page.headline.text()
    assert lines(page.table)["How many towns may surge at once"] == ["1.8", "0.5  (▼ 1.3)"]
    assert "Depots to open: East" in lines(page.table)
    page.only_differences.click()
    assert "Depots to open: East" not in lines(page.table)
    for name in ("Convergence", "Worst case", "Objective"):
        ui.click_tab(page.chart.chips, name)
        assert [mark.name for mark in page.chart.card.canvas.figure.marks] == ["Run 1", "Run 2"]
    page.chart.tools.copy_as(".csv")
    assert "Run 2\tRun 2\t31436" in QApplication.clipboard().text()
    page.chart.tools.copy_as(".svg")
    assert QApplication.clipboard().mimeData().hasFormat("image/svg+xml")
    QApplication.clipboard().clear()
    ui.press("Alt+Left")
    ui.until(browser.isVisible)


def test_a_plan_is_scored_beside_the_best(library, ui, browser):
    choose(browser, 1)
    ui.press("Ctrl+K")
    ui.until(lambda: ui.window.runs.score_page)
    page = ui.window.runs.score_page
    ui.press("F2")
    ui.type_into(QApplication.focusWidget(), "never", then="F5")
    assert "not a number" in page.objection.text() and not page.is_busy
    ui.type_into(QApplication.focusWidget(), "no", then="F5")
    ui.until(lambda: "Saved as run 4" in page.state.text())
    assert "34,556 at worst, which is 876 (2.6 %) higher" in page.headline.text()
    assert "Worst case" in lines(page.table) and library.load(4).labels.name == "My plan"
    QApplication.clipboard().setText("1\n0\n0\n600\n0\n0\n")
    ui.press("Ctrl+V")
    assert "Out of date" in page.state.text()
    ui.click(page.go)
    ui.until(lambda: "Saved as run 5" in page.state.text())
    assert "Your plan breaks" in page.headline.text()
    assert {"Rules broken", "Where your plan fails"} <= set(lines(page.table))


def test_a_run_is_reported_shared_and_imported(start, ui, browser, tmp_path, monkeypatch):
    for deed, name in (("report", "r.pdf"), ("share", "r.saddleruns")):
        monkeypatch.setattr(dialogs, "ask_save_path", lambda *_, name=name: tmp_path / name)
        ui.click(browser.deeds.buttons[deed])
        ui.until(lambda name=name: name in ui.window.status.done.text())
    assert b"/Image" in (tmp_path / "r.pdf").read_bytes()
    other = start(library=tmp_path / "other.sqlite")
    for words in ("Imported 1 run.", "1 run was here already"):
        other.window.files.open_path(tmp_path / "r.saddleruns")
        other.until(lambda words=words: words in other.window.status.done.text())
    other.until(lambda: ids(other.window.runs.browser) == [1])
    assert other.window.page is other.window.runs


def test_overlaid_distributions_fit_their_scale(library_file):
    library = library_of(solved("newsvendor"), solved("newsvendor"))
    charts = {chart.name: chart for chart in overlays(compare([library.load(1), library.load(2)]))}
    figure = charts["Distribution"].figure(charts["Distribution"].pickers[0].default)
    assert len(figure.marks) == 2 and extent(figure)[1][1] >= max(mark.heights.max() for mark in figure.marks)

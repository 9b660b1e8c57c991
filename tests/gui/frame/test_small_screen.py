"""Typing what the window shows, keeping the focus, and fitting a laptop's screen."""

import pytest
from PySide6.QtCore import QLocale
from support.workbooks import write_sheets

from saddlepoint.gui.importing.start import import_table
from saddlepoint.gui.widgets.typed_numbers import parse_number

MODEL = "set S = {a, b}\nparam most[S] = [3000, 1]\nvar x[s in S] in [0, most[s]]\nmaximize all: sum(x[s] for s in S)"


@pytest.fixture
def locale():
    before = QLocale()
    yield lambda name: QLocale.setDefault(QLocale(name))
    QLocale.setDefault(before)


def test_the_form_reads_a_number_as_it_shows_it(ui, locale):
    locale("en_GB")
    ui.open_text(MODEL)
    ui.set_cell("most", 0, 1, ui.form.fields["most"].table.model().index(0, 0).data())
    assert "[3000, 3000]" in ui.text and parse_number("1,5") == 1.5
    locale("de_DE")
    with pytest.raises(ValueError, match="two ways"):
        parse_number("3,000")


def test_runs_that_arrive_late_leave_the_focus_in_the_search_box(ui):
    ui.open_text(MODEL)
    ui.solve()
    ui.until_saved()
    browser = ui.window.runs.browser
    ui.window.show_page(ui.window.runs)
    ui.press("Ctrl+F")
    assert browser.table.isHidden()  # the library has not been read yet
    ui.until(browser.table.isVisible)
    assert browser.filters.search.hasFocus()


def test_no_chart_tab_is_cut_off(ui):
    ui.window.resize(1366, 768)
    ui.pick_template("depots")
    ui.show_input("Builder")
    ui.solve()
    chips = ui.charts.chips
    ui.until(lambda: ui.charts.figure and ui.charts.more.isVisible())
    for place in reversed(range(chips.count())):
        ui.chart(chips.tabText(place))
        shown = [k for k in range(chips.count()) if chips.isTabVisible(k)]
        assert place in shown
        ui.until(lambda shown=shown: all(chips.rect().contains(chips.tabRect(k)) for k in shown))


def test_the_imports_choosers_and_headings_have_room(ui, tmp_path):
    ui.open_text(MODEL)
    path = write_sheets(tmp_path / "data.xlsx", Data=[["S", "Demand (pallets)", "Note"], ["a", 1, "x"], ["b", 2, "y"]])
    dialog = import_table(ui.workspace, ui.window, "most", path)
    ui.until(lambda: dialog.proposal)
    preview = dialog.preview
    assert preview.choosers[3].currentText() == "Leave out"
    ui.until(lambda: all(box.width() >= box.sizeHint().width() for box in preview.choosers.values()))
    assert preview.columnWidth(1) > preview.fontMetrics().horizontalAdvance("Demand (pallets)")
    dialog.reject()

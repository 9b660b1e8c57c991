"""The chooser and the options form, both read from the method table."""

from dataclasses import replace

from PySide6.QtTest import QTest
from support.driver import LEFT

from saddlepoint.gui.method.chooser import DETAIL, KIND, NAME


def test_unfit_methods_give_their_reason_and_cannot_be_chosen(ui):
    ui.pick_template("depots")
    chooser = ui.window.header.chooser
    assert chooser.currentText() == "Automatic (exact)"
    items = [chooser.model().item(place) for place in range(1, chooser.count())]
    items = [item for item in items if item.data(KIND) != "heading"]
    for choice in ui.workspace.reader.reading.choices:
        [item] = [item for item in items if choice.method.name in (item.data(NAME), *item.text().split(", "))]
        assert item.isEnabled() == (choice.reason is None)
        assert (choice.reason or choice.method.guarantee)[1:] in item.data(DETAIL)
    fit = [item.isEnabled() for item in items]
    assert fit == sorted(fit, reverse=True) and fit.count(False) < sum(
        bool(choice.reason) for choice in ui.workspace.reader.reading.choices
    )
    chooser.setFocus()
    ui.press("End")
    assert chooser.currentData(NAME) == ui.workspace.setup.method == items[fit.count(True) - 1].data(NAME)


def test_fifty_methods_fit_the_window_and_one_is_chosen_by_mouse(ui):
    ui.window.resize(1280, 720)
    ui.pick_template("production")
    reader, chooser = ui.workspace.reader, ui.window.header.chooser
    first = next(choice for choice in reader.reading.choices if choice.suits)
    many = [replace(first, method=replace(first.method, name=f"m{k}", title=f"Method {k}")) for k in range(50)]
    reader.reading = replace(reader.reading, choices=tuple(many))
    reader.changed.emit()
    chooser.showPopup()
    view = chooser.view()
    assert view.window().height() < ui.window.height()
    last = chooser.model().index(chooser.findData("m49", NAME), 0)
    view.scrollTo(last)
    QTest.mouseMove(view.viewport(), view.visualRect(last).center())
    ui.until(
        lambda: QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(last).center()) or not view.isVisible()
    )
    assert ui.workspace.setup.method == "m49"


def test_options_reach_the_solver_and_return_with_the_run(ui):
    ui.pick_template("cournot")
    ui.show_input("Options")
    row = ui.page.options.rows["iterations"]
    ui.type_into(row.control, "2.5")
    assert "use a whole number" in row.complaint.text()
    ui.type_into(row.control, "2")
    result = ui.solve()
    assert result.trace[-1].iteration == 2 and not ui.workspace.outcome.stale
    ui.until_saved()
    ui.type_into(row.control, "50")
    assert ui.workspace.outcome.stale
    ui.open_run()
    assert ui.page.options.rows["iterations"].control.text() == "2"
    assert not ui.workspace.outcome.stale


def test_the_chosen_solver_reaches_the_solve(ui):
    ui.pick_template("production")
    ui.show_input("Options")
    box = ui.page.options.rows["solver"].control
    assert box.findText("cvxpy:SCIP") > 0
    box.activated.emit(box.findText("clarabel"))
    assert box.currentText() == "clarabel"
    assert ui.solve().steps[-1].reason.startswith("Clarabel took")

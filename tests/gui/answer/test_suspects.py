"""From "no plan" to the cell, and to a plan in one click."""

import pytest
from PySide6.QtWidgets import QPushButton
from support.answers import solve

TABLE = """set Towns = {"Ash", "Birch", "Cedar"}
param demand[Towns] = [60, 700, 80] "Demand"
var send[Towns] >= 0
minimize total: sum(send[t] for t in Towns)
constraint served[t in Towns]: send[t] >= demand[t]
constraint room: sum(send[t] for t in Towns) <= 250
"""
FORMULA = "var x in [0, 40]\nminimize total: x\nconstraint c: x >= 350\n"


def press(ui, start):
    view = ui.answer.tables
    ui.click(next(b for b in view.findChildren(QPushButton) if b.isVisible() and b.accessibleName().startswith(start)))


def test_a_click_goes_to_the_cell(ui):
    solve(ui, TABLE)
    assert "“Demand” for Birch is 700" in ui.answer.headline.words.text()
    ui.show_input("Text")
    press(ui, "“Demand” for Birch")
    table = ui.form.fields["demand"].table
    assert table.hasFocus() and table.currentIndex().data() == "700"


@pytest.mark.parametrize(("model", "old", "new"), [(TABLE, "700", "110"), (FORMULA, "350", "40")])
def test_apply_gives_a_plan_and_undo_takes_it_back(ui, model, old, new):
    solve(ui, model)
    press(ui, "Apply: Change “Demand”" if model is TABLE else "Apply: Change a number in “c”")
    ui.until(lambda: ui.result and ui.result.has_answer and not ui.workspace.solver.running)
    assert ui.text == model.replace(old, new)
    ui.press("Ctrl+Z")
    assert ui.text == model


def test_a_change_is_not_applied_to_another_model(ui):
    solve(ui, TABLE)
    ui.workspace.open_document.rewrite(edited := TABLE.replace("250", "150"))
    press(ui, "Apply")
    assert ui.text == edited

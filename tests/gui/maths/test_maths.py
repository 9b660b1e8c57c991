"""The Maths tab, and the formulas in Explain."""

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.driver import LEFT

from saddlepoint.gui.maths.label import FormulaLabel
from saddlepoint.gui.maths.layout import lay_out_formula
from saddlepoint.model.base.source import Source
from saddlepoint.views.maths import render


def test_a_formula_wraps_and_shrinks_to_its_room(qapp):
    formula = render.formula(["a", *["+ b"] * 40])
    for width in (30, 200, 5000):
        setting = lay_out_formula(formula, width, qapp.font())
        assert max(area.right() for _, area in setting.places) <= width + 1e-6
        assert (setting.height > 2 * setting.baseline) == (width < 5000)


def maths_of(ui):
    ui.show_input("Maths")
    ui.until(lambda: ui.page.maths.page.note != "Typesetting…")
    return ui.page.maths


def latex_in(maths):
    return {row.caption: row.latex for row in maths.page.rows}


def lightness(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)[:, 200 : image.width()].copy()


def test_the_tab_follows_the_form_and_undo(ui):
    ui.pick_template("depots")
    maths, caption = maths_of(ui), "How many towns may surge at once"
    assert latex_in(maths)[caption] == r"\textit{budget} = 1.8"
    ui.show_input("Form")
    ui.set_number("budget", "2")
    ui.show_input("Maths")
    ui.until(lambda: latex_in(maths)[caption] == r"\textit{budget} = 2")
    ui.press("Ctrl+Z")
    ui.until(lambda: latex_in(maths)[caption] == r"\textit{budget} = 1.8")


def test_the_ink_follows_the_scheme(ui):
    ui.pick_template("depots")
    page = maths_of(ui).list.viewport()
    ui.window.theme.choose("light")
    assert np.median(lightness(page)) > 240 and lightness(page).min() < 70
    ui.window.theme.choose("dark")
    assert np.median(lightness(page)) < 50 and lightness(page).max() > 200


def test_copying_and_going_to_the_text(ui):
    ui.pick_template("production")
    maths = maths_of(ui)
    ui.click(maths.copy_button)
    assert r"\begin{align*}" in QApplication.clipboard().text() and "What to make" in QApplication.clipboard().text()
    QTest.mouseClick(maths.list.viewport(), LEFT, pos=maths.list.visualRect(maths.list.model().index(1, 0)).center())
    maths.list.setFocus()
    ui.press("Ctrl+C")
    assert QApplication.clipboard().text().startswith(r"\text{maximize}")
    ui.press("Return")
    assert ui.editor.hasFocus() and ui.editor.textCursor().selectedText().startswith("maximize profit")


def test_a_model_with_errors_shows_what_can_be_read(ui):
    ui.open_text("var x >= 0\nminimize cost: x + y\nconstraint c: x <=")
    maths = maths_of(ui)
    assert "2 errors" in maths.note.text() and "left out" in maths.note.text()
    assert {row.caption: row.is_faulty for row in maths.page.rows if row.latex} == {"Cost": True, "x": False}


def test_an_imported_file_shows_its_general_form(ui):
    ui.window.files.adopt(Source("Minimize\n obj: x\nSubject To\n a: x + y >= 4\nEnd\n", "small.lp"), None)
    ui.until_read()
    maths = maths_of(ui)
    assert "general form" in maths.note.text() and latex_in(maths)["1 linear inequality"] == r"A x \le b"


def test_explain_typesets_each_formula(ui):
    ui.pick_template("discounts")
    formulas = [step.formula for step in ui.solve().steps if step.formula]
    labels = ui.show_answer("Explain").findChildren(FormulaLabel)
    assert formulas and [label.latex for label in labels] == formulas
    ui.until(lambda: all(label.formula and label.height() > 20 for label in labels))

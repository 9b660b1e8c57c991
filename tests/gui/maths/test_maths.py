"""The Maths tab, the formulas in Explain, and that every formula we can produce is drawn."""

import ast
import importlib
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support import paths
from support.driver import LEFT

from saddlepoint import solvers
from saddlepoint.gui.maths.label import FormulaLabel
from saddlepoint.gui.maths.layout import lay_out_formula
from saddlepoint.model.authoring.templates import templates
from saddlepoint.model.base.source import Source
from saddlepoint.model.language.document import parse
from saddlepoint.model.typeset import words
from saddlepoint.model.typeset.page import sections
from saddlepoint.views.maths import render
from saddlepoint.views.maths.mathml import UnknownCommand, mathml
from saddlepoint.views.maths.picture import pieces_of

EVERYTHING = paths.TESTS / "model" / "typeset" / "everything.saddle"


def step_formulas():
    """Each `formula=` in the solvers. One that depends on a function's own variables gives its fixed parts."""
    for found in pkgutil.walk_packages(solvers.__path__, "saddlepoint.solvers."):
        tree = ast.parse(Path(importlib.util.find_spec(found.name).origin).read_text("utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.keyword) and node.arg == "formula":
                for formula in _texts(node.value, found.name):
                    yield pytest.param(formula, id=f"{found.name.rpartition('.')[2]}:{node.lineno}")


def _texts(node, module):
    match node:
        case ast.Constant():
            return [node.value]
        case ast.Name():
            return [getattr(importlib.import_module(module), node.id, "")]
        case ast.IfExp():
            return _texts(node.body, module) + _texts(node.orelse, module)
        case ast.BinOp():
            return [left + right for left in _texts(node.left, module) for right in _texts(node.right, module)]
        case ast.JoinedStr():
            return ["".join(part.value if isinstance(part, ast.Constant) else "1" for part in node.values)]
    raise AssertionError(f"{module}, line {node.lineno}: write this formula as a text, so that it can be tested")


def assert_drawn(pieces):
    for piece in pieces:
        picture = render.picture(piece)
        assert picture.width > 2 and 0 < picture.ascent + picture.descent < 300, piece
        assert b"<path" in picture.svg or b"<text" in picture.svg, piece


@pytest.mark.sweep
@pytest.mark.parametrize("formula", list(step_formulas()))
def test_every_step_formula_is_drawn(formula):
    assert_drawn(pieces_of(formula))


def test_the_walk_finds_formulas_and_a_misspelt_command_is_noticed():
    assert len(list(step_formulas())) > 30
    with pytest.raises(UnknownCommand):
        render.picture(r"x \lqe 1")


@pytest.mark.sweep
@pytest.mark.parametrize("text", [EVERYTHING.read_text("utf-8"), *(t.source.text for t in templates())], ids=len)
def test_every_construct_and_template_is_drawn(text):
    assert_drawn({piece for section in sections(parse(text)) for line in section.lines for piece in line.pieces})


@pytest.mark.parametrize("written", ["a}b{", "\\alpha \\ $x$", "50% & #1", "<b>&amp;</b>", "a||b == c", "#0"])
def test_text_reaches_the_page_as_written(written):
    assert "".join(mathml(words.text(written)).itertext()) == written


def test_letters_that_the_maths_font_lacks_are_left_to_the_system():
    assert "東京" in render.picture(words.text("東京")).svg.decode().replace("&#26481;&#20140;", "東京")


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

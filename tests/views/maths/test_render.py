"""Every formula that we can produce is drawn."""

import ast
import importlib
import pkgutil
from pathlib import Path

import pytest
from support import paths

from saddlepoint import solvers
from saddlepoint.model.authoring.templates import templates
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

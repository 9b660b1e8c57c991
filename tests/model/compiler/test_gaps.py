"""A number that is missing stops the solve, and never becomes a zero."""

import numpy as np
import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.source import Source

REST = "\nvar x[s in S] in [0, p[s]]\nmaximize gain: sum(x[s] / p[s] for s in S)\n"


def analysed(lines):
    return analyse(Source("set S = {a, b, c}\n" + lines + REST))


@pytest.mark.parametrize(
    ("lines", "named", "values"),
    [
        ("param p[S] = [1, missing, -2]", "`p[b]` has", [1, np.nan, -2]),
        ("param p[S] = missing", "`p[a]`, `p[b]` and `p[c]` have", [np.nan] * 3),
        ('param p[S] = [missing, 2 * 3, missing]\nchange p["a"] = 4', "`p[c]` has", [4, 6, np.nan]),
    ],
)
def test_empty_cells_are_named_once_and_still_shown(lines, named, values):
    analysis = analysed(lines)
    [fault] = analysis.diagnostics
    assert analysis.problem is None and fault.text.startswith(named) and fault.symbol == "p"
    [shown] = analysis.inputs
    assert not shown.derived
    np.testing.assert_array_equal(shown.values, values)


def test_a_let_with_an_empty_cell_is_refused():
    [fault] = analysed('param p[S] = 1\nlet y[S] = [x["a"], missing, 2]').diagnostics
    assert fault.text.startswith("`y[b]` has")


@pytest.mark.parametrize(
    "lines", ['param p[S] = [1, missing, 3]\nchange p["b"] = 2', "param p[S] = [1, missing, 3]\nparam missing = 2"]
)
def test_a_change_line_or_a_declared_name_gives_the_number(lines):
    analysis = analysed(lines)
    assert analysis.problem and analysis.inputs[0].values.tolist() == [1, 2, 3]


def test_the_word_means_nothing_in_a_formula():
    [fault] = analysed("param p[S] = [1, missing + 1, 3]").diagnostics
    assert "not declared" in fault.text

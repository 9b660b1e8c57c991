"""Every claim of every record against the function's own values, and the functions in the language."""

import numpy as np
import pytest
from support.models import compiled, faults, lets, solved

from saddlepoint.model.base.smooth_functions import RECORDS, SMOOTH_FUNCTIONS, Multiple
from saddlepoint.model.language.completion import complete
from saddlepoint.model.language.document import parse
from saddlepoint.model.typeset.page import sections

each_function = pytest.mark.parametrize("f", SMOOTH_FUNCTIONS.values(), ids=SMOOTH_FUNCTIONS)


def grid(f, interval=(-4, 4)):
    return np.linspace(max(interval[0], 0.1 if f.domain == "positive" else -4), min(interval[1], 4), 401)


@each_function
def test_derivative_and_global_form(f):
    x, step = grid(f), 1e-6
    assert f.derivative(x) == pytest.approx((f.value(x + step) - f.value(x - step)) / (2 * step), abs=1e-6)
    assert f.global_form(x, np) == pytest.approx(f.value(x))


@each_function
def test_monotonicity_and_curvature(f):
    assert not f.direction or (f.direction * np.diff(f.value(grid(f))) > 0).all()
    for interval, sign in ((f.convex_on, 1), (f.concave_on, -1)):
        assert interval is None or (sign * np.diff(f.value(grid(f, interval)), 2) >= 0).all()


@each_function
def test_range(f):
    low, high = np.sort(np.random.default_rng(0).choice(grid(f), (2, 50)), axis=0)
    values, (least, most) = f.value(np.linspace(low, high, 2001)), f.range_over(low, high)
    assert least == pytest.approx(values.min(axis=0), abs=1e-4) and most == pytest.approx(values.max(axis=0), abs=1e-4)


@each_function
def test_cone_and_scaling(f):
    x = grid(f)
    if f.exponential_cone:
        r, s, t = f.exponential_cone(x, f.value(x), 1.0)
        assert s * np.exp(r / s) == pytest.approx(t)
    assert f.scaling != "exponential" or 8 * f.value(x - np.log(8)) == pytest.approx(f.value(x))
    assert f.scaling != "logarithmic" or f.value(8 * x) == pytest.approx(f.value(x) + np.log(8))


def test_multiples():
    x = np.linspace(0.1, 4, 40)
    for record in (record for record in RECORDS.values() if isinstance(record, Multiple)):
        assert record.value(x) == pytest.approx(record.factor * SMOOTH_FUNCTIONS[record.of].value(x))


def test_on_data():
    found = lets("let a = log10(1000)\nlet b = log2(8)\nlet c = ln(1)\nlet d = tanh(1000)")
    assert found == {"a": 3, "b": 3, "c": 0, "d": 1}
    assert "no finite real value" in faults("param p = log10(0)\nvar x")[0]


def test_any_logarithm_keeps_its_cone_and_its_domain():
    text = "var x\nmaximize f: log10(x) + log2(x) + ln(x) - x"
    result = solved(text)
    assert result["status"] == "optimal" and {part.function for part in compiled(text).program.definitions} == {"log"}
    assert result["values"]["x"] == pytest.approx(1 / np.log(10) + 1 / np.log(2) + 1, abs=1e-3)


def test_the_names_are_not_reserved():
    text = (
        "set log2 = 1..2\nparam ln[log2] = [3, 4]\nvar tanh in [0, 9]\nlet log10 = sum(ln[i] for i in log2)\n"
        "maximize f: tanh\nconstraint c: tanh <= log10 + log10(10)"
    )
    assert solved(text)["values"]["tanh"] == pytest.approx(8)


def test_an_unlisted_function_is_refused():
    assert "`sinh` is not a function" in faults("var x\nminimize f: sinh(x)")[0]


def test_completion_and_notation():
    assert {offer.text for offer in complete("lo", 2, parse(""), formula=True).offers} >= {"log(", "log2(", "log10("}
    (line,) = (line for section in sections(parse("let a = log10(b) + tanh(b)")) for line in section.lines)
    assert r"\operatorname{log}_{10}" in line.latex and r"\operatorname{tanh}" in line.latex

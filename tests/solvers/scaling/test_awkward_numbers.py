"""Models with closed-form answers, written in very large or very small units."""

from math import e, exp, log, pi

import pytest
from support.models import solved

THREE = "var x[1..3] >= 0;maximize u: sum(i * sqrt(x[i]) for i in 1..3);constraint b: sum(x[i] for i in 1..3) <= "
CAN = "var r >= 0;var h >= 0;minimize a: 2 * pi * r^2 + 2 * pi * r * h;constraint v: pi * r^2 * h >= "
LOOSE = "var x in [0, 1e9];var y in [0, 1e9];"
UTILITY = exp((-30 + log(2) / 2 + log(3) / 3) / (11 / 6))  # the common marginal utility


def result(text, **options):
    return solved(text.replace(";", "\n"), time_limit=30, **options)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var x >= 0;minimize c: 8e10 / x + 2e-4 * x", 8000),
        ("var x >= 0;minimize c: 8e-9 / x + 2e5 * x", 0.08),
        (THREE + "1e12", 14e12**0.5),
        (THREE + "1e-10", 14e-10**0.5),
        (THREE.replace("i * sqrt(x[i])", "-exp(-x[i] * i / 1e5)") + "3e6", -UTILITY * 11 / 6),
        (CAN + "1e-9", 3 * (2 * pi) ** (1 / 3) * 1e-6),
        (CAN + "1e12", 3 * (2 * pi) ** (1 / 3) * 1e8),
        (LOOSE + "minimize c: x^2 - 3 * x + y^2 - y + x * y;constraint a: x + y <= 1e9", -2.25),
        (LOOSE + "maximize c: x * y;constraint a: x + 2 * y <= 0.004", 2e-6),
        ("var x >= 0;maximize c: 1e6 * log(1 + x) - 1e-6 * x", 1e6 * log(1e12 / e)),
        ("var x >= 0;minimize c: x^4 - 1e9 * x", -0.75e9 * 2.5e8 ** (1 / 3)),
        ("var x in [0, 1e-8];var y in [0, 1e-8];maximize c: 3 * x + 2 * y;constraint a: x + y <= 1e-8;"
         "constraint b: x <= 2e-9 or y >= 9e-9", 2.2e-8),
        ("var k >= 0;var m >= 0;minimize c: 1e-9 * k + 1e3 * m;constraint p: psd([[k, 2e3], [2e3, m]])", 4),
        ("var t[1..2] >= 0;var z binary;minimize c: t[1] + t[2];constraint a: t[1] >= t[2] + 3 - 1e9 * z;"
         "constraint b: t[2] >= t[1] + 4 - 1e9 * (1 - z)", 3),
        ("var x >= 0;var o binary;minimize c: 100 * o + x;constraint a: x <= 1e12 * o;"
         "constraint b: x >= 0.001", 100.001),
        ("var n integer >= 0;var x >= 0;maximize c: 3 * x - n;constraint a: x <= n / 2;constraint b: x <= 2e10", 2e10),
        ("uncertain d in [1e-9, 3e-9];var x >= 0;var y >= 0 recourse;minimize c: 1e9 * x + 3e9 * y;"
         "constraint a: x + y >= d", 3),
    ],
)  # fmt: skip
def test_the_optimum_is_found_and_proved(text, best):
    found = result(text)
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(best, rel=1e-5, abs=0))


def test_a_bill_that_cannot_move_does_not_widen_the_gap():
    found = result(
        "var s >= 1e9;var x[1..6] binary;maximize c: sum((10 + i * i) * x[i] for i in 1..6) - 100 * s;"
        "constraint r: sum((3 + i) * x[i] for i in 1..6) <= 20"
    )
    assert (found["status"], found["objective"] + 1e11) == ("optimal", pytest.approx(83))


@pytest.mark.parametrize(
    "text",
    [
        "var x in [-1, 1];minimize c: 1 / x",
        "var x in [0, 3];var y in [0, 1];minimize c: 1 / (x - 1) + y",
        "var x in [0, 1];minimize c: log(x)",
        "var x;minimize c: exp(x)",
        "var x >= 0;maximize c: log(x)",
        "var x;var y;maximize c: x;constraint a: y >= x^2",
    ],
)
def test_a_best_that_is_never_reached_is_no_optimum(text):
    found = result(text)
    assert found["status"] in ("unbounded", "not_converged", "feasible") and found["bound"] is None


def test_a_finer_tolerance_gives_a_finer_answer():
    found = result("var x in [0.1, 3];minimize c: sin(3 * x) + x / 10", tolerance=1e-9)
    assert found["status"] == "optimal" and found["objective"] - found["bound"] <= 1e-8

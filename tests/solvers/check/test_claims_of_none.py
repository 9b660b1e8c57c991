"""`infeasible` and `unbounded` carry their own evidence."""

import pytest
from support.models import result_of

SAMPLED = "param s[1..3] = [1, 2, 3];random w;distribution w ~ scenarios(samples = s);"
DOUBTED = SAMPLED.replace("scenarios(", "divergence(kind = kl, radius = 0.1, ")
LATER = "var x >= 0;var y >= 0 recourse;constraint a: y >= 1e5 * (x + w);"
PLANE = "var x >= 0;var y >= 0;"


@pytest.mark.parametrize(
    ("text", "status", "evidence"),
    [
        (PLANE + "constraint a: x + y <= 1e-9;constraint b: x + y >= 2e-9", "infeasible", "weighted sum"),
        (PLANE + "constraint a: x + y <= 1e12;constraint b: x + y >= 1.00001e12", "infeasible", "weighted sum"),
        ("var x;var y;constraint a: norm([x, y]) <= 1e-8;constraint b: x >= 2e-8", "infeasible", "second"),
        ("var x integer >= 0;var y integer >= 0;constraint a: 2 * x + 4 * y == 7", "infeasible", "second"),
        ("var x in [-1, 1];constraint a: x^2 >= 2", "infeasible", "second"),
        ("uncertain w in [0, 1];var x;constraint a: x >= w;constraint b: x <= w + 0.5", "infeasible", "2 outcomes"),
        (SAMPLED + "var x in [0, 1];constraint a: prob(x >= w) >= 0.5", "infeasible", "second"),
        ("var x in [0, 1];constraint c: y <= 0.5;follower F;var y in [0, 1];maximize g: y;end", "infeasible", "second"),
        (PLANE + "maximize f: x + y;constraint a: 1e-7 * x - 1e5 * y <= 1", "unbounded", "straight line"),
        ("var x integer;var y in [0, 1];minimize f: y^2 - 1e-9 * x", "unbounded", "straight line"),
        (PLANE + "maximize f: x^2 - y", "unbounded", "straight line"),
        ("var x;var y;maximize f: x;constraint a: norm([x, 1]) <= y", "unbounded", "each checked"),
        ("uncertain w in [1, 2];var x >= 0;maximize f: w * x", "unbounded", "each checked"),
        (SAMPLED + "var x >= 0;maximize f: expect(w * x)", "unbounded", "each checked"),
        (SAMPLED + LATER + "minimize f: cvar(1e-5 * y, 0.5) + expect(1e-5 * y) - 3 * x", "unbounded", "one step"),
        ("uncertain w in [1, 2];" + LATER + "maximize f: 3 * x - 2e-5 * y", "unbounded", "one step"),
        (DOUBTED + LATER + "var n in [0, 3] integer;minimize f: n + expect(1e-5 * y) - 3 * x", "unbounded", "one step"),
        ("var x >= 0;maximize c: x + y;follower F;var y >= 0;minimize g: y;end", "unbounded", "each checked"),
    ],
)  # fmt: skip
def test_the_claim_is_checked(text, status, evidence):
    result = result_of(text.replace(";", "\n"))
    assert result.status == status and result.checked and not result.has_answer
    assert evidence in result.check[0].detail

from math import inf

import pytest
from support.imports import answer, bounds, read, refusal


def model(rows="need: x + y >= 4", rest="", cost="2 x + 3 y"):
    return f"Minimize\n cost: {cost}\nSubject To\n {rows}\n{rest}\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        model(),
        model("x + y > 4"),
        model("4 <= x + y"),
        model("x + y + 1 => 5"),
        model("x >= 4 - y"),
        model("4 <= x + y <= 9"),
        model("need: x \\ a comment\n + y\n >= 4"),
        model("-x - y <= -4\n -x <= 0"),
        model(cost="x + x + 3y"),
        "min\n2x+3y\ns.t.\nx+y>=4e0\nend",
    ],
)
def test_spellings_read_alike(text):
    result = answer(text, "lp")
    assert (result["objective"], result["values"]) == (8, {"x": 4, "y": 0})


def test_unnamed_rows_give_way_to_named_ones():
    assert list(answer(model("x >= 1\n c1: y >= 1"), "lp")["duals"].items()) == [("c1_2", 2), ("c1", 3)]


@pytest.mark.parametrize(
    ("rest", "wanted"),
    [
        ("Bounds\n x <= 5", (0, 5, False)),
        ("Bounds\n 5 >= x >= -1", (-1, 5, False)),
        ("Bounds\n -inf <= x <= -1", (-inf, -1, False)),
        ("Bounds\n x free", (-inf, inf, False)),
        ("Bounds\n x = 2", (2, 2, False)),
        ("Generals\n x y", (0, inf, True)),
        ("Binary\n x", (0, 1, True)),
    ],
)
def test_bounds(rest, wanted):
    assert bounds(read(model(rest=rest), "lp"))["x"] == wanted


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (model(cost="2 x + 3 y - 10"), -2),
        (model(cost="2 x + 3 y + [ 2 x ^ 2 + 2 x * y + 2 y^2 ] / 2"), 21.75),
        (model("[ x ^ 2 + y ^ 2 ] <= 25", cost="-3 x - 4 y"), -25),
        (model("y = 0 -> x >= 4", "Binaries\n y"), 3),
        (model(rest="Bounds\n 7 <= x <= 9\nSemi-Continuous\n x"), 12),
        (model(rest="Bounds\n x <= 3\nSOS\n one: S1:: x:1 y:2"), 12),
        (model("x + z >= 2", "Bounds\n x <= 1\n y <= 1\nSOS\n S2:: x:1 y:2 z:3", "x + y + 5 z"), 10),
    ],
)
def test_extensions(text, cost):
    assert answer(text, "lp")["objective"] == pytest.approx(cost, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (model("x y >= 4"), 4, "`y` cannot stand here"),
        (model("x * y >= 4"), 4, "brackets"),
        (model("2 (x + y) >= 4"), 4, "round brackets"),
        (model("x + y >= 4,5"), 4, "`,`"),
        (model("1 <= x + y >= 4"), 4, "no range"),
        (model(cost="[ x ^ 2 ]"), 2, "`/ 2`"),
        (model(cost="[ x ^ 3 ] / 2"), 2, "`3`"),
        (model(rest="Generals\n xx"), 6, "`xx` is in no row"),
        (model(rest="Bounds\n x <= -1"), 6, "default lower bound"),
        (model(rest="Bounds\n x + y <= 1"), 6, "one variable"),
        (model(rest="General Constraints\n x = MAX ( y )"), 5, "cannot be read"),
        (model().replace("End", ""), 4, "`End`"),
        ("max: 3 x + 2 y;\nc1: x + y <= 4;", 1, "lp_solve"),
    ],
)
def test_nothing_is_skipped(text, line, words):
    message = refusal(text, "lp")
    assert f"line {line}," in message and words in message


@pytest.mark.parametrize("name", ["x[a+b]", "x[a:b,q=1]", "x[[k],p^2]", "x_('A_B',_'c*d')", "x_(\"John's\",_'a<b')"])
def test_a_label_in_a_subscript_may_hold_signs(name):
    result = answer(f"Maximize\n 2 {name} + y\nSubject To\n c: {name} + y <= 4\nBounds\n {name} <= 1\nEnd\n", "lp")
    assert result["values"] == {name: 1, "y": 3}

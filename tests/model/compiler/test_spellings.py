"""The spellings that people try first, against enumeration and arithmetic. A hint is tested by following it."""

import math
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.models import compiled, faults, lets, result_of, solved

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status
from saddlepoint.model.editing.names import rename_statement
from saddlepoint.model.editing.parts import parts_of, with_parts
from saddlepoint.model.language.document import parse

WHOLE = "var a integer in [0, 3]\nvar b integer in [0, 3]\nvar c integer in [0, 3]\nvar p binary\nvar q binary\n"
RULES = {
    "a > b + 0.5": lambda a, b, c, p, q: a > b + 0.5,
    "1 < a * b < 4": lambda a, b, c, p, q: 1 < a * b < 4,
    "a != 2 * b": lambda a, b, c, p, q: a != 2 * b,
    "abs(a - b) > 1": lambda a, b, c, p, q: abs(a - b) > 1,
    "alldifferent(a, b, c + 1)": lambda a, b, c, p, q: len({a, b, c + 1}) == 3,
    "not alldifferent(a, b, c)": lambda a, b, c, p, q: len({a, b, c}) < 3,
    "atmost(1, p, q, a >= 2)": lambda a, b, c, p, q: p + q + (a >= 2) <= 1,
    "exactly(1, p, q)": lambda a, b, c, p, q: p + q == 1,
    "exactly(2, a == 1, b > c, not p)": lambda a, b, c, p, q: (a == 1) + (b > c) + (not p) == 2,
    "exactly(1, p, q) implies a == 3": lambda a, b, c, p, q: p + q != 1 or a == 3,
    "a >= 2 implies p": lambda a, b, c, p, q: a < 2 or p,
    "a == b implies c != 0": lambda a, b, c, p, q: a != b or c != 0,
    "a != b implies c < 1": lambda a, b, c, p, q: a == b or c < 1,
    "(a > 0 and 1 <= b <= 2) implies q": lambda a, b, c, p, q: not (a > 0 and 1 <= b <= 2) or q,
    "p iff a + b >= 3": lambda a, b, c, p, q: p == (a + b >= 3),
    "q or (a <= 1 iff b > 2)": lambda a, b, c, p, q: q or (a <= 1) == (b > 2),
    "not (p iff a == c)": lambda a, b, c, p, q: p != (a == c),
    "ceil(a / 2) == floor((b + c) / 3)": lambda a, b, c, p, q: math.ceil(a / 2) == (b + c) // 3,
    "round(a / 2) > b": lambda a, b, c, p, q: math.floor(a / 2 + 0.5) > b,
    "mean(a, b, c) >= 2": lambda a, b, c, p, q: a + b + c >= 6,
}
POINTS = np.array(list(product(range(4), range(4), range(4), range(2), range(2))))


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_holds_just_where_it_should(rule):
    program = compiled(f"{WHOLE}constraint {rule}").program
    values = program.rows.at(evaluate_definitions(program, np.pad(1.0 * POINTS, ((0, 0), (0, program.width - 5)))))
    holds = (np.where(program.equal, np.abs(values), values) <= 1e-9).all(axis=1)
    assert holds.tolist() == [bool(RULES[rule](*point)) for point in POINTS.tolist()]


@pytest.mark.sweep
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_enumeration(rule, seed):
    weights = np.random.default_rng(seed).integers(-5, 6, 5)
    cost = " + ".join(f"{weight} * {name}" for weight, name in zip(weights, "abcpq", strict=True))
    result = result_of(f"{WHOLE}minimise {cost}\nconstraint {rule}")
    assert result.status is Status.OPTIMAL and "edge" not in result.message
    assert result.objective == pytest.approx(min(weights @ x for x in POINTS if RULES[rule](*x.tolist())))


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var x in {0, 2.5, 10}\nminimize (x - 6)^2", 12.25),
        ("param k = 7\nvar x in {-k, 2 * k} start 14\nmaximize -abs(x)", -7),
        (
            "set S = {3, 8}\nvar x[i in 1..2] in S\nvar y in 2..4\nminimize abs(x[1]-5) + abs(x[2]-7) + abs(y-2.6)",
            3.4,
        ),
        ("var open binary\nvar x in [2 * open, 9 * open]\nmaximize x - 4 * open", 5),
        ("uncertain d in [3, 8]\nvar x in [0, d]\nmaximize x", 3),
        ("uncertain d in {1, 4, 9}\nvar x\nminimize abs(x - d) + (x - 5)^2 / 100", 4),
        ("var x in [0, 100]\nmaximize 3 * x - 50 * ceil(x / 24)", 88),
        ("var x in [0, 5e7]\nmaximize 1e7 * floor(x / 1.2e7) - x / 2", 1.6e7),
        ("uncertain d in [30, 50]\nvar trucks integer >= 0\nminimize trucks\nconstraint trucks >= ceil(d / 24)", 3),
        ("var x in [0, 9]\nvar on binary\nmaximize x - 20 * on\nconstraint x > 2 implies on", 2),
        ("set S = {a, b, c}\nvar on[S] binary\nmaximize sum(on)\nconstraint atmost(2, on)", 2),
        ("var x <= 1_200.5\nmaximise : 12.5% * x\nthen minimise x\nconstraint[i in 1..2]: x <= 800 * i", 100),
    ],
)
def test_small_models(text, best):
    result = result_of(text)
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(best, rel=1e-5)
    assert "edge" not in result.message


@pytest.mark.parametrize("rule", ["x >= 2 implies on", "on iff x > 2"])
def test_a_soft_edge_is_told(rule):
    answer = solved(f"var x in [0, 9]\nvar on binary\nmaximize x - 20 * on\nconstraint gate: {rule}")
    assert answer["objective"] == pytest.approx(2) and "edge, a condition in `gate`" in answer["message"]


DATA = """
set Months = {Jan, Feb, Mar, Apr}
set Odd = {Jan, Mar}
param d[Months] = [1, 10, 100, 1000]
set Nodes = {A, B, C}
set Roads = {(A, B), (A, C), (B, C)}
param length[Roads] = [1, 10, 100]
set Onward[n in Nodes] = {j for (n, j) in Roads}
set Near[Nodes] = [{B}, {}, Nodes minus {C}]
param largest = 5
"""


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sum(ord(m, Months) * d[m - 1] for m in Months minus {Jan})", 2 + 30 + 400),
        ("sum(d[m + 2] for m in Months if ord(m) <= 2)", 1100),
        ("sum(d[prev(m)] for m in Months minus {Jan, Mar})", 101),
        ("sum(ord(m) * d[m] for m in Odd union {Apr, Jan} union {Feb})", 1 + 200 + 3000 + 40),
        ("size(Odd union Months intersect {Feb})", 3),
        ("size(1..3 union 3..5 minus {1})", 4),
        ('sum(length[r] for r in Roads if r != ("A", "C"))', 101),
        ("sum(length[r] * length[s] for r in Roads, s in Roads if r == s)", 10101),
        ("sum(ord(n) * sum(length[i, n] for (i, n) in Roads) for n in Nodes)", 2 + 330),
        ("sum(ord(n) * length[n, j] for n in Nodes, (n, j) in Roads)", 11 + 200),
        ("sum(ord(n) * length[n, j] for n in Nodes, j in Onward[n])", 11 + 200),
        ("sum(ord(n) * size(Near[n]) for n in Nodes)", 7),
        ("sum(1 for n in Nodes, j in Nodes minus {n} if j not in Onward[n])", 3),
        ('ord(last(Onward["A"]), Nodes)', 3),
        ("mean(d) + round(2.5) + round(1234.5, -2) + round(0.125, 2)", 277.75 + 3 + 1200 + 0.13),
        ("(if alldifferent(d) and atmost(1, d[m] > 100 for m in Months) then 1 else 0)", 1),
    ],
)
def test_data(formula, value):
    assert lets(f"{DATA}let v = {formula}")["v"] == pytest.approx(value)


def test_the_new_words_are_still_names():
    text = "set minus = {a, b}\nparam union = 2\nparam mean = union\nlet intersect = sum(mean for i in minus)\n"
    assert lets(text + "let minimise = union\nlet round = intersect + minimise")["round"] == 6


def after_hint(text, old):
    """With `old` replaced by the last thing that the one fault puts in backticks."""
    (fault,) = faults(text)
    return text.replace(old, re.findall(r"`([^`]+)`", fault)[-1], 1)


@pytest.mark.parametrize(
    ("line", "old"),
    [
        ("let v = largest(1, 2)", "largest(1"),
        ("let v = largest(d[m] for m in Months)", "largest(d"),
        ("let v = smallest(d)", "smallest"),
        ("let v = average(d)", "average"),
        ("let v = logg(2)", "logg"),
        ("let v = len(Months)", "len(M"),
    ],
)
def test_a_function_that_is_offered_works(line, old):
    text, call = f"{DATA}var x\n{line}", old.partition("(")
    (fault,) = faults(text)
    assert not faults(text.replace(f"= {call[0]}(", "= " + re.findall(r"`([^`]+)`", fault)[-1] + "("))


@pytest.mark.parametrize(
    ("line", "old"),
    [
        ("let v = largest(x + 1)", "largest(x + 1)"),
        ('let v = d("Jan")', 'd("Jan")'),
        ("let v = pow(x + 1, 2)", "pow(x + 1, 2)"),
        ("let v = sum(2 * (m) for m in Months)", "(m)"),
        ("constraint x  <  1", "<"),
        ("var y in (0, 1)", "in (0, 1)"),
        ("var y in [0, 1, 2]", "in [0, 1, 2]"),
    ],
)
def test_a_form_that_is_offered_works(line, old):
    assert not faults(after_hint(f"{DATA}var x\n{line}", old))


@pytest.mark.parametrize("shift", ["- 1", "+ 1", "- 2", "+ 3"])
def test_the_test_that_is_offered_for_a_missing_neighbour_works(shift):
    text = f"{DATA}var x\nconstraint c[m in Months  ]: x >= d[m {shift}]"
    (fault,) = faults(text)
    assert not faults(text.replace("  ]", " " + re.findall(r"`([^`]+)`", fault)[-1] + "]"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("constraint c[m in Odd if m != first(Odd)]: x >= d[m - 1]", "either of two sets"),
        ("constraint x != 1", "only between whole numbers"),
        ("constraint x == 1 implies x >= 0", "only between whole numbers"),
        ("constraint cap x <= 3", "`:` is missing"),
        ("constraint cap[m in Months] x <= d[m]", "`:` is missing"),
        ("constraint x <= d[m] for m in Months", "indices of a rule come first"),
        ("minimize cost = 3 * x", "`minimize cost: …`"),
        ("let v = mean(x)", "averages one value"),
        ("let v = sum(r for r in Roads)", "whole tuple"),
        ("let v = size(Onward)", "takes 1 index"),
        ("let v = size(Roads union Nodes)", "2 and 1 parts"),
        ("let v = 5 % 2", "`mod(a, b)`"),
    ],
)
def test_what_has_no_one_meaning_is_refused(line, words):
    (fault,) = faults(f"{DATA}var x\n{line}")
    assert words in fault


def test_nameless_lines_get_free_names_and_can_be_edited():
    document = parse("var x\nminimize x\nconstraint x >= 1\nconstraint rule_1: x <= 5\nconstraint[i in 1..2]: x >= i")
    _, goal, first, _, last = document.statements
    assert [line.name for line in document.statements] == ["x", "objective", "rule_2", "rule_1", "rule_3"]
    assert "minimize cost: x\n" in rename_statement(document, goal, "cost")
    assert "constraint each[i in 1..2]: x" in rename_statement(document, last, "each")
    parts = replace(parts_of(document, first), body="x >= 2")
    assert "constraint rule_2: x >= 2\n" in with_parts(document, first, parts)

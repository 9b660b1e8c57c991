"""Data expressions against Python's own arithmetic."""

import numpy as np
import pytest
from support.models import compiled, faults, lets, solved

MONTHS = 'set M = {Jan, Feb, Mar}\nparam d[M] = [4, 5, 7]\nparam zone[M] = ["cold", "cold", "mild"]\n'


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2^2 + 2^-1 + 2^3^2", 508.5),
        ("floor(0.3 / 0.1) + ceil(-1.5) + mod(-7, 3)", 4),
        ("abs(-2) * sqrt(9) + exp(0) + log(1) + cos(pi)", 6),
        ("sum(d) + prod(d[m] for m in M) + min(d[m] for m in M) + max(1, d)", 16 + 140 + 4 + 7),
        ('sum(d[m] for m in M if zone[m] == "cold" and m != first(M))', 5),
        ("sum(d[prev(m)] * ord(m) for m in M if ord(m) > 1 and d[prev(m)] > 0)", 23),
        ("sum((if m == last(M) then 0 else d[next(m)]) for m in M)", 12),
        ('d[next(first(M))] + ord("Mar", M) + size(M) + size(2..5)', 15),
        ("sum(i * j for i in 1..3, j in i..3 if not i + j in {4, 5})", 1 + 2 + 9),
        ("norm([3, -4], 2) + norm(d, 1) + norm(d, inf)", 28),
        ("sum(1 for m in M if any(d[k] > d[m] for k in M))", 2),
        ("piecewise(3, [0, 2, 6], [0, 4, 0])", 3),
        ("piecewise(0.5, 1.5, [0, 1], [0, 1, 2], [[0, 1, 2], [10, 11, 12]])", 6.5),
        ("sum(1 for i in 1..0) + prod(2 for i in 1..0)", 1),
        ("3 × 2 − 1", 5),
    ],
)
def test_value(expression, value):
    assert lets(MONTHS + f"let v = {expression}") == {"v": pytest.approx(value)}


def test_words_of_the_language_can_be_names():
    text = "param first = 2\nparam weight = 3\nparam sum = 4\nparam end = 1\nlet size = sum(first, weight, sum, end)"
    assert lets(text) == {"size": 10}


def test_tuples_filters_and_changes():
    text = """set Arcs = {(a, b), (b, "New York"), (a, 3)}
    param cost[Arcs] = [1, 2, 3]
    change cost["a", 3] = 30
    set Dear = {j for (i, j) in Arcs if cost[i, j] > 1}
    let out[(i, j) in Arcs if j in Dear] = cost[i, j]"""
    assert lets(text) == {"out[b,New York]": 2, "out[a,3]": 30}


def test_a_large_join_gives_what_the_loops_give():
    text = """set N = 1..300
    set Arcs = {(i, mod(i * k, 300) + 1) for i in N, k in 2..4}
    let into[n in N] = sum(i for (i, j) in Arcs if j == n)"""
    arcs = {(i, i * k % 300 + 1) for i in range(1, 301) for k in (2, 3, 4)}
    assert lets(text) == {f"into[{n}]": sum(i for i, j in arcs if j == n) for n in range(1, 301)}


def test_a_market_total_keeps_the_terms_linear_in_the_players():
    problem = compiled(
        "set F = 1..2000\nplayer P[f in F]\nvar q[f] >= 0\nmaximize p: (9 - sum(q[g] for g in F)) * q[f]\nend"
    )
    assert len(problem.objectives[0].rows.value) == 4000


def test_a_symmetric_matrix_shares_its_mirrored_entries():
    columns = compiled("var m[1..3, 1..3] symmetric").variables[0].columns.reshape(3, 3)
    assert (columns == columns.T).all() and len(np.unique(columns)) == 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("param a = b\nparam b = a", "a → b → a"),
        ("set S = {a, a}", "twice"),
        ("set S = 1..2.5", "whole number"),
        ("set S = 1..10^12", "more than"),
        ("param p = 9^9^9", "no finite"),
        ("param p = log(0)", "no finite"),
        ("param p = inf - inf", "not a number"),
        ("param p = x", "`let`"),
        ("param x = 1", "already names"),
        ("var y in [2, 1]", "at least 2 and at most 1"),
        ("var y[1..3]\nconstraint c[t in 1..3]: y[t - 1] <= 1", "no entry for `0` where t = 1"),
        ("set S = {North}\nvar y[S]\nconstraint c: y[North] <= 1", 'in quotes, as "North"'),
        ("set S = {a}\nlet v[s in S] = 2 * s", "is the text"),
        ("param p[1..2, 1..2] = [[1, 2], [3]]", "1 entry"),
        ("minimize c: sqr(x)", "did you mean `sqrt`"),
        ("minimize c: inf * x", "mend the data"),
        ("constraint c: x", "neither a relation"),
        ("constraint c: x == 1 implies x >= 2", "a condition only between whole numbers"),
        ("constraint c: psd([[x, 1], [2, x]])", "not symmetric"),
        ("minimize c: expect(x)", "`random`"),
        ("var y recourse", "there are none"),
        ("uncertain w\nvar y recourse\nuncertainty u: w <= y", "holds a decision that waits"),
        ("random w", "no distribution"),
        ("random w\ndistribution w ~ scenarios(samples = [1, 2], weights = [0.5, 0.6])", "sums to 1.1"),
        ("random w\ndistribution w ~ histogram(samples = [1, 2], l1 = -1)", "`l1` cannot be -1"),
        ("random w\ndistribution w ~ histogram(sample = [1, 2], l1 = 1)", "did you mean `samples`"),
        ("player P[i in 1..2]\nvar y\nend", "`y[i]`"),
        ("fix y = 2", "needs a `var`"),
        ("let v = " + "(1 + " * 3000 + "1" + ")" * 3000, "nest"),
    ],
)
def test_one_sentence_with_its_line(text, words):
    (message,) = faults("var x\n" + text)
    assert words in message and message.startswith("In line ")


def test_all_faults_come_at_once_and_none_twice():
    found = faults("param a = \nparam b = a + 1\nvar x >= c\nminimize f: x + b\nconstraint r: 2 y <= 1\nset S = 1..n")
    assert [message.split(",")[0] for message in found] == ["In line 1", "In line 3", "In line 5", "In line 6"]


def test_an_infinite_limit_is_no_rule():
    text = "param cap[1..2] = [inf, 3]\nvar x[1..2] <= 9\nmaximize f: sum(x)\nconstraint c[i in 1..2]: x[i] <= cap[i]"
    assert solved(text)["duals"] == {"c[1]": 0, "c[2]": 1}

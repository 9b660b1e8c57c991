"""A newcomer's slips. Each hint is followed to the letter, and must give the answer that was meant."""

import re

import pytest
from support.models import faults, result_of

DATA = "set S = {a, b}\nvar x[S] in [0, 5]\n"
GOAL = "maximize sum(x[s] for s in S)\n"


@pytest.mark.parametrize(
    ("lines", "old", "best"),
    [
        ("var n integer > 0\nminimize n", "> 0", 1),
        ("var n < 2.5 integer\nmaximize n", "< 2.5", 2),
        ("var n bool\nmaximize n", "bool", 1),
        ("var n int <= 2.5\nmaximize n", "int", 2),
        ("var n in {0, 1,000}\nmaximize n", "1,000", 1000),
        ("param p = 1,250,500.5\nvar n <= p\nmaximize n", "1,250,500.5", 1_250_500.5),
        ("var n <= 2,5\nmaximize n", "2,5", 2.5),
        ('max x["a"]', "max", 5),
        ('maximize total profit: x["a"]', "total profit", 5),
        ('subject to x["a"] <= 1\n' + GOAL, "subject to", 6),
        ("n <= 1\nvar n\nmaximize n", "n", 1),
        ('constraint x["a"] =< 1\n' + GOAL, "=<", 6),
        ("constraint n <> 3\nvar n integer in [0, 3]\nmaximize n", "<>", 2),
        ('maximize y["a"]["b"]\nvar y[S, S] binary', "][", 1),
        ("maximize count(x[s] for s in S)", "count", 10),
    ],
)
def test_the_hint_gives_what_was_meant(lines, old, best):
    (fault,) = faults(DATA + lines)
    mended = lines.replace(old, re.findall(r"`([^`]+)`", fault)[-1], 1)
    assert result_of(DATA + mended).objective == pytest.approx(best)


def test_an_index_that_runs_over_nothing_is_not_taken_for_its_set():
    assert "`NAME[s in S]`" in faults(DATA + "constraint x[s] >= 1")[0]


def test_a_nameless_rule_of_an_indexed_player():
    text = "set S = {a, b}\nplayer P[s in S]\nvar q[s] >= 0\nmaximize q[s]\nconstraint q[s] <= 2\nend"
    assert not faults(text.replace("constraint", re.findall(r"`([^`]+)`", faults(text)[0])[-1]))


def test_lists_without_spaces_are_still_lists():
    assert not faults("set C = {1,007}\nparam p[C] = [1,200]\nvar x in [0,100]")


@pytest.mark.parametrize(("test", "best"), [("n in {1, 2.5}", 2.5), ("n in [1, 3]", 3)])
def test_in_as_a_rule(test, best):
    text = f"var n in [0, 9]\nmaximize n\nconstraint {test}"
    assert result_of(text.replace(test, re.findall(r"`([^`]+)`", faults(text)[0])[-1])).objective == pytest.approx(best)

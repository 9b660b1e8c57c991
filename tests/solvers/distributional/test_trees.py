"""Scenario trees against backward induction, and the bounds of conservative answers against exact ones."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import result_of

from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.result_json import public
from saddlepoint.solvers.distributional.sampled import ExtensiveForm
from saddlepoint.views.charts.registry import charts_for

# The guess at the sum sees the first term alone, so it is a median of the three sums that may follow.
GUESS = """set S = 1..6\nset T = 1..2
param seen[S, T] = [[0.3, 0], [0.3, 1], [0.3, 5], [2, 2], [2, 4], [2, 9]]
random w[T]\ndistribution w ~ {family}
var guess {kind} recourse(w[1])\nvar miss >= 0 recourse
minimize cost: {risk}\nconstraint far: miss >= abs(guess - w[1] - w[2])"""


def guess(family="scenarios(samples = seen)", kind="", risk="expect(miss)"):
    return GUESS.format(family=family, kind=kind, risk=risk)


@pytest.mark.parametrize("method", [None, "ccg"])
@pytest.mark.parametrize(
    ("changes", "objective"),
    [
        ({}, (5 + 7) / 6),
        ({"kind": "integer"}, (5.3 + 7) / 6),
        ({"risk": "cvar(miss, 0.1)"}, 3.5),
        ({"family": "histogram(samples = seen, l1 = 2)"}, 3.5),
    ],
)
def test_samples_that_agree_share_a_decision(method, changes, objective):
    result = result_of(guess(**changes), method)
    assert (result.status, result.guarantee) == (Status.OPTIMAL, Guarantee.EXACT)
    assert result.objective == pytest.approx(objective)


def test_values_that_differ_by_rounding_are_one_node():
    assert result_of(guess().replace("[0.3, 5]", "[0.1 + 0.2, 5]")).objective == pytest.approx(2)


def test_the_check_finds_a_decision_that_sees_too_much(monkeypatch):
    monkeypatch.setattr(ExtensiveForm, "_add_nonanticipativity", lambda *_: None)
    assert [item.name for item in result_of(guess()).check if not item.passed] == ["No decision sees too much"]


def test_the_tree_is_stored_and_drawn():
    result = result_store.decode(result_store.encode(result_of(guess())))
    assert [stage.parents.tolist() for stage in result.tree] == [[0], [0, 0], [0, 0, 0, 1, 1, 1]]
    assert result.tree[1].values.ravel() == pytest.approx([1.3, 6])
    assert public(result)["tree"][1]["seen"] == {"w[1]": [0.3, 2]}
    chart = next(chart for chart in charts_for(result) if chart.name == "Tree")
    figures = [chart.figure(choice) for choice in range(len(chart.pickers[0].choices))]
    assert [figure.marks[2].labels for figure in figures[:3]] == [("1.3", "6"), ("0.3", "2"), ("50 %", "50 %")]
    assert figures[0].marks[2].y.tolist() == [1, 4]
    assert figures[0].y.categories[2] == "0.3, 5"
    assert "Tree" not in [chart.name for chart in charts_for(replace(result, tree=()))]


def test_a_wide_tree_shows_its_likeliest_branches():
    text = """set S = 1..60\nset T = 1..2\nparam seen[s in S, t in T] = (if t == 1 then min(s, 30) else s)
random w[T]\ndistribution w ~ scenarios(samples = seen)\nvar y recourse(w[1])\nminimize c: expect(abs(y - w[2]))"""
    figure = next(chart for chart in charts_for(result_of(text)) if chart.name == "Tree").figure(0)
    assert "12 of 30" in figure.note
    assert figure.y.categories[-1] == "30"


RECOURSE = """param s[1..5] = [1, 2, 4, 7, 9]\nrandom d in [0, 10]\ndistribution d ~ {}
var x in [0, 20]\nvar y >= 0 recourse\nminimize c: x + expect(3 * y)\nconstraint met: y >= d - x"""
CHANCE = """param s[1..5] = [1, 2, 4, 7, 9]\nrandom d\ndistribution d ~ {}
var x in [0, 50]\nminimize c: x\nconstraint safe: prob(d <= x) >= 0.6"""
FAMILIES = ["scenarios(samples = s)", "moments(samples = s)", "wasserstein(samples = s, radius = 0.2)"]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("text", "method"), [(RECOURSE, "affine"), (CHANCE, "cvar")], ids=["affine", "cvar"])
def test_a_conservative_answer_has_a_bound(family, text, method):
    safe, best = result_of(text.format(family), method), result_of(text.format(family)).objective
    assert (safe.status, safe.guarantee) == (Status.FEASIBLE, Guarantee.CONSERVATIVE)
    assert 0 < safe.bound <= best + 1e-5 <= safe.objective + 2e-5
    if family == FAMILIES[0]:
        assert safe.bound == pytest.approx(best)


def test_under_a_normal_the_bound_is_the_cost_at_the_mean():
    text = """random d\ndistribution d ~ normal(mean = 5, covariance = 1)\nvar x in [0, 3]\nvar y recourse
minimize c: x + cvar(3 * y, 0.5)\nconstraint met: y == d - x"""
    result = result_of(text, "affine")
    assert (result.bound, result.objective) == pytest.approx((9, 9 + 3 * np.sqrt(2 / np.pi)))

"""What a method says, and claims, when it is not working on the model as written."""

import pytest
from support.models import result_of

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.distributional import solving, weight_cuts

SWITCH = "Switch to the counterpart"
NEWSVENDOR = """param s[1..2] = [10, 20]\nrandom d\ndistribution d ~ histogram(samples = s, l1 = 0.4)
var x in [0, 100]\nminimize c: x + expect(1.5 * max(d - x, 0))"""


@pytest.mark.parametrize("rounds", [1, 12])
def test_ccg_says_when_it_switches_to_the_counterpart(monkeypatch, rounds):
    monkeypatch.setattr(weight_cuts, "_POLYHEDRAL_ROUNDS", rounds)
    result = result_of(NEWSVENDOR, "ccg")
    assert result.objective == pytest.approx(min(x + 1.5 * 0.7 * (20 - x) for x in (10, 20)))
    assert (SWITCH in [step.title for step in result.steps]) == (rounds == 1)


def test_ccg_says_when_an_unbounded_master_makes_it_switch():
    result = result_of(
        """param s[1..2] = [-2, 1]\nrandom d\ndistribution d ~ histogram(samples = s, l1 = 0.8)
var x >= 1\nminimize c: expect(d * x)""",
        "ccg",
    )
    assert result.objective == pytest.approx(0.9 * 1 - 0.1 * 2)
    assert "without a limit" in next(step.reason for step in result.steps if step.title == SWITCH)


def test_a_stopped_cvar_approximation_proves_no_bound(monkeypatch):
    text = """param s[1..4] = [1, 2, 3, 9]\nrandom d in [0, 10]
distribution d ~ wasserstein(samples = s, radius = 0.01, norm = 1)
var x in [0, 20]\nvar y >= 0 recourse\nminimize c: x + expect(y)
constraint met: y >= d - x\nconstraint k: prob(d <= x) >= 0.5"""
    exact = result_of(text).objective

    def stopped(*_):
        raise Halted(Status.CANCELLED)

    monkeypatch.setattr(solving, "_MOST_VERTICES", 1)
    monkeypatch.setattr(solving, "answer_for", stopped)
    result = result_of(text, "cvar")
    assert result.status == "cancelled"
    assert result.bound is None or result.bound <= exact


def test_a_decision_rule_proves_no_bound_on_a_probability():
    text = """param s[1..3] = [-1, 0, 1]\nrandom d in [-1, 1]
distribution d ~ wasserstein(samples = s, radius = 0, norm = 1)
var y in [0, 5] recourse\nmaximize p: prob(y + d <= 0.5)
constraint above: y >= d\nconstraint below: y >= -d"""
    result = result_of(text, "affine")
    assert result.status == "feasible"
    assert result.objective == pytest.approx(1 / 3, abs=1e-5)  # a line above |d| is at least 1 at the samples
    assert result.bound is None or result.bound >= 2 / 3  # which y = |d| attains


def test_a_large_second_stage_without_complete_recourse_gets_a_rule(monkeypatch):
    monkeypatch.setattr(solving, "_MOST_VERTICES", 1)
    result = result_of(
        """param s[1..2] = [2, 4]\nrandom d in [0, 10]
distribution d ~ wasserstein(samples = s, radius = 0.5, norm = 1)
var x >= 0\nvar y >= 0 recourse\nminimize c: x + expect(2 * y)
constraint met: y >= d\nconstraint room: y <= x"""
    )
    assert (result.method, result.status) == ("affine", Status.FEASIBLE)
    assert result.objective == pytest.approx(10 + 2 * 3.5)

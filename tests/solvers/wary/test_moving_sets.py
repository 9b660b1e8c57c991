"""Sets that depend on decisions, against every plan tried at every corner of its own set."""

from itertools import combinations, product

import numpy as np
import pytest
from support.models import faults, listed, solved

from saddlepoint.solvers.wary import set_generation


def corners(limits, budget):
    """Of {0 <= w <= limits, sum(w) <= budget}."""
    rows, ends = np.vstack([-np.eye(3), np.eye(3), np.ones(3)]), np.concatenate([np.zeros(3), limits, [budget]])
    faces = (list(face) for face in combinations(range(7), 3) if abs(np.linalg.det(rows[list(face)])) > 0.5)
    points = np.array([np.linalg.solve(rows[face], ends[face]) for face in faces])
    return points[(points @ rows.T <= ends + 1e-9).all(axis=1)]


def protection(seed, kind, is_two_stage, unit=1):
    """Protection lowers one unknown's limit and moves the budget. A shortfall is paid for now, or afterwards."""
    random = np.random.default_rng(seed)
    price, harm, shift = random.integers(1, 6, 3), random.integers(2, 9, (2, 3)), random.integers(-1, 2, 3)
    relief = 1.0 if kind == "whole" else 0.75
    text = f"""
        set I = 1..3
        param price[I] = {listed(price)}
        param harm[1..2, I] = {listed(harm)}
        param shift[I] = {listed(shift)}
        var x[I] {"in [0, 1]" if kind == "continuous" else "binary"}
        uncertain w[I] in [0, {unit}] {"integer" if kind == "whole" else ""}
        uncertainty own[i in I]: w[i] <= {unit} * (1 - {relief} * x[i])
        uncertainty few: sum(w[i] for i in I) <= {unit} * (1 + sum(shift[i] * x[i] for i in I))
        var y[1..2] >= 0 {"recourse" if is_two_stage else ""}
        minimize cost: sum(price[i] * x[i] for i in I) + y[1] + y[2]
        constraint cover[k in 1..2]: y[k] >= sum(harm[k, i] * w[i] for i in I) / {unit} - 1
    """

    def true_cost(x):
        if 1 + shift @ x < -1e-6:
            return np.inf
        short = (corners(1 - relief * x, max(1 + shift @ x, 0)) @ harm.T - 1).clip(0)
        return price @ x + (short.sum(axis=1).max() if is_two_stage else short.max(axis=0).sum())

    return text, true_cost


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("is_two_stage", [False, True])
@pytest.mark.parametrize("kind", ["binary", "whole", "continuous"])
def test_agrees_with_brute_force(kind, is_two_stage, seed):
    text, true_cost = protection(seed, kind, is_two_stage)
    result = solved(text, time_limit=20)
    steps = np.linspace(0, 1, 5 if kind == "continuous" else 2)
    best = min(true_cost(np.array(x)) for x in product(steps, repeat=3))
    plan = np.array([result["values"][f"x[{i}]"] for i in (1, 2, 3)])
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(true_cost(plan), abs=1e-4)
    assert result["objective"] <= best + 1e-4


@pytest.mark.sweep
@pytest.mark.parametrize(("unit", "is_two_stage"), list(product([1e-5, 1e6], [False, True])))
def test_the_unit_of_the_unknowns_changes_nothing(unit, is_two_stage):
    text, true_cost = protection(1, "binary", is_two_stage, unit)
    best = min(true_cost(np.array(x)) for x in product([0, 1], repeat=3))
    assert solved(text)["objective"] == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("method", ["moving-counterpart", "moving-ccg"])
def test_a_plan_does_not_win_by_emptying_the_set(method):
    result = solved("var x in [0, 3]\nuncertain w in [1, 2]\nuncertainty u: w <= 3 - x\nminimize c: w - x", method)
    assert (result["status"], result["values"]["x"]) == ("optimal", pytest.approx(2))


def test_a_set_that_every_plan_empties_leaves_no_plan():
    result = solved("var x binary\nuncertain w in [2, 5]\nuncertainty u: w <= x\nminimize c: w")
    assert result["status"] == "infeasible" and "empty" in result["message"]


def test_a_decision_may_set_a_radius():
    text = "var b binary\nuncertain w[1..2]\nuncertainty u: norm(w) <= 2 - b\nminimize c: b + w[1] + w[2]"
    assert solved(text)["objective"] == pytest.approx(1 + np.sqrt(2))


def test_a_decision_may_be_a_coefficient():
    text = "var x in [1, 4]\nuncertain w[1..2] in [0, 5]\nuncertainty u: x * w[1] + w[2] <= 4\n"
    assert solved(text + "minimize c: x + 3 * w[1] + w[2]")["objective"] == pytest.approx(7, abs=1e-4)


def test_recourse_cannot_shape_the_set_and_the_mend_works():
    text = "var x in [0, 1] recourse\nuncertain w in [0, 2]\nuncertainty u: w <= 2 - x\nminimize c: w + x / 2"
    assert "remove `recourse`" in faults(text)[0]
    assert solved(text.replace(" recourse", ""))["objective"] == pytest.approx(1.5)


def test_a_nominal_objective_keeps_its_rules_safe():
    text = "var x binary\nuncertain w in [0, 5 - 3 * x] nominal 1\nvar y >= 0\nconstraint k: y >= w\n"
    assert solved(text + "minimize c: nominal(y * w + x)")["objective"] == pytest.approx(3)


@pytest.mark.sweep
def test_corners_by_conditions_agree_with_the_table(monkeypatch):
    text = protection(0, "binary", True)[0]
    tabulated = solved(text)["objective"]
    monkeypatch.setattr(set_generation, "_MOST_TABULATED", 0)
    assert solved(text)["objective"] == pytest.approx(tabulated)

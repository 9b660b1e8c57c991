"""Recourse beyond the linear kind, the other two criteria, and rules."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.models import listed, result_of, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import OutlineJob, PriceOfRobustnessJob, WhatIfJob
from saddlepoint.solvers import engine


def assert_optimal(result, value, slack=1e-4):
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(value, abs=slack)), result["message"]


@pytest.mark.parametrize("seed", range(8))
def test_whole_number_recourse_against_enumeration(seed):
    random = np.random.default_rng(seed)
    sizes, hits, need = random.integers(1, 5, (2, 3)), random.integers(0, 5, (2, 3)), random.integers(1, 6, 2)
    now, later = random.integers(2, 6, 2), random.integers(3, 12, 3)
    text = f"""set K = 1..2\nset J = 1..3
    param B[K, J] = {listed(sizes)}\nparam C[K, J] = {listed(hits)}\nparam b[K] = {listed(need)}
    param c[K] = {listed(now)}\nparam d[J] = {listed(later)}
    uncertain w[J] binary\nuncertainty few: sum(w) <= 2
    var x[K] in [0, 13] integer\nvar z[J] binary recourse\nvar s[K] in [0, {"inf" if seed % 2 else 0}] recourse
    minimize f: sum(c[k] * x[k] + 6 * s[k] for k in K) + sum(d[j] * z[j] for j in J)
    constraint met[k in K]: x[k] + s[k] + sum(B[k, j] * z[j] - C[k, j] * w[j] for j in J) >= b[k]"""
    bits, plans = np.array(list(product((0, 1), repeat=3))), np.array(list(product(range(14), repeat=2)))
    short = (
        (need + (bits[bits.sum(axis=1) <= 2] @ hits.T)[:, None] - bits @ sizes.T - plans[:, None, None])
        .clip(0)
        .sum(axis=3)
    )
    costs = bits @ later + (6 * short if seed % 2 else np.where(short > 0, np.inf, 0))
    assert_optimal(solved(text, "nested-ccg"), (plans @ now + costs.min(axis=2).max(axis=1)).min())


def test_with_whole_number_recourse_the_worst_case_can_be_inside_the_set():
    text = """uncertain w in [0, 1]\nvar z binary recourse\nvar t recourse\nminimize f: t
    constraint one: z implies t >= w\nconstraint other: (not z) implies t >= 1 - w\nconstraint floor: t >= 0"""
    result = solved(text)
    assert_optimal(result, 0.5)
    assert result["worst_case"]["w"] == pytest.approx(0.5, abs=1e-4)
    assert result["trace"][0]["inner"][-1] == pytest.approx({"lower": 0.5, "upper": 0.5}, abs=1e-4)


def test_steps_in_the_recourse_over_a_continuous_set():
    text = """uncertain load in [0, 34]\nvar own in [0, 5] integer\nvar hire in [0, 2] integer recourse
    minimize f: 5 * own + 4 * hire\nconstraint c: 10 * (own + hire) >= load"""
    assert_optimal(solved(text), 18)


def test_linear_recourse_over_a_disc():
    text = """uncertain w[1..2]\nuncertainty disc: norm(w, 2) <= 1\nvar x >= 0\nvar y[1..2] >= 0 recourse
    minimize f: 6.9 * x + 3 * y[1] + 4 * y[2]\nconstraint c[i in 1..2]: x + y[i] >= w[i]"""
    angles = np.linspace(0, np.pi / 2, 4_001)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    best = minimize_scalar(
        lambda x: 6.9 * x + ((rim - x).clip(0) @ [3, 4]).max(), bounds=(0, 1), options={"xatol": 1e-9}
    )
    assert_optimal(solved(text), best.fun)


@pytest.mark.parametrize(
    ("method", "oracle"), [*(("ccg", o) for o in ("vertices", "budget", "kkt")), ("benders", "auto")]
)
def test_cone_recourse(method, oracle):
    text = """uncertain w[1..2] in [0, 1]\nuncertainty few: sum(w) <= 1.5\nvar size >= 0\nvar y[1..2] recourse
    minimize f: 2 * size\nconstraint fits: norm(y, 2) <= size\nconstraint c[i in 1..2]: y[i] >= (2 + i) * w[i]"""
    assert_optimal(solved(text, method, oracle=oracle), 2 * np.hypot(1.5, 4))


def test_unknown_recourse_costs_are_worst_inside_the_set():
    text = """uncertain w in [0, 1]\nvar x in [0, 1]\nvar y[1..2] >= 0 recourse
    minimize f: 0.7 * x + w * y[1] + (1 - w) * y[2]\nconstraint c: x + sum(y) >= 1"""
    assert_optimal(solved(text), 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_regret_over_unknown_profits_against_enumeration(seed):
    random = np.random.default_rng(seed)
    low, spread, weights = random.integers(1, 9, (3, 4))
    text = f"""set I = 1..4\nparam lo[I] = {listed(low)}\nparam d[I] = {listed(spread)}\nparam a[I] = {listed(weights)}
    uncertain p[i in I] in [lo[i], lo[i] + d[i]]\nvar x[I] binary
    minimize r: regret(-sum(p[i] * x[i] for i in I))\nconstraint c: sum(a[i] * x[i] for i in I) <= 10"""
    bits = np.array(list(product((0, 1), repeat=4)))
    profits = bits[bits @ weights <= 10] @ (low + bits * spread).T
    assert_optimal(solved(text), (profits.max(axis=0) - profits).max(axis=1).min())


@pytest.mark.parametrize(("method", "oracle"), [("ccg", "auto"), ("ccg", "kkt"), ("benders", "auto")])
def test_regret_can_be_worst_inside_the_set(method, oracle):
    text = """uncertain demand in [0, 10]\nvar order in [0, 6]\nvar sold >= 0 recourse\nvar waste >= 0 recourse
    minimize r: regret(2 * order - 5 * sold + waste)
    constraint a: sold + waste >= order\nconstraint b: sold <= demand\nconstraint c: sold <= order"""
    orders, demands = np.meshgrid(np.linspace(0, 6, 601), np.linspace(0, 10, 101))
    costs = 2 * orders - 5 * np.minimum(orders, demands) + (orders - demands).clip(0)
    assert_optimal(solved(text, method, oracle=oracle), (costs - costs.min(axis=1, keepdims=True)).max(axis=0).min())


def test_regret_with_a_fixed_charge_in_hindsight():
    text = """uncertain demand in [0, 10]\nvar open binary\nvar made >= 0 recourse\nvar bought >= 0 recourse
    minimize r: regret(8 * open + made + 3 * bought)
    constraint a: made <= 6 * open\nconstraint b: made + bought >= demand"""
    assert_optimal(solved(text), 4)


STOCK = """uncertain demand in [10, 30] nominal 15
var stock in [0, 40]
var rushed in [0, 8] recourse
minimize cost: 2 * stock + 3 * rushed
constraint served: stock + rushed >= demand
"""


def test_then_with_recourse():
    result = solved(STOCK.replace("3 * rushed", "2 * rushed") + "then minimize little: stock")
    assert_optimal(result, 60)
    assert result["values"]["stock"] == pytest.approx(22)


def test_a_rule_is_reported_and_can_be_followed():
    text = STOCK.replace("2 * stock + 3 * rushed", "nominal(2 * stock + 3 * rushed)")
    result = solved(text, "affine")
    assert result["rule"] == {"rushed": {"constant": pytest.approx(-4), "slopes": {"demand": pytest.approx(0.4)}}}
    assert (result["status"], result["objective"], result["bound"]) == (
        "feasible",
        pytest.approx(50),
        pytest.approx(30),
    )


def test_a_rule_with_no_solution_does_not_make_the_model_infeasible():
    text = "uncertain w in [0, 1]\nvar y recourse\nminimize f: y\nconstraint c: y == w"
    assert [solved(text, method)["status"] for method in ("static", "affine", "ccg")] == [
        "not_converged",
        "feasible",
        "optimal",
    ]


def test_a_rule_takes_quadratic_and_whole_number_recourse():
    text = """uncertain w in [1, 3]\nvar y recourse\nvar n in [0, 5] integer recourse
    minimize f: y^2 + 4 * n\nconstraint c: y + n >= w"""
    assert solved(text, "affine")["objective"] == pytest.approx(8, abs=1e-4)


def test_the_recourse_at_any_outcome():
    def at(demand):
        return engine.solve(WhatIfJob(Source(STOCK), plan={"stock": 22.0}, outcome={"demand": demand}))

    assert at(25.0).objective == pytest.approx(53)
    beyond = at(35.0)
    assert beyond.status == "infeasible" and "outside the set" in beyond.message
    assert [(found.name, found.amount) for found in beyond.findings if found.kind == "loosening"] == [
        ("served", pytest.approx(5))
    ]


def test_the_price_of_robustness_and_where_the_naive_plan_breaks():
    robust = result_of(STOCK)
    price = engine.solve(PriceOfRobustnessJob(Source(STOCK), plan={"stock": 30.0}, objective=robust.objective)).price
    assert (price.naive_nominal, price.robust_nominal, price.naive_worst) == (30, 60, None)
    assert (price.outcome, [(found.name, found.amount) for found in price.broken]) == ({"demand": 30}, [("served", 7)])


def test_the_shadow_of_a_set():
    text = "uncertain w[1..3] in [0, 1]\nuncertainty few: sum(w) <= 1.5\nvar x\nminimize f: x\nconstraint c: x >= w[1]"
    outline = engine.solve(OutlineJob(Source(text), names=("w[1]", "w[3]"))).outline
    assert outline.points.tolist() == [[1, 0.5], [0.5, 1], [0, 1], [0, 0], [1, 0]]


def test_a_fixed_plan_is_judged_against_all_plans_in_hindsight():
    text = "uncertain d in [2, 6]\nvar x in [0, 9]\nminimize r: regret(abs(x - d))"
    assert_optimal(solved(text, fixes=["x=3"]), 3)

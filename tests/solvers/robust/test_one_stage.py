from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, result_of, solved, vector

from saddlepoint.model.unknowns.probabilistic_guarantees import size_for

GRID = np.array(list(product(np.arange(-1, 1.01, 0.25), repeat=3)))
WHOLE = GRID[(GRID % 1 == 0).all(axis=1)]
# Each polytope has its vertices on the grid.
POLYTOPES = {
    "box": ("in [-1, 1]", "w[1] <= 0.5", GRID[GRID[:, 0] <= 0.5]),
    "budget": ("in [-1, 1]", "norm(w, 1) <= 1.5", GRID[np.abs(GRID).sum(axis=1) <= 1.5]),
    "one-sided": ("in [0, 1]", "sum(w) <= 1.25", GRID[(GRID >= 0).all(axis=1) & (GRID.sum(axis=1) <= 1.25)]),
    "at least": ("in [-1, 1]", "sum(w) >= 1.5", GRID[GRID.sum(axis=1) >= 1.5]),
    "diamond": ("", "norm(w, 1) <= 0.75", GRID[np.abs(GRID).sum(axis=1) <= 0.75]),
    "cube": ("", "norm(w, inf) <= 0.5", GRID[np.abs(GRID).max(axis=1) <= 0.5]),
    "flat": ("in [-1, 1]", "sum(w) == 0.5", GRID[GRID.sum(axis=1) == 0.5]),
    "ordered": ("in [-1, 1]", "w[1] <= w[2] <= w[3]", GRID[(np.diff(GRID) >= 0).all(axis=1)]),
    "whole budget": ("in [-1, 1] integer", "norm(w, 1) <= 1.5", WHOLE[np.abs(WHOLE).sum(axis=1) <= 1.5]),
    "knapsack": ("in [-1, 1] integer", "2 * w[1] + 3 * w[2] - w[3] <= 1.5", WHOLE[WHOLE @ [2, 3, -1] <= 1.5]),
    "point": ("in [0.25, 0.25]", "w[1] <= 1", np.full((1, 3), 0.25)),
}
CURVED = (
    "norm(w, 2) <= 0.8",
    "norm([w[1] - 0.2, 2 * w[2], w[3]], 3) <= 0.7",
    "sum(w[i]^2 for i in I) <= 1.5",
    "w[1]^2 + w[1] * w[2] + w[2]^2 + (w[3] - w[1])^2 <= 0.5",
    "norm(w, 2) <= 1.1 and norm(w, 1) <= 1.6",
    "sum(exp(w[i]) for i in I) <= 3.5",
    "psd([[1, w[1], w[2]], [w[1], 1, w[3]], [w[2], w[3], 1]])",
)


def random_model(seed, declaration, rule):
    random = np.random.default_rng(seed)
    usual, shifts, limits = random.integers(-4, 6, (3, 3)), random.integers(-2, 3, (3, 3, 3)), random.integers(2, 9, 3)
    text = f"""set I = 1..3
    param A[I, I] = {listed(usual)}
    param P[I, I, I] = {listed(shifts)}
    param b[I] = {listed(limits)}
    uncertain w[I] {declaration}
    uncertainty shape: {rule}
    var x[i in I] in [(if i == 1 then 0 else -3), 4] {"integer" * (seed % 3 == 2)}
    let row[k in I] = sum((A[k, i] + sum(P[k, i, j] * w[j] for j in I) / 2) * x[i] for i in I) + w[k]
    maximize gain: row[1]
    constraint met[k in 2..3]: row[k] <= b[k]"""
    return text, usual, shifts, limits


@pytest.mark.parametrize("shape", POLYTOPES)
@pytest.mark.parametrize("seed", range(3))
def test_polytopes_against_all_their_points(seed, shape):
    declaration, rule, points = POLYTOPES[shape]
    text, usual, shifts, limits = random_model(seed, declaration, rule)
    rows = np.pad((usual + np.einsum("kij,nj->nki", shifts, points) / 2) * [[-1], [1], [1]], ((0, 0), (0, 0), (0, 1)))
    rows[:, 0, 3], sides = 1, (limits * [0, 1, 1] - points) * [-1, 1, 1]
    bounds, whole = [(0, 4), (-3, 4), (-3, 4), (None, None)], [seed % 3 == 2] * 3 + [0]
    best = -linprog([0, 0, 0, -1], np.vstack(rows), sides.ravel(), bounds=bounds, integrality=whole).fun
    for method in ("counterpart", "cutting-plane"):
        result = solved(text, method)
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(best, abs=1e-5)), result["message"]
        assert result["values"]["row[1]"] == pytest.approx(best, abs=1e-5)  # it is reported at the worst case


@pytest.mark.parametrize("rule", CURVED)
@pytest.mark.parametrize("seed", range(3))
def test_the_counterpart_of_a_curved_set_equals_cutting_planes(seed, rule):
    text = random_model(seed, "" if rule in CURVED[:2] else "in [-1, 1]", rule)[0]
    dual, cuts = (solved(text, method) for method in ("counterpart", "cutting-plane"))
    assert dual["status"] == cuts["status"] == "optimal", (dual["message"], cuts["message"])
    assert dual["objective"] == pytest.approx(cuts["objective"], abs=1e-4)


def tracking(count):
    return f"""set T = 1..{count}
    uncertain w[T] in [-1, 1]
    uncertainty few: norm(w, 1) <= 2
    var x[T]
    minimize miss: sum(abs(x[t] - sum(w[s] for s in 1..t)) for t in T)"""


@pytest.mark.parametrize("method", ["counterpart", "cutting-plane", "ccg"])
def test_a_sum_of_corners_is_exact(method):
    result = solved(tracking(4), method)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(7))


def test_too_many_corners_are_labelled_conservative_and_auto_stays_exact():
    cautious, exact = solved(tracking(10), "counterpart"), solved(tracking(10))
    assert (cautious["status"], cautious["guarantee"], cautious["bound"]) == (
        "feasible",
        "conservative",
        pytest.approx(19),
    )
    assert (exact["status"], exact["objective"]) == ("optimal", pytest.approx(19))
    assert cautious["objective"] >= 19 - 1e-6


def test_a_rule_that_is_not_convex_in_the_unknown_is_searched_globally():
    text = "uncertain w in [0, 3]\nvar x\nminimize f: x\nconstraint c: x >= 2 * w - w^2"
    result = solved(text)
    assert (result["method"], result["objective"]) == ("cutting-plane", pytest.approx(1, abs=1e-5))
    assert "`c` (line 4)" in solved(text, "counterpart")["message"]


@pytest.mark.parametrize("method", ["counterpart", "cutting-plane"])
class TestEdges:
    def test_a_limit_that_only_some_outcome_sets(self, method):
        text = "uncertain w in [0, 2]\nvar x >= 0\nmaximize f: x\nconstraint c: w * x <= 6"
        assert solved(text, method)["objective"] == pytest.approx(3)

    def test_unbounded(self, method):
        assert solved("uncertain w in [1, 2]\nvar x >= 0\nmaximize f: w * x", method)["status"] == "unbounded"

    def test_outcomes_that_together_defeat_every_plan(self, method):
        result = solved("uncertain w in [0, 3]\nvar x\nconstraint near: w - 1 <= x <= w + 1", method)
        assert result["status"] == "infeasible" and sorted(found["w"] for found in result["defeating"]) == [0, 3]

    def test_an_equality_with_nothing_to_adapt_gets_a_hint(self, method):
        message = solved("uncertain w in [0, 3]\nvar stock\nconstraint left: stock == 5 - w", method)["message"]
        assert all(word in message for word in ("`left` (line 3)", "`let`", "`recourse`"))

    def test_the_nominal_criterion(self, method):
        text = (
            "uncertain w in [1, 4] nominal 2\nvar x\nmaximize f: nominal(w * x - abs(w - 3))\nconstraint c: w * x <= 8"
        )
        result = solved(text, method)
        assert (result["objective"], result["worst_case"]) == (pytest.approx(3), {"w": 4})

    def test_each_line_has_its_own_worst_case(self, method):
        result = solved("uncertain w in [1, 4]\nvar x >= 0\nmaximize f: w * x\nconstraint c: w * x <= 8", method)
        assert {line: case["worst_case"]["w"] for line, case in result["by_line"].items()} == {"f": 1, "c": 4}

    def test_then_chooses_among_robust_optima(self, method):
        text = (
            "uncertain w in [1, 2]\nvar x in [0, 3]\nvar y in [0, 3]\nmaximize f: w * (x + y)\nconstraint c: x + y <= 4"
        )
        assert solved(text + "\nthen minimize g: w * x", method)["values"] == pytest.approx({"x": 1, "y": 3}, abs=1e-6)

    @pytest.mark.parametrize(
        ("lines", "words"),
        [
            ("uncertain w >= 0", "unbounded in `w`"),
            ("uncertain w\nuncertain v\nuncertainty a: abs(w - v) <= 1", "unbounded in `w`"),
            ("uncertain w in [0, 1]\nuncertainty a: w >= 2", "empty"),
            (
                "uncertain w\nuncertainty a: w^2 <= 1\nuncertainty b: w <= 9\nuncertainty c: w >= 2",
                "`a` (line 2) and `c` (line 4)",
            ),
        ],
    )
    def test_a_faulty_set_is_named(self, method, lines, words):
        result = solved(f"{lines}\nvar x\nminimize f: x\nconstraint c0: x >= w", method)
        assert result["status"] == "error" and words in result["message"]


SALES = """uncertain w[1..2] in [0, 3]
var x[1..3] in [0, 4] {start}
maximize f: 5 * sum(x) + w[1] * x[1] + w[2] * x[2]
constraint stock: sum(x) <= 6
"""


def test_the_pareto_test_of_a_stated_plan():
    result = solved(SALES.format(start="start 2"), "counterpart", pareto="true")
    assert result["efficiency"] == {"tested": "start", "gain": pytest.approx(3, abs=1e-5), "every_optimum": False}
    assert result["values"]["x[3]"] == pytest.approx(0, abs=1e-6)


def test_every_optimum_can_be_efficient():
    result = solved(SALES.format(start="") + "constraint none: x[3] <= 0", "counterpart", pareto="true")
    assert result["efficiency"]["every_optimum"] is True


def test_then_chooses_among_efficient_plans_alone():
    text = SALES.format(start="") + "then maximize g: 3 * x[3] + x[2]"
    assert vector(solved(text, "counterpart"), "x", 3) == pytest.approx([0, 2, 4], abs=1e-5)
    result = solved(text, "counterpart", pareto="true")
    assert (result["status"], vector(result, "x", 3)) == ("optimal", pytest.approx([2, 4, 0], abs=1e-5))


@pytest.mark.parametrize("rule", ["norm(w, 1) <= budget_for(0.9, 30)", "norm(w, 2) <= radius_for(0.9)"])
def test_a_promised_probability_holds_for_coin_flips(rule):
    text = f"uncertain w[1..30] in [-1, 1]\nuncertainty size: {rule}\nvar x\nminimize f: x\nconstraint c: x >= sum(w)"
    result = result_of(text)
    (promise,) = result.assurances
    assert promise.probability == pytest.approx(0.9) and size_for(promise, 0.9) == pytest.approx(promise.size)
    assert (np.random.default_rng(0).choice([-1, 1], (5_000, 30)).sum(axis=1) <= result.objective).mean() >= 0.9


def test_the_price_of_a_robust_rule_is_the_slope_of_the_optimum():
    text = "uncertain w in [1, 4]\nvar x >= 0\nmaximize f: 3 * x\nconstraint c: w * x <= 8"
    assert solved(text)["duals"] == {"c": pytest.approx(0.75)}

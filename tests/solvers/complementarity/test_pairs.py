from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, solved, vector


def pieces(matrix, offsets, cost):
    """One linear program for each choice of tight sides."""
    size = len(offsets)
    for tight in map(np.array, product((True, False), repeat=size)):
        bounds = [(0, None if is_tight else 0) for is_tight in tight]
        found = linprog(cost, -matrix, offsets, matrix[tight], -offsets[tight], bounds)
        if found.status in (0, 3):
            yield found.fun if found.status == 0 else -np.inf


def lcp(matrix, offsets, more=""):
    return f"""set I = 1..{len(offsets)}
    param M[I, I] = {listed(matrix)}
    param q[I] = {listed(offsets)}
    var z[I] >= 0
    constraint pair[i in I]: z[i] >= 0 complements sum(M[i, j] * z[j] for j in I) + q[i] >= 0
    {more}"""


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(24))
def test_every_search_agrees_with_enumeration(seed):
    random = np.random.default_rng(seed)
    matrix, offsets = random.integers(-3, 4, (4, 4)), random.integers(-4, 4, 4)
    if is_monotone := seed % 3 == 0:
        matrix = matrix[:2].T @ matrix[:2] + matrix - matrix.T
    exists = bool(list(pieces(matrix, offsets, np.zeros(4))))
    for method in ("lemke", "branch", "lcp-lifted", "lcp-scaled", *["lcp-qp"] * is_monotone):
        result = solved(lcp(matrix, offsets), method)
        assert result["status"] == ("feasible" if exists else "infeasible"), (method, result["message"])
        if exists:
            z = vector(result, "z", 4)
            assert np.minimum(z, matrix @ z + offsets) == pytest.approx(0, abs=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(16))
def test_an_objective_over_pairs(seed):
    random = np.random.default_rng(seed)
    matrix, offsets, cost = random.integers(-3, 3, (4, 4)), random.integers(-1, 6, 4), random.integers(-3, 2, 4)
    text = lcp(matrix, offsets, f"param c[I] = {listed(cost)}\nminimize f: sum(c[i] * z[i] for i in I)")
    best, result = min(pieces(matrix, offsets, cost), default=np.inf), solved(text, "branch")
    assert result["status"] == {np.inf: "infeasible", -np.inf: "unbounded"}.get(best, "optimal")
    if np.isfinite(best):
        assert result["objective"] == pytest.approx(best, abs=1e-7)
        for method in ("regularize", "penalize", "smooth", "sqp"):
            local = solved(text, method)
            assert local["status"] == "feasible" and local["objective"] >= best - 1e-6, method


@pytest.mark.parametrize("method", ["lemke", "lcp-qp", "lcp-scaled", "branch"])
def test_a_free_price_and_its_balance_make_a_mixed_problem(method):
    text = """var make >= 0
    var buy >= 0
    var price
    constraint supply: make >= 0 complements 2 + make >= price
    constraint demand: price >= 20 - 2 * buy complements buy >= 0
    constraint clears: buy == make"""
    assert solved(text, method)["values"] == pytest.approx({"make": 6, "buy": 6, "price": 8})


@pytest.mark.parametrize("method", [None, "branch", "lemke", "regularize"])
@pytest.mark.parametrize("seed", range(3))
def test_a_variational_inequality_is_a_fixed_point_of_the_projection(seed, method):
    random = np.random.default_rng(seed)
    turn, offsets = random.normal(size=(3, 3)), random.normal(size=3)
    matrix = np.eye(3) + turn - turn.T
    text = f"""param M[1..3, 1..3] = {listed(matrix)}
    param q[1..3] = {listed(offsets)}
    var x[1..3] in [0, 1]
    constraint rest: variational([q[i] + sum(M[i, j] * x[j] for j in 1..3) for i in 1..3], x)"""
    result = solved(text, method)
    x = vector(result, "x", 3)
    assert result["check"]["passed"] and x == pytest.approx(np.clip(x - matrix @ x - offsets, 0, 1), abs=1e-6)


TRAFFIC = """var a >= 0
var b >= 0
constraint all: a + b == 10
constraint wardrop: variational([1 + a^4 / 100 + toll, 2 + b], [a, b])
"""


def test_a_curved_field_equalizes_the_routes_and_prices_the_trip():
    result = solved(TRAFFIC + "param toll = 0")
    a, b = result["values"]["a"], result["values"]["b"]
    assert 1 + a**4 / 100 == pytest.approx(2 + b) == pytest.approx(result["duals"]["all"])


def test_an_objective_chooses_what_the_field_does_not_move():
    result = solved(TRAFFIC.replace("a^4 / 100", "a") + "var toll in [0, 20]\nmaximize takings: toll * a")
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(11**2 / 8, rel=1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["branch", "regularize", "penalize", "smooth", "sqp"])
def test_a_variational_inequality_without_multipliers_is_not_called_infeasible(method):
    # The set is the one point 0, which therefore solves it.
    text = "var x in [-1, 1]\nconstraint disc: x^2 <= 0\nconstraint rest: variational([1], [x])"
    assert solved(text, method)["status"] in ("optimal", "feasible", "not_converged")

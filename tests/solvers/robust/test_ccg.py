from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, solved


def corners(normals, sides):
    size = normals.shape[1]
    bases = (list(b) for b in combinations(range(len(sides)), size) if abs(np.linalg.det(normals[list(b)])) > 1e-9)
    points = (np.linalg.solve(normals[basis], sides[basis]) for basis in bases)
    return [point for point in points if (normals @ point <= sides + 1e-9).all()]


def random_model(seed, shape):
    """Its text, and its value from one MILP over all vertices. Odd seeds have incomplete recourse."""
    random = np.random.default_rng(seed)
    first, later, shock, erosion = (random.integers(low, 4, (3, 3)) for low in (0, -1, -3, -1))
    need, price, fee = random.integers(0, 9, 3), random.integers(1, 9, 3), random.integers(-2, 9, 3)
    cap, budget, penalty = random.integers(1, 5), random.integers(1, 5) / 2, 30.0
    slack = 0 if seed % 2 else np.inf
    box = np.vstack([np.eye(3), -np.eye(3)])
    signs = np.array([[a, b, c] for a in (1, -1) for b in (1, -1) for c in (1, -1)])
    weights = np.vstack([random.integers(1, 4, 3), random.integers(-2, 3, 3)])
    rule, normals, sides = {
        "budget": (f"sum(abs(w[i]) for i in I) <= {budget}", signs, np.full(8, budget)),
        "skew": (f"all(sum(g[k, i] * w[i] for i in I) <= {budget} for k in 1..2)", weights, np.full(2, budget)),
        "flat": ("sum(w) == 0.5", np.array([[1, 1, 1], [-1, -1, -1]]), np.array([0.5, -0.5])),
    }[shape]
    text = f"""set I = 1..3
    param g[1..2, I] = {listed(weights)}
    param A[I, I] = {listed(first)}
    param B[I, I] = {listed(later)}
    param C[I, I] = {listed(shock)}
    param E[I, I] = {listed(erosion)}
    param b[I] = {listed(need)}
    param c[I] = {listed(price)}
    param d[I] = {listed(fee)}
    uncertain w[I] in [-1, 1]
    uncertainty shape: {rule}
    var x[I] in [0, 6] integer
    var y[I] in [0, {cap}] recourse
    var s[I] in [0, {slack}] recourse
    maximize gain: -sum(c[i] * x[i] + d[i] * y[i] + {penalty} * s[i] for i in I) - w[1]
    constraint met[k in I]: s[k] + sum((A[k, i] + E[k, i] * w[i] / 4) * x[i] + B[k, i] * y[i] for i in I) >=
        b[k] + sum(C[k, i] * w[i] for i in I)"""
    points = corners(np.vstack([box, normals]), np.concatenate([np.ones(6), sides]))
    matrix, limits = np.zeros((len(points), 4, 4 + 6 * len(points))), np.zeros((len(points), 4))
    for k, w in enumerate(points):
        own = slice(4 + 6 * k, 10 + 6 * k)
        matrix[k, :3, :3], matrix[k, :3, own] = -(first + erosion * w / 4), -np.hstack([later, np.eye(3)])
        matrix[k, 3, 3], matrix[k, 3, own] = -1, [*fee, *[penalty] * 3]
        limits[k] = [*(-need - shock @ w), -w[0]]
    bounds = [(0, 6)] * 3 + [(None, None)] + ([(0, cap)] * 3 + [(0, slack)] * 3) * len(points)
    cost, whole = np.pad([*price, 1], (0, 6 * len(points))), np.arange(len(bounds)) < 3
    best = linprog(
        cost, np.vstack(matrix), limits.ravel(), bounds=bounds, integrality=whole, options={"mip_rel_gap": 0}
    )
    return text, None if best.status == 2 else -best.fun


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("shape", "oracle"),
    [
        ("budget", "budget"),
        *((shape, oracle) for shape in ("budget", "skew", "flat") for oracle in ("vertices", "kkt")),
    ],
)
@pytest.mark.parametrize("seed", range(8))
def test_each_oracle_agrees_with_the_extensive_form(seed, shape, oracle):
    text, expected = random_model(seed, shape)
    result = solved(text, "ccg", oracle=oracle)
    assert result["status"] == ("infeasible" if expected is None else "optimal"), result["message"]
    assert result["objective"] == pytest.approx(expected, rel=1e-5, abs=1e-5)
    lowers = [entry["lower"] for entry in result["trace"] if entry.get("lower") is not None]
    assert lowers == sorted(lowers)


@pytest.mark.parametrize("oracle", ["vertices", "budget", "kkt"])
def test_the_worst_case_is_found_where_climbing_stops_short(oracle):
    text = """uncertain w in [-1, 1] nominal 0.5
    var y recourse
    minimize cost: y
    constraint up: y >= w
    constraint down: y >= -3 * w"""
    result = solved(text, oracle=oracle)
    assert (result["objective"], result["worst_case"]) == (pytest.approx(3), {"w": -1})


@pytest.mark.parametrize("oracle", ["vertices", "budget", "kkt"])
def test_huge_prices_need_no_guess(oracle):
    text = """uncertain w[1..2] in [0, 1]
    uncertainty one: sum(w) <= 1
    var x in [0, 1]
    var y[1..2] >= 0 recourse
    var z >= 0 recourse
    minimize cost: x + y[1] + z
    constraint usual: y[1] >= 10 * w[1]
    constraint rare: 1e-3 * y[2] >= w[2] - 0.999 * x
    constraint lever: 1e-3 * z >= y[2]
    constraint room: y[1] <= 10"""
    assert solved(text, oracle=oracle)["objective"] == pytest.approx(1001, rel=1e-5)


def test_a_corner_of_unknowns_is_recourse_and_not_a_first_stage_column():
    text = """uncertain d in [2, 8]
    var stock in [0, 10]
    minimize cost: 3 * max(0, d - stock) + max(0, stock - d)"""
    assert solved(text)["objective"] == pytest.approx(4.5)


@pytest.mark.parametrize(("low", "status"), [(-1, "optimal"), (0.5, "unbounded")])
def test_a_master_that_lacks_scenarios_is_not_called_unbounded(low, status):
    text = f"""uncertain w in [{low}, 2] nominal 1
    var x >= 0
    var y recourse
    maximize gain: y
    constraint sold: y <= w * x + 1"""
    assert solved(text)["status"] == status


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("uncertain w >= 0", "unbounded in `w`"),
        (
            "uncertain w in [0, 9]\nuncertainty a: w >= 5\nuncertainty b: w <= 8\nuncertainty c: w <= 4",
            "`a` (line 5) and `c`",
        ),
    ],
)
def test_an_empty_or_unbounded_set_is_bad_input(lines, words):
    result = solved("var y recourse\nminimize cost: y\nconstraint met: y >= w\n" + lines)
    assert result["status"] == "error" and words in result["message"]


def test_a_second_stage_that_is_not_convex_is_refused():
    result = solved("uncertain w in [0, 1]\nvar y in [0, 1] recourse\nminimize cost: w - y^2", "ccg")
    assert result["status"] == "error" and "`cost` (line 3)" in result["message"]


@pytest.mark.sweep
@pytest.mark.parametrize("shape", ["budget", "skew", "flat"])
@pytest.mark.parametrize("seed", range(8))
def test_benders_is_exact_and_simpler_responses_do_no_better(seed, shape):
    text, expected = random_model(seed, shape)
    assert solved(text, "benders")["objective"] == pytest.approx(expected, rel=1e-5, abs=1e-5)
    climb, affine, static = solved(text, "ccg", oracle="climb"), solved(text, "affine"), solved(text, "static")
    gains = [-np.inf if gain is None else gain for gain in (static["objective"], affine["objective"], expected)]
    assert gains[0] <= gains[1] + 1e-5 and gains[1] <= gains[2] + 1e-5
    assert {affine["status"], static["status"]} <= {"feasible", "not_converged"}
    assert (
        climb["status"] == "infeasible"
        if expected is None
        else climb["objective"] - 1e-5 <= expected <= climb["bound"] + 1e-5
    )

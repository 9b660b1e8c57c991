from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import brentq, linprog
from support.models import listed, result_of, solved, vector


def monotone_game(seed, shared="", symmetric=False):
    random = np.random.default_rng(seed)
    root, turn, own = random.normal(size=(6, 6)), random.normal(size=(6, 6)), np.kron(np.eye(3), np.ones((2, 2)))
    matrix = root @ root.T / 3 + np.eye(6) + (turn - turn.T) * (1 - own) * (not symmetric)
    slopes = random.normal(-2, 2, size=6)
    text = f"""param Q[1..6, 1..6] = {listed(matrix * (1 - own / 2))}
    param c[1..6] = {listed(slopes)}
    let z[k in 1..6] = x[ceil(k / 2), k]
    player P[p in 1..3]
      var x[p, k in 2 * p - 1..2 * p] in [0, 1]
      minimize cost: sum((c[k] + sum(Q[k, j] * z[j] for j in 1..6)) * x[p, k] for k in 2 * p - 1..2 * p)
    end
    {shared}"""
    return text, matrix, slopes


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
def test_all_methods_agree_on_a_strongly_monotone_game(seed):
    text, matrix, slopes = monotone_game(seed, symmetric=seed % 2)
    for method in (None, "kkt", "proximal", "best-response", *["potential"] * (seed % 2)):
        result = solved(text, method)
        z = vector(result, "z", 6)
        assert result["status"] == "equilibrium", (method, result["message"])
        assert z == pytest.approx(np.clip(z - matrix @ z - slopes, 0, 1), abs=1e-6), method


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(10))
def test_all_methods_find_the_one_price(seed):
    text, matrix, slopes = monotone_game(seed, "shared cap: sum(z[k] for k in 1..6) <= 1", seed % 2)
    for method in (None, "kkt", "pricing", "proximal-pricing", *["potential"] * (seed % 2)):
        result = solved(text, method)
        assert result["status"] == "equilibrium", (method, result["message"])
        z, price = vector(result, "z", 6), result["duals"]["cap"]
        assert z == pytest.approx(np.clip(z - matrix @ z - slopes - price, 0, 1), abs=1e-5), method
        assert min(price, 1 - z.sum()) == pytest.approx(0, abs=1e-5)


def bimatrix(first, second):
    return f"""set R = 1..{len(first)}
    set C = 1..{len(first[0])}
    param A[R, C] = {listed(first)}
    param B[R, C] = {listed(second)}
    player Row
      var x[R] >= 0
      maximize a: sum(A[r, c] * x[r] * y[c] for r in R, c in C)
      constraint row: sum(x[r] for r in R) == 1
    end
    player Column
      var y[C] >= 0
      maximize b: sum(B[r, c] * x[r] * y[c] for r in R, c in C)
      constraint column: sum(y[c] for c in C) == 1
    end
    """


def corners(gains):
    """The vertices of {x >= 0: gains x <= 1}, by trying every set of tight rows."""
    size = gains.shape[1]
    rows, limits = np.vstack([gains, -np.eye(size)]), np.append(np.ones(len(gains)), np.zeros(size))
    chosen = (list(tight) for tight in combinations(range(len(rows)), size))
    points = (np.linalg.solve(rows[tight], limits[tight]) for tight in chosen if abs(np.linalg.det(rows[tight])) > 1e-9)
    return {tuple((x / x.sum()).round(9) + 0.0) for x in points if (rows @ x <= limits + 1e-9).all() and x.sum() > 1e-9}


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(16))
def test_degenerate_tables_against_brute_force(seed):
    first, second = np.random.default_rng(seed).integers(-1, 2, (2, 3, 4))

    def is_stable(x, y):
        return (first @ y).max() <= x @ first @ y + 1e-7 and (x @ second).max() <= x @ second @ y + 1e-7

    pairs = product(corners(second.T + 2.0), corners(first + 2.0))
    wanted = {x + y for x, y in pairs if is_stable(np.array(x), np.array(y))}
    result = solved(bimatrix(first, second), "enumerate")
    assert result["check"]["passed"]
    assert sorted(tuple(np.round([*found.values()], 9) + 0.0) for found in result["equilibria"]) == sorted(wanted)
    for method, start in (("kkt", 0), *(("lemke", label) for label in range(7))):
        result = solved(bimatrix(first, second), method, seed=start)
        assert is_stable(vector(result, "x", 3), vector(result, "y", 4))
        assert result["duals"]["row"] == pytest.approx(result["payoffs"]["Row"], abs=1e-7)


@pytest.mark.parametrize("size", [4, 40])
def test_the_value_of_a_zero_sum_game(size):
    gains = np.random.default_rng(size).normal(size=(size, size))
    rows = np.column_stack([-gains.T, np.ones(size)])
    lp = linprog([0] * size + [-1], rows, np.zeros(size), [[1] * size + [0]], [1], [(0, 1)] * size + [(None, None)])
    for method in ("zero-sum", "lemke"):
        assert solved(bimatrix(gains, 3 - gains), method)["payoffs"]["Row"] == pytest.approx(-lp.fun)


@pytest.mark.parametrize(("sense", "total"), [("maximize", 3), ("minimize", 4 / 3)])
def test_then_chooses_among_equilibria(sense, total):
    text = bimatrix([[2, 0], [0, 1]], [[1, 0], [0, 2]])
    text += f"then {sense} w: sum((A[r, c] + B[r, c]) * x[r] * y[c] for r in R, c in C)"
    assert sum(solved(text)["payoffs"].values()) == pytest.approx(total)


@pytest.mark.parametrize("seed", range(5))
def test_three_players_with_tables(seed):
    gains = np.random.default_rng(seed).integers(0, 9, (3, 2, 2, 2))
    text = f"""param G[1..3, 1..2, 1..2, 1..2] = {listed(gains)}
    player P[p in 1..3]
      var x[p, s in 1..2] >= 0
      maximize u: sum(G[p, a, b, c] * x[1, a] * x[2, b] * x[3, c] for a in 1..2, b in 1..2, c in 1..2)
      constraint one[p]: x[p, 1] + x[p, 2] == 1
    end"""
    result = solved(text, "kkt")
    mixes = [np.array([*shares.values()]) for shares in result["mixtures"].values()]
    assert result["status"] == "equilibrium"
    for player, pure in product(range(3), np.eye(2)):
        changed = [pure if other == player else mix for other, mix in enumerate(mixes)]
        assert np.einsum("abc,a,b,c", gains[player], *changed) <= result["payoffs"][f"P[{player + 1}]"] + 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_whole_number_games_have_an_equilibrium_just_when_enumeration_finds_one(seed):
    a, b, c, d = np.random.default_rng(seed).integers(-5, 6, 4)
    costs = (lambda x, y: x * (a * y + 3 * b)), (lambda x, y: y * (y + c * x - 2 * d - 3))
    grid = range(4)
    stable = [
        (x, y)
        for x, y in product(grid, grid)
        if costs[0](x, y) == min(costs[0](u, y) for u in grid) and costs[1](x, y) == min(costs[1](x, v) for v in grid)
    ]
    result = solved(f"""player A
      var x integer in [0, 3]
      minimize f: x * ({a} * y + 3 * {b})
    end
    player B
      var y integer in [0, 3]
      minimize g: y * (y + {c} * x - 2 * {d} - 3)
    end""")
    assert result["status"] == ("equilibrium" if stable else "infeasible"), result["message"]
    assert not stable or tuple(result["values"].values()) in stable


@pytest.mark.parametrize("method", [None, "kkt", "potential", "best-response", "proximal"])
def test_a_common_logarithm_and_private_costs(method):
    text = """player P[p in 1..2]
      var x[p] in [0, 9]
      maximize u: 6 * log(1 + x[1] + x[2]) - p * exp(x[p] / 2)
    end"""
    second = brentq(lambda y: 6 / (1 + 2 * y + 2 * np.log(2)) - np.exp(y / 2), 0, 5)
    assert vector(solved(text, method), "x", 2) == pytest.approx([second + 2 * np.log(2), second], abs=1e-5)


@pytest.mark.parametrize("method", ["kkt", "best-response"])
@pytest.mark.parametrize(
    "cost",
    ["3 * abs(x - 1)", "max(3 * x - 3, 3 - 3 * x)", "piecewise(x, [0, 1, 5], [3, 0, 12])", "3 * norm([x - 1, 0])"],
)
def test_a_player_rests_in_a_corner(cost, method):
    text = f"""player A
      var x in [0, 5]
      minimize f: {cost} + x * y
    end
    player B
      var y in [0, 5]
      minimize g: (y - 2 * x)^2
    end"""
    assert solved(text, method)["values"] == pytest.approx({"x": 1, "y": 2}, abs=1e-3)


@pytest.mark.parametrize("method", [None, "kkt", "best-response"])
def test_one_players_rule_may_hold_anothers_decision(method):
    text = """player A
      var x >= 0
      maximize f: x
      constraint room: x + y <= 10
    end
    player B
      var y >= 0
      minimize g: (y - x / 4)^2
    end"""
    assert solved(text, method)["values"] == pytest.approx({"x": 8, "y": 2}, abs=1e-5)


def test_a_weighted_potential_needs_no_convexity():
    text = """player A
      var x in [-1, 2]
      maximize f: x^2 + x * y
    end
    player B
      var y in [-3, 1]
      maximize g: 5 * x * y + y^2 / 2
    end"""
    result = solved(text, "potential")
    assert result["status"] == "equilibrium" and result["values"] == pytest.approx({"x": 2, "y": 1})


def test_auto_moves_on_from_replies_that_run_away_and_says_so():
    text = """player A
      var x start 1
      minimize f: x^2 / 2 + 3 * x * y - x
    end
    player B
      var y
      minimize g: y^2 / 2 + 2 * x * y
    end"""
    assert "without limit" in solved(text, "best-response")["message"]
    result = result_of(text)
    assert result.status == "equilibrium" and [table.values[0] for table in result.values] == pytest.approx([-0.2, 0.4])
    told = {step.title: step.reason for step in result.steps}
    assert "not monotone" in told["Is the equilibrium unique?"] and "fails" in told["Must best replies settle?"]
    assert "From `best-response` on to `kkt`" in told

"""Pairs with two bounds, and players beside market conditions."""

import numpy as np
import pytest
from support.models import faults, listed, solved, vector


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_a_box_problem_agrees_with_projected_iteration(seed):
    random, unit = np.random.default_rng(seed), [1, 1e5, 1e-3][seed % 3]
    root, skew = random.normal(size=(2, 5, 5))
    matrix, offset, cubic = (
        root @ root.T / 5 + np.eye(5) + (skew - skew.T) / 4,
        4 * random.normal(size=5),
        seed % 2 / 10,
    )
    low, high = random.choice([-np.inf, -1, 0], 5), random.choice([np.inf, 0, 0.5, 1], 5)
    x = np.zeros(5)
    for _ in range(3000):
        x = (x - 0.05 * (matrix @ x + offset + cubic * x**3)).clip(low, high)
    curve = f" + {cubic} * (x[i] / {unit})^3" * bool(cubic)
    result = solved(f"""
        set I = 1..5
        param m[I, I] = {listed(matrix / unit)}
        param q[I] = {listed(offset)}
        param low[I] = {listed(low * unit)}
        param high[I] = {listed(high * unit)}
        var x[I]
        constraint c[i in I]: low[i] <= x[i] <= high[i] complements sum(m[i, j] * x[j] for j in I) + q[i]{curve}
    """)
    assert result["status"] == "feasible"
    assert np.array(vector(result, "x", 5)) / unit == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize(
    ("pair", "value"),
    [
        ("x - 7 complements 5 >= x >= 1", 5),
        ("1 <= x <= inf complements x + 7", 1),
        ("-inf <= x <= inf complements x + 7", -7),
        ("x complements 2 * x == 3", 1.5),
    ],
)
def test_each_spelling(pair, value):
    assert solved(f"var x\nconstraint c: {pair}")["values"]["x"] == pytest.approx(value)


def test_a_leader_chooses_a_bound():
    text = "var cap in [0, 9]\nvar x\nmaximize g: 3 * x - cap\nconstraint c: 0 <= x <= cap complements x - 4"
    assert solved(text)["objective"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("pair", "words"), [("3 <= x <= 1 complements x", "leaves no room"), ("x complements x - 1", "LOW <= x <= HIGH")]
)
def test_a_faulty_pair_is_explained(pair, words):
    assert words in str(faults(f"var x\nconstraint c: {pair}"))


MARKET = """
set F = 1..3
var price
constraint clears: {clears}
player Firm[f in F]
  var q[f] >= 0
  maximize profit: price * q[f] - 10 * f * q[f] - q[f]^2 / 2
end
"""


@pytest.mark.parametrize(
    ("clears", "price"),
    [
        ("sum(q[f] for f in F) == 45", 35),
        ("price == 100 - sum(q[f] for f in F)", 40),
        ("price >= 0 complements sum(q[f] for f in F) >= 20", 25),
        ("0 <= price <= 22 complements sum(q[f] for f in F) - 20", 22),
    ],
)
def test_firms_take_the_price_as_given(clears, price):
    result = solved(MARKET.format(clears=clears))
    assert (result["status"], result["values"]["price"]) == ("equilibrium", pytest.approx(price))
    assert vector(result, "q", 3) == pytest.approx((price - np.array([10, 20, 30])).clip(0), abs=1e-6)


def test_a_variable_that_nothing_settles_is_refused():
    assert "belongs to no player" in str(faults(MARKET.format(clears="price <= 4")))


def test_best_replies_cannot_move_a_price():
    assert "belongs to none" in solved(MARKET.format(clears="price == 40"), "best-response")["message"]

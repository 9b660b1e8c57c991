"""Doubted moments, Wasserstein's orders and `distance`, against closed forms and programs over a grid."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar
from support.models import listed, result_of

from saddlepoint.solvers.distributional import solving

SEEN = np.array([2.0, 3.5, 5.0, 8.0, 9.5])
GRID = np.linspace(0, 10, 401)


def assert_optimal(result, expected, tolerance=1e-4):
    assert result.status.value == "optimal", result.message
    assert result.objective == pytest.approx(expected, rel=tolerance)


def newsvendor(family, unit=1.0, support="in [0, 10 * u]"):
    return f"""param u = {unit}\nparam seen[k in 1..5] = {listed(SEEN * unit)}\nrandom w {support}
        distribution w ~ {family}\nvar x >= 0\n"""


def losses(x):
    return x + 3 * (GRID - x).clip(0)


def least(worst):
    return minimize_scalar(worst, bounds=(0, 10), method="bounded", options={"xatol": 1e-5}).fun


def worst_transport(values, order, radius):
    moves = np.abs(GRID - SEEN[:, None])
    if order == "inf":
        return np.where(moves <= radius + 1e-9, values, -np.inf).max(axis=1).mean()

    def dual(price):
        return price * radius**order + (values - price * moves**order).max(axis=1).mean()

    return minimize_scalar(dual, bounds=(0, 50), method="bounded", options={"xatol": 1e-8}).fun


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1, 1e5, 1e-4])
@pytest.mark.parametrize("order", [1, 2, "inf"])
@pytest.mark.parametrize(
    "cost", ["expect(3 * max(w - x, 0))", "expect(3 * y)\nvar y >= 0 recourse\nconstraint x + y >= w"]
)
def test_each_order_agrees_with_a_grid(order, cost, unit):
    model = newsvendor(f"wasserstein(samples = seen, radius = 0.75 * u, order = {order})", unit)
    expected = least(lambda x: worst_transport(losses(x), order, 0.75))
    assert_optimal(result_of(f"{model}minimize x + {cost}"), unit * expected)


@pytest.mark.parametrize(("order", "expected"), [(1, 9.5 + 0.5 / 0.2), (2, 9.5 + 0.5 / 0.2**0.5), ("inf", 10)])
def test_a_tail_moves_as_far_as_its_order_allows(order, expected):
    model = newsvendor(f"wasserstein(samples = seen, radius = 0.5, order = {order})", support="")
    assert_optimal(result_of(model + "minimize cvar(w, 0.2) + x"), expected)
    chance = result_of(model + "minimize x\nconstraint prob(w <= x) >= 0.8")
    assert_optimal(chance, 8.5 if order == "inf" else expected)


def test_a_chance_of_order_infinity_gives_up_whole_samples():
    model = newsvendor("wasserstein(samples = seen, radius = 0.5, order = inf)", support="")
    assert_optimal(result_of(model + "maximize x\nconstraint x <= 9\nconstraint prob(w * x <= 11) >= 0.6"), 2)


@pytest.mark.sweep
@pytest.mark.parametrize("measure", ["expect(3 * y)", "cvar(3 * y, 0.4)"])
@pytest.mark.parametrize("support", ["", "in [0, 10]"])
def test_rules_around_each_sample_are_safe_and_near(monkeypatch, measure, support):
    model = newsvendor("wasserstein(samples = seen, radius = 0.25, order = inf)", support=support)
    model += f"var y >= 0 recourse\nconstraint x + y >= w\nminimize x + {measure}"
    exact = result_of(model).objective
    monkeypatch.setattr(solving, "_MOST_CELLS", 0)
    result = result_of(model)
    assert (result.status.value, result.method) == ("feasible", "vertex-generation"), result.message
    assert exact * (1 - 1e-6) <= result.objective <= exact * 1.02
    assert result.bound <= exact * (1 + 1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1, 1e5, 1e-4])
@pytest.mark.parametrize(
    "cost", ["expect(3 * max(w - x, 0))", "expect(3 * y)\nvar y >= 0 recourse\nconstraint x + y >= w"]
)
def test_doubted_moments_agree_with_a_grid(cost, unit):
    standard = (GRID - 4) / 2

    def worst(x):
        limits = [standard, -standard, standard**2]
        return -linprog(-losses(x), limits, [0.3, 0.3, 1.5], [np.ones(len(GRID))], [1]).fun

    model = newsvendor("moments(mean = 4 * u, covariance = 4 * u^2, mean_radius = 0.3, at_most = 1.5)", unit)
    assert_optimal(result_of(f"{model}minimize x + {cost}"), unit * least(worst), 3e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("support", ["", "in [0, 10]"])
@pytest.mark.parametrize(
    ("family", "allowance"),
    [
        ("moments(mean = 4, covariance = 4, mean_radius = 0.3, at_most = 1.5)", ""),
        ("wasserstein(samples = seen, radius = 0.5, order = 2)", ""),
        ("wasserstein(samples = seen, radius = inf)", "- 3.5 * distance(w)"),
    ],
)
def test_generated_vertices_agree_with_listed_ones(monkeypatch, family, allowance, support):
    model = newsvendor(family, support=support) + "var y >= 0 recourse\nvar z in [0, 1] recourse\n"
    model += f"constraint x + y + z >= w\nminimize x + expect(3 * y + 2 * z) {allowance}"
    exact = result_of(model).objective
    monkeypatch.setattr(solving, "_MOST_VERTICES", 1)
    assert_optimal(result_of(model, time_limit=60), exact)


@pytest.mark.parametrize("radius", [0, 0.2, 3])
def test_a_chance_under_doubted_moments_is_cantellis_at_the_worst_mean(radius):
    shifts = np.linspace(0, min(radius, 2**0.5), 20_001)
    expected = 4 + 2 * (shifts + 3 * np.sqrt((2 - shifts**2).clip(0))).max()
    model = newsvendor(f"moments(mean = 4, covariance = 4, mean_radius = {radius}, at_most = 2)", support="")
    assert_optimal(result_of(model + "minimize x\nconstraint prob(w <= x) >= 0.9"), expected)
    assert_optimal(result_of(model + "minimize x + expect(w)"), 4 + 2 * min(radius, 2**0.5))


@pytest.mark.sweep
@pytest.mark.parametrize("unit", [1, 1e5, 1e-4])
@pytest.mark.parametrize("loss", ["max(w - x, 0)", "y"])
def test_the_least_fragility_agrees_with_a_grid(unit, loss):
    model = newsvendor("wasserstein(samples = seen, radius = inf)", unit)
    model += "var y >= 0 recourse\nconstraint x + y >= w\n" * (loss == "y")
    model += f"var k >= 0\nminimize k\nconstraint x + expect(3 * {loss}) <= 9.5 * u + k * distance(w)"

    def fragility(x):
        moves, tops = np.abs(GRID - SEEN[:, None]), np.repeat(-np.eye(5), len(GRID), axis=0)
        rows = np.vstack([np.column_stack([-moves.ravel(), tops]), [0, *[0.2] * 5]])
        found = linprog(np.eye(6)[0], rows, [*np.tile(-losses(x), 5), 9.5], bounds=[(0, None)] + [(None, None)] * 5)
        return found.fun if found.success else 100 + abs(x - 8)

    assert_optimal(result_of(model), minimize_scalar(fragility, bounds=(7, 9.5), method="bounded").fun, 1e-3)

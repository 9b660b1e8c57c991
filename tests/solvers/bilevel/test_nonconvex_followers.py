"""Followers with several local minima, against grids and closed forms."""

import numpy as np
import pytest
from support.models import solved

QUARTIC = "var x in [-1, 1]; minimize upper: {}", "var y in [-1, 1]; minimize lower: {}"


def bilevel(leader, follower):
    return "\n".join([*leader.split(";"), "follower F", *follower.split(";"), "end"])


def assert_optimal(result, best, within=2e-5):
    assert result["status"] == "optimal", result["message"]
    assert result["objective"] == pytest.approx(best, abs=within)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_tilted_double_well_agrees_with_a_grid(seed):
    a, b, c, d, e = np.random.default_rng(seed).uniform(-0.5, 0.5, 5).round(2)
    x, y = np.linspace(-1, 1, 1001)[:, None], np.linspace(-1, 1, 2001)[None]
    costs = np.where(y <= 0.6 + e * x**2, y**4 - 0.6 * y**2 + a * x * y + b * y**3, np.inf)
    best = ((x[:, 0] - c) ** 2 + (y[0, costs.argmin(axis=1)] - d) ** 2).min()
    follower = f"y^4 - 0.6*y^2 + ({a})*x*y + ({b})*y^3; constraint cap: y <= 0.6 + ({e})*x^2"
    text = bilevel(QUARTIC[0].format(f"(x - ({c}))^2 + (y - ({d}))^2"), QUARTIC[1].format(follower))
    assert_optimal(solved(text), best, 4e-3)


@pytest.mark.slow
def test_the_maximum_between_two_new_minima_is_no_reply():
    """y = 0 is stationary for every x, and would give the leader -1."""
    text = bilevel(QUARTIC[0].format("-x + x*y + 10*y^2"), QUARTIC[1].format("-x*y^2 + 0.5*y^4"))
    assert_optimal(solved(text), 0)


@pytest.mark.parametrize("tilt", [1e-4])
def test_a_well_that_is_only_nearly_as_deep_is_no_reply(tilt):
    text = bilevel(QUARTIC[0].format("x^2 - y"), QUARTIC[1].format(f"(y^2 - 0.25)^2 + {tilt} * (2 + x) * y"))
    x = np.linspace(-0.1, 0.1, 201)
    replies = np.array([np.roots([4, 0, -1, tilt * (2 + at)]).real.min() for at in x])
    assert_optimal(solved(text), (x**2 - replies).min())


@pytest.mark.slow
def test_a_gain_below_the_solvers_tolerance_buys_the_leader_nothing():
    """Just below x = 0, the follower prefers y = -1 to y = 1 by only 2 |x|³."""
    assert_optimal(solved(bilevel(QUARTIC[0].format("x - y"), QUARTIC[1].format("0.5*x*y^2 - y*x^3"))), -1)


def test_a_reply_that_rides_on_the_leaders_choice():
    """The follower takes y = x below -2, and y = 1 from there to 1."""
    text = bilevel(
        "var x in [-3, 2]; minimize upper: (x + 2.5)^2 + (y + 1)^2",
        "var y; minimize lower: y^3 - 3*y; constraint floor: y >= x",
    )
    assert_optimal(solved(text), 1.25)


def test_a_logarithm_in_a_cut_bars_no_choice():
    """The reply is y = x + 0.1 for small x, where a fixed y has no logarithm for larger x."""
    text = bilevel(
        "var x in [0, 2]; minimize upper: (x - 3)^2 + 3 * y",
        "var y in [0, 3]; minimize lower: log(y - x) - 0.1 * y^3; constraint above: y >= x + 0.1",
    )
    x = np.linspace(0, 2, 200_001)
    stays = np.log(0.1) - 0.1 * (x + 0.1) ** 3 <= np.log(3 - x) - 2.7
    assert_optimal(solved(text), ((x - 3) ** 2 + 3 * np.where(stays, x + 0.1, 3)).min(), 1e-4)


def test_a_max_min_needs_no_bounds_on_the_leader():
    """The follower's value is min(x, 3 - 2 x), at an end of its range."""
    bill = "x + (3 - 3*x) * y^3"
    assert_optimal(solved(bilevel(f"var x; maximize upper: {bill}", f"var y in [0, 1]; minimize lower: {bill}")), 1)


@pytest.mark.slow
def test_a_follower_with_a_local_minimum_and_no_least_has_no_reply():
    text = bilevel(
        "var x in [1, 2]; minimize upper: x + y; constraint range: -3 <= y <= 3", "var y; minimize lower: y^3 - x*y"
    )
    assert solved(text)["status"] == "infeasible"


@pytest.mark.slow
def test_mirrlees_problem_ends_at_the_jump():
    text = bilevel(
        "var x; minimize upper: (x - 2)^2 + (y - 1)^2", "var y; minimize lower: -x*exp(-(y + 1)^2) - exp(-(y - 1)^2)"
    )
    y = np.linspace(0, 2, 200_001)
    assert_optimal(solved(text), 1 + (y[(np.exp(-((y + 1) ** 2)) + np.exp(-((y - 1) ** 2))).argmax()] - 1) ** 2)

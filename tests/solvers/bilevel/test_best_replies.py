"""A follower's reply is a best one: beside large terms that it cannot move, on a flat cost, and at a root of zero."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.models import solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine


def bilevel(leader, follower):
    return "\n".join([*leader.split(";"), "follower F", *follower.split(";"), "end"])


def assert_optimal(result, best, within=1e-4):
    assert result["status"] == "optimal", result["message"]
    assert result["objective"] == pytest.approx(best, abs=within)


@pytest.mark.parametrize(
    ("bill", "rules"),
    [
        ("1e9", ""),
        ("1e7 * grant", ""),
        ("80 * fuel", "constraint driven: fuel >= 100000"),
        ("80 * fuel", "constraint driven: fuel >= 100000; constraint tank: fuel + dirty <= 200000"),
        ("80 * fuel - 40 * dirty", "constraint driven: fuel >= 100000 + 0.5 * dirty"),
        ("0.001 * fuel^2", "constraint driven: fuel >= 100000"),
    ],
)
def test_a_bill_that_cannot_move_hides_no_gain(bill, rules):
    text = bilevel(
        "var grant in [0, 100]; minimize cost: grant + 1000 * dirty",
        f"var dirty binary; var fuel >= 0; minimize bill: {bill} + (50 - grant) * (1 - dirty); {rules}",
    )
    assert_optimal(solved(text), 50, 1e-3)


@pytest.mark.parametrize(
    "miss",
    [
        "(y - x)^4",
        "3 * (y - x)^8 + 1e6 * x",
        "abs(y - x)^3",
        "abs(y - x)^2.5",
        "((y - x)^2)^2",
        "(1 + x) * (y - x)^4",
        "exp((y - x)^4)",
        "(y - x)^4 + (z - 2 * x)^6",
        "(y - x)^4 + z",
        "norm([y - x, z - x])^4",
        "((y - x)^2 + (z - x)^2)^2",
        "max(0, y - x)^3",
        "max(0, y - x)^2",
        "((y - x)^2 + (z - 3)^2)^3",
    ],
)
@pytest.mark.parametrize("method", ["kkt", "ccg"])
def test_a_flat_follower_gives_the_leader_nothing(miss, method):
    text = bilevel(
        "var x in [0, 3]; maximize over: 1000 * (y - x)", f"var y in [0, 20]; var z in [0, 20]; minimize miss: {miss}"
    )
    assert_optimal(solved(text, method, time_limit=20), 0, 1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "miss", ["(y + z - 2 * x)^4 + (y - z)^2", "(y - x)^4 + (y - x)^6", "(y - x)^4 + (y - z)^4", "(y - x)^2 * (y - x)^2"]
)
@pytest.mark.parametrize("method", ["kkt", "ccg"])
def test_a_flat_sum_is_valued_at_the_true_reply(miss, method):
    text = bilevel(
        "var x in [1, 3]; maximize over: 1000 * (y - x)", f"var y in [0, 20]; var z in [0, 20]; minimize miss: {miss}"
    )
    result = solved(text, method, time_limit=12)
    assert result["objective"] == pytest.approx(0, abs=0.05), result["message"]
    assert result["status"] != "optimal" or result["bound"] < 0.05


def test_a_flat_follower_keeps_its_own_prices():
    text = bilevel(
        "var x in [3, 4]; minimize low: x", "var y >= 0; minimize miss: 2 * (y - x)^4; constraint cap: y <= 1"
    )
    assert solved(text)["duals"]["cap"] == pytest.approx(-64)
    assert_optimal(solved(text.replace("low: x", "low: -dual(cap)")), 64, 1e-3)


SITES = "var open binary; var price in [1, 3]; minimize cost: 5 * open + price + y / 10"


@pytest.mark.parametrize(
    ("leader", "follower", "best"),
    [
        (SITES, "var y >= 0; maximize use: 4 * sqrt(y) - price * y; constraint site: y <= 10 * open", 1),
        (SITES, "var y >= 0; maximize use: 4 * y^0.3 - price * y; constraint site: y <= 10 * open", 1),
        (
            "var open binary; minimize cost: 5 * open + z",
            "var y >= 0; var z >= 0; maximize use: sqrt(y) + sqrt(z); constraint site: y <= 10 * open;"
            "constraint purse: y + z <= 4",
            4,
        ),
        ("var x in [0, 4]; minimize cost: x + y", "var y >= 0; maximize use: sqrt(y); constraint room: y <= x", 0),
        ("var x in [0, 4]; minimize cost: x + y", "var y in [0, 9]; maximize use: x * sqrt(y) - y", 0),
        ("var x in [1, 4]; minimize cost: x + y", "var y in [0, 9]; maximize use: 4 * sqrt(y) - x * y", 3),
        ("var x in [1, 4]; minimize cost: x + y", "var y in [-5, 9]; minimize loss: y^1.5 + x * y", 1),
        ("var x in [0, 4]; minimize cost: x + y", "var y in [0, 9]; minimize loss: 6 * sqrt(y) + (x - 4) * y", 2),
    ],
)
def test_a_reply_at_a_root_of_zero_is_not_lost(leader, follower, best):
    assert_optimal(solved(bilevel(leader, follower), time_limit=30), best, 1e-3)


def test_a_root_that_two_followers_move_gives_no_false_bound():
    text = """var open binary
    minimize cost: 5 * open + y[1]
    let total = sqrt(y[1] + y[2])
    follower F[i in 1..2]
      var y[i] >= 0
      maximize use: 2 * total - i * y[i]
      constraint site[i]: y[i] <= 10 * open
    end"""
    result = solved(text, time_limit=5)
    assert result["bound"] is None or result["bound"] <= 1e-6
    assert result["objective"] == pytest.approx(0, abs=1e-4), result["message"]


def test_a_rule_that_fades_away_gives_no_false_bound():
    text = bilevel(
        "var x in [0, 2]; minimize cost: 3 * x + y", "var y in [0, 4]; maximize use: y; constraint off: x * y <= 0"
    )
    result = solved(text, time_limit=5)
    assert result["bound"] <= 1e-6 and result["objective"] < 0.1, result["message"]


@pytest.mark.parametrize(
    "follower",
    [
        "var y binary; maximize use: y; constraint room: 10 * y <= 35 - x",
        "var y binary; var s >= 0; maximize use: 5000 * y - s; constraint room: s <= 35 - x;"
        "constraint works: s >= 10 * y; constraint cash: s + y <= 1e7",
    ],
)
def test_a_value_that_is_only_approached_is_the_bound(follower):
    result = solved(bilevel("var x in [0, 30]; minimize cost: x + 100 * y", follower))
    assert result["bound"] == pytest.approx(25, abs=1e-6), result["message"]
    assert 25 < result["objective"] < 25.001
    assert result["status"] == ("optimal" if result["objective"] - 25 <= 25e-6 else "feasible")


def test_a_whole_rule_with_a_large_limit_has_no_margin():
    text = bilevel(
        "var x in [0, 5000000] integer; minimize cost: x - 4000000 + 100 * y",
        "var y binary; maximize use: y; constraint room: x + y <= 4000000",
    ).replace("[0, 5000000]", "[3999990, 5000000]")
    assert_optimal(solved(text), 0)


@pytest.mark.parametrize("seed", range(12))
def test_whole_followers_with_bills_against_their_grid(seed):
    random = np.random.default_rng(seed)
    (a, b, c), (d, e, f), (g, h, k) = random.integers(-5, 6, (3, 3))
    limit = random.integers(2, 9)
    text = bilevel(
        f"var x in [0, 4] integer; minimize cost: {a} * x + {b} * y + {c} * z",
        f"var y in [0, 3] integer; var z in [0, 3] integer; var fuel >= 0;"
        f"minimize bill: 1e8 + 1e6 * x + 90 * fuel + {d} * y + {e} * z + {f} * x * y;"
        f"constraint room: {g} * x + {h} * y + {k} * z <= {limit}; constraint driven: fuel >= 50000 + y / 90;"
        "constraint cash: fuel + z <= 1e7",
    )
    values = []
    for x in range(5):
        open_to = [(y, z) for y, z in product(range(4), repeat=2) if g * x + h * y + k * z <= limit]
        bills = {(y, z): (d + 1 + f * x) * y + e * z for y, z in open_to}
        values += [a * x + b * y + c * z for (y, z), bill in bills.items() if bill == min(bills.values())]
    assert_optimal(solved(text, time_limit=20), min(values))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_nonconvex_followers_with_constants_against_a_grid(seed):
    random = np.random.default_rng(seed)
    a, b, c = random.uniform(-1, 1, 3).round(2)
    text = bilevel(
        f"var x in [-2, 2] integer; minimize cost: {a} * x + 50 * y",
        f"var y in [-2, 2]; minimize loss: 1e7 + 1e5 * x + y^4 - 2 * y^2 + ({b} * x + {c}) * y",
    )

    def reply(x):
        def loss(y):
            return y**4 - 2 * y**2 + (b * x + c) * y

        wells = (minimize_scalar(loss, bounds=side, options={"xatol": 1e-10}) for side in ((-2, 0), (0, 2)))
        return min(wells, key=lambda well: well.fun).x

    assert_optimal(solved(text), min(a * x + 50 * reply(x) for x in range(-2, 3)), 1e-3)


@pytest.mark.parametrize("method", ["kkt", "ccg"])
def test_every_plan_that_is_offered_has_a_true_reply(method):
    text = bilevel("var x in [0, 4]; minimize cost: x + y", "var y in [0, 9]; minimize loss: 6 * sqrt(y) + (x - 4) * y")
    offered = []

    def report(progress):
        offered.extend([progress.best] if progress.best and progress.best.values else [])

    stopped = engine.solve(Job(Source(text), method), report, lambda: bool(offered))
    assert stopped.status in (Status.CANCELLED, Status.OPTIMAL) and stopped.objective is not None
    assert all(result.objective >= 2 - 1e-4 for result in (*offered, stopped))
    assert stopped.bound is None or stopped.bound <= 2 + 1e-6


@pytest.mark.parametrize("miss", ["(y - x)^2", "(y - x)^4", "(y - x)^2 + 1e6"])
def test_a_follower_with_logic_is_valued_at_the_bottom_of_its_valley(miss):
    text = bilevel(
        "var x in [2, 3]; maximize over: 1000 * (y - x)",
        f"var y in [0, 9]; minimize miss: {miss}; constraint ends: y <= 4 or y >= 7",
    )
    result = solved(text, iterations=4, time_limit=5)
    assert result["objective"] == pytest.approx(0, abs=0.01), result["message"]
    assert result["status"] != "optimal" or result["bound"] < 0.01


def test_a_small_gain_counts_when_one_large_bill_replaces_another():
    text = bilevel(
        "var grant in [0, 100]; minimize cost: grant + 1000 * dirty",
        "var dirty binary; var oil >= 0; var gas >= 0; minimize bill: 80 * oil + 80 * gas + (5 - grant) * (1 - dirty);"
        "constraint old: oil >= 100000 * dirty; constraint new: gas >= 100000 * (1 - dirty)",
    )
    assert_optimal(solved(text), 5, 1e-3)


def test_a_local_method_does_not_take_a_lost_reply_for_infeasibility():
    # With the site shut, y = 0 is the followers' only choice, and so their best.
    text = """var open in [0, 1]
    minimize cost: 5 * open + y[1]
    constraint shut: open <= 0
    let total = sqrt(y[1] + y[2])
    follower F[i in 1..2]
      var y[i] >= 0
      maximize use: 2 * total - i * y[i]
      constraint site[i]: y[i] <= 10 * open
    end"""
    assert solved(text, "regularize")["status"] in ("feasible", "not_converged")

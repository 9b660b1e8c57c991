"""The paths for large models, run on small ones that brute force can settle."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, result_of, solved

from saddlepoint.solvers.bilevel import enumeration, separable
from saddlepoint.solvers.complementarity import branching

MODELS = Path(__file__).parents[3] / "benchmarks" / "models"
SEEDS = range(24)


def assert_optimum(result, expected):
    if np.isinf(expected):
        assert result["status"] == "infeasible"
    else:
        assert result["status"] == "optimal"
        assert result["objective"] == pytest.approx(expected, rel=1e-6, abs=1e-6)


def optimistic_value(mine, theirs, rows, limits):
    best = linprog(theirs, rows, limits, bounds=(0, 4))
    if best.status:
        return np.inf
    return linprog(mine, np.vstack([rows, theirs]), np.append(limits, best.fun + 1e-10), bounds=(0, 4)).fun


@pytest.mark.sweep
@pytest.mark.parametrize("seed", SEEDS)
def test_every_choice_is_tried_where_the_leader_multiplies_the_follower(seed, monkeypatch):
    if seed % 4 == 3:  # the short search runs first
        monkeypatch.setattr(enumeration, "_MANY_CHOICES", 0)
        monkeypatch.setattr(enumeration, "_SECONDS_PER_CHOICE", 0.005)
    random = np.random.default_rng(seed)
    rows, bends, shifts = random.integers(-3, 4, (3, 3, 3))
    limits, spend = random.integers(-2, 9, 3), random.integers(-1, 3, 3)
    outlay, mine, theirs = random.integers(-3, 4, (3, 3))
    tilt = random.integers(-1, 2, 3) * (seed % 3 == 0)
    mine = -theirs if seed % 3 == 1 else mine
    text = f"""set I = 1..3
    param A[I, I] = {listed(rows)}
    param B[I, I] = {listed(bends)}
    param S[I, I] = {listed(shifts)}
    param v[1..6, I] = {listed([limits, spend, outlay, mine, theirs, tilt])}
    var x[I] in [-1, 1] integer
    minimize lead: sum(v[3, i] * x[i] + v[4, i] * y[i] for i in I)
    constraint budget: sum(v[2, i] * x[i] for i in I) <= 1
    follower F
      var y[I] in [0, 4]
      minimize follow: sum((v[5, i] + v[6, i] * x[i]) * y[i] for i in I)
      constraint rule[r in I]: sum((A[r, i] + B[r, i] * x[i]) * y[i] + S[r, i] * x[i] for i in I) <= v[1, r]
    end"""
    choices = (x for x in map(np.array, product((-1, 0, 1), repeat=3)) if spend @ x <= 1)
    values = (
        outlay @ x + optimistic_value(mine, theirs + tilt * x, rows + bends * x, limits - shifts @ x) for x in choices
    )
    assert_optimum(solved(text, "exhaustive"), min(values))


@pytest.mark.parametrize("many", [0, 2000])
@pytest.mark.slow
def test_lost_lines_agree_with_the_optimality_conditions(many, monkeypatch):
    monkeypatch.setattr(enumeration, "_MANY_CHOICES", many)
    text = (MODELS / "outages.saddle").read_text("utf-8").replace("n = 30", "n = 6").replace("k = 2", "k = 1")
    assert_optimum(solved(text, "exhaustive"), solved(text, "kkt")["objective"])


def tolls(seed, joint=""):
    """Three markets. In each a buyer covers a need from the leader and from three rivals of limited size."""
    random = np.random.default_rng(seed)
    prices, sizes, needs = random.integers(1, 12, (3, 3)), random.integers(2, 6, (3, 3)), random.integers(1, 7, 3)
    text = f"""set I = 1..3
    param price[I, I] = {listed(prices)}
    param size[I, I] = {listed(sizes)}
    param need[I] = {listed(needs)}
    var ask[I] in [0, 9]
    maximize profit: 5 + sum((ask[t] - 1) * ours[t] for t in I)
    {joint}
    follower Buyer
      var ours[I] in [0, 4]
      var theirs[t in I, r in I] in [0, size[t, r]]
      minimize bill: sum(ask[t] * ours[t] for t in I) + sum(price[t, r] * theirs[t, r] for t in I, r in I)
      constraint cover[t in I]: ours[t] + sum(theirs[t, r] for r in I) == need[t]
    end"""
    asks = np.arange(1, 10)
    sold = (needs[:, None] - ((prices[:, :, None] < asks) * sizes[:, :, None]).sum(axis=1)).clip(0, 4)
    return text, 5 + ((asks - 1) * sold).max(axis=1).sum()


@pytest.mark.sweep
@pytest.mark.parametrize("seed", SEEDS)
def test_parts_and_probing_find_the_best_prices(seed, monkeypatch):
    monkeypatch.setattr(separable, "_LEAST_PAIRS", 0)
    monkeypatch.setattr(branching, "_MOST_PAIRS", 7 if seed % 2 else 0)
    monkeypatch.setattr(branching, "_MOST_TRIAL_NODES", 0 if seed % 4 < 3 else 60)
    text, expected = tolls(seed)
    assert_optimum(solved(text), expected)


@pytest.mark.parametrize(("joint", "is_split"), [("", True), ("constraint sum3: sum(ask[t] for t in I) <= 26", False)])
def test_only_parts_that_nothing_joins_are_searched_apart(joint, is_split, monkeypatch):
    monkeypatch.setattr(separable, "_LEAST_PAIRS", 0)
    assert ("Independent parts" in [step.title for step in result_of(tolls(1, joint)[0]).steps]) == is_split


def test_a_nodal_market_gives_the_same_profit_whole_and_in_probed_parts(monkeypatch):
    text = (MODELS / "bidding.saddle").read_text("utf-8").replace("n = 30", "n = 6").replace("hours = 12", "hours = 2")
    whole = solved(text)
    monkeypatch.setattr(separable, "_LEAST_PAIRS", 0)
    monkeypatch.setattr(branching, "_MOST_PAIRS", 20)
    monkeypatch.setattr(branching, "_MOST_TRIAL_NODES", 0)
    assert_optimum(solved(text), whole["objective"])


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(36))
def test_interdiction_cuts_agree_with_brute_force(seed):
    random, count, most = np.random.default_rng(seed), 1 + seed % 2, 1 + (seed % 3 == 0)
    worth, weights = random.integers(-1, 6, 6) / (3 if seed % 5 == 0 else 1), random.integers(0, 4, (count, 6))
    effort, outlay, room = random.integers(1, 3, 6), random.integers(0, 2, 6) * (seed % 4 == 0), random.integers(3, 9)
    sense = "==" if seed % 7 == 0 else "<="
    text = f"""set I = 1..6
    param w[1..{count}, I] = {listed(weights)}
    param v[1..3, I] = {listed([worth, effort, outlay])}
    var x[1..5] binary
    minimize loss: 2 * sum(v[1, i] * y[i] for i in I) + sum(v[3, i] * x[i] for i in 1..5)
    constraint budget: sum(v[2, i] * x[i] for i in 1..5) {sense} 3
    follower F
      var y[I] in [0, {most}] integer
      maximize gain: sum(v[1, i] * y[i] for i in I)
      constraint fits[r in 1..{count}]: sum(w[r, i] * y[i] for i in I) <= {room}
      constraint free[i in 1..5]: y[i] <= {most} * (1 - x[i])
    end"""
    packs = np.array(list(product(range(most + 1), repeat=6)))
    packs = packs[(packs @ weights.T <= room).all(axis=1)]
    choices = np.array([(*x, 0) for x in product((0, 1), repeat=5)])
    choices = choices[choices @ effort == 3 if sense == "==" else choices @ effort <= 3]
    values = [outlay @ x + 2 * (packs[packs @ x == 0] @ worth).max() for x in choices]
    assert_optimum(solved(text, "branch-and-cut"), min(values, default=np.inf))


def test_a_follower_who_must_take_an_item_gets_no_interdiction_cuts():
    text = (MODELS / "blockade.saddle").read_text("utf-8").replace("n = 40", "n = 10")
    assert solved(text)["method"] == "branch-and-cut"
    covering = text.replace("constraint fits:", "constraint some: pack[1] + pack[2] >= 1\n  constraint fits:")
    assert solved(covering)["method"] == "intersection-cuts"


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_descent_finds_the_best_toll_on_two_roads(seed):
    random = np.random.default_rng(seed)
    detour, trips, most = random.uniform(1, 4), random.uniform(2, 4), 0.4 if seed % 2 else 9
    text = f"""var toll in [0, 9]
    minimize travel: near^3 + {detour} * far
    constraint fair: 2 * toll <= {2 * most}
    follower Drivers
      var near >= 0
      var far >= 0
      minimize beckmann: near^3 / 3 + toll * near + {detour} * far
      constraint all_go: near + far == {trips}
    end"""
    near = np.sqrt((detour - np.linspace(0, most, 20_001)).clip(0))
    result = solved(text, "descend")
    assert result["status"] == "feasible"
    assert result["objective"] == pytest.approx((near**3 + detour * (trips - near)).min(), rel=1e-4)

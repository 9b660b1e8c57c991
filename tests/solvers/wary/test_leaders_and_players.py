"""Leaders and players against a set, compared with brute force, closed forms and the certain model."""

from itertools import product

import numpy as np
import pytest
from support.models import listed, result_of, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import StressJob
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.wary import guarded

WHOLESALE = """
    var price in [20, 70]
    maximize margin: (price - 20) * sold
    follower Shop
      var sold >= 0 {when}
      maximize takings: (market - sold - price) * sold
    end
"""
DUOPOLY = """
    player Firm[f in 1..2]
      var q[f] >= 0
      maximize profit: (a - b * (q[1] + q[2]) - 10 * f) * q[f]
    end
"""


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(8))
def test_a_leader_agrees_with_brute_force_when_the_follower_has_ties(seed):
    random = np.random.default_rng(seed)
    own, theirs, tilt = random.integers(-3, 4, 2), random.integers(1, 3, 2), int(random.integers(-2, 3))
    text = f"""
        param own[1..2] = {listed(own)}
        param theirs[1..2] = {listed(theirs)}
        uncertain w in [0, 3] {"integer" * (seed % 2)}
        var x in [0, 3] integer
        minimize cost: 0.3 * x + own[1] * y[1] + own[2] * y[2] + {tilt} * w
        follower F
          var y[1..2] in [0, 4] recourse
          minimize effort: theirs[1] * y[1] + theirs[2] * y[2]
          constraint need: y[1] + y[2] >= 1 + w
          constraint room: y[1] <= x
        end
    """

    def value(x, w):
        replies = np.array([[first, 1 + w - first] for first in (0, min(x, 1 + w))])
        is_best = replies @ theirs <= (replies @ theirs).min() + 1e-9
        return 0.3 * x + (replies[is_best] @ own).min() + tilt * w

    result = solved(text, time_limit=20)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(min(max(value(x, w) for w in range(4)) for x in range(4)), abs=1e-4)


def test_the_worst_outcome_may_lie_inside_the_set():
    text = """
        uncertain d in [0, 10]
        var x in [0, 4] integer
        minimize c: y - 0.5 * d + 0.1 * x
        follower D
          var y in [0, 7 - x] recourse
          maximize f: y
          constraint a: y <= d
        end
    """
    result = solved(text)
    assert (result["objective"], result["worst_case"]["d"]) == pytest.approx((1.9, 3), abs=1e-4)


@pytest.mark.sweep
def test_a_toll_is_as_high_as_the_tie_in_the_worst_outcome_allows():
    text = "uncertain other in [5, 8]\nvar toll in [0, 20]\nmaximize income: toll * y\n"
    result = solved(text + "follower D\nvar y in [0, 1] recourse\nminimize c: (1 + toll) * y + other * (1 - y)\nend")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(4, abs=1e-3))


def test_every_outcome_must_leave_the_follower_a_choice():
    text = "uncertain d in [2, 6]\nvar x in [0, 10]\nminimize c: x + y\nfollower D\nvar y >= 0 recourse\n"
    result = solved(text + "minimize f: y\nconstraint a: y >= d\nconstraint b: y <= x\nend")
    assert result["objective"] == pytest.approx(12)


@pytest.mark.sweep
@pytest.mark.parametrize(("when", "ends"), list(product(["recourse", ""], ["[80, 80]", "[80, 120]"])))
def test_a_leader_gets_what_the_worst_market_alone_gives(when, ends):
    certain = solved("param market = 80" + WHOLESALE.format(when=""))["objective"]
    assert solved(f"uncertain market in {ends}" + WHOLESALE.format(when=when))["objective"] == pytest.approx(certain)


@pytest.mark.parametrize("ends", [("[90, 90]", "[2, 2]"), ("[90, 110]", "[1, 2]")])
def test_players_get_what_their_worst_market_alone_gives(ends):
    certain = solved("param a = 90\nparam b = 2" + DUOPOLY)
    result = solved("uncertain a in {}\nuncertain b in {}".format(*ends) + DUOPOLY)
    assert result["status"] == "equilibrium"
    assert result["payoffs"] == pytest.approx(certain["payoffs"])


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", ["budget", "ball"])
def test_no_player_gains_on_a_grid(shape, seed):
    exposure = np.random.default_rng(seed).integers(1, 9, (2, 2))
    result = solved(f"""
        param e[1..2, 1..2] = {listed(exposure)}
        uncertain z[1..2] in [-1, 1]
        uncertainty u: norm(z, {1 if shape == "budget" else 2}) <= 1
        player P[f in 1..2]
          var q[f, 1..2] in [0, 20]
          maximize p: sum((30 + e[f, m] * z[m] - q[1, m] - q[2, m]) * q[f, m] for m in 1..2)
          constraint cap[f]: sum((1 + 0.2 * z[m]) * q[f, m] for m in 1..2) <= 17
        end
    """)
    assert result["status"] == "equilibrium"
    plans = np.array([[result["values"][f"q[{f},{m}]"] for m in (1, 2)] for f in (1, 2)])
    order, grid = np.inf if shape == "budget" else 2, np.array(list(product(np.linspace(0, 20, 81), repeat=2)))
    for firm in (0, 1):
        tried = np.vstack([plans[firm], grid])
        worst = ((30 - tried - plans[1 - firm]) * tried).sum(axis=1) - np.linalg.norm(exposure[firm] * tried, order, 1)
        is_allowed = tried.sum(axis=1) + 0.2 * np.linalg.norm(tried, order, 1) <= 17 + 1e-5
        assert is_allowed[0] and worst[is_allowed].max() <= worst[0] + 1e-3
        assert result["payoffs"][f"P[{firm + 1}]"] == pytest.approx(worst[0], rel=1e-5)


def test_the_check_refutes_a_point_that_is_no_equilibrium(monkeypatch):
    honest = guarded.with_worst_cases
    monkeypatch.setattr(guarded, "with_worst_cases", lambda answer, point, *rest: honest(answer, point * 0.9, *rest))
    assert solved("uncertain a in [90, 110]\nparam b = 1" + DUOPOLY, "own-worst-case")["status"] == "not_converged"


def test_a_named_method_for_games_gives_its_trajectory_in_the_models_names():
    result = result_of("uncertain a in [90, 110]\nparam b = 2" + DUOPOLY, "best-response")
    assert result.trace[-1].values == pytest.approx({"q[1]": 15, "q[2]": 10}, abs=1e-3)


def test_a_player_may_fear_either_end_of_a_square():
    text = (
        "uncertain w in [-1, 3]\nplayer P[f in 1..2]\nvar x[f] in [0, 10]\nminimize c: (x[f] - x[3 - f] / 2 - w)^2\nend"
    )
    assert solved(text)["payoffs"] == pytest.approx({"P[1]": 4, "P[2]": 4}, abs=1e-4)


def test_a_stress_test_scores_each_player():
    text = "uncertain a in [90, 90]\nparam b = 2" + DUOPOLY
    stress = solve(StressJob(Source(text), plan={"q[1]": 15, "q[2]": 10}, samples=5)).stress
    assert (stress.plan.mean, stress.naive.mean) == pytest.approx((650, 650))


@pytest.mark.sweep
@pytest.mark.parametrize(("ties", "cost"), [("optimistic", 3.5), ("pessimistic", 12)])
def test_ties_go_as_the_option_says_in_every_outcome(ties, cost):
    text = "uncertain d in [2, 6]\nvar x in [0, 5]\nminimize c: 0.5 * x + 2 * y[2] - 0.2 * y[1]\nfollower D\n"
    text += "var y[1..2] >= 0 recourse\nminimize f: y[1] + y[2]\nconstraint a: y[1] + y[2] >= d\n"
    text += "constraint b: y[1] <= x\nend"
    result = solved(text, ties=ties)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(cost))


@pytest.mark.slow
def test_a_pessimistic_toll_stays_just_below_the_cheapest_detour():
    text = "uncertain detour in [4, 12]\nvar toll in [0, 20]\nmaximize takings: toll * y\nfollower Driver\n"
    text += "var y in [0, 1] recourse\nminimize fare: (1 + toll) * y + detour * (1 - y)\nend"
    result = solved(text, ties="pessimistic")
    assert (result["status"], result["bound"]) == ("feasible", pytest.approx(3))
    assert 3 - 1e-3 < result["objective"] < 3

"""`ties = pessimistic` against trying every choice and every reply."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, result_of, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import ReactionJob
from saddlepoint.solvers import engine
from saddlepoint.solvers.bilevel import pessimistic
from saddlepoint.solvers.core.options import TIES

MODEL = """
option ties = pessimistic
set X = 1..2
set Y = 1..3
param a[1..2, X] = {a}
param b[1..2, Y] = {b}
param limit[1..2] = {limit}
param mine[Y] = {mine}
param theirs[Y] = {theirs}
var x[X] {leader} in [0, 2]
minimize loss: {unit} * ({c[0]} * x[1] + {c[1]} * x[2] + sum(mine[j] * y[j] for j in Y))
constraint safe: y[1] - y[2] + x[2] <= {cap}
follower Other
  var y[Y] {follower} in [0, 2]
  minimize cost: sum(theirs[j] * y[j] for j in Y) + {tilt} * x[1] * y[3]
  constraint rule[r in 1..2]: sum(a[r, i] * x[i] for i in X) + sum(b[r, j] * y[j] for j in Y) <= limit[r]
end
"""


def drawn(seed):
    random = np.random.default_rng(seed)
    arrays = {
        "a": random.integers(-2, 3, (2, 2)),
        "b": random.integers(-1, 3, (2, 3)),
        "limit": random.integers(1, 6, 2),
    }
    arrays |= {"mine": random.integers(-5, 6, 3), "theirs": random.integers(-1, 2, 3) * random.integers(0, 2, 3)}
    return arrays, {"c": random.integers(-3, 4, 2), "cap": int(random.integers(1, 5)), "tilt": int(seed % 3 == 0)}


def text_of(seed, leader, follower, unit=1):
    arrays, numbers = drawn(seed)
    texts = {name: listed(array) for name, array in arrays.items()}
    return MODEL.format(**texts, **numbers, leader=leader, follower=follower, unit=unit)


def worst_cost(seed, x, is_whole):
    (a, b, limit, mine, theirs), (c, cap, tilt) = (part.values() for part in drawn(seed))
    theirs, room, harms = theirs + np.array([0, 0, tilt * x[0]]), limit - a @ x, np.array([mine, [1, -1, 0]])
    if is_whole:
        ys = np.array([y for y in product(range(3), repeat=3) if (b @ y <= room + 1e-9).all()])
        if not len(ys):
            return np.inf
        worst = (ys[ys @ theirs <= (ys @ theirs).min() + 1e-9] @ harms.T).max(axis=0)
    else:
        if (best := linprog(theirs, b, room, bounds=(0, 2))).status:
            return np.inf
        rows, limits = np.vstack([b, theirs]), np.append(room, best.fun + 1e-13)
        worst = [-linprog(-harm, rows, limits, bounds=(0, 2)).fun for harm in harms]
    return c @ x + worst[0] if worst[1] + x[1] <= cap + 1e-6 else np.inf


@pytest.mark.sweep
@pytest.mark.parametrize("follower", ["integer", ""])
@pytest.mark.parametrize("seed", range(15))
def test_a_leader_with_whole_numbers_agrees_with_brute_force(seed, follower):
    unit = [1, 1e6, 1e-4][seed % 5 % 3]
    least = min(worst_cost(seed, np.array(x), bool(follower)) for x in product(range(3), repeat=2))
    result = solved(text_of(seed, "integer", follower, unit))
    assert result["status"] == ("optimal" if np.isfinite(least) else "infeasible")
    assert not np.isfinite(least) or result["objective"] / unit == pytest.approx(least, abs=1e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("follower", ["integer", ""])
@pytest.mark.parametrize("seed", range(9))
def test_a_continuous_leader_does_as_well_as_any_point_of_a_grid(seed, follower):
    least = min(worst_cost(seed, np.array(x), bool(follower)) for x in product(np.linspace(0, 2, 5), repeat=2))
    result = solved(text_of(seed, "", follower))
    if result["status"] == "infeasible":
        assert np.isinf(least)
        return
    x = np.array([result["values"]["x[1]"], result["values"]["x[2]"]])
    assert result["objective"] == pytest.approx(worst_cost(seed, x, bool(follower)), abs=1e-4)
    assert result["objective"] <= min(least, result["bound"]) + 1e-3


TOLL = """
var toll in [0, 20]
maximize takings: toll * paid
follower Driver
  var paid in [0, 10]
  minimize cost: (2 + toll) * paid + 7 * (10 - paid)
end
"""


def test_a_toll_stays_just_short_of_the_tie_and_the_bound_is_its_limit():
    result = solved(TOLL, ties="pessimistic")
    assert result["bound"] == pytest.approx(50, rel=1e-6)
    assert 49.999 < result["objective"] < 50
    assert result["values"]["paid"] == pytest.approx(10)


def test_the_check_refuses_a_plan_that_needs_a_favour(monkeypatch):
    hopeful = replace(pessimistic.METHOD, solve=pessimistic._solve_optimistically, options=(TIES,))
    monkeypatch.setattr("saddlepoint.solvers.choice.METHODS", (hopeful,))
    result = result_of(TOLL, ties="pessimistic")
    assert "No best reply is worse for the leader" in [item.name for item in result.check if not item.passed]


def test_a_follower_with_one_best_reply_gives_the_optimistic_answer():
    text = (
        "var p in [0, 100]\nmaximize m: (p - 20) * q\nfollower Shop\n var q >= 0\n maximize t: (100 - q - p) * q\nend"
    )
    result = solved(text, ties="pessimistic")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(800))


def test_other_methods_and_rival_followers_are_refused():
    assert "use `parametric` or `pessimistic`" in solved(TOLL, "kkt", ties="pessimistic")["message"]
    assert "did you mean" in solved(TOLL, ties="pesimistic")["message"].lower()
    rivals = "var t in [0, 1]\nmaximize m: t * q[1]\nfollower F[i in 1..2]\n var q[i] in [0, 1]\n"
    rivals += " maximize p: (1 - q[1] - q[2] - t) * q[i]\nend"
    assert "do not affect one another" in solved(rivals, ties="pessimistic")["message"]


def test_a_whole_number_follower_takes_the_worst_reply_in_each_scenario():
    detours, odds = np.array([4, 7, 12]), np.array([0.3, 0.4, 0.3])
    text = f"param seen[1..3] = {detours.tolist()}\nparam odds[1..3] = {odds.tolist()}\nrandom detour\n"
    text += "distribution detour ~ scenarios(samples = seen, weights = odds)\nvar toll integer in [0, 20]\n"
    text += "maximize takings: expect(toll * y)\nfollower Driver\nvar y binary recourse\n"
    text += "minimize fare: (1 + toll) * y + detour * (1 - y)\nend"
    result = solved(text, ties="pessimistic")
    best = max(toll * odds @ (1 + toll < detours) for toll in range(21))
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(best))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("family", "risk", "worst"),
    [("scenarios(samples = seen)", "cvar(y, 0.5)", 3), ("histogram(samples = seen, linf = 0.5)", "expect(y)", 3)],
)
def test_replies_are_the_worst_also_where_an_outcome_does_not_count(family, risk, worst):
    text = f"param seen[1..4] = [0, 1, 2, 3]\nrandom w\ndistribution w ~ {family}\nvar x integer in [0, 3]\n"
    text += f"minimize r: x + {risk}\nfollower D\nvar y in [0, 3] recourse\nvar z in [0, 3] recourse\n"
    text += "minimize c: z\nconstraint k: y + 2 * z <= 1 + x + w\nend"
    result = solved(text, ties="pessimistic")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(worst))


@pytest.mark.parametrize(
    ("ties", "rule", "worths"),
    [("optimistic", "", [10, 6]), ("pessimistic", "", [0, 6]), ("pessimistic", "constraint c: care >= 1", [np.nan, 6])],
)
def test_the_curve_of_payoffs_breaks_ties_as_the_answer_does(ties, rule, worths):
    text = f"var bonus binary\nmaximize worth: care - 4 * bonus\n{rule}\n"
    text += "follower Contractor\nvar care in [0, 10]\nmaximize pay: bonus * care\nend"
    job = ReactionJob(Source(text), None, {"ties": ties}, plan={"bonus": 1, "care": 10}, name="bonus")
    assert engine.solve(job).responses[0].series["worth"] == pytest.approx(worths, nan_ok=True)

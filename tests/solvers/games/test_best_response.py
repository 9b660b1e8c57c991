import re
from itertools import product

import numpy as np
import pytest
from support.models import listed, solved, vector


def equilibrium_by_patterns(matrix, slopes):
    """The one point of [0, 1]^n where no coordinate wants to move, tried for each pattern of bounds."""
    for pattern in map(np.array, product((0, 1, np.nan), repeat=len(slopes))):
        free, point = np.isnan(pattern), np.nan_to_num(pattern)
        point[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(slopes + matrix @ point)[free])
        if np.allclose(np.clip(point - (matrix @ point + slopes), 0, 1), point):
            return point
    raise AssertionError


@pytest.mark.parametrize("order", ["sequential", "simultaneous", "async"])
@pytest.mark.parametrize("seed", range(8))
def test_strongly_monotone_games_reach_their_one_equilibrium(seed, order):
    random = np.random.default_rng(seed)
    root, turn, own = random.normal(size=(4, 4)), random.normal(size=(4, 4)), np.kron(np.eye(2), np.ones((2, 2)))
    matrix, slopes = root @ root.T / 2 + np.eye(4) + (turn - turn.T) * (1 - own), random.normal(-2, 2, size=4)
    text = f"""param Q[1..4, 1..4] = {listed(matrix * (1 - own / 2))}
    param c[1..4] = {listed(slopes)}
    let z[k in 1..4] = x[ceil(k / 2), k]
    player P[p in 1..2]
      var x[p, k in 2 * p - 1..2 * p] in [0, 1]
      minimize cost: sum((c[k] + sum(Q[k, j] * z[j] for j in 1..4)) * x[p, k] for k in 2 * p - 1..2 * p)
    end"""
    result = solved(text, "best-response", order=order)
    assert result["status"] == "equilibrium", result["message"]
    assert vector(result, "z", 4) == pytest.approx(equilibrium_by_patterns(matrix, slopes), abs=1e-6)
    assert list(result["trace"][-1]["values"].values()) == pytest.approx(vector(result, "z", 4))


@pytest.mark.parametrize("firms", [3, 40, 160])
def test_a_total_kept_as_a_column_still_moves_with_each_firm(firms):
    result = solved(f"""set F = 1..{firms}
    let price = 100 - sum(q[g] for g in F)
    player Firm[f in F]
      var q[f] >= 0
      maximize profit: (price - 10 - q[f]) * q[f]
    end""")
    assert vector(result, "q", firms) == pytest.approx(90 / (firms + 3), rel=1e-5)


def test_small_steps_are_not_enough_while_payoffs_still_move():
    text = """player A
      var x in [0, 1]
      minimize f: 1e9 * (x - y / 2 - 1e-7)^2
    end
    player B
      var y in [0, 1]
      minimize g: 1e9 * (y - x / 2)^2 + 1e9 * x
    end"""
    assert solved(text)["payoffs"]["B"] == pytest.approx(400 / 3, rel=1e-6)


CHASE = """player Chaser
  var x in [0, 10]
  minimize f: (x - 2 * y + 4)^2
end
player Runner
  var y in [0, 10]
  minimize g: (y + 2 * x - 13)^2
end"""


def test_full_replies_circle_and_shorter_ones_settle():
    assert "circles" in solved(CHASE, "best-response", damping=1)["message"]
    assert solved(CHASE, "best-response")["values"] == pytest.approx({"x": 4.4, "y": 4.2})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("minimize g", "maximize g", "`Runner` (line 5) is not convex"),
        ("var y in [0, 10]", "var y integer in [0, 10]", "`y` (line 6) is whole"),
    ],
)
def test_a_player_that_does_not_fit_is_named(old, new, words):
    assert words in solved(CHASE.replace(old, new), "proximal")["message"]


@pytest.mark.parametrize("method", [None, "best-response", "kkt", "potential"])
def test_a_player_with_no_best_choice_is_named(method):
    text = "player A\nvar x in [0, 1]\nminimize f: x\nend\nplayer B\nvar y\nminimize g: y\nend"
    assert re.search(r"`B`.* can improve without limit", solved(text, method)["message"])

"""`parametric` against a grid, and against the methods that search."""

import numpy as np
import pytest
from support.models import listed, solved

PRICES = np.linspace(0, 10, 20_001)


def shops(sizes, kind):
    return f"""set S = 1..{len(sizes)}
param size[S] = {listed(sizes)}
var price in [0, 10]
maximize margin: sum((price - 2) * sold[s] for s in S)
follower Shop[s in S]
  var sold[s] in [0, 6] {kind}
  maximize takings: (size[s] - sold[s] - price) * sold[s]
end"""


@pytest.mark.parametrize("kind", ["", "integer"])
def test_many_shops_agree_with_a_grid(kind):
    sizes = np.random.default_rng(0).uniform(4, 18, 12).round(2)
    best = ((sizes - PRICES[:, None]) / 2).clip(0, 6)
    sold = np.floor(best + 0.5 + 1e-9) if kind else best
    result = solved(shops(sizes, kind))
    assert (result["status"], result["method"]) == ("optimal", "parametric")
    assert result["objective"] == pytest.approx(((PRICES - 2) * sold.sum(axis=1)).max(), rel=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(18))
def test_random_followers_agree_with_a_search(seed):
    random, text, gains = np.random.default_rng(seed), "var x in [0, 4]\n", []
    kind, bend = [("", 0), ("", 1), ("integer", 0)][seed % 3]
    for k in range(2):
        a, b, c, d, e, f, g, h = random.integers(-3, 4, 8)
        text += f"follower F{k}\nvar y{k} in [0, 3] {kind}\nvar z{k} in [0, 3]\n"
        text += f"minimize own{k}: ({a} + {b * (not kind)} * x) * y{k} + {c} * z{k} + {bend} * (y{k}^2 + z{k}^2)\n"
        text += f"constraint rule{k}: {d} * y{k} + {e} * z{k} <= 2 + {f or 1} * x\nend\n"
        gains.append(f"{g} * y{k} + {h} * z{k}")
    text += f"minimize cost: 0.3 * x + {' + '.join(gains)}\n"
    traced, searched = solved(text, "parametric"), solved(text, "ccg" if kind else "kkt")
    assert traced["status"] in ("optimal", "feasible"), traced["message"]
    assert traced["objective"] == pytest.approx(searched["objective"], abs=1e-3)
    assert traced["bound"] <= searched["objective"] + 1e-5


def test_a_second_decision_is_refused():
    text = shops([5, 9], "").replace("maximize margin:", "var fee in [0, 1]\nmaximize margin: fee +")
    assert "one continuous decision" in solved(text, "parametric")["message"]


def test_a_pessimist_stays_short_of_each_tie():
    text = shops([9, 12], "integer")
    hopeful, wary = solved(text), solved(text, ties="pessimistic")
    assert (wary["status"], wary["method"]) == ("feasible", "parametric")
    assert wary["objective"] < wary["bound"] == pytest.approx(hopeful["objective"])


def test_a_large_bill_beside_a_small_choice():
    text = (
        "var grant in [0, 100]\nminimize cost: grant + 1000 * dirty\nfollower Firm\nvar dirty binary\nvar fuel >= 0\n"
    )
    text += "minimize bill: 0.001 * fuel^2 + (50 - grant) * (1 - dirty)\nconstraint driven: fuel >= 100000\nend"
    result = solved(text, "parametric")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(50))

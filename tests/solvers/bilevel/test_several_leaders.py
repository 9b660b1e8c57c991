import numpy as np
import pytest
from support.models import listed, solved, vector


@pytest.mark.sweep
@pytest.mark.parametrize(("method", "options"), [(None, {}), ("kkt", {}), ("diagonalize", {"order": "simultaneous"})])
@pytest.mark.parametrize("bounds", ["", "in [0, 100]"])
@pytest.mark.parametrize("seed", range(2))
def test_leaders_over_an_entrant_against_the_closed_form(seed, bounds, method, options):
    costs = np.random.default_rng(seed).integers(8, 14, 3)
    text = f"""param c[1..3] = {listed(costs)}
    let price = 100 - sum(q[k] for k in 1..3) - entry
    leader L[m in 1..3]
      var q[m] in [0, 40]
      maximize profit: (price - c[m]) * q[m]
    end
    follower E
      var entry {bounds}
      maximize rest: (price - 12) * entry
    end"""
    result = solved(text, method, **options)
    assert result["status"] == "equilibrium", result["message"]
    assert vector(result, "q", 3) == pytest.approx(np.linalg.solve(np.eye(3) + 1, 112 - 2 * costs), abs=1e-2)
    assert result["method"] == method or result["method"] == ("diagonalize" if bounds else "substitute")


RESTLESS = """leader Buyer
  var own in [0, 1]
  minimize cost: 0.5 * own + imports
end
leader Seller
  var local in [0, 1]
  maximize income: 0.5 * local + imports
end
follower Trader
  var imports >= 0
  maximize profit: (1 - own - local) * imports - 0.5 * imports^2
end"""


def test_mixtures_where_no_pure_equilibrium_exists():
    result = solved(RESTLESS, "mixed", points=5)
    grid = np.linspace(0, 1, 5)
    imports = (1 - grid[:, None] - grid).clip(0)
    buyer, seller = (np.array([*result["mixtures"][name].values()]) for name in ("Buyer", "Seller"))
    cost, income = grid[:, None] / 2 + imports, grid / 2 + imports
    assert result["status"] == "approximate" and result["check"]["passed"]
    assert result["payoffs"]["Buyer"] == pytest.approx((cost @ seller).min()) == pytest.approx(buyer @ cost @ seller)
    assert result["payoffs"]["Seller"] == pytest.approx((buyer @ income).max())


@pytest.mark.parametrize(("sense", "first"), [("maximize", 1), ("minimize", 0)])
def test_then_chooses_among_the_leaders_equilibria(sense, first):
    text = f"""leader A
      var a in [0, 1]
      maximize f: y
    end
    leader B
      var b in [0, 1]
      maximize g: y
    end
    follower F
      var y >= 0
      maximize h: y
      constraint one: y <= a
      constraint other: y <= b
    end
    then {sense} w: a + b"""
    assert solved(text)["values"] == pytest.approx({"a": first, "b": first, "y": first})


def test_a_potential_in_the_leaders_decisions_alone_is_refused():
    assert "no potential" in solved(RESTLESS, "potential")["message"]

import numpy as np
import pytest
from support.models import solved

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import attempts, engine


def equilibrium(text):
    result = solved(text)
    assert (result["status"], result["method"]) == ("equilibrium", "kkt")
    return result["values"]


@pytest.mark.parametrize("size", [0.01, 1e6])
def test_cournot_with_constant_elasticity_needs_no_start_or_upper_bound(size):
    profit = f"((sum(q[g] for g in 1..4) / {size})^(-1 / 1.5) - 2) * q[f]"
    values = equilibrium(f"player P[f in 1..4]\nvar q[f] >= 0\nmaximize profit: {profit}\nend")
    price = 2 / (1 - 1 / (4 * 1.5))
    assert list(values.values()) == pytest.approx([size * price**-1.5 / 4] * 4)


def test_a_contest_has_tullocks_efforts():
    gain = "900 * e[f] / sum(e[g] for g in 1..3) - e[f]"
    values = equilibrium(f"player P[f in 1..3]\nvar e[f] >= 0\nmaximize gain: {gain}\nend")
    assert list(values.values()) == pytest.approx([900 * 2 / 9] * 3)


def test_a_firm_under_logit_demand_gives_all_its_products_one_markup():
    share = "exp(f + j - p[f, j]) / (1 + sum(exp(g + k - p[g, k]) for g in 1..2, k in 1..2))"
    profit = f"sum((p[f, j] - j) * {share} for j in 1..2)"
    result = engine.solve(Job(Source(f"player P[f in 1..2]\nvar p[f, 1..2] >= 0\nmaximize u: {profit}\nend")))
    prices = next(table.values for table in result.values if table.name == "p").reshape(2, 2)
    weights = np.exp(np.add.outer([1, 2], [1, 2]) - prices)
    markups = 1 / (1 - weights.sum(axis=1) / (1 + weights.sum()))
    assert result.status == "equilibrium" and prices == pytest.approx(np.add.outer(markups, [1, 2]))


@pytest.mark.slow
def test_an_exchange_economy_clears_its_markets():
    values = equilibrium(
        """player Home[h in 1..20]
        var buy[h, g in 1..6] >= 0
        maximize utility: sum((g + h) * log(buy[h, g] + h + g) for g in 1..6)
        constraint purse[h]: sum(price[g] * (buy[h, g] - g) for g in 1..6) <= 0
        end
        player Market
        var price[1..6] >= 0
        maximize excess: sum(price[g] * (buy[h, g] - g) for g in 1..6, h in 1..20)
        constraint unit: sum(price[g] for g in 1..6) == 1
        end"""
    )
    assert sum(v for name, v in values.items() if name.startswith("buy")) == pytest.approx(20 * 21)


def test_uneven_units_after_a_new_origin_cost_proximal_no_rounds(monkeypatch):
    outcomes, honest = [], attempts._attempt
    monkeypatch.setattr(attempts, "_attempt", lambda *given: outcomes.append(honest(*given)) or outcomes[-1])
    engine.solve(Job(open_model("fashion")))
    assert all(each.status == "equilibrium" and len(each.trace) < 50 for each in outcomes) and outcomes

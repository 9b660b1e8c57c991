"""The templates that learn from data, against formulas and searches, and at the ends of their sliders."""

from itertools import product

import numpy as np
import pytest
from resources.test_robust_templates import Case
from scipy.optimize import brentq, linprog, minimize_scalar
from support.models import result_of

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.authoring.templates import open_model


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["bakery", "savings", "reserve", "capacity", "staffing"])
def test_every_end_of_the_sliders_has_a_proved_answer(name):
    source = open_model(name)
    sliders = {found.name: found.slider for found in analyse(source).inputs if found.slider}
    assert len(sliders) >= 2 and "synthetic" in source.text
    for ends in product(*([f"{key}={slider.low}", f"{key}={slider.high}"] for key, slider in sliders.items())):
        result = result_of(source.text, settings=ends)
        assert result.checked and result.status == "optimal", ends


@pytest.mark.parametrize("settings", [{}, {"doubt": 12, "price": 7}])
def test_bakery_loses_a_sale_for_each_loaf_moved(settings):
    case = Case("bakery", settings)
    profits = [case.price * max(np.minimum(x, case.sales).mean() - case.doubt, 0) - case.baking * x for x in range(251)]
    assert case.objective == pytest.approx(max(profits), rel=1e-5)


@pytest.mark.parametrize("settings", [{}, {"doubt": 0}, {"doubt": 2, "bad": 10, "caution": 80}])
def test_savings_are_the_sample_optimum_with_a_charge_on_the_largest_holding(settings):
    case = Case("savings", settings)
    (months, assets), caution, bad = case.past.shape, case.caution / 100, case.bad / 100
    # The columns: holdings, the largest of them, the VaR, and each month's loss beyond it.
    charge = case.doubt * (1 - caution + caution / bad)
    cost = [*(caution - 1) * case.past.mean(axis=0), charge, caution, *[caution / bad / months] * months]
    beyond = np.hstack([-case.past, np.zeros((months, 1)), -np.ones((months, 1)), -np.eye(months)])
    largest = np.hstack([np.eye(assets), -np.ones((assets, 1)), np.zeros((assets, 1 + months))])
    bounds = [(0, None)] * (assets + 1) + [(None, None)] + [(0, None)] * months
    whole = [[1] * assets + [0] * (2 + months)]
    best = linprog(cost, np.vstack([beyond, largest]), np.zeros(months + assets), whole, [1], bounds)
    assert case.objective == pytest.approx(best.fun, abs=1e-6)


@pytest.mark.parametrize("settings", [{}, {"risk": 20, "doubt": 0.2}])
def test_reserve_by_a_search(settings):
    case = Case("reserve", settings)
    days = round(len(case.past) * float(case.risk) / 100)

    def cost(coast):
        def spare(hills):
            distances = (np.array([coast, hills]) - case.past).min(axis=1).clip(0)
            return np.sort(distances)[:days].sum() / len(case.past) - case.doubt + 1e-9  # it can be flat at zero

        return case.fee @ [coast, brentq(spare, 0, 250)] if spare(250) >= 0 else np.inf

    assert case.objective == pytest.approx(min(map(cost, np.arange(0, 100, 0.25))), rel=1e-4)


@pytest.mark.parametrize("settings", [{}, {"doubt": 0.6, "markup": 30}])
def test_capacity_by_trying_every_plan(settings):
    case = Case("capacity", settings)

    def cost(lines):
        costs = case.orders @ case.making + case.markup * (case.orders - case.batch * lines).clip(0).sum(axis=1)

        def bound(heat):
            return heat * (case.doubt + np.log(case.odds @ np.exp((costs - costs.max()) / heat))) + costs.max()

        return case.building @ lines + minimize_scalar(bound, bounds=(1e-3, 1e5)).fun

    assert case.objective == pytest.approx(min(map(cost, np.array(list(product(range(11), repeat=2))))), rel=1e-5)


@pytest.mark.parametrize("settings", [{}, {"risk": 3, "pace": 26}])
def test_staffing_by_cantellis_inequality(settings):
    case = Case("staffing", settings)
    calls = case.usual + case.spread * np.sqrt(100 / case.risk - 1)
    assert case.objective == pytest.approx(case.wage @ np.ceil(calls / case.pace - 1e-9))

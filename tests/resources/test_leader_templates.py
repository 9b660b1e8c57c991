"""Each template of leaders and followers against an answer worked out another way."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import solved

from saddlepoint.model.authoring.templates import open_model


def answer(name, method=None, **settings):
    result = solved(open_model(name).text, method, settings=[f"{key}={value}" for key, value in settings.items()])
    assert result["status"] in ("optimal", "equilibrium")
    return result


@pytest.mark.parametrize("cap", [10, 4])
def test_tolls_are_the_best_of_all_whole_tolls(cap):
    def paid(routes):
        return max(toll for cost, toll in routes if cost + toll == min(map(sum, routes)))

    def income(a, b):
        return 400 * paid([(4, a + b), (10, a), (9, b), (13, 0)]) + 900 * paid([(3, b), (9, 0)]) + 100 * b

    best = max(income(*tolls) for tolls in product(range(cap + 1), repeat=2))
    assert answer("tolls", cap=cap)["objective"] == pytest.approx(best)


@pytest.mark.parametrize("bother", [2, 1])
def test_tariff_is_the_best_of_a_grid_of_prices(bother):
    gaps = np.array(list(product(np.arange(-20, 20, 0.25), repeat=2)))
    gaps = np.column_stack([gaps, -gaps.sum(axis=1)])
    use = np.array([4, 7, 9]) - gaps / (2 * bother)
    margins = ((25 + gaps - [8, 14, 24]) * use).sum(axis=1)[((use >= 2) & (use <= 12)).all(axis=1)]
    assert answer("tariff", bother=bother)["objective"] == pytest.approx(margins.max(), abs=0.05)


@pytest.mark.parametrize("plant", [100, 190])
def test_bidding_is_the_best_bid_in_merit_order(plant):
    def profit(bid, demand):
        sold = 0
        for price, is_rival, size in sorted([(bid, 0, plant), (5, 1, 120), (38, 1, 110), (62, 1, 90), (110, 1, 200)]):
            sold = sold if is_rival else min(size, demand)
            demand -= size
            if demand < 0:
                return (price - 25) * sold
        raise AssertionError("the demand is not met")

    best = max(sum(profit(bid, demand) for demand in (170, 290, 380)) for bid in range(131))
    assert answer("bidding", plant=plant)["objective"] == pytest.approx(best)


def test_interdiction_closes_the_worst_of_all_pairs():
    ends = [(4, 0), (4, 1), (4, 2), (0, 1), (0, 2), (0, 3), (1, 3), (2, 3)]
    arrivals = np.hstack([np.array([np.eye(5)[j] - np.eye(5)[i] for i, j in ends]).T[:4], np.eye(4)])
    costs, room = [10, 40, 55, 10, 20, 30, 15, 10] + [200] * 4, [14, 9, 8, 8, 7, 6, 4, 5] + [None] * 4

    def bill(closed):
        bounds = [(0, 0 if road in closed else most) for road, most in enumerate(room)]
        return linprog(costs, -arrivals, [0, -8, -6, -7], bounds=bounds).fun

    assert answer("interdiction")["objective"] == pytest.approx(max(map(bill, combinations(range(8), 2))))


@pytest.mark.parametrize("ore", [75, 50])
def test_stackelberg_is_the_best_output_against_the_rivals_formula(ore):
    ours = np.arange(0, min(70, ore) + 0.1, 0.25)
    theirs = np.minimum((84 - ours) / 2, ore - ours).clip(0, 35)
    assert answer("stackelberg", ore=ore)["objective"] == pytest.approx(((80 - ours - theirs) * ours).max())


@pytest.mark.parametrize("budget", [600, 250])
def test_subsidy_pays_just_enough_for_the_last_bus(budget):
    buses = np.arange(1, 11)
    grants = 20 + 12 * (buses - 1)
    best = ((150 - grants) * buses)[grants * buses <= budget].max()
    assert answer("subsidy", budget=budget)["objective"] == pytest.approx(best)


@pytest.mark.parametrize("method", [None, "substitute", "kkt"])
def test_suppliers_meet_their_first_order_conditions(method):
    give = 1 / (2 * np.array([0.1, 0.2, 0.15]))
    slopes = (np.outer(give, give) / give.sum() - np.diag(give))[:2]
    base, own = 200 * give[:2] / give.sum() + 40 * slopes[:, 2], np.diag(slopes)
    prices = np.linalg.solve(slopes[:, :2] + np.diag(own), own * [22, 16] - base)
    values = answer("suppliers", method)["values"]
    assert [values["price[Gas]"], values["price[Wood]"]] == pytest.approx(prices, rel=1e-4)

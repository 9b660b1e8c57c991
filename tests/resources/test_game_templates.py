"""Each game template against an answer worked out another way."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support.models import solved

from saddlepoint.model.authoring.templates import open_model


def answer(name, method=None, **settings):
    return solved(open_model(name).text, method, settings=[f"{key}={value}" for key, value in settings.items()])


def entries(flat, symbol):
    return np.array([value for name, value in flat.items() if name.startswith(f"{symbol}[")])


@pytest.mark.parametrize("drift", [3, 0.5])
def test_cafes_meet_their_first_order_conditions(drift):
    slopes = (24 + drift) * np.eye(3) - drift
    prices = np.linalg.solve(slopes, np.array([130, 90, 170]) + 12 * np.array([5, 4, 6]))
    assert entries(answer("cafes", drift=drift)["values"], "price") == pytest.approx(prices, rel=1e-5)


def test_fashion_circles_under_best_response_and_settles_under_proximal():
    hems = 60 + np.linalg.solve([[1, -2], [2, 1]], [-4, -5])
    assert list(answer("fashion")["values"].values()) == pytest.approx(hems, rel=1e-5)
    assert "circles" in answer("fashion", "best-response")["message"]


@pytest.mark.parametrize("fine", [12, 40])
def test_inspection_leaves_both_sides_indifferent(fine):
    mixtures = answer("inspection", fine=fine)["mixtures"]
    assert mixtures["Operator"]["Check"] == pytest.approx(3 / fine)
    assert mixtures["Rider"]["Dodge"] == pytest.approx(0.5 / (0.5 + 2))


def test_scissors_plays_each_hand_by_the_stake_between_the_other_two():
    for mixture in answer("scissors")["mixtures"].values():
        assert mixture == pytest.approx({"Rock": 1 / 4, "Paper": 2 / 4, "Scissors": 1 / 4})


def test_plugs_has_two_agreements_and_one_gamble():
    found = [(one["volta[Round]"], one["ampere[Round]"]) for one in answer("plugs")["equilibria"]]
    assert np.array(sorted(found)) == pytest.approx(np.array([(0, 0), (8 / (8 + 4), 2 / (2 + 8)), (1, 1)]))


def test_river_solves_the_equations_of_two_tight_limits():
    reaches, slopes = np.array([[2, 1, 0], [0.5, 1, 2]]), 0.5 + np.diag(0.5 + 2 * np.array([0.4, 0.3, 0.5]))
    wanted = np.linalg.solve(np.block([[slopes, reaches.T], [reaches, np.zeros((2, 2))]]), [106, 100, 94, 70, 90])
    found = answer("river")
    assert (wanted > 0).all() and found["trace"][-1]["prices"]
    assert [*entries(found["values"], "output"), *entries(found["duals"], "permit")] == pytest.approx(wanted, rel=1e-4)


def test_charging_minimizes_its_potential():
    margin = np.array([26, 20, 14, 11, 13, 22]) - np.array([[34], [28], [27]])

    def potential(x):
        return (margin.ravel() @ x + 0.02 * ((x.reshape(3, 6).sum(axis=0) ** 2).sum() + x @ x)) / 100

    def room(x):
        energy, load = x.reshape(3, 6).sum(axis=1), x.reshape(3, 6).sum(axis=0)
        return np.concatenate([energy - [260, 160, 100], [340, 240, 200] - energy, 150 - load])

    bounds = [(0, most) for most in (80, 60, 50) for _ in range(6)]
    rules = {"type": "ineq", "fun": room}
    best = minimize(potential, np.full(18, 30.0), bounds=bounds, constraints=rules, tol=1e-13, options={"maxiter": 500})
    assert entries(answer("charging")["values"], "power_in_kW") == pytest.approx(best.x, abs=0.02)


@pytest.mark.parametrize(("link", "minutes"), [(0, 80), (12, 90 - 12), (30, 65)])
def test_braess_is_quicker_with_a_slower_shortcut(link, minutes):
    values = answer("braess", link=link)["values"]
    assert (values["trip"], values["without"]) == pytest.approx((minutes, 65))


def test_grain_prices_rise_by_the_haul_and_clear_the_whole_market():
    gaps, response = 0.2 * np.array([0, 120, 220]), np.array([4, 2.5, 3])
    prices = gaps + (1520 - response @ gaps) / response.sum()
    assert entries(answer("grain")["values"], "price") == pytest.approx(prices)

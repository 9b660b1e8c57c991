"""The robust templates against brute force over the corners of their sets, and at the ends of their sliders."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from support.models import result_of

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.authoring.templates import open_model

NAMES = ("pension", "blending", "wind", "network", "inventory", "outages", "regret")


class Case:
    """A template's data as attributes, and its objective."""

    def __init__(self, name, settings):
        source = open_model(name)
        self.inputs = {found.name: found for found in analyse(source).inputs}
        for found in self.inputs.values():
            shape = found.index.shape if found.index.cells is None else -1
            setattr(self, found.name, settings.get(found.name, found.values.reshape(shape)))
        result = result_of(source.text, settings=[f"{key}={value}" for key, value in settings.items()])
        assert result.checked
        self.objective = result.objective


def within(budget, count, levels=(0, 1)):
    """Every choice of levels that a budget allows. The corners of the set are among them."""
    points = np.array(list(product(levels, repeat=count)))
    return points[np.abs(points).sum(axis=1) <= budget]


@pytest.mark.sweep
@pytest.mark.parametrize("name", NAMES)
def test_every_end_of_the_sliders_has_a_checked_answer(name):
    source = open_model(name)
    sliders = {found.name: found.slider for found in analyse(source).inputs if found.slider}
    assert len(sliders) >= 2 and "synthetic" in source.text
    for ends in product(*([f"{key}={slider.low}", f"{key}={slider.high}"] for key, slider in sliders.items())):
        result = result_of(source.text, settings=ends)
        assert result.checked and result.status == ("feasible" if name == "inventory" else "optimal"), ends


@pytest.mark.parametrize("settings", [{}, {"sure": 30}, {"sure": 90, "most": 35}])
def test_pension_by_a_search_over_mixes(settings):
    case = Case("pension", settings)
    radius = np.sqrt(-2 * np.log(1 - case.sure / 100))

    def loss(mix):  # the worst surprise points straight against the exposure
        return radius * np.linalg.norm(case.moves @ mix) - case.earns @ mix

    whole = {"type": "eq", "fun": lambda mix: mix.sum() - 1}
    best = minimize(loss, np.full(4, 0.25), bounds=[(0, case.most / 100)] * 4, constraints=whole, tol=1e-12)
    assert case.objective == pytest.approx(-best.fun, rel=1e-5)


@pytest.mark.parametrize("settings", [{}, {"budget": 0.5}, {"budget": 4, "least_protein": 24}])
def test_blending_against_every_corner(settings):
    case = Case("blending", settings)
    off = within(case.budget, 4, (0, 0.5, 1))
    rows = np.vstack([off * case.protein_swing - case.usual_protein, case.usual_fibre + off * case.fibre_swing])
    sides = np.repeat([-case.least_protein, case.most_fibre], len(off))
    assert case.objective == pytest.approx(linprog(case.price, rows, sides, np.ones((1, 4)), [1]).fun)


@pytest.mark.parametrize("settings", [{}, {"budget": 1, "import_price": 140}, {"budget": 4, "drop": 100}])
def test_wind_against_every_schedule(settings):
    case = Case("wind", settings)
    fleets, lulls, prices = within(3, 3), within(case.budget, 4), np.array([0, *case.fuel, case.import_price])

    def dispatched(on, period, lull):
        wind, need = case.forecast[period] * (1 - case.drop / 100 * lull), case.demand[period] - on @ case.least
        room, order = np.array([wind, *(on * (case.most - case.least)), 1e6]), np.argsort(prices)
        used = np.diff(np.minimum(np.cumsum(room[order]), need), prepend=0)
        cost = case.hours * (prices[order] @ used + case.fuel @ (on * case.least)) + case.standing @ on
        return cost if need >= 0 else np.inf

    costs = np.array([[[dispatched(on, period, lull) for lull in (0, 1)] for on in fleets] for period in range(4)])
    days = np.array(list(product(range(len(fleets)), repeat=4)))
    worst = costs[np.arange(4), days[:, None], lulls].sum(axis=2).max(axis=1)
    starts = (np.diff(fleets[days], axis=1, prepend=0) > 0) @ case.startup
    assert case.objective == pytest.approx((worst + starts.sum(axis=1)).min())


@pytest.mark.parametrize("settings", [{}, {"budget": 1, "extra": 20}, {"budget": 4, "extra": 80}])
def test_network_against_every_design(settings):
    case = Case("network", settings)
    routes = [case.inputs["laying"].index.key(place) for place in range(7)]
    gains = np.array([[(b == town) - (a == town) for a, b in routes] for town in ("Ash", "Birch", "Cedar", "Dale")])
    demands = [case.usual * (1 + case.extra / 100 * hot) for hot in within(case.budget, 4) if hot.sum() == case.budget]

    def pumped(laid, demand):
        bounds = [(0, most) for most in np.tile(case.carries * laid, 2)]
        found = linprog(np.full(14, case.pumping), np.hstack([-gains, gains]), -demand, bounds=bounds)
        return found.fun if found.success else np.inf

    designs = [laid for laid in within(7, 7) if laid.sum() >= 4]  # fewer cannot reach four towns
    costs = [case.laying @ laid + max(pumped(laid, demand) for demand in demands) for laid in designs]
    assert case.objective == pytest.approx(min(costs))


@pytest.mark.parametrize("settings", [{}, {"budget": 1, "booking": 15}, {"budget": 6, "swing": 40}])
def test_inventory_against_a_rule_tried_at_every_corner(settings):
    case = Case("inventory", settings)
    earlier = np.argwhere(np.tri(6, k=-1))
    opening, space, worst, *others = np.eye(3 + 6 + len(earlier))  # then the constants, then the slopes
    rows, sides = [], []
    for demand in case.usual * (1 + case.swing / 100 * within(case.budget, 6, (-1, 0, 1))):
        orders = np.array(others[:6])
        for (week, seen), slope in zip(earlier, others[6:], strict=True):
            orders[week] += demand[seen] * slope
        arrived, sold = opening + orders.cumsum(axis=0), demand.cumsum()
        cost = case.first_price * opening + case.booking * space + case.price @ orders + case.holding * arrived.sum(0)
        rows += [*-orders, *(orders - space), *-arrived, *arrived, cost - worst]
        sides += [*np.zeros(12), *-sold, *(case.room + sold), case.holding * sold.sum()]
    bounds = [(0, case.room)] + [(None, None)] * (len(worst) - 1)
    assert case.objective == pytest.approx(linprog(worst, rows, sides, bounds=bounds).fun)


@pytest.mark.parametrize("settings", [{}, {"failures": 0}, {"failures": 2, "catering": 8}])
def test_outages_against_every_assignment(settings):
    case = Case("outages", settings)
    suppliers = np.array(list(product(range(5), repeat=5)))  # the fifth is the caterer
    costs = np.column_stack([case.van, case.catering * case.meals])[np.arange(5), suppliers].sum(axis=1)
    loads = (suppliers[:, None] == np.arange(4)[:, None]) @ case.meals

    def worst(rented):
        sizes = case.cooks * rented * (1 - within(case.failures, 4))
        return case.rent @ rented + max(costs[(loads <= size).all(axis=1)].min() for size in sizes)

    assert case.objective == pytest.approx(min(map(worst, within(4, 4))))


@pytest.mark.parametrize("settings", [{}, {"doubt": 30}, {"land": 200, "labour": 3000}])
def test_regret_against_every_corner(settings):
    case = Case("regret", settings)
    margins = case.usual + case.swing * case.doubt / 100 * within(4, 4, (-1, 1))
    uses, limits = np.array([np.ones(4), case.work]), [case.land, case.labour]
    hindsight = [linprog(-margin, uses, limits).fun for margin in margins]
    rows = np.block([[-margins, -np.ones((16, 1))], [uses, np.zeros((2, 1))]])
    assert case.objective == pytest.approx(linprog(np.eye(5)[4], rows, [*hindsight, *limits]).fun)

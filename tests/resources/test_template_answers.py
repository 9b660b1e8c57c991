"""Each template against an answer worked out another way: by formula, by brute force or by simulation."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize_scalar
from support.models import solved

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.authoring.templates import open_model, templates
from saddlepoint.resources import TEMPLATES


class Case:
    """A template's data as attributes, and its result."""

    def __init__(self, name, settings):
        source = open_model(name)
        self.inputs = {found.name: found for found in analyse(source).inputs}
        for found in self.inputs.values():
            shape = found.index.shape if found.index.cells is None else -1
            setattr(self, found.name, settings.get(found.name, found.values.reshape(shape)))
        self.result = solved(source.text, settings=[f"{key}={value}" for key, value in settings.items()])
        assert self.result["status"] == "optimal"
        self.objective, self.values = self.result["objective"], self.result["values"]


def choices(count):
    return np.array(list(product((0, 1), repeat=count)))


@pytest.mark.parametrize("template", templates(), ids=lambda template: template.name)
def test_a_template_has_a_picture_a_question_and_a_readable_answer(template):
    assert (TEMPLATES.parent / "icons" / "templates" / f"{template.name}.svg").is_file()
    assert template.category and "?" in template.about
    message = solved(template.source.text)["message"]
    assert len(message) < 200 and "entries" not in message and "e-" not in message


def test_production_makes_whole_pieces():
    values = Case("production", {}).values
    assert [values[f"make[{name}]"] for name in ("Chairs", "Tables", "Desks", "Shelves")] == pytest.approx(
        [50, 20, 15, 10]
    )


@pytest.mark.parametrize("settings", [{}, {"bearable": 7}])
def test_portfolio_lies_on_the_efficient_frontier(settings):
    case = Case("portfolio", settings)
    inverse, ones = np.linalg.inv(case.together * np.outer(case.swings, case.swings)), np.ones(4)
    safest = inverse @ ones / (ones @ inverse @ ones)
    tilt = inverse @ (case.earns - case.earns @ safest)
    best = safest + tilt * np.sqrt((case.bearable**2 - 1 / (ones @ inverse @ ones)) / (case.earns @ tilt))
    assert ((best > 0) & (100 * best < case.most)).all()  # or the formula would not apply
    assert case.objective == pytest.approx(case.earns @ best, rel=1e-6)


@pytest.mark.parametrize("settings", [{}, {"fallback": 250}, {"day_worth": 40}])
def test_bargaining_meets_its_closed_form(settings):
    case = Case("bargaining", settings)
    # Spent well, a sum s is worth k √s to the staff. The product is then a cubic in √s.
    k = np.sqrt(case.pay_worth**2 / case.pay_cost + case.day_worth**2 / case.day_cost)
    root = (case.fallback + np.sqrt(case.fallback**2 + 3 * k**2 * case.at_stake)) / (3 * k)
    assert case.objective == pytest.approx((k * root - case.fallback) * (case.at_stake - root**2), rel=1e-6)
    assert case.values["pay"] == pytest.approx((root * case.pay_worth / case.pay_cost / k) ** 2, rel=1e-3)


@pytest.mark.parametrize("settings", [{}, {"crews": 2}])
def test_maxcut_by_brute_force(settings):
    case = Case("maxcut", settings)
    index, masts = case.inputs["dropped"].index, ["Bridge", "Castle", "Dock", "Farm", "Green", "Hill", "Mill"]
    pairs = [index.key(place) for place in range(index.size)]
    moves = (set(moved) for count in range(int(case.crews) + 1) for moved in combinations(masts, count))
    assert case.objective == pytest.approx(max(case.dropped @ [len(m & {*p}) == 1 for p in pairs] for m in moves))


@pytest.mark.parametrize("settings", [{}, {"light_cost": 700}, {"tank": 100}, {"light_sulphur": 1}])
def test_pooling_by_trying_every_mix(settings):
    case = Case("pooling", settings)

    def loss(share):  # with the mix known, drawing and adding are a linear program
        mix, cost = (float(np.dot([share, 1 - share], values)) for values in (case.sulphur, case.cost))
        clean = np.hstack([np.diag(mix - case.limit), np.diag(case.light_sulphur - case.limit)])
        rows, sides = np.vstack([clean, np.tile(np.eye(2), 2), [1, 1, 0, 0]]), [0, 0, *case.orders, case.tank]
        return linprog(np.concatenate([cost - case.price, case.light_cost - case.price]), rows, sides).fun

    start = min(np.linspace(0, 1, 101), key=loss)
    near = minimize_scalar(loss, bounds=(max(0, start - 0.01), min(1, start + 0.01)), options={"xatol": 1e-9})
    assert case.objective == pytest.approx(-min(near.fun, loss(start)), rel=1e-5)


@pytest.mark.parametrize("settings", [{}, {"need": 300}, {"need": 1500, "share": 40}])
def test_discounts_by_brute_force(settings):
    case = Case("discounts", settings)
    steps = np.arange(0, min(case.width.sum(), case.need * case.share / 100 + 1e-9) + 1e-9, 10)  # every corner is one
    orders = np.array([split for split in product(steps, repeat=3) if sum(split) == case.need])
    in_band = np.clip(orders[:, :, None] - (np.cumsum(case.width) - case.width), 0, case.width)
    assert case.objective == pytest.approx((in_band * case.price).sum(axis=(1, 2)).min())


@pytest.mark.parametrize("settings", [{}, {"carbon": 150}, {"level": 120, "reserve": 20}])
def test_commitment_by_brute_force(settings):
    case = Case("commitment", settings)
    unit_cost, fleets = case.fuel + case.carbon * case.emits, choices(4)

    def dispatched(on, demand):
        output = on * case.least
        if output.sum() > demand or on @ case.most < (1 + case.reserve / 100) * demand:
            return np.inf
        for plant in np.argsort(unit_cost):
            output[plant] += on[plant] * min(case.most[plant] - output[plant], demand - output.sum())
        return case.hours * unit_cost @ output

    costs = np.array([[dispatched(on, demand) for on in fleets] for demand in case.forecast * case.level / 100])
    days = np.array(list(product(range(len(fleets)), repeat=4)))
    running = fleets[days]
    starts = np.diff(running, axis=1, prepend=0) > 0
    stays = ~(starts[:, :-1] & (running[:, 1:] == 0)).any(axis=(1, 2))
    totals = costs[np.arange(4), days].sum(axis=1) + (starts @ case.startup).sum(axis=1)
    assert case.objective == pytest.approx(totals[stays].min())


@pytest.mark.parametrize("settings", [{}, {"level": 130}, {"lowest": 96}])
def test_powerflow_agrees_with_alternating_current(settings):
    case = Case("powerflow", settings)

    def flow(local):
        """Complex voltages, and the power bought, by sweeping back and forth along the line."""
        loads, volts = (case.load + 1j * case.reactive) * case.level / 100 - [0, 0, 0, local], np.ones(4, complex)
        for _ in range(60):
            currents = np.cumsum(np.conj(loads / volts)[::-1])[::-1]
            volts = 1 - np.cumsum((case.r + 1j * case.x) * currents)
        return np.abs(volts), currents[0].real

    local = brentq(lambda local: flow(local)[0].min() - case.lowest / 100, 0, case.largest)  # it is dear, so the least
    assert case.objective == pytest.approx(case.grid_price * flow(local)[1] + case.local_price * local, rel=1e-5)
    assert case.values["voltage[Farm]"] == pytest.approx(100 * flow(local)[0][-1], rel=1e-5)
    assert abs(case.values["error"]) < 1e-6


@pytest.mark.parametrize("settings", [{}, {"slots": 8}, {"leaving": 40, "slots": 2}])
def test_assortment_by_brute_force(settings):
    case = Case("assortment", settings)
    shelves = choices(8)[choices(8).sum(axis=1) <= case.slots]
    profits = case.shoppers * (shelves @ (case.margin * case.appeal)) / (case.leaving + shelves @ case.appeal)
    assert case.objective == pytest.approx(profits.max())

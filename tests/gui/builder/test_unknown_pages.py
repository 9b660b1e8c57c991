"""Unknowns beside several decision makers, laws, stated families, regimes and pairs, each built by mouse."""

from math import log

import pytest
from support.building import Hands

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve

WHOLESALE = """param market = 100
var price in [0, 140]
maximize margin: (price - 20) * order
follower Shop
  var order >= 0
  maximize takings: (market - order - price) * order
end
"""
CONTRACTOR = """var fee in [0, 1]
maximize gain: 5 * care - fee
follower Builder
  var care in [0, 1]
  var haste in [0, 1]
  maximize pay: care + haste
  constraint day: care + haste <= 1
end
"""
NEWSVENDOR = """set Goods = {Tea, Milk}
param usual[Goods] = [10, 20]
param spread[Goods] = [2, 4]
random demand[Goods] in [0, 100]
minimize over: expect(sum(max(demand[g] - usual[g], 0) for g in Goods)) + spare
var spare in [0, 1]
"""
REGIMES = """set Kinds = {Dry, Wet}
param odds[Kinds] = [0.25, 0.75]
param most[Kinds] = [4, 8]
random rain in [0, 100]
var spare in [0, 1]
minimize wet: expect(rain) + spare
"""
ROAD = """var protect binary
uncertain delay in [0, 10]
minimize time: delay + 3 * protect
"""
COURNOT = "(top - sum(grow[g] for g in Farms)) * grow[f]"
FARMS = """set Farms = {North, South}
player Farm[f in Farms]
  var grow[f] >= 0
  maximize profit: price * grow[f] - grow[f]^2
end
"""


def hands_on(ui, text):
    ui.open_text(text)
    return Hands(ui)


def solved(ui):
    return solve(Job(Source(ui.text)))


def value(result, name):
    return next(table for table in result.values if table.name == name).values.ravel().tolist()


def detail(hands, name):
    hands.choose(name)
    return hands.list.chosen.entry.detail


def say(hands, kind, name, phrase="", **values):
    page = hands.add(kind, name)
    if phrase:
        hands.pick(page.phrase, phrase)
    for key, text in values.items():
        (hands.type if text[0].isdigit() else hands.pick)(page.boxes[key], text)
    return page


@pytest.mark.slow
def test_a_follower_comes_to_see_an_uncertain_market(ui):
    hands = hands_on(ui, WHOLESALE)
    hands.transform("market", "uncertain")
    hands.finish()
    hands.transform("Shop", "after the unknowns")
    assert "var order >= 0 recourse" in ui.text
    assert solved(ui).objective == pytest.approx(60**2 / 8, rel=1e-4)


@pytest.mark.slow
def test_a_follower_sees_a_market_drawn_from_the_past(ui):
    hands = hands_on(ui, "set Years = 1..2\nparam past[Years] = [80, 120]\n" + WHOLESALE)
    hands.tick(hands.transform("market", "uncertain").shapes["past"])
    hands.finish()
    hands.transform("Shop", "after the unknowns")
    assert solved(ui).objective == pytest.approx(80**2 / 8, rel=1e-4)


def test_an_indifferent_follower_helps_or_harms(ui):
    hands = hands_on(ui, CONTRACTOR)
    hands.pick(hands.tool("Builder", "Edit").ties, "pessimistic")
    hands.finish()
    assert detail(hands, "ties") == "does what is worst for the leader"
    assert solved(ui).objective == pytest.approx(0, abs=1e-5)
    hands.transform("Builder", "it helps")
    assert "ties" not in ui.text and solved(ui).objective == pytest.approx(5)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "phrase", ["Its spread (standard deviation)", "How far off it is on average (mean absolute deviation)"]
)
def test_what_is_known_gives_the_worst_overshoot(ui, phrase):
    hands = hands_on(ui, NEWSVENDOR)
    say(hands, "What I know about an unknown", "centre", MEAN="usual[g]")
    hands.finish()
    say(hands, "What I know about an unknown", "scatter", phrase, LEVEL="usual[g]", SIZE="spread[g]")
    hands.finish()
    assert solved(ui).objective == pytest.approx((2 + 4) / 2, rel=1e-4)
    assert detail(hands, "centre") == "“Demand” averages “Usual”, for each of Goods"
    page = hands.tool("scatter", "Edit")
    assert (page.phrase.value, page.boxes["SIZE"].value) == (phrase, "spread[g]")


def test_regimes_with_a_range_in_each(ui):
    hands = hands_on(ui, REGIMES)
    hands.pick(hands.add("Regimes", "sky", each=["Kinds"]).chances, "odds")
    hands.finish()
    say(hands, "Range in a regime", "within", LOW="0", HIGH="most[k]")
    hands.finish()
    assert "uncertainty within[k in Kinds] given sky[k]: 0 <= rain <= most[k]" in ui.text
    hands.type(hands.tool("sky", "Edit").name, "weather")
    hands.finish()
    assert "given weather[k]:" in ui.text and solved(ui).objective == pytest.approx(0.25 * 4 + 0.75 * 8, rel=1e-5)
    page = hands.add("Relation between averages", "damp")
    hands.pick(page.regime, 'weather["Wet"]')
    hands.terms(page.formula.left, "expect(rain)")
    hands.terms(page.formula.right, "6")
    hands.finish()
    assert solved(ui).objective == pytest.approx(0.25 * 4 + 0.75 * 6, rel=1e-5)


@pytest.mark.slow
def test_a_named_law_for_each_entry(ui):
    hands = hands_on(ui, NEWSVENDOR.replace(" in [0, 100]", ""))
    page = hands.add("Distribution")
    hands.pick(page.family, "gamma")
    hands.pick(page.way, "mean deviation")
    hands.pick(page.keys["mean"], "usual[g]")
    hands.pick(page.keys["deviation"], "spread[g]")
    hands.finish()
    assert "distribution demand[g in Goods] ~ gamma(mean = usual[g], deviation = spread[g])" in ui.text


@pytest.mark.slow
def test_a_number_comes_to_follow_a_law(ui):
    hands = hands_on(ui, "param need = 10\nvar stock >= 0\nminimize cost: stock\nconstraint enough: stock >= need\n")
    page = hands.transform("need", "uncertain")
    hands.tick(page.shapes["law"])
    hands.pick(page.law, "exponential")
    hands.finish()
    hands.transform("enough", "may fail")
    assert solved(ui).objective == pytest.approx(10 * log(20), rel=1e-5)


@pytest.mark.slow
def test_a_decision_moves_a_limit(ui):
    hands = hands_on(ui, ROAD)
    say(hands, "Limit that a decision moves", "shield", LIMIT="10", EFFECT="8")
    hands.finish()
    assert solved(ui).objective == pytest.approx(10 - 8 + 3)


@pytest.mark.slow
def test_a_market_price_beside_players(ui):
    hands = hands_on(ui, FARMS)
    say(hands, "Market price", "clears", SUPPLY="grow[f]", DEMAND="12", SLOPE="2")
    hands.finish()
    assert "price >= 0 complements sum(grow[f] for f in Farms) >= 12 - 2 * price" in ui.text
    assert value(solved(ui), "price") == pytest.approx([4], rel=1e-5)


@pytest.mark.slow
def test_a_pair_with_two_bounds(ui):
    hands = hands_on(ui, "var output\n")
    say(hands, "Balance between two bounds", "runs", LOW="0", HIGH="100", COST="4 + 0.04 * output", GAIN="6")
    hands.finish()
    assert value(solved(ui), "output") == pytest.approx([50], rel=1e-5)


@pytest.mark.slow
def test_players_guard_against_an_uncertain_number(ui):
    hands = hands_on(ui, "param top = 90\n" + FARMS.replace("price * grow[f] - grow[f]^2", COURNOT))
    hands.transform("top", "uncertain")
    hands.finish()
    assert value(solved(ui), "grow") == pytest.approx([0.8 * 90 / 3] * 2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "keys", "worst"),
    [
        ("wasserstein", {"radius": "1", "order": "inf"}, 4 + 1),
        ("moments", {"mean": "4", "covariance": "4", "mean_radius": "0.5", "samples": ""}, 4 + 0.5 * 2),
    ],
)
def test_a_doubted_family_shifts_the_mean(ui, family, keys, worst):
    hands = hands_on(
        ui, "set Years = 1..2\nparam past[Years] = [2, 6]\n" + REGIMES.split("\n", 3)[3].replace(" in [0, 100]", "")
    )
    page = hands.add("Distribution")
    hands.pick(page.family, family)
    for key, text in keys.items():
        (hands.type if text[:1].isdigit() else hands.pick)(page.keys[key], text)
    hands.pick(page.keys["samples"], keys.get("samples", "past"))
    hands.finish()
    assert solved(ui).objective == pytest.approx(worst, rel=1e-4)

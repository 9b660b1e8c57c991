"""A model without a plan names the number behind that, and a change that gives one."""

from functools import partial

import numpy as np
import pytest
from support import models

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_store import decode, encode
from saddlepoint.solvers import engine

result_of, solved = (partial(solve, traces_data=True) for solve in (models.result_of, models.solved))

DATA = """set Plants = {"North", "South", "West"}
set Towns = {"Ash", "Birch", "Cedar", "Dale"}
param capacity[Plants] = [100, 120, 110] "Capacity"
param demand[Towns] = [60, 70, 80, 90] "Demand"
param toll[Towns] = [1, 2, 3000, 2] "Toll"
constraint within[p in Plants]: sum(ship[p, t] for t in Towns) <= capacity[p] "Within capacity"
let cost = sum(toll[t] * ship[p, t] for p in Plants, t in Towns)
let sent[t in Towns] = sum(ship[p, t] for p in Plants)
"""
PLAIN = (
    DATA
    + """var ship[Plants, Towns] >= 0
minimize total: cost
constraint served[t in Towns]: sent[t] >= demand[t] "Served"
"""
)
ROBUST = (
    DATA
    + """var ship[Plants, Towns] >= 0 recourse
uncertain surge[Towns] in [0, 1]
uncertainty few: sum(surge[t] for t in Towns) <= 1
minimize total: cost
constraint served[t in Towns]: sent[t] >= demand[t] * (1 + 0.25 * surge[t]) "Served"
"""
)
SAMPLED = (
    DATA
    + """var ship[Plants, Towns] >= 0 recourse
param past[1..3, Towns] = [[60, 70, 80, 90], [65, 75, 70, 85], [55, 60, 85, 95]] "Past demand"
random need[Towns]
distribution need ~ scenarios(samples = past)
minimize total: expect(cost)
constraint served[t in Towns]: sent[t] >= need[t] "Served"
"""
)
CHANCE = """param most = 130 "Room"
param usual = 100 "Usual demand"
random need
distribution need ~ normal(mean = usual, covariance = 100)
var stock in [0, most]
minimize total: stock
constraint enough: prob(stock >= need) >= 0.95 "Enough"
"""
GAME = """set Firms = {"A", "B", "C"}
param least[Firms] = [2, 300, 4] "Least output"
player Firm[f in Firms]
  var make[f] >= least[f]
  minimize loss: (make[f] - 10)^2
end
shared room: sum(make[f] for f in Firms) <= 20 "Room"
"""
BILEVEL = """param wanted = 80 "Sales wanted"
var price in [2, 10]
maximize income: price
constraint enough: bought >= wanted "Sell enough"
follower Buyer
  var bought in [0, 100]
  minimize regret: (bought - 20 + price)^2
end
"""


@pytest.mark.parametrize(
    ("model", "setting", "entry", "mended"),
    [
        (PLAIN, "demand[Birch]=700", "demand[Birch]", 330 - 230),
        (PLAIN, "capacity[South]=12", "capacity[South]", 300 - 210),
        (PLAIN, "capacity[West]=-110", "capacity[West]", 300 - 220),
        (ROBUST, "demand[Birch]=700", "demand[Birch]", 77),  # 230 + d + 90 / 4 <= 330, not 1.25 d <= 100
        (SAMPLED, "past[2, Cedar]=700", "past[2,Cedar]", 330 - 225),
        (GAME, "least[B]=300", "least[B]", 20 - 6),
        (BILEVEL, "wanted=80", "wanted", 20 - 2),
    ],
)
def test_the_slip_is_named_first_with_the_nearest_value_that_has_a_plan(model, setting, entry, mended):
    result = result_of(model, settings=[setting])
    first = result.suspects[0]
    assert result.status is Status.INFEASIBLE and (first.entry, first.mended) == (entry, mended)
    assert first.caption in result.message and f" is {setting.partition('=')[2]}" in result.message
    assert "toll" not in {suspect.name for suspect in result.suspects}  # odd, but no part of the conflict
    assert result_of(model, settings=[f"{entry}={mended}"]).has_answer
    assert decode(encode(result)).suspects == result.suspects


def test_the_message_adds_the_conflict_up_in_labels():
    assert result_of(PLAIN, settings=["demand[Birch]=900"]).message == (
        "No plan meets all the rules. “Served” for Birch calls for 900, but “Within capacity” (North, South and West) "
        "allows only 330. “Demand” for Birch is 900, 10 times the next largest. Changing it to 100 gives a plan."
    ).replace("“Served” for Birch calls for 900", "“Served” (Ash, Birch and 2 more) calls for 1,130")


def test_the_loosening_holds_over_the_whole_set():
    model = "var x[1..2] in [0, 10]\nuncertain u[1..2] in [0, 1]\nuncertainty one: u[1] + u[2] <= 1\n"
    result = solved(model + "constraint c[i in 1..2]: x[i] >= 8 + 5 * u[i]")
    loosened = {found["name"]: found["amount"] for found in result["findings"] if found["kind"] == "loosening"}
    assert loosened == pytest.approx({"c[1]": 3, "c[2]": 3})


def test_a_chance_constraint_is_rounded_to_the_safe_side():
    result = result_of(CHANCE, settings=["most=13"])
    assert "“Enough” cannot hold" in result.message
    assert {suspect.name: suspect.mended for suspect in result.suspects}["most"] == np.ceil(100 + 16.449)


def test_two_slips_are_mended_together():
    result = result_of(PLAIN, settings=["demand[Birch]=7000", "capacity[West]=-110"])
    assert {suspect.entry for suspect in result.suspects if suspect.is_joint} == {"demand[Birch]", "capacity[West]"}
    assert result_of(PLAIN, settings=[f"{found.entry}={found.mended}" for found in result.suspects]).has_answer


def test_a_table_in_the_wrong_unit_is_scaled_as_a_whole():
    result = result_of(PLAIN.replace("[60, 70, 80, 90]", "[6000, 7000, 8000, 9000]"))
    assert len(result.suspects) > 2 and all(suspect.is_joint for suspect in result.suspects)
    settings = [f"{found.entry}={found.mended}" for found in result.suspects]
    assert result_of(PLAIN.replace("[60, 70, 80, 90]", "[6000, 7000, 8000, 9000]"), settings=settings).has_answer


def test_a_number_in_a_formula_is_found_at_its_place():
    model = "var x in [0, 40]\nvar y in [0, 30]\nconstraint c: x + y >= 500"
    first = result_of(model).suspects[0]
    assert (model[first.span.start : first.span.end], first.position, first.mended) == ("500", None, 70)


def test_a_bilevel_model_names_the_follower_and_the_line():
    assert "the best reply of `Buyer` (line 5) always breaks “Sell enough” (line 4)" in result_of(BILEVEL).message


def test_stop_keeps_the_verdict_and_offers_nothing_unproved():
    phases = []
    job = Job(Source(ROBUST), settings=("demand[Birch]=700",))
    result = engine.solve(job, lambda news: phases.append(news.phase), lambda: "Finding the number behind it" in phases)
    assert result.status is Status.INFEASIBLE and result.findings and not result.suspects


def test_a_model_with_a_plan_is_not_diagnosed():
    phases = []
    assert engine.solve(Job(Source(ROBUST)), lambda news: phases.append(news.phase)).has_answer
    assert not any(phase.startswith("Finding out") for phase in phases)


def test_the_domain_of_the_cost_counts_as_a_rule():
    model = "param need = 90\nvar x >= 0\nminimize bill: piecewise(x, [0, 5, 10], [0, 4, 6])\nconstraint c: x >= need"
    result = result_of(model)
    assert (result.suspects[0].name, result.suspects[0].mended) == ("need", 10) and not result.findings


@pytest.mark.parametrize("sign", [">=", "=="])
@pytest.mark.parametrize(("cost", "is_offered"), [("-log(x)", True), ("piecewise(x, [0, 5], [0, 4])", False)])
def test_a_loosening_must_lead_into_the_domain_of_the_cost(sign, cost, is_offered):
    result = result_of(f"var x in [1, 8]\nminimize bill: {cost}\nconstraint c: x {sign} 10")
    assert [found.amount for found in result.findings if found.kind == "loosening"] == [pytest.approx(2)] * is_offered

"""Questions about a run, under each criterion and with rules."""

import pytest
from support.models import result_of

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import OutlineJob, PriceOfRobustnessJob, WhatIfJob
from saddlepoint.solvers import engine

STOCK = """uncertain demand in [10, 30] nominal 15
var stock in [0, 40]
var rushed >= 0 recourse
minimize cost: {}(2 * stock + 3 * rushed)
constraint served: stock + rushed >= demand
"""


def figures(price):
    return pytest.approx([price.naive_nominal, price.naive_worst, price.robust_nominal, price.robust_worst], abs=1e-4)


@pytest.mark.parametrize("written", ["minimize cost: regret(", "maximize gain: regret(-1 * "])
def test_under_regret_every_figure_is_a_regret(written):
    source = Source(STOCK.replace("minimize cost: {}(2 * stock + 3 * rushed)", written + "(2 * stock + 3 * rushed))"))
    # A crate too many is regretted by 2, and one too few by 1.
    price = engine.solve(PriceOfRobustnessJob(source, plan={"stock": 20.0}, objective=20.0)).price
    assert figures(price) == [0, 15, 10, 20] and price.outcome == {"demand": pytest.approx(30)}
    assert engine.solve(WhatIfJob(source, plan={"stock": 20.0}, outcome={"demand": 26.0})).objective == pytest.approx(6)


def test_under_the_nominal_criterion_the_worst_figures_are_worst_cases():
    price = engine.solve(
        PriceOfRobustnessJob(Source(STOCK.format("nominal")), plan={"stock": 20.0}, objective=40.0)
    ).price
    assert figures(price) == [30, 75, 40, 70]


def test_recourse_named_in_the_plan_is_held():
    job = WhatIfJob(Source(STOCK.format("")), plan={"stock": 20.0, "rushed": 7.0}, outcome={"demand": 22.0})
    assert engine.solve(job).objective == pytest.approx(61)


def test_the_naive_plan_of_a_causal_model_is_shown_to_break():
    text = STOCK.format("").replace(">= 0 recourse", "in [0, 8] recourse(other)") + "uncertain other in [0, 1]"
    price = engine.solve(PriceOfRobustnessJob(Source(text), plan={"stock": 30.0}, objective=60.0)).price
    assert price.outcome["demand"] == 30 and [found.amount for found in price.broken] == [pytest.approx(7)]


def test_the_range_of_a_single_unknown():
    job = OutlineJob(Source(STOCK.format("") + "uncertainty less: demand <= 25"), names=("demand", "demand"))
    assert engine.solve(job).outline.points[:, 0].tolist() == [10, 25]


def test_an_infeasible_model_names_its_unknowns():
    result = result_of('uncertain w in [1, 3] nominal 2 "Load"\nvar x\nconstraint c: x == w')
    assert len(result.defeating.points) == 2
    assert [(table.label, table.values.tolist()) for table in result.nominal] == [("Load", [2])]

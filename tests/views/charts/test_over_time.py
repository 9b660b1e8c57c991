"""Timelines and schedules of models that carry no hints, against their data and their own rules."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.runs.job import Job
from saddlepoint.model.runs.result_store import decode, encode
from saddlepoint.solvers.engine import solve
from saddlepoint.views.charts.figure import Band, Blocks
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.compare.timelines import schedule_difference, timeline_difference

MODELS = Path(__file__).with_name("timed")


def job_of(name, *settings):
    path = MODELS / f"{name}.saddle"
    return Job(open_model(str(path) if path.exists() else name), settings=settings)


@cache
def stored(name, *settings):
    return decode(encode(solve(job_of(name, *settings))))


def drawn(name, chart, **choices):
    result = stored(name)
    [found] = [other for other in charts_for(result) if other.name == chart]
    picks = [p.choices.index(choices[p.title]) if p.title in choices else p.default for p in found.pickers]
    reply = [solve(question.job(job_of(name), result))] if (question := found.question(picks)) else []
    return found.figure(*picks, *reply)


def series(figure):
    step = {mark.name: len(mark.x) // len(figure.x.categories) for mark in figure.marks if hasattr(mark, "y")}
    lines = {mark.name: mark.y[:: step[mark.name]] for mark in figure.marks if mark.name in step}
    return lines | {mark.name: mark.amounts for mark in figure.marks if isinstance(mark, Blocks)}


def values(result):
    return {table.name: table.values for table in result.values}


@pytest.mark.parametrize(
    ("name", "demand", "numbers", "opening"),
    [
        ("two_products", "Sold", [15, 25, 55, 15, 50], 30),
        ("so_far", "Due", [4, 2, 9, 7, 1, 3, 10, 2], 0),
        ("monthly", "Orders", [600, 650, 900, 1200, 1700, 2200, 2300, 1500, 1000, 750, 600, 700], 300),
    ],
)
def test_the_stock_is_what_was_supplied_less_the_demand(name, demand, numbers, opening):
    figure = drawn(name, "Timeline")
    supplied = sum(mark.amounts for mark in figure.marks if isinstance(mark, Blocks))
    assert series(figure)[demand] == pytest.approx(numbers)
    assert figure.marks[-1].y == pytest.approx(opening + np.cumsum(supplied - numbers))


def test_one_product_can_be_shown_alone():
    assert series(drawn("two_products", "Timeline", Show="Later: Bolts"))["Sold"] == pytest.approx([5, 5, 25, 5, 10])


def test_stock_from_period_zero_and_a_backlog_keep_their_signs():
    found = series(drawn("from_zero", "Timeline"))
    assert found["d"][-4:] == pytest.approx([3, 9, 2, 6])
    assert (found["Held"] - found["Owed"])[-4:] == pytest.approx(1 + np.cumsum(found["x"][-4:] - found["d"][-4:]))


def test_an_inflow_is_no_demand_and_a_large_store_has_its_own_scale():
    figure = drawn("reservoir", "Timeline")
    assert series(figure)["Rain"] == pytest.approx([80, 10, 40, 60]) and (series(figure)["Release"] < 0).all()
    assert figure.second.title == "Lake"


def test_flows_between_towns_cancel_and_the_stack_meets_demand():
    figure = drawn("dayahead", "Timeline")
    top = np.max([mark.high for mark in figure.marks if isinstance(mark, Blocks)], axis=0)
    assert top == pytest.approx(series(figure)["Demand"]) and top.max() == pytest.approx(850)


def test_a_battery_is_drawn_against_its_price():
    found = series(drawn("battery", "Timeline"))
    assert found["Price of power"].max() == 188 and found["Bought"] == pytest.approx(values(stored("battery"))["buy"])


def test_the_band_is_the_range_of_stock_over_every_corner_of_the_set():
    result, usual = stored("inventory"), np.array([40, 60, 80, 100, 70, 50])
    shifts = np.indices((3,) * 6).reshape(6, -1).T - 1
    demands = usual * (1 + 0.25 * shifts[np.abs(shifts).sum(axis=1) <= 3])
    orders = result.rule.constants + demands @ result.rule.slopes.T
    stocks = values(result)["opening"] + np.cumsum(orders - demands, axis=1)
    figure = drawn("inventory", "Timeline")
    [band] = [mark for mark in figure.marks if isinstance(mark, Band)]
    assert band.low == pytest.approx(stocks.min(axis=0), abs=1e-5) and band.high == pytest.approx(stocks.max(axis=0))
    assert series(figure)["Demand: forecast"] == pytest.approx(usual)
    assert series(figure)["Demand: worst case"] == pytest.approx(result.worst_case[0].values)


def test_the_forecast_stands_beside_the_worst_case():
    worst, forecast = (drawn("wind", "Timeline", Case=case) for case in ("Worst case", "Forecast"))
    assert series(worst)["Wind used"].sum() < series(forecast)["Wind used"].sum()
    assert worst.marks[0].high[4:] == pytest.approx(forecast.marks[0].high[:4])


def spans(figure):
    return {
        (figure.y.categories[round((low + high) / 2)], mark.name, round(left, 6), round(right, 6))
        for mark in figure.marks
        if isinstance(mark, Blocks)
        for left, right, low, high in zip(mark.left, mark.right, mark.low, mark.high, strict=True)
    }


def test_jobs_are_found_without_telling_names():
    expected = {("Valve", 0, 2), ("Shaft", 2, 5), ("Pump", 5, 9), ("Gear", 9, 16)}  # Smith's rule
    assert {(row, *when) for row, _, *when in spans(drawn("one_machine", "Schedule"))} == expected


def test_a_decision_may_be_a_jobs_end():
    figure = drawn("project", "Schedule")
    assert {("Walls", "Under way", 3, 9), ("Paint", "Under way", 13, 14)} <= spans(figure)
    assert "Late: Walls." in figure.note


def test_a_job_takes_as_long_as_its_chosen_machine_needs():
    jobs, times = ("Rye", "Spelt", "Wheat", "Buns"), {"Old": (50, 45, 30, 20), "New": (40, 30, 25, 20)}
    minutes = {oven: dict(zip(jobs, row, strict=True)) for oven, row in times.items()}
    found = spans(drawn("ovens", "Schedule"))
    assert len(found) == 4 and all(end - begin == pytest.approx(minutes[oven][job]) for oven, job, begin, end in found)


def test_a_start_lasts_as_long_as_it_counts():
    found = {(row, round(begin), round(end)) for row, _, begin, end in spans(drawn("overhauls", "Schedule"))}
    assert found == {("Cleo", 0, 2), ("Bea", 3, 4), ("Ada", 5, 7)}


def test_a_roster_shows_each_shift_that_is_worked():
    figure, works = drawn("roster", "Schedule"), values(stored("roster"))["works"].reshape(12, 7, 3)
    shown = np.zeros_like(works)
    for row, shift, begin, end in spans(figure):
        shown[
            figure.y.categories.index(row), round(begin) : round(end) + 1, ["Early", "Late", "Night"].index(shift)
        ] = 1
    assert (shown == works.round()).all()


@pytest.mark.parametrize(
    ("name", "first"),
    [
        *[("roster", "Schedule"), ("tours", "Timeline"), ("cournot", "Decisions"), ("transport", "Network")],
        *[("network", "Network"), ("braess", "Network"), ("production", "Decisions")],
    ],
)
def test_the_answer_opens_on_the_plan_and_no_axis_is_a_part_of_a_tuple(name, first):
    charts = charts_for(stored(name))
    assert charts[0].name == first
    assert first in ("Schedule", "Timeline") or not {"Schedule", "Timeline"} & {chart.name for chart in charts}
    [plain] = [chart for chart in charts if chart.name == "Decisions"]
    for figure in map(plain.figure, range(len(plain.pickers[0].choices))):
        assert not re.search(r" \d\b", f"{figure.x.title} {figure.y.title}".replace("(1 is yes)", ""))


def test_bars_say_which_rules_hold_them_back():
    assert "(Timber, Machining and Finishing)" in drawn("production", "Decisions").note


def test_long_tables_are_told_by_name():
    assert "280 t for Reading–London, 240 t for Coventry–London and 12 more" in stored("transport").message
    assert "Coal 24 times" in stored("dayahead").message


def test_the_difference_of_two_plans():
    before, after = stored("monthly"), stored("monthly", "room=4000")
    found = series(timeline_difference(before, after))
    assert found["Bought in"] == pytest.approx(values(after)["bought"] - values(before)["bought"])
    assert "Orders" not in found and not timeline_difference(before, before).marks
    assert timeline_difference(before, stored("production")) is None


def test_the_difference_of_two_schedules():
    figure = schedule_difference(stored("dayahead"), stored("dayahead", "upgrade=200"), ("Old", "New"))
    assert {name for row, name, *_ in spans(figure) if row == "Peaker"} == {"Only Old"}
    assert {name for row, name, *_ in spans(figure) if row == "Coal"} == {"In both"}

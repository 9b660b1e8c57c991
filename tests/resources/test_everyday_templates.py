"""The everyday templates against answers worked out another way."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from support.models import result_of

from saddlepoint.model.authoring.templates import open_model


def solved(name):
    result = result_of(open_model(name).text)
    tables = (*result.blueprint.data, *result.values)
    return result, {t.name: t.values.reshape(t.index.shape if t.index.cells is None else -1) for t in tables}


def test_transport_as_an_assignment_of_ten_tonne_loads():
    result, data = solved("transport")
    costs = data["making"][:, None] + data["rate"] * data["distance"]
    loads = costs.repeat((data["capacity"] // 10).astype(int), 0).repeat((data["orders"] // 10).astype(int), 1)
    assert result.objective == pytest.approx(10 * loads[linear_sum_assignment(loads)].sum())


def test_monthly_by_dynamic_programming():
    result, data = solved("monthly")
    levels = np.arange(200, 1501, 10.0)
    best = np.where(levels == 300, 0.0, np.inf)
    for demand, capacity in zip(data["demand"], data["capacity"], strict=True):
        made = levels[None] - levels[:, None] + demand
        cost = 40 * made + 12 * np.maximum(made - capacity, 0) + 14 * np.maximum(made - 1.25 * capacity, 0)
        best = (best[:, None] + np.where(made < 0, np.inf, cost)).min(axis=0) + 3 * levels
    assert result.objective == pytest.approx(best.min())


def test_battery_by_dynamic_programming():
    result, data = solved("battery")
    levels = np.arange(0, 40.1, 0.4)
    rise, best = levels[None] - levels[:, None], np.where(levels == 0, 0.0, -np.inf)
    for price in data["price"]:
        gain = np.where(rise > 0, -price * rise / 0.88, (10 - price) * rise)
        best = (best[:, None] + np.where((rise > 8.81) | (rise < -10.01), -np.inf, gain)).max(axis=0)
    assert result.objective == pytest.approx(best.max())


def test_in_traffic_nobody_has_a_quicker_way():
    result, data = solved("traffic")
    [districts, roads] = (found.index for found in result.blueprint.sets)
    places, minutes = districts.axes[0].elements, np.zeros((12, 12))
    for road in range(roads.size):
        minutes[tuple(map(places.index, roads.key(road)))] = data["minutes"][road]
    quickest = dijkstra(minutes)[:, places.index("Centre")]
    assert data["cars"] @ data["minutes"] == pytest.approx(quickest @ data["homes"], rel=1e-5)


def test_the_roster_covers_each_shift_and_gives_rest():
    _, data = solved("roster")
    works = data["works"].round()
    assert works.sum(axis=0) + data["agency"] == pytest.approx(data["need"])
    shift = np.where(works.any(axis=2), works.argmax(axis=2), np.nan)
    assert not (np.diff(shift) < 0).any() and (works.sum(axis=(1, 2)) <= data["contract"]).all()


def test_dayahead_meets_demand_within_the_lines_and_the_shortest_runs():
    _, data = solved("dayahead")
    assert data["output"].sum(axis=0) + data["green"].sum(axis=0) == pytest.approx(data["forecast"])
    assert np.abs(data["flow"].reshape(7, 24) / data["rating"][:, None]).max() == pytest.approx(1)
    for running, shortest in zip(data["running"].round(), data["shortest"], strict=True):
        edges = np.flatnonzero(np.diff(running, prepend=0, append=0)).reshape(-1, 2)
        assert all(end - begin >= shortest or end == 24 for begin, end in edges)

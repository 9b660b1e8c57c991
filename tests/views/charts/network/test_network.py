"""Networks are found in models without hints, and say what the solved numbers say."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.commands import saddlepoint
from support.models import result_of

from saddlepoint.model.authoring.hints import clear_places, differ_beyond_charts, write_choice, write_place
from saddlepoint.model.authoring.templates import template_named
from saddlepoint.model.runs.result_store import decode, encode
from saddlepoint.views.charts.kinds import network
from saddlepoint.views.charts.network.difference import difference_figure
from saddlepoint.views.charts.network.layout import stress_layout

CHAIN = """
set Kinds = {Tea, Rice}
set Plants = {Ayr, Bath}
set Depots = {Crewe, Derby}
set Shops = {Ely, Frome, Goole}
param first_leg[Plants, Depots] = [[1, 2], [3, 9]]
param last_leg[Depots, Shops] = [[1, 1, 1], [5, 5, 5]]
param need[Kinds, Shops] = [[1, 2, 3], [10, 20, 30]]
var open[Depots] binary
var trunk[Kinds, Plants, Depots] >= 0
var deliver[Kinds, Depots, Shops] >= 0
minimize cost: sum(first_leg[p, d] * trunk[g, p, d] for g in Kinds, p in Plants, d in Depots) +
  sum(last_leg[d, s] * deliver[g, d, s] for g in Kinds, d in Depots, s in Shops) + sum(open[d] for d in Depots)
constraint made[p in Plants]: sum(trunk[g, p, d] for g in Kinds, d in Depots) <= 50
constraint passed[g in Kinds, d in Depots]: sum(trunk[g, p, d] for p in Plants) = sum(deliver[g, d, s] for s in Shops)
constraint room[d in Depots]: sum(deliver[g, d, s] for g in Kinds, s in Shops) <= 99 * open[d]
constraint served[g in Kinds, s in Shops]: sum(deliver[g, d, s] for d in Depots) >= need[g, s]
"""
PIPES = """
set Places = {Oslo, Bern, Rome}
set Pipes = {P1, P2, P3}
set Months = {Jan, Feb}
param a[Pipes] = ["Oslo", "Rome", "Oslo"]
param b[Pipes] = ["Bern", "Bern", "Rome"]
param lat[Places] = [60, 47, 42]
param lon[Places] = [10.7, 7.4, 12.5]
param need[Places, Months] = [[-5, -9], [0, 0], [5, 9]]
param room[Pipes] = [9, 9, 4]
var gas[p in Pipes, Months] in [-room[p], room[p]]
maximize direct: sum(gas["P3", m] for m in Months)
constraint kept[n in Places, m in Months]:
  sum(gas[p, m] for p in Pipes if b[p] == n) - sum(gas[p, m] for p in Pipes if a[p] == n) = need[n, m]
"""
INCIDENCE = """
set Stops = {A, B, C}
set Arcs = 1..3
param enters[Stops, Arcs] = [[-1, 0, -1], [1, -1, 0], [0, 1, 1]]
param need[Stops] = [-4, 1, 3]
var load[Arcs] >= 0
minimize cost: load[1] + load[2] + 5 * load[3]
constraint kept[s in Stops]: sum(enters[s, k] * load[k] for k in Arcs) >= need[s]
"""
LANES = """
set Mills = 1..2
set Yards = 1..3
set Lanes = {(1, 1), (1, 2), (2, 2), (2, 3)}
var haul[Lanes] >= 0
minimize cost: sum(i * haul[i, j] for (i, j) in Lanes)
constraint most[m in Mills]: sum(haul[i, j] for (i, j) in Lanes if i == m) <= 9
constraint least[y in Yards]: sum(haul[i, j] for (i, j) in Lanes if j == y) >= y
"""


@cache
def solved(model, *settings):
    return result_of(model if "\n" in model else template_named(model).source.text, settings=settings)


def figure_of(result, **entries):
    [chart] = network.charts(result)
    picks = [p.choices.index(entries[p.title]) if p.title in entries else p.default for p in chart.pickers]
    return chart.figure(*picks)


def flows(drawn):
    ends = [node.key for node in drawn.nodes]
    return {(ends[link.tail], ends[link.head]): round(link.amount, 6) for link in drawn.links if link.amount}


def links_that(drawn, look):
    return {(drawn.nodes[link.tail].name, drawn.nodes[link.head].name) for link in drawn.links if link.look == look}


def nodes_of(drawn):
    return {node.key: node for node in drawn.nodes}


def test_the_stages_of_a_chain_are_one_network_with_its_goods_added_up():
    figure = figure_of(solved(CHAIN))
    last_legs = {("Crewe", "Ely"): 11, ("Crewe", "Frome"): 22, ("Crewe", "Goole"): 33}
    assert flows(figure.network) == {("Ayr", "Crewe"): 50, ("Bath", "Crewe"): 16, **last_legs}
    nodes = nodes_of(figure.network)
    assert [nodes[name].x for name in ("Ayr", "Crewe", "Ely")] == [0, 0.5, 1]
    assert nodes["Derby"].look == "closed" and figure.note == "Added up over Kinds."


def test_links_with_two_ends_turn_with_their_flow_and_follow_the_period():
    result = decode(encode(solved(PIPES)))
    january, february = (figure_of(result, Months=month).network for month in ("Jan", "Feb"))
    assert flows(january) == {("Oslo", "Rome"): 4, ("Oslo", "Bern"): 1, ("Bern", "Rome"): 1}
    assert flows(february)["Bern", "Rome"] == 5 and links_that(february, "full") == {("Oslo", "Rome")}
    nodes = nodes_of(january)
    assert (nodes["Oslo"].y, nodes["Rome"].y, nodes["Bern"].x) == (1, 0, 0)
    assert [nodes[name].look for name in ("Oslo", "Bern", "Rome")] == ["supply", "plain", "demand"]


def test_an_incidence_matrix_gives_the_ends():
    assert flows(figure_of(solved(INCIDENCE)).network) == {("A", "B"): 4, ("B", "C"): 3}


def test_two_numbered_lists_stay_apart():
    expected = {("Mills 1", "Yards 1"): 1, ("Mills 1", "Yards 2"): 2, ("Mills 2", "Yards 3"): 3}
    assert flows(figure_of(solved(LANES)).network) == expected


def test_cut_tolled_full_and_unbuilt_links_differ():
    attacked = figure_of(solved("interdiction")).network
    closed = next(table for table in solved("interdiction").values if table.name == "closed")
    assert links_that(attacked, "cut") == {closed.index.key(k) for k in np.flatnonzero(closed.values > 0.5)}
    assert links_that(attacked, "full") == {("Port", "South")}
    assert {node.name for node in attacked.nodes if node.short} == {"North", "East"}
    assert links_that(figure_of(solved("tolls")).network, "tolled") == {("Hill", "Ford"), ("Quay", "City")}
    assert links_that(figure_of(solved("network")).network, "unbuilt") == {("Works", "Dale")}


def test_the_forecast_and_each_round_stand_on_the_same_picture():
    result = solved("depots")
    worst, forecast = (figure_of(result, Case=case).network for case in ("Worst case", "Forecast"))
    assert sum(flows(forecast).values()) == pytest.approx(206 + 274 + 220)
    assert sum(flows(worst).values()) == pytest.approx(700 + 1.8 * 40)
    assert [sum(node.struck for node in drawn.nodes) for drawn in (worst, forecast)] == [2, 0]
    [chart] = network.charts(result)
    first = chart.at_round(0, *(picker.default for picker in chart.pickers)).network
    assert not flows(first) and nodes_of(first)["1"].text.startswith("246")
    assert [(n.x, n.y) for n in first.nodes] == [(n.x, n.y) for n in worst.nodes]


def test_a_run_without_a_blueprint_still_shows_its_flows():
    for name in ("depots", "tolls", "interdiction"):
        old = replace(solved(name), blueprint=None, forecast=None)
        assert flows(figure_of(old).network) == flows(figure_of(solved(name)).network)


def test_plans_over_time_and_symmetric_matrices_are_no_networks():
    matrix = "set I = 1..3\nvar P[I, I] in [0, 1] symmetric\nmaximize total: sum(P[i, j] for i in I, j in I)"
    weeks = 'set I = {A, B}\nset Weeks = 1..3\nvar x[I, Weeks] in [0, 1]\nmaximize one: x["A", 1]'
    assert not [chart for text in (matrix, weeks) for chart in network.charts(solved(text))]


def test_hints_place_nodes_and_leave_the_answer_current():
    text = write_place(write_place(write_place(LANES, "Mills 1", 0.9, 0.9), "Yards 3", 0, 1), "Mills 1", 0.25, 0.5)
    nodes = nodes_of(figure_of(solved(text)).network)
    assert [(nodes[key].x, nodes[key].y) for key in ("Mills 1", "Yards 3")] == [(0.25, 0.5), (0, 1)]
    assert clear_places(text) == LANES and not differ_beyond_charts(LANES, write_choice(text, "Network: Haul"))
    assert differ_beyond_charts(LANES, text + "constraint more: haul[1, 1] >= 2")


def test_hints_name_columns_and_a_wrong_one_is_told():
    swapped = figure_of(solved(PIPES + 'chart "Network": x = lat and y = lon')).network
    assert nodes_of(swapped)["Oslo"].x == 1
    assert "`height` is no param" in figure_of(solved(PIPES + 'chart "Network": y = height')).note


def test_the_difference_of_two_plans_ignores_a_link_that_one_lacks():
    other = LANES.replace("(2, 3)}", "(2, 3), (2, 1)}").replace("<= 9", "<= 2 * m")
    drawn = difference_figure(solved(LANES), solved(other), ("old", "new")).network
    was, now = (flows(figure_of(solved(text)).network) for text in (LANES, other))
    shared = [pair for pair in was.keys() | now.keys() if pair != ("Mills 2", "Yards 1")]
    changes = {pair: now.get(pair, 0) - was.get(pair, 0) for pair in shared}
    assert flows(drawn) == {pair: change for pair, change in changes.items() if change} != {}


def test_the_layout_of_a_grid_keeps_neighbours_near():
    cells = np.arange(36).reshape(6, 6)
    pairs = tuple(pair for grid in (cells, cells.T) for pair in zip(grid[:-1].flat, grid[1:].flat, strict=True))
    points = stress_layout(36, pairs)
    apart = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(36)
    assert apart.min() > 0.1 and max(apart[pair] for pair in pairs) < 0.25


@pytest.mark.slow
def test_the_command_draws_the_case_that_is_asked_for(tmp_path):
    library, out = ("--library", str(tmp_path / "runs.sqlite")), tmp_path / "links.csv"
    assert saddlepoint("solve", "depots", *library).returncode == 0
    assert saddlepoint("chart", "1", str(out), "--chart", "network", "--show", "forecast", *library).returncode == 0
    rows = [line.split(",") for line in out.read_text("utf-8-sig").splitlines()[1:]]
    assert sum(float(row[2]) for row in rows) == pytest.approx(700)

"""Models with terse names get the right chart, and it is true of the answer."""

from functools import cache
from pathlib import Path

import pytest
from support.models import result_of

from saddlepoint.model.authoring.templates import template_named
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.charts.figure import Blocks
from saddlepoint.views.charts.registry import charts_for
from saddlepoint.views.presenting.choice import choose_chart

MODELS = Path(__file__).with_name("unhinted")


def text_of(name):
    path = MODELS / f"{name}.saddle"
    return path.read_text("utf-8") if path.exists() else template_named(name).source.text


@cache
def solved(name):
    return result_of(text_of(name))


def figure_of(result, wish):
    choice = choose_chart(result, wish)
    assert choice.chart.name == wish.partition(":")[0]
    return choice.chart.figure(*choice.picks)


def links(name, wish="Network", look=None):
    drawn = figure_of(solved(name), wish).network
    shown = (link for link in drawn.links if look in (None, link.look))
    return {(drawn.nodes[link.tail].name, drawn.nodes[link.head].name): round(link.amount, 6) for link in shown}


def offered(result):
    return [chart.name for chart in charts_for(result)]


@pytest.mark.parametrize(
    ("name", "chart"),
    [("start_ups", "Schedule"), ("hours", "Schedule"), ("days_in_a_row", "Schedule"), ("cumulative", "Timeline")],
)
def test_time_is_found_without_a_telling_name(name, chart):
    assert chart in offered(solved(name)) and offered(solved(name))[0] != "Network"


def test_start_ups_tell_time_whatever_the_set_is_called():
    assert "Schedule" in offered(result_of(text_of("start_ups").replace("H", "K")))


def test_numbered_hubs_are_not_hours():
    assert offered(result_of(text_of("shares").replace("I", "H")))[:2] == ["Network", "Decisions"]


def test_months_in_another_language_open_on_the_timeline():
    assert offered(solved("german_months"))[0] == "Timeline"


def test_a_star_with_signed_flows_is_drawn_period_by_period():
    assert links("star_grid", "Network: 1") == {("North", "Mid"): 30, ("Mid", "South"): 10}
    assert links("star_grid", "Network: 3", "full") == {("North", "Mid"): 45}


def test_numbers_that_no_rule_adds_up_over_are_not_added_up():
    assert links("numbered_periods", "Network: 1", "used") == {("1", "2"): 5, ("2", "4"): 5}


def test_a_link_is_not_full_while_one_of_its_goods_has_room():
    goods = text_of("numbered_periods").replace("set K = 1..3", "set K = {Tea, Rice, Salt}")
    assert {link.look for link in figure_of(result_of(goods), "Network").network.links} == {"used"}


@pytest.mark.parametrize(
    ("name", "link"),
    [("received", ("Oslo", "Bergen")), ("customers_first", ("P1", "Jena")), ("selling", ("F1", "Ulm"))],
)
def test_arrows_run_from_the_sender(name, link):
    assert links(name)[link] > 0


def test_a_cap_on_sales_does_not_turn_the_arrows():
    drawn = figure_of(result_of(text_of("selling").replace("Farms", "A").replace("Markets", "B")), "Network").network
    assert {node.name for node in drawn.nodes if node.look == "supply"} == {"F1", "F2"}


@pytest.mark.parametrize("name", ["path", "shares"])
def test_a_whole_share_is_no_bottleneck(name):
    assert len(links(name, look="used")) == 4 and not links(name, look="full")


def test_a_flow_that_is_worked_out_can_be_at_its_limit():
    assert links("angles", look="full") == {("n1", "n3"): 50}


def test_a_matrix_has_no_link_where_nothing_is_allowed():
    assert set(links("matrix")) == {("1", "2"), ("1", "3"), ("2", "3"), ("2", "4"), ("3", "4")}


def test_the_only_source_is_no_last_resort():
    assert not any(node.short for node in figure_of(solved("only_source"), "Network").network.nodes)
    assert any(node.short for node in figure_of(solved("interdiction"), "Network").network.nodes)


def test_a_factory_is_not_called_open_because_hubs_are():
    assert dict(figure_of(solved("echelons"), "Network").network.legend)["supply"] == "Sends, or is open"


def test_a_struck_node_says_how_far_its_need_is_from_the_forecast():
    texts = [node.text for node in figure_of(solved("depots"), "Network").network.nodes if node.struck]
    assert sorted(texts) == ["252 · 32 above forecast", "314 · 40 above forecast"]


def test_a_network_names_the_factories_that_are_full():
    assert figure_of(solved("transport"), "Network").note.endswith("(Coventry and Reading).")


def test_the_answer_opens_on_the_picture_that_the_model_names():
    assert offered(solved("powerflow"))[0] == "Network"


def test_a_sum_shows_its_parts_and_the_rules_that_hold_it():
    figure = figure_of(solved("pooling"), "Decisions: Fuel sold")
    parts = {mark.name: list(mark.amounts) for mark in figure.marks if isinstance(mark, Blocks)}
    assert parts["Drawn from the tank"] == pytest.approx([0, 200 / 3], abs=1e-3)
    assert parts["Light oil to add"] == pytest.approx([150, 400 / 3], abs=1e-3)
    assert "Sulphur is within the limit" in figure.note and extent(figure)[1][1] > 200


def test_an_amount_stands_beside_the_data_in_its_unit():
    bars, average = figure_of(solved("staffing"), "Decisions: Calls that the staff can take").marks
    assert list(bars.heights) == pytest.approx([600, 840, 400]) and list(average.ends[:, 1]) == [420, 560, 240]
    figure = figure_of(solved("capacity"), "Decisions: Our capacity")
    markets = figure.marks[1]
    assert (markets.labels[-1], markets.y[-1], round(markets.x[-1])) == ("Boom", 85, 1) and extent(figure)[1][1] > 85


def test_numbered_customers_are_not_periods():
    assert offered(result_of(text_of("shares").replace("1..4", "1..24")))[0] == "Network"
    goods = """
    set I = {North, South}
    set J = 1..3
    set Goods = {Tea, Rice}
    var x[I, J, Goods] >= 0
    minimize cost: sum((ord(i) + j) * x[i, j, g] for i in I, j in J, g in Goods)
    constraint served[j in J, g in Goods]: sum(x[i, j, g] for i in I) >= j
    """
    assert figure_of(result_of(goods), "Network").note == "Added up over Goods."

"""Use My Data on files that were not made for the model."""

import re
import shutil
from dataclasses import replace

import pytest
from support.paths import CASES
from support.workbooks import read_sheets, write_sheets

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing.my_data import (
    Fill,
    apply,
    correct,
    decide,
    open_data,
    preview,
    propose,
    relink,
    write_workbook,
)
from saddlepoint.model.importing.targets import inputs_of
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

NETWORK = CASES / "planner" / "network.xlsx"  # synthetic
SHOP = """
set Items = {Bread, Cake}
param need[Items] = [10, 3]  "Demand"
param cost[Items] = [2, 5]   "Cost [EUR]"
param most = 50 slider 0..60 "Most to make"
var x[Items] in [0, most]
minimize total: sum(cost[i] * x[i] for i in Items)  "Total [EUR]"
constraint served[i in Items]: x[i] >= need[i]
"""
ITEMS = [["Item", "Demand", "Cost"], ["Tea", 4, 3], ["Jam", 1, 7], ["Egg", 2, 1]]


def mapped(model, folder, **sheets):
    source = Source(model) if "\n" in model else open_model(model)
    return propose(source, open_data(write_sheets(folder / "data.xlsx", **sheets)))


def titles(mapping):
    return {match.target.name: match.choice.title for match in mapping.matches if match.choice}


def objective(outcome):
    return engine.solve(Job(outcome.source)).objective


def consequence(mapping, kind):
    return next(found for found in mapping.consequences if found.kind == kind)


@pytest.fixture(scope="module")
def depots():
    return propose(open_model("depots"), open_data(NETWORK))


def test_a_planners_workbook_is_matched_but_for_the_table_that_it_lacks(depots):
    assert titles(depots) == {
        "largest": "Plants › Capacity (pallets/month), by Plant",
        "build": "Plants › Fixed cost (£/month), by Plant",
        "base": "Customers › Demand (pallets), by Customer",
        "haul": "Freight, with Towns across",
    }
    assert [match.target.name for match in depots.open] == ["space"]
    assert preview(depots, "space")[1] == ("Leeds", "")
    assert preview(depots, "haul")[1][:3] == ("Leeds", "36", "22.32")
    with pytest.raises(InputError, match="`space` has no data"):
        apply(depots)


def test_no_trace_of_the_templates_places_stays(depots):
    text = apply(correct(depots, "space", Fill(0))).source.text
    assert not re.search(r"North|East|South|neighbours|Zeng|\btry\b", text)
    assert "largest[s] * open[s]" in text and "slider 0..12 " in text


def test_a_rule_can_be_remapped_instead(depots):
    mapping = correct(depots, "space", Fill(0))
    towns = {("Towns", 1): "London", ("Towns", 2): "King's Lynn"}
    text = apply(decide(mapping, consequence(mapping, "rule").key, "remap", towns)).source.text
    assert 'surge["London"] + surge["King\'s Lynn"] <= 1.2' in text


def test_next_weeks_file_is_read_with_the_same_mapping(depots, tmp_path):
    mapping = correct(depots, "space", Fill(0))
    source = apply(decide(mapping, consequence(mapping, "rule").key, "remap", {("Towns", 2): "Cardiff"})).source
    sheets = read_sheets(NETWORK)
    sheets["Customers"][7] = ["Hull", "North", 77]
    sheets["Freight"][0][7] = "Hull"
    sheets["Plants"].append(["Derby", 900, 1000])
    sheets["Freight"].append(["Derby", *range(1, 13)])
    outcome = relink(source, write_sheets(tmp_path / "next.xlsx", **sheets))
    values = inputs_of(outcome.source).values
    assert (values["base"]["Hull",], values["haul"]["Derby", "Hull"]) == (77, 7)
    assert outcome.notes == (
        "`Sites` gains `Derby`.",
        "`Towns` gains `Hull`, and loses `Cardiff`.",
        "Dropped the rule `neighbours`, which names `Cardiff` of the old `Towns`.",
    )
    again = propose(outcome.source, open_data(tmp_path / "next.xlsx"))
    assert {match.basis for match in again.matches if match.choice} == {"certain"} and again.is_ready


def test_a_file_that_does_not_fit_the_links_is_refused(depots, tmp_path):
    source = apply(correct(depots, "space", Fill(0))).source
    with pytest.raises(InputError, match="has no sheet `Plants`"):
        relink(source, write_sheets(tmp_path / "other.xlsx", Items=ITEMS))


def test_a_grid_on_its_side_and_a_long_table_give_the_same_model(tmp_path):
    sites = [["Warehouse", "Opening cost", "Variable cost"], ["A", 10, 1], ["B", 20, 2]]
    towns = [["Store", "Orders"], ["x", 5], ["y", 6], ["z", 7]]
    grid = [["Store", "B", "A"], ["z", 1, 2], ["y", 3, 4], ["x", 5, 6]]
    long = [["To", "From", "Shipping cost"], *([row[0], grid[0][at], row[at]] for row in grid[1:] for at in (1, 2))]
    for lanes in (grid, long):
        outcome = apply(mapped("depots", tmp_path, Warehouses=sites, Stores=towns, Transport=lanes))
        values = inputs_of(outcome.source).values
        assert (values["haul"]["A", "y"], values["space"]["B",], values["base"]["z",]) == (4, 2, 7)


def test_a_grid_on_its_side_gives_both_lists_where_nothing_else_does(tmp_path):
    model = "set A = {a}\nset B = {b}\nparam gain[A, B] = [[1]]\nvar x\n"
    mapping = mapped(model, tmp_path, gain=[["", "p", "q"], ["u", 1, 2], ["v", 3, 4], ["w", 5, 6]])
    turned = next(candidate for candidate in mapping.match("gain").candidates if candidate.is_transposed)
    assert inputs_of(apply(correct(mapping, "gain", turned)).source).values["gain"]["q", "w"] == 6


def test_shape_alone_is_offered_and_never_chosen(tmp_path):
    mapping = mapped(SHOP, tmp_path, Blatt=[["A", "B", "C"], ["p", 1, 2], ["q", 3, 4]])
    assert not titles(mapping) and not mapping.is_ready
    first = mapping.match("need").candidates[0]
    assert first.title == "Blatt › B, by A"
    assert [match.target.name for match in correct(mapping, "need", first).open] == []  # `C` alone is left


def test_two_columns_that_fit_alike_are_left_to_the_user(tmp_path):
    rows = [["Item", "Cost", "Demand 2023", "Demand 2024"], ["Tea", 1, 2, 3], ["Jam", 4, 5, 6]]
    assert [match.target.name for match in mapped(SHOP, tmp_path, Items=rows).open] == ["need"]


def test_an_empty_cell_is_open_until_the_user_says_what_it_means(tmp_path):
    mapping = mapped(SHOP, tmp_path, Items=[*ITEMS, ["Oil", None, 9]])
    assert "B5" in mapping.match("need").fault
    assert objective(apply(correct(mapping, "need", replace(mapping.match("need").choice, default=1)))) == 30


def test_a_number_becomes_a_table_and_its_bound_gets_an_index(tmp_path):
    rows = [[*row, most] for row, most in zip(ITEMS, ["Capacity", 9, 8, 7], strict=True)]
    text = apply(mapped(SHOP, tmp_path, Items=rows)).source.text
    assert re.search(r"var x\[(\w+) in Items\] in \[0, most\[\1\]\]", text) and "slider" not in text


def test_a_number_for_all_together_cannot_become_a_table(depots):
    assert all(not candidate.over for candidate in depots.match("budget").candidates)


def test_a_plain_number_is_linked_and_its_slider_takes_it_in(tmp_path):
    settings = [["Setting", "Value"], ["Colour", 3], ["Most to make", 80]]
    source = apply(mapped(SHOP, tmp_path, Items=ITEMS, Settings=settings)).source
    settings[2][1] = 70
    later = relink(source, write_sheets(tmp_path / "next.xlsx", Items=ITEMS, Settings=settings)).source
    assert "slider 0..80" in later.text and inputs_of(later).values["most"] == {(): 70}


def test_a_folder_beside_the_model_is_linked_by_relative_names(tmp_path):
    (tmp_path / "week1").mkdir()
    (tmp_path / "week1" / "need.csv").write_text("Item;Menge\nTea;4,5\nJam;1\nTotal;5,5\n")
    (tmp_path / "week1" / "prices.csv").write_text("Item,Unit price (£)\njam,7\ntea,2\n")
    outcome = apply(propose(Source(SHOP, folder=tmp_path), open_data(tmp_path / "week1")))
    assert '"week1/need.csv"' in outcome.source.text and "Total [GBP]" in outcome.source.text
    shutil.copytree(tmp_path / "week1", tmp_path / "week2")
    (tmp_path / "week2" / "prices.csv").write_text("Item,Unit price (£)\njam,7\ntea,4\n")
    assert (objective(outcome), objective(relink(outcome.source, tmp_path / "week2"))) == (16, 25)


def test_samples_need_no_labels(tmp_path):
    fees = [["Region", "Price"], ["N", 1], ["S", 2]]
    outcome = apply(mapped("reserve", tmp_path, Fees=fees, History=[["N", "S"], [30, 4], [10, 5], [20, 6]]))
    assert inputs_of(outcome.source).values["past"][2, "N"] == 10
    outcome = apply(mapped("bakery", tmp_path, Till=[["Sales"], [30], [10], [30]]))
    assert inputs_of(outcome.source).values["sales"] == {(1,): 30, (2,): 10, (3,): 30}


def test_a_list_that_holds_old_places_is_open_too(tmp_path):
    mapping = mapped("tolls", tmp_path, Towns=[["Town", "Drivers"], ["A", 1], ["B", 2]])
    assert {match.target.name for match in mapping.open} == {"Tolled", "driving"}


def test_lines_that_name_an_old_element_go_and_a_formula_loses_only_its_term(tmp_path):
    more = 'change need["Cake"] = 9\nfix x["Bread"] = 11\nlet z = x["Cake"] - 2 * x["Bread"] + 1  # Cake counts\n'
    outcome = apply(mapped(SHOP + more, tmp_path, Items=[ITEMS[0], ["Bread", 4, 3]]))
    assert outcome.source.text.endswith('\nfix x["Bread"] = 11\nlet z = -2 * x["Bread"] + 1\n')
    assert objective(outcome) == 33


def test_a_count_follows_its_list(tmp_path):
    model = "param n = 2\nset T = 1..n\nparam need[T] = [1, 2]\nvar x >= need[n]\nminimize z: x\n"
    assert objective(apply(mapped(model, tmp_path, T=[["t", "need"], [1, 5], [2, 6], [3, 7]]))) == 7


def test_params_that_share_a_table_are_matched_one_by_one(tmp_path):
    model = re.sub(r"param need.*\n.*\n", 'param need, cost[Items] = table("gone.csv")\n', SHOP)
    assert objective(apply(mapped(model, tmp_path, Items=[["Item", "Cost", "Need"], ["Tea", 4, 3]]))) == 12


@pytest.mark.parametrize(
    ("heading", "value", "said"), [("Return", 0.05, "all below 1"), ("Weight (kg)", 5, "the file is in kg")]
)
def test_another_scale_is_pointed_out(heading, value, said, tmp_path):
    model = 'set S = {a}\nparam r[S] = [4] "Return [%]"\nparam w[S] = [4] "Weight [t]"\nvar x\n'
    assert said in consequence(mapped(model, tmp_path, S=[["S", heading], ["a", value]]), "unit").sentence


def test_the_workbook_is_not_written_over_the_models_data(tmp_path):
    source = apply(mapped(SHOP, tmp_path, Items=ITEMS)).source
    with pytest.raises(InputError, match="choose another name"):
        write_workbook(source, tmp_path / "data.xlsx")


def test_a_grid_with_like_labels_on_both_sides_is_turned_only_by_its_corner(tmp_path):
    model = "set Sites = 1..2\nset Towns = 1..2\nparam gain[Sites, Towns] = [[0, 0], [0, 0]]\nvar x\n"
    mapping = mapped(model, tmp_path, gain=[["id", 1, 2], [1, 5.5, 6], [2, 7, 8]])
    turned = next(candidate for candidate in mapping.match("gain").candidates if candidate.is_transposed)
    with pytest.raises(InputError, match="write `Towns` in its top left cell"):
        apply(correct(mapping, "gain", turned))
    mapping = mapped(model, tmp_path, gain=[["Towns", 1, 2], [1, 5.5, 6], [2, 7, 8]])
    assert inputs_of(apply(mapping).source).values["gain"][2, 1] == 6

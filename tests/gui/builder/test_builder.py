"""Models built and changed by mouse, without the Text tab."""

import openpyxl
import pytest
from support import paths
from support.building import Hands
from support.driver import words_in

from saddlepoint.gui.importing import start

SHOP = """# a remark
set Items = {Bread, Cake}
param demand[Items] = [40, 50]   "Demand"  # from the till
param price = 3
var make[Items] >= 0
var buy[Items] >= 0
minimize cost: sum(make[i] + price * buy[i] for i in Items)
constraint served[i in Items]: make[i] + buy[i] >= demand[i]
constraint room: sum(make[i] for i in Items) <= 90
"""


@pytest.fixture
def hands(ui):
    ui.open_text(SHOP)
    return Hands(ui)


@pytest.fixture
def workbook(tmp_path, monkeypatch):
    """Writes a workbook, which is then the file that the user picks."""

    def write(rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "data.xlsx")
        monkeypatch.setattr(start, "ask_data_path", lambda *_: tmp_path / "data.xlsx")

    return write


def test_depots_from_blank_with_costs_from_a_workbook(ui, workbook):
    workbook([["Site", 1, 2, 3], ["North", 22, 33, 24], ["East", 33, 23, 30], ["South", 20, 25, 27]])
    hands = Hands.blank(ui)
    hands.add_list("Sites", "North, East, South")
    hands.add_list("Towns", "1 to 3")
    ui.click(hands.add("Number or table", "haul", each=["Sites", "Towns"]).import_)
    hands.confirm_import()
    hands.add_data("build", [400, 414, 326], ["Sites"])
    hands.add_data("space", [18, 25, 20], ["Sites"])
    hands.add_data("base", [206, 274, 220], ["Towns"])
    hands.add("Unknown in a range", "surge", each=["Towns"])
    hands.finish()
    hands.add_rule("limited", ["surge[t]"], "<=", ["1.8"], kind="Limit on the unknowns")
    hands.type(hands.add("Limit on the unknowns", "neighbours").formula.typed, "surge[1] + surge[2] <= 1.2")
    hands.finish()
    hands.pick(hands.add("Decision", "open", each=["Sites"]).kind, "binary")
    hands.finish()
    for name, each in (("capacity", ["Sites"]), ("ship", ["Sites", "Towns"])):
        hands.add("Decision", name, each=each)
        hands.finish()
    hands.add_goal("cost", "minimize", "build[s]*open[s]", "space[s]*capacity[s]", "haul[s, t]*ship[s, t]")
    hands.add_rule("built", ["capacity[s]"], "<=", ["800*open[s]"], ["s in Sites"])
    hands.add_rule("supply", ["ship[s, t]"], "<=", ["capacity[s]"], ["s in Sites"])
    hands.add_rule("served", ["ship[s, t]"], ">=", ["base[t]", "40*surge[t]"], ["t in Towns"])
    hands.transform("ship", "after the unknowns")
    result = ui.solve()
    assert (result.objective, *values(result, "open")) == pytest.approx((33680, 1, 0, 1))


def test_past_values_are_imported_for_an_uncertain_number(ui, hands, workbook):
    workbook([["Day", "Bread", "Cake"], ["Mon", 30, 50], ["Tue", 40, 45], ["Wed", 35, 40]])
    page = hands.transform("demand", "uncertain")
    hands.tick(page.shapes["past"])
    ui.click(page.import_)
    hands.confirm_import()
    ui.until(lambda: len(page.preview.points) == 3)
    hands.finish()
    assert ui.solve().objective == pytest.approx(90)  # each item's busiest day


def test_cournot_from_blank(ui):
    hands = Hands.blank(ui)
    hands.add_list("Firms", "Alder, Birch, Cedar")
    hands.add_data("unit_cost", [10, 20, 30], ["Firms"])
    hands.add_data("capacity", [24, 40, 40], ["Firms"])
    hands.add("Player", "Firm", each=["f in Firms"])
    hands.finish()
    hands.add("Decision", "output")
    hands.finish()
    hands.terms(hands.add("Worked-out quantity", "price").formula.left, "100", "-output[f]")
    hands.finish()
    hands.choose("Firm")
    hands.add_goal("profit", "maximize", "price*output[f]", "-unit_cost[f]*output[f]")
    hands.add_rule("plant", ["output[f]"], "<=", ["capacity[f]"])
    ui.until_read()
    assert "Nash game" in ui.window.status.summary.text() and "Exact" in ui.window.status.summary.text()
    assert values(ui.solve(), "output") == pytest.approx([24, 22, 12])


def test_a_bilevel_model_from_blank(ui):
    hands = Hands.blank(ui)
    for name in ("budget", "staff"):
        hands.add("Decision", name)
        hands.finish()
    hands.add_goal("net_cost", "minimize", "budget", "-4*staff")
    hands.add_rule("service", ["budget", "staff"], ">=", ["3"])
    hands.add_rule("wages", ["staff"], "<=", ["2*budget"])
    hands.add_rule("space", ["2*budget", "staff"], "<=", ["12"])
    hands.add_rule("oversight", ["3*budget", "-2*staff"], "<=", ["4"])
    hands.transform("staff", "follower")  # who wants the opposite, and so as few staff as may be
    hands.finish()
    result = ui.solve()
    assert (result.objective, *values(result, "budget")) == pytest.approx((-12, 4))


def test_each_tool_is_one_undo_step(ui, hands):
    for name, tool in (("room", "Duplicate"), ("room", "Up"), ("served", "Switch off"), ("room", "Delete")):
        hands.tool(name, tool)
        assert ui.text != SHOP
        ui.press("Ctrl+Z")
        assert ui.text == SHOP


def test_a_new_name_and_element_reach_every_use(ui, hands):
    page = hands.tool("Items", "Edit")
    hands.type(page.name, "Goods")
    hands.type(page.elements.entry, "Rye bread")
    hands.finish()
    assert ui.text == SHOP.replace("Items", "Goods").replace("Cake}", 'Cake, "Rye bread"}').replace(
        "50]", "50, missing]"
    )


def test_deleting_shows_what_depends_on_it(ui, hands):
    page = hands.tool("buy", "Delete")
    assert {"Cost", "Served"} <= set(words_in(page)) and "Room" not in words_in(page)
    hands.tick(page.too)
    hands.finish()
    assert "buy" not in ui.text and "room" in ui.text


def test_transformations_in_a_row(ui, hands):
    button, why = hands.offered("buy", "after the unknowns")
    assert not button.isEnabled() and why.startswith("Nothing is unknown yet")
    page = hands.transform("demand", "uncertain")
    hands.tick(page.shapes["budget"])
    assert page.preview.points.max(axis=0) == pytest.approx([48, 60])
    hands.finish()
    robust = ui.text
    hands.transform("served", "may fail")
    assert "budget_for" in ui.text and "demand_budget" not in ui.text
    ui.press("Ctrl+Z")
    assert ui.text == robust
    button, why = hands.offered("buy", "rival")
    assert button.isEnabled() and why.startswith("Gives: ")
    hands.transform("buy", "after the unknowns")
    ui.until_read()
    assert ui.window.status.summary.text().startswith("Two-stage robust")


def test_the_last_good_model_stays_while_the_text_has_an_error(ui):
    ui.open_text(SHOP)
    ui.type_at_end("var (")
    hands = Hands(ui)
    ui.until(lambda: "last good model" in hands.overview.banner.text())
    assert "Demand" in [row.caption for row in hands.list.rows] and not hands.overview.add.isEnabled()
    ui.click(hands.overview.show_error)
    assert ui.page.inputs.currentWidget() is ui.page.text


def test_a_formula_that_cannot_be_read_is_kept_and_solve_waits(ui, hands):
    ui.click(hands.tool("room", "Edit").other_pages["A formula"])
    page = hands.view.page
    hands.type(page.formula.typed, "2 * dem")
    ui.qtbot.keyClick(page.formula.typed, "\t")
    assert page.formula.value == "2 * demand[i]"
    hands.type(page.formula.typed, "2 * (")
    ui.click(page.ok)
    ui.until(lambda: "never closed" in page.message.text())
    assert not ui.workspace.commit_edits() and hands.view.page is page and ui.text == SHOP


def test_opening_and_confirming_each_kind_of_statement_changes_nothing(ui):
    text = (paths.TESTS / "model" / "typeset" / "everything.saddle").read_text("utf-8")
    ui.open_text(text)
    hands = Hands(ui)
    kinds = {row.entry.statement.keyword: place for place, row in enumerate(hands.list.rows) if row.entry}
    for place in kinds.values():
        hands.list.setCurrentRow(place)
        ui.click(hands.overview.buttons["Edit"])
        assert hands.view.page.parts == hands.overview.parts
        ui.click(hands.view.page.cancel)


def values(result, name):
    return list(next(table for table in result.values if table.name == name).values)

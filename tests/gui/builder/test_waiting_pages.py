"""Making a number uncertain by mouse, and what must not overtake or lose a change in the Builder."""

import json
import threading

import pytest
from support import paths
from support.building import Hands

from saddlepoint.gui.builder.verdicts import judge
from saddlepoint.model.base.source import Source

PLANTS = """set Plants
set Customers
param capacity[Plants] = table("network.xlsx", sheet = "Plants", column = "Capacity (pallets/month)")
param fixed[Plants] = table("network.xlsx", sheet = "Plants", column = "Fixed cost (£/month)")
param freight[Plants, Customers] = table("network.xlsx", sheet = "Freight")
param demand[Customers] = table("network.xlsx", sheet = "Customers", column = "Demand (pallets)")
var open[Plants] binary
var ship[Plants, Customers] >= 0
minimize cost: sum(fixed[p] * open[p] for p in Plants) + sum(freight[p, c] * ship[p, c] for p in Plants, c in Customers)
constraint served[c in Customers]: sum(ship[p, c] for p in Plants) >= demand[c]
constraint within[p in Plants]: sum(ship[p, c] for c in Customers) <= capacity[p] * open[p]
"""
STOCK = """set Months = {Jan, Feb}
param demand[Months] = [10, 10]
var make[Months] >= 0
var stock[Months] >= 0
minimize cost: sum(make[m] + stock[m] for m in Months)
constraint carried[m in Months]: stock[m] == (if m == first(Months) then 0 else stock[prev(m)]) + make[m] - demand[m]
"""
RUSH = """uncertain demand in [0, 10]
var stock >= 0
var rush >= 0
minimize cost: 2 * stock + rush - demand
constraint met: stock + rush >= demand
"""


def builder(ui, text):
    ui.open_text(text)
    return Hands(ui)


def detail(hands, name):
    hands.choose(name)
    return hands.list.chosen.detail


@pytest.fixture
def hold():
    """Keeps a background thread busy until the test ends."""
    release = threading.Event()
    yield lambda thread: thread.submit(lambda: release.wait(30))
    release.set()


@pytest.mark.slow
def test_the_history_is_found_in_the_models_workbook(ui):
    ui.window.files.open_source(Source(PLANTS, "plants.saddle", paths.CASES / "planner"), None)
    hands = Hands(ui)
    page = hands.transform("demand", "uncertain")
    hands.tick(page.shapes["past"])
    ui.until(page.from_sheet.isVisible)
    assert page.from_sheet.text() == "Sheet History…" and not page.samples.count()
    ui.click(page.from_sheet)
    hands.confirm_import()
    hands.finish()
    assert ui.solve().objective == pytest.approx(174_698, abs=1)
    assert detail(hands, "demand").startswith("not used") and "not used" not in detail(hands, "demand_past")
    assert [name for name, field in ui.form.fields.items() if field.remark.text()] == ["demand"]


@pytest.mark.slow
def test_a_stock_plan_sees_earlier_periods_only(ui):
    hands = builder(ui, STOCK)
    page = hands.transform("demand", "uncertain")
    assert "earlier periods only" in page.timings["make"].currentText() and not page.advice.text()
    hands.pick(page.timings["stock"], "now")
    ui.until(lambda: "must hold exactly" in page.advice.text())
    hands.pick(page.timings["stock"], "so_far Months")
    hands.pick(page.timings["make"], "after")
    ui.until(lambda: "Everything waits" in page.advice.text())
    hands.pick(page.timings["make"], "earlier Months")
    assert ui.solve().objective == pytest.approx(28)  # Solve takes in the open page
    assert "sees earlier periods only" in detail(hands, "make")
    hands.transform("make", "its own period too")
    page = hands.tool("make", "Edit")
    assert page.when.value == "so_far Months"
    hands.pick(page.when, "now")
    hands.finish()
    assert ui.solve().objective == pytest.approx(36)


def test_neither_a_trial_nor_solve_is_waited_for_or_overtakes(ui, hold):
    hands = builder(ui, RUSH)
    hands.choose("stock")
    hold(ui.workspace.trials)
    hands.choose("rush")
    hold(ui.workspace.library_actions)
    title = "Decide this after the unknowns are known"
    assert hands.overview.strip.notes[title].text() == "Checking…"
    ui.until(hands.overview.strip.buttons[title].isVisible)
    ui.click(hands.overview.strip.buttons[title])
    assert hands.view.builder_state.is_busy and "recourse" not in ui.text
    assert ui.solve().objective == pytest.approx(0, abs=1e-6)  # 10 before the change


@pytest.mark.slow
def test_an_open_page_is_kept_for_after_a_crash(ui):
    hands, copy = builder(ui, RUSH), ui.workspace.recovery.copy

    def kept():
        return json.loads(copy.read_text("utf-8"))["text"] if copy.exists() else ""

    page = hands.add("Rule", "room")
    hands.type(page.formula.typed, "stock <= (7")
    ui.until(lambda: "#   stock <= (7" in kept())
    hands.type(page.formula.typed, "stock <= 7")
    ui.until(lambda: "constraint room: stock <= 7" in kept())
    assert ui.text == RUSH
    hands.finish(page.cancel)
    ui.until(lambda: not copy.exists())


def test_verdicts_use_the_builders_words():
    source = Source("var x >= 0\nminimize cost: x\n")
    for line, words in (("param p = x", "“Worked-out quantity”"), ("var y recourse", "“decided later”")):
        said = judge(source, lambda document, line=line: document.text + line).obstacle
        assert words in said and "`let`" not in said and "recourse" not in said


def test_a_verdict_names_the_statement_and_not_its_line():
    text = """param usual = 1
random w
distribution w ~ moments(mean = usual, covariance = usual)
var x in [0, 1]
minimize cost: expect(x * w * w * w)   "Odd cost"
"""
    said = judge(Source(text), lambda document: document.text).obstacle
    assert "“Odd cost”" in said and "line" not in said.split()

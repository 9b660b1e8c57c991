"""A planner's models, built from New and from sentences with no formula typed."""

import shutil

import pytest
from PySide6.QtCore import Qt
from support import paths
from support.building import Hands

from saddlepoint.gui.importing import start
from saddlepoint.gui.my_data.dialog import MyDataDialog
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve

MOST_CLICKS = 30
OUTSIDE = 3  # clicks: New Model, and in the system's dialog the file and Open
UNITS = """set Hours = 1..3
param most[Hours] = [2, 1, 3]
var x[Hours] in [0, 3]
var on[Hours] binary
maximize value: sum(x[h] - on[h] for h in Hours)
"""
# The stock plan of the workbook, written by hand.
STOCK = """set T = 1..6
param demand[T] = table("network.xlsx", sheet = "Months", labels = "#", column = "Demand")
param unit[T] = table("network.xlsx", sheet = "Months", labels = "#", column = "Unit cost")
param most[T] = table("network.xlsx", sheet = "Months", labels = "#", column = "Max output")
uncertain z[T] in [-1, 1]
uncertainty few: sum(abs(z[t]) for t in T) <= 1
var make[t in T] in [0, most[t]] recourse(z[s] for s in T if s < t)
let stock[t in T] = 150 + sum(make[s] - demand[s] * (1 + 0.2 * z[s]) for s in T if s <= t)
minimize cost: sum(unit[t] * make[t] + 0.5 * stock[t] for t in T)
constraint served[t in T]: stock[t] >= 0
"""


@pytest.fixture
def workbook(tmp_path, monkeypatch):
    path = tmp_path / "network.xlsx"
    shutil.copy(paths.CASES / "planner" / "network.xlsx", path)
    monkeypatch.setattr(start, "ask_data_path", lambda *_: path)
    return path


def start_from_workbook(ui, answers, numbers):
    """Gives the hands, and the clicks that it took."""
    hands = Hands.new(ui)
    clicks = [hands.view.page.choices[answer] for answer in (*answers, "sheet")]
    for choice in clicks:
        hands.tick(choice)
    ui.click(hands.view.page.ok)
    ui.until(lambda: ui.window.findChild(MyDataDialog))
    dialog = ui.window.findChild(MyDataDialog)
    ui.until(lambda: dialog.review and dialog.matches.isVisible())
    for name, number in numbers.items():
        ui.until(lambda name=name: dialog.matches.rows[name].value.isVisible())
        hands.type(dialog.matches.rows[name].value, number)
    ui.click(dialog.use_button)
    ui.until(lambda: ui.result and not ui.workspace.solver.running and not ui.window.findChild(MyDataDialog))
    ui.window.activateWindow()
    return hands, OUTSIDE + len(clicks) + len(numbers) + len(("Create", "Use and Solve"))


def say(hands, title, **picks):
    page = hands.add(title)
    for key, value in picks.items():
        (hands.type if value[0].isdigit() and key != "scale" else hands.pick)(page.boxes[key], *value.split(", "))
    name = page.parts.name
    hands.finish()
    return name


def test_the_two_stage_plant_model_from_the_history(ui, workbook):
    _, clicks = start_from_workbook(ui, ("supply", "past"), {})
    assert clicks <= MOST_CLICKS
    assert ui.result.checked and ui.result.objective == pytest.approx(174_698, abs=1)


def test_the_stock_plan_with_uncertain_demand(ui, workbook):
    hands, _ = start_from_workbook(ui, ("stock",), {"opening": "150"})
    hands.tool("carried", "Delete")
    name = say(hands, "Carry over between periods", level="stock", opening="opening", ins="make", outs="demand")
    hands.tick(hands.transform("demand", "uncertain").shapes["budget"])
    hands.finish()
    by_hand = solve(Job(Source(STOCK, folder=workbook.parent)))
    assert ui.solve().objective == pytest.approx(by_hand.objective, rel=1e-5)
    hands.choose(name)
    assert hands.list.chosen.entry.detail.startswith("Stock at the end is carried over from Opening stock, plus Amount")
    assert hands.tool(name, "Edit").boxes["outs"].value == "demand_actual"


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("title", "picks"),
    [
        ("Only if open or chosen", {"subject": "x", "switch": "on", "limit": "most"}),
        ("Carry over between periods", {"level": "x", "opening": "1", "ins": "on", "outs": "most"}),
        ("At most, at least or exactly so many", {"subject": "on", "sign": "==", "limit": "2"}),
        ("Zero, or at least a minimum", {"subject": "x", "limit": "most"}),
        ("What flows in flows out", {"each": "Hours", "ins": "on, most", "outs": "x"}),
        ("A share of a total", {"subject": "x", "each": "Hours", "limit": "40", "whole": "x"}),
        ("Once on, stay on", {"length": "2"}),
        ("A limit on change between periods", {"subject": "x", "rise": "1"}),
    ],
)
def test_a_sentence_opens_again_on_its_page_from_the_text_alone(ui, title, picks):
    ui.open_text(UNITS)
    name = say(Hands(ui), title, **picks)
    text = ui.text
    ui.open_text(text)
    hands = Hands(ui)
    page = hands.tool(name, "Edit")
    assert page.sentence.title == title and {key: page.boxes[key].value for key in picks} == picks
    hands.finish()
    assert ui.text == text


def test_a_shortage_is_added_and_its_cost_changed(ui):
    ui.open_text(UNITS + "constraint enough[h in Hours]: x[h] >= 4\n")
    hands = Hands(ui)
    hands.type(hands.add("Shortage allowed at a cost").cost, "2")
    hands.finish()
    page = hands.tool("shortage", "Edit")
    assert (page.rule.value, page.cost.value) == ("enough", "2")
    hands.pick(page.cost, "most")
    hands.finish()
    assert ui.solve().objective == pytest.approx(9 - 6)


def test_pairs_and_the_keys_of_a_distribution_are_picked(ui):
    ui.open_text(UNITS + "set Days = {Mon, Tue}\nparam past[Days, Hours] = 1\nrandom wind[Hours]\n")
    hands = Hands(ui)
    page = hands.add("List", "Links")
    hands.pick(page.way, "pairs")
    hands.pick(page.pairs.end, "Days")
    page.pairs.grid.item(2, 1).setCheckState(Qt.CheckState.Checked)
    hands.finish()
    page = hands.add("Distribution")
    hands.pick(page.family, "divergence")
    hands.pick(page.keys["kind"], "kl")
    hands.pick(page.keys["confidence"], "0.95")
    hands.finish()
    hands.add_data("toll", [7], ["Links"])
    assert "set Links = {(3, Tue)}" in ui.text and "toll[Links] = [7]" in ui.text
    assert "wind ~ divergence(kind = kl, samples = past, confidence = 0.95)" in ui.text
    assert hands.tool("Links", "Edit").pairs.pairs == [(3, "Tue")]

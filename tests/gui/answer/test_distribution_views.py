"""The views of an answer under distributions."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from support.answers import marks, show, solve
from support.driver import words_in

from saddlepoint.gui.charts.export import csv_bytes
from saddlepoint.model.core.result import Distribution
from saddlepoint.views.charts.extent import extent
from saddlepoint.views.charts.figure import Strokes
from saddlepoint.views.charts.registry import charts_for

SALES = """param s[1..5] = [10, 20, 30, 40, 50]
random d "Demand [t]"
distribution d ~ histogram(samples = s, l1 = 0.2)
var x in [1, 1]
"""
NORMAL = "param m = 10\nparam v = 4\nrandom d\nvar x in [0, 30]\n"


def figures(figure):
    return {mark.name.split()[0]: mark.starts[0, 0] for mark in figure.marks if isinstance(mark, Strokes)}


def hover(ui, x, y):
    canvas = ui.charts.card.canvas
    ui.window.grab()  # lays the plot out
    for nudge in (1, 0):  # Qt drops a move to where an earlier test left the pointer
        QTest.mouseMove(canvas.viewport(), canvas.place_of(x, y) + QPoint(nudge, 0))
    return canvas.hover.text()


def step_down(ui, title):
    ui.charts.pickers.boxes[title].setFocus()
    ui.press("Down")
    return ui.charts.figure


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("minimize c: cvar(x * d, 0.4)", {"VaR": 40, "CVaR": 47.5}),
        ("maximize c: -cvar(-x * d, 0.4)", {"VaR": 20, "CVaR": 12.5}),
    ],
)
def test_the_tail_is_marked_on_the_bad_side(ui, goal, expected):
    result = solve(ui, SALES + goal)
    for name in ("Outcome", "Distribution"):
        found = figures(ui.chart(name))
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert found["CVaR"] == pytest.approx(result.objective)
    assert "Demand (t): 30\nAs given (nominal): 20 %" in hover(ui, 30.8, 5)
    assert "As given (nominal),30,20" in csv_bytes(ui.charts.figure).decode()


def test_the_chosen_line_holds_across_charts_and_no_robust_view_shows(ui):
    result = solve(ui, "bakery")
    assert figures(ui.chart("Outcome"))["Mean"] == pytest.approx(result.objective)
    assert "Other mix" in step_down(ui, "Line").title
    assert "Same spread" in step_down(ui, "Line").title
    figure = ui.chart("Distribution")
    assert "Same spread" in figure.title and "As given (nominal)" not in marks(figure)
    assert not {"Set", "Price", "Worst case"} & {chart.name for chart in charts_for(result)}
    assert not ui.answer.tabs.isTabVisible(ui.answer.tabs.indexOf(ui.answer.what_if))


def test_arrows_run_from_samples_to_worse_returns(ui):
    solve(ui, "savings")
    found = marks(ui.chart("Scatter"))
    arrows, samples = found["Weight moved"], found["As given (nominal)"]
    assert (arrows.ends <= arrows.starts + 1e-6).all()
    assert set(map(tuple, arrows.starts)) <= set(zip(samples.x, samples.y, strict=True))
    assert "2.778 %" in hover(ui, samples.x.max(), samples.y[samples.x.argmax()])
    assert step_down(ui, "Up").y.title == "Property · Monthly return (%)"


def test_every_chance_stands_against_its_limit(ui):
    solve(ui, "staffing")
    figure = ui.chart("Risk")
    worst = dict(zip(figure.x.categories, ui.drawn("Worst case")[1], strict=True))
    assert len(worst) == 6 and "All 6 lines keep to their limits." in figure.note
    assert worst["Morning · Any shape"] == pytest.approx(10, abs=1e-3)
    assert worst["Morning · Bell curve"] == pytest.approx(0.135, abs=1e-3)
    assert "Limit: 10" in hover(ui, 4, 5)
    assert "Chance of failure (%)" in words_in(ui.show_answer("Answer"))


def test_density_ratios_are_drawn_and_put_in_words(ui):
    family = "distribution d ~ divergence(kind = kl, mean = m, covariance = v, radius = 0.05)\n"
    chance = solve(ui, NORMAL + family + "minimize c: x\nconstraint k: prob(d <= x) >= 0.8").distribution.chance
    assert "times as likely where the rule fails" in ui.chart("Density").note
    assert ui.drawn("Worst case")[1] == pytest.approx([0.2 / chance.nominal, 0.8 / (1 - chance.nominal)], rel=1e-4)


def test_an_estimate_does_not_look_proved(ui):
    family = "distribution d ~ normal(mean = m, covariance = v)\n"
    result = solve(ui, NORMAL + family + "minimize c: x + expect(3 * max(d - x, 0))")
    interval = marks(ui.chart("Estimate"))["95 % confidence interval"]
    assert (interval.starts[0, 0], interval.ends[0, 0]) == result.interval
    assert ui.charts.chips.currentIndex() == 0
    assert ui.answer.headline.verdict.text() == "△ Estimated from samples, not proved"
    assert "Worst case" not in marks(ui.chart("Outcome"))


@pytest.mark.parametrize("count", [1, 5, 5000])
def test_a_far_speck_of_weight_leaves_the_axes_alone(ui, count):
    samples = np.random.default_rng(0).normal(size=(count, 2))
    points, nominal = np.vstack([samples, [1e7, 0]]), np.append(np.full(count, 1 / count), 0)
    weights, origins = np.append(nominal[:-1] * (1 - 1e-8), 1e-8), np.append(np.arange(count), 0)
    show(ui, distribution=Distribution(("d[a]", "d[b]"), "", points, weights, nominal, points[:, 0], origins))
    for name in ("Distribution", "Outcome", "Scatter"):
        figure = ui.chart(name)
        ui.window.grab()
        assert extent(figure)[0][1] < 10 and "off the chart" in figure.note
        assert all(len(getattr(mark, "x", ())) <= 600 for mark in figure.marks)

"""Timelines, schedules and crowded axes as they are printed, pointed at and exported."""

import re

import pytest
from support.models import result_of

from saddlepoint.gui.charts.export import file_bytes
from saddlepoint.gui.charts.hover import describe
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.views.common.colours import LIGHT
from saddlepoint.views.presenting.choice import choose_chart


def figure_of(name, chart):
    choice = choose_chart(result_of(open_model(name).text), chart)
    return choice.chart.figure(*choice.picks)


@pytest.mark.parametrize(
    ("name", "chart"), [("roster", "Schedule"), ("monthly", "Timeline"), ("transport", "Decisions")]
)
def test_every_category_is_text_in_the_svg(qapp, name, chart):
    figure = figure_of(name, chart)
    texts = {text.strip() for text in re.findall(r">([^<]+)</text>", file_bytes(figure, ".svg", LIGHT).decode())}
    assert len(figure.x.categories) >= 7 and {*figure.x.categories, *figure.y.categories} <= texts


def test_the_pointer_and_the_numbers_give_a_periods_amounts(qapp):
    figure = figure_of("monthly", "Timeline")
    assert {"Months: Jul", "Orders: 2,300", "Stock: 200"} <= set(describe(figure, 6.2, 0, (1, 1)).splitlines())
    rows = file_bytes(figure, ".csv", LIGHT).decode("utf-8-sig").splitlines()
    assert len(rows) == 13 and rows[7] == "Jul,1240,310,300,2300,200"

from xml.etree import ElementTree

import numpy as np
import pytest

from saddlepoint.model.authoring.templates import open_model, templates
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.views.charts.figure import Bars, Figure, Scale
from saddlepoint.views.report.notebook import main_figure
from saddlepoint.views.report.svg.picture import draw_figure

SVG = "{http://www.w3.org/2000/svg}"


def test_bars_are_as_tall_as_their_numbers_and_names_stay_text():
    name = '<script>"&'
    figure = Figure(name, "", Scale(name, (name, "b", "c")), Scale(name), (Bars(name, np.array([1, np.nan, 3]), 0),))
    picture = ElementTree.fromstring(draw_figure(figure))
    low, high = (float(bar.get("height")) for bar in picture.findall(f"{SVG}svg/{SVG}rect"))
    assert high == pytest.approx(3 * low, rel=1e-3)
    assert [words.text for words in picture.iter(f"{SVG}text")].count(name) == 5


@pytest.mark.sweep
@pytest.mark.parametrize("name", [template.name for template in templates()][::4])
def test_the_main_chart_of_a_template_is_drawn(name):
    picture = ElementTree.fromstring(draw_figure(main_figure(engine.solve(Job(open_model(name))))))
    marks = list(picture.find(f"{SVG}svg"))
    assert marks and not any("nan" in value for mark in marks for value in mark.attrib.values())

"""An SVG is tested by drawing it, and looking where each mark should be."""

from contextlib import closing

import numpy as np
import pytest
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from saddlepoint.gui.charts.printing import Print
from saddlepoint.views.charts.figure import Bars, Figure, Heat, Line, Scale, Strokes
from saddlepoint.views.common.colours import LIGHT

FAR = 3e7  # six digits of a transform cannot place this
X, Y, NAMES = Scale("x"), Scale("y"), Scale("x", ("a", "b"))
BLUE, WHITE = LIGHT.series[0], LIGHT.surface
LINE = Line("l", np.array([0.0, 1, 2]), FAR + np.array([0.0, 10, 4]), 0)
ARROWS = Strokes("s", np.array([[0.0, 0], [4, 0]]), np.array([[4.0, 0], [4, 4]]), 0, "arrows")
CASES = {
    "line": (X, Y, LINE, {(0.5, FAR + 5): BLUE, (1.5, FAR + 7): BLUE, (1, FAR + 5): WHITE}),
    "bars": (NAMES, Y, Bars("b", np.array([2.0, 5]), 0), {(0, 1.5): BLUE, (1, 4.5): BLUE, (0, 3.5): WHITE}),
    "arrows": (Scale("x", ends=(-1, 5)), Scale("y", ends=(-1, 5)), ARROWS, {(3.97, 0): BLUE, (2, 2.2): WHITE}),
    "heat": (
        NAMES,
        NAMES,
        Heat("h", np.array([[0.0, 1], [0, 0]])),
        {(0.55, 0.4): LIGHT.ramp[-1], (0.45, 0.4): LIGHT.ramp[0], (1, 0.6): LIGHT.ramp[0]},
    ),
}


def drawn_again(svg, size):
    image, renderer = QImage(size * 2, QImage.Format.Format_RGB32), QSvgRenderer(svg)
    assert renderer.isValid()
    with QPainter(image) as painter:
        renderer.render(painter)
    return image


def distance(first, second):
    return max(abs(a - b) for a, b in zip(first.getRgb(), second.getRgb(), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_marks_stand_where_the_axes_say(qapp, case):
    across, up, mark, expected = CASES[case]
    with closing(Print(Figure("A <title> & \x01", "A note.", across, up, (mark,)))) as made:
        for image in (drawn_again(made.svg(), made.size), made.image()):
            for point, colour in expected.items():
                place = (made.corner + made.canvas.place_of(*point)) * 2
                around = [image.pixelColor(place.x() + dx, place.y() + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
                assert min(distance(found, QColor(colour)) for found in around) < 12, point

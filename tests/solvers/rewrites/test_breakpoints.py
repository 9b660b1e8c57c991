"""Breakpoints against the error formula of a parabola, and against dense interpolation."""

import numpy as np
import pytest

from saddlepoint.solvers.rewrites import breakpoints


def true_error(curve, points):
    xs = np.linspace(points[0], points[-1], 20_001)
    return np.abs(np.interp(xs, points, curve(points)) - curve(xs)).max()


def test_a_chord_misses_a_parabola_by_a_quarter_of_its_length_squared():
    assert breakpoints.errors(np.square, np.array([0.0, 1.0, 4.0]), False) == pytest.approx([1 / 4, 9 / 4])


def test_a_parabola_gets_the_fewest_segments():
    assert breakpoints.within(np.square, 0, 2, 0.01, False) == pytest.approx(np.linspace(0, 2, 11))


def test_a_line_gets_the_fewest_levels():
    assert len(breakpoints.within(lambda x: 3 * x, 0, 2, 0.1, True)) == 31


@pytest.mark.parametrize("curve", [np.exp, np.log, np.sin, np.tanh])
def test_the_error_is_met(curve):
    points = breakpoints.within(curve, 0.1, 5, 1e-3, False)
    assert (points[0], points[-1]) == (0.1, 5) and 5e-4 < true_error(curve, points) <= 1.01e-3


def test_equidistribution_beats_even_spacing():
    points = breakpoints.equidistribute(np.log, 0.1, 10, 8)
    assert len(points) == 9 and true_error(np.log, points) < true_error(np.log, np.linspace(0.1, 10, 9)) / 5


def test_too_many_segments():
    assert breakpoints.within(np.square, 0, 1, 1e-12, False) is None

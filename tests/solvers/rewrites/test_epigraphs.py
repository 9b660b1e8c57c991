"""At a fixed argument, the least t of an epigraph, or the greatest of a hypograph, is the function's value."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import box, least, one_group

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites import epigraphs

GRAPHS = [
    ("max", 0, [1.5, -2, 0.3], True, 1.5),
    ("complements", 0, [1.5, 0.3], False, 0.3),
    ("abs", 0, [-1.7], True, 1.7),
    ("norm", 2, [3, -4], True, 5),
    ("norm", 3, [1, -2], True, 9 ** (1 / 3)),
    ("power", 4, [-1.2], True, 1.2**4),
    ("power", 1.5, [2], True, 2**1.5),
    ("power", 0.5, [2], False, 2**0.5),
    ("power", 0.3, [2], False, 2**0.3),
    ("power", -2, [0.8], True, 0.8**-2),
    ("exp", 0, [0.7], True, np.exp(0.7)),
    ("log", 0, [0.7], False, np.log(0.7)),
    ("psd", 0, [2, 1, 1, 3], False, (5 - 5**0.5) / 2),
    ("piecewise", 3, [1.5, 0, 1, 2, 1, 0, 3], True, 1.5),
    ("piecewise", 3, [0.25, 0, 1, 2, 0, 4, 5], False, 1),
]


@pytest.mark.parametrize(("function", "parameter", "arguments", "above", "value"), GRAPHS)
def test_the_boundary_is_the_graph(function, parameter, arguments, above, value):
    builder, x = box((-9, 9))
    rows = Rows.stacked([x, Rows.of_numbers(arguments[1:])])
    t = builder.define(function, rows, one_group(len(rows)), parameter)
    epigraphs.add_graph_side(builder, builder.definitions[0], above)
    sign = 1.0 if above else -1.0
    program = replace(builder.program(), definitions=())
    assert sign * least(program, t * sign, arguments[:1]) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_norm_limits(p):
    builder, vector = ProgramBuilder(), np.array([1.0, -2.0, 2.0])
    parts, top = builder.add_variables(3), builder.add_variables(1)
    epigraphs.add_norm_limits(builder, parts, one_group(3), p, top)
    assert least(builder.program(), top, vector) == pytest.approx(np.linalg.norm(vector, p), abs=1e-5)


@pytest.mark.parametrize("scale", [0.5, 8.0])
def test_a_sum_of_squares_at_any_scale(scale):
    builder = ProgramBuilder()
    parts, top = builder.add_variables(2), builder.add_variables(1)
    epigraphs.add_squares(builder, top, parts, one_group(2), np.array([scale]))
    assert least(builder.program(), top, [1, -2]) == pytest.approx(5, abs=1e-4)

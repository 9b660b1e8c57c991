"""The quadratic rows allow just the values that the function or the cone did."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import box, least, one_group

from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.epigraphs import add_norms
from saddlepoint.solvers.rewrites.quadratic_rows import with_quadratic_rows


@pytest.mark.parametrize(
    ("function", "parameter", "x", "value"),
    [("norm", 2, -3, 5), ("power", 0.5, 2.25, 1.5), ("power", -1, 4, 0.25), ("power", -1, -2, -0.5)],
)
def test_a_function_keeps_its_value(function, parameter, x, value):
    builder, column = box((-5, 5))
    arguments = Rows.stacked([column, Rows.of_numbers([4.0])]) if function == "norm" else column
    t = builder.define(function, arguments, one_group(len(arguments)), parameter)
    program = with_quadratic_rows(builder.program())
    assert not program.definitions
    assert (least(program, t, [x]), -least(program, -t, [x])) == pytest.approx((value, value), abs=1e-5)


def test_one_side_is_an_inequality():
    builder, x = box((0, 5))
    t = builder.define("power", x, parameter=0.5)
    builder.definitions[0] = replace(builder.definitions[0], sides=(np.array([False]), np.array([True])))
    program = with_quadratic_rows(builder.program())
    assert (least(program, t, [4]), -least(program, -t, [4])) == pytest.approx((0, 2), abs=1e-5)


def test_a_cone_keeps_only_its_upper_half():
    builder, x, y, top = box((-5, 5), (-5, 5), (-9, 9))
    add_norms(builder, top, Rows.stacked([x, y]), one_group(2))
    program = with_quadratic_rows(builder.program())
    assert not program.cones and least(program, top, [3, -4]) == pytest.approx(5, abs=1e-5)


def test_other_powers_stay():
    builder, x = box((1, 2))
    builder.define("power", Rows.stacked([x, x]), parameter=[0.5, 3])
    assert [part.parameter.tolist() for part in with_quadratic_rows(builder.program()).definitions] == [[3]]

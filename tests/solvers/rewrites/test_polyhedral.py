"""The polyhedral ball against the Euclidean one, whose support function is the norm."""

import numpy as np
import pytest
from support.tiny_programs import affine, optimum

from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.polyhedral import approximate_cones, relative_error


def unit_ball(size):
    builder = ProgramBuilder()
    rows = Rows.stacked([Rows.of_numbers([1.0]), builder.add_variables(size)])
    builder.cones.append(Cones("second-order", rows, np.array([size + 1])))
    return builder.program()


@pytest.mark.parametrize("levels", [1, 3, 6])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_it_holds_the_ball_and_stays_within_its_error(size, levels):
    program = approximate_cones(unit_ball(size), levels).program
    assert program.is_linear
    for direction in np.random.default_rng(0).normal(size=(5, size)):
        support = -optimum(program, affine(direction, np.arange(size))).cost / np.linalg.norm(direction)
        assert 1 - 1e-9 <= support <= 1 + relative_error(unit_ball(size), levels) + 1e-9


def test_a_disc_becomes_a_regular_polygon():
    program, half_side = approximate_cones(unit_ball(2), 3).program, np.pi / 16
    angles = half_side * np.arange(4)
    supports = [-optimum(program, affine([np.cos(angle), np.sin(angle)], [0, 1])).cost for angle in angles]
    assert sorted(supports) == pytest.approx([1, 1, 1 / np.cos(half_side), 1 / np.cos(half_side)])
    assert (program.width, len(program.rows)) == (2 + 2 * 3 + 2, 3 * 3 + 5 + 2)

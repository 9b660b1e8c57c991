"""The S-procedure against a search of the disc and the circle."""

import numpy as np
import pytest
from support.tiny_programs import affine, optimum, quadratic

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.s_lemma import add_s_procedure, homogenize

X = np.arange(2)


def test_the_matrix_gives_the_rows_value():
    row = quadratic(np.array([[1.0, 3], [0, -2]]), X) + affine([4, -1], X, 5)
    point = np.array([1, 0.3, -2])
    assert point @ homogenize(row, X) @ point == pytest.approx(row.at(point[1:])[0])


@pytest.mark.parametrize("is_circle", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_with_one_constraint_the_best_bound_is_the_minimum(seed, is_circle):
    random = np.random.default_rng(seed)
    matrix, linear = random.normal(size=(2, 2)) + 3 * (seed % 2) * np.eye(2), random.normal(size=2)
    builder = ProgramBuilder()
    bound = builder.add_variables(1)
    cost = homogenize(quadratic(matrix, X) + affine(linear, X), X)
    difference = Rows.of_numbers(cost) - bound.summed(np.zeros(1, int), 9)
    add_s_procedure(builder, difference, [np.diag([-1.0, 1, 1])], is_circle)
    angles, radii = np.linspace(0, 2 * np.pi, 720), np.ones(1) if is_circle else np.linspace(0, 1, 200)
    points = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    least = ((points @ matrix + linear) * points).sum(-1).min()
    assert -optimum(builder.program(), -bound).cost == pytest.approx(least, abs=1e-3)

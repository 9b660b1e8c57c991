"""The semidefinite relaxation against eigenvalues and rank-one points."""

import numpy as np
import pytest
from support.tiny_programs import affine, optimum, quadratic

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.lifting import Lifting


def symmetric(seed, side=3):
    matrix = np.random.default_rng(seed).normal(size=(side, side))
    return matrix + matrix.T


@pytest.mark.parametrize("seed", range(3))
def test_on_the_sphere_it_gives_the_least_eigenvalue(seed):
    builder = ProgramBuilder()
    x = builder.add_columns(3)
    builder.cost = quadratic(symmetric(seed), x)
    builder.add_rows(quadratic(np.eye(3), x) - 1.0, True)
    found = optimum(Lifting(builder.program(), x).program())
    assert found.cost == pytest.approx(np.linalg.eigvalsh(symmetric(seed))[0])


def test_every_feasible_point_lifts_with_its_cost():
    builder = ProgramBuilder()
    x = builder.add_columns(3, 0, 1)
    builder.cost = quadratic(symmetric(0), x)
    lifting = Lifting(builder.program(), x)
    lifting.add_products(Rows.stacked([-Rows.of_columns(x), Rows.of_columns(x) - 1.0]))
    lifting.add_equalities(affine([1, 1, 1], x, -1))
    program = lifting.program()
    for point in np.random.default_rng(0).dirichlet(np.ones(3), 10):
        lifted = np.concatenate([point, np.outer(point, point)[np.triu_indices(3)]])
        values = program.rows.at(lifted)
        assert np.where(program.equal, np.abs(values), values).max() < 1e-12
        assert program.cost.at(lifted)[0] == pytest.approx(point @ symmetric(0) @ point)
        assert lifting.rank(lifted) == 1


@pytest.mark.parametrize("seed", range(3))
def test_with_rlt_it_is_exact_on_a_square(seed):
    builder, matrix = ProgramBuilder(), symmetric(seed, 2) - np.eye(2)
    x = builder.add_columns(2, -1, 2)
    builder.cost = quadratic(matrix, x)
    lifting = Lifting(builder.program(), x)
    lifting.add_products(Rows.stacked([-Rows.of_columns(x) - 1.0, Rows.of_columns(x) - 2.0]))
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 2, 301)] * 2), -1)
    assert optimum(lifting.program()).cost == pytest.approx((grid @ matrix * grid).sum(-1).min(), abs=1e-3)

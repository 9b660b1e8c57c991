"""One decision maker's KKT conditions against the optimum of its problem."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.tiny_programs import affine, extent, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.solvers.rewrites.kkt.single import (
    add_complementary_slackness,
    add_stationarity,
    dual_value,
    rows_with_bounds,
)


def random_lp(seed):
    """The builder that holds it, and scipy's solution."""
    random, builder = np.random.default_rng(seed), ProgramBuilder()
    matrix, cost = random.normal(size=(3, 4)), random.normal(size=4)
    y = builder.add_columns(4, -1, 2)
    builder.add_rows(affine(matrix, y, [-1, -1, 0]), [False, False, True])
    builder.cost = affine(cost, y)
    return builder, linprog(cost, matrix[:2], [1, 1], matrix[2:], [0], bounds=(-1, 2))


@pytest.mark.parametrize("seed", range(4))
def test_every_kkt_point_of_an_lp_is_optimal(seed):
    builder, best = random_lp(seed)
    add_complementary_slackness(builder, add_stationarity(builder, builder.program(), np.ones(4, bool)))
    assert extent(builder.program(), builder.cost) == pytest.approx([best.fun] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_dual_value_is_the_optimum(seed):
    (builder, best), own = random_lp(seed), np.ones(4, bool)
    value = dual_value(builder.cost, add_stationarity(builder, builder.program(), own), own)
    assert -optimum(builder.program(), -value).cost == pytest.approx(best.fun)


@pytest.mark.parametrize("x", [-1, 0.4, 3])
def test_other_columns_are_parameters(x):
    builder = ProgramBuilder()
    target, y = builder.add_variables(1, x, x), builder.add_variables(1, 0, 1)
    builder.cost = (y - target) * (y - target)
    add_complementary_slackness(builder, add_stationarity(builder, builder.program(), np.array([False, True])))
    assert extent(builder.program(), y) == pytest.approx([np.clip(x, 0, 1)] * 2, abs=1e-6)


def test_only_finite_bounds_of_own_columns_become_rows():
    builder = ProgramBuilder()
    builder.add_columns(4, [1, -np.inf, 3, 0], [2, 5, np.inf, 9])
    rows, equal = rows_with_bounds(builder.program(), np.arange(4) < 3)
    assert rows.at(np.array([10.0, 20, 30, 40])).tolist() == [10 - 2, 20 - 5, 1 - 10, 3 - 30]
    assert not equal.any()

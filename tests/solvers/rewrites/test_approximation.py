"""Each table is evaluated at random points, against the function that it stands for."""

import numpy as np
import pytest
from support.models import compiled
from support.programs import least

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.solvers.rewrites.approximation import (
    Fineness,
    Tables,
    approximate_by_tables,
    convexify_by_shift,
    on_grids,
)
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

POINTS = np.random.default_rng(0).uniform([1, -1], [3, 2], (200, 2))
X, Y = POINTS.T


def model(cost):
    program = compiled(f"var x in [1, 3]\nvar y in [-1, 2]\nminimize f: {cost}").program
    return program, propagate_bounds(program)


def costs(work):
    program = work.program()
    return program.cost.at(evaluate_definitions(program, np.pad(POINTS, ((0, 0), (0, program.width - 2)))))[:, 0]


@pytest.mark.parametrize(
    ("cost", "exact"),
    [("exp(y)", np.exp(Y)), ("log(x)", np.log(X)), ("tanh(y)", np.tanh(Y)), ("1 / x", 1 / X), ("x * y", X * Y)],
)
def test_the_error_that_was_asked_for_is_met_and_not_by_far(cost, exact):
    work = approximate_by_tables(*model(cost), Fineness(4, 0.01), Tables.surface)
    assert 0.003 < np.abs(costs(work) - exact).max() <= work.largest_error * 1.01 <= 0.0102


def test_a_product_as_two_squares():
    work = approximate_by_tables(*model("x * y"), Fineness(16), Tables.difference_of_squares)
    assert [part.function for part in work.definitions] == ["piecewise"] * 2
    assert costs(work) == pytest.approx(X * Y, abs=6 / 16**2 / 4 + 1e-9)


def test_a_product_is_exact_on_the_grid():
    program, bounds = model("x * y")
    made = approximate_by_tables(program, bounds, Fineness(4), on_grids(program, bounds, 2), squares=False).program()
    assert least(made, made.cost, [1 + 2 / 3, 0.7]) == pytest.approx((1 + 2 / 3) * 0.7)


def test_a_diagonal_shift_underestimates():
    gap = X * Y - costs(convexify_by_shift(*model("x * y"), Fineness(8), lambda rows: np.full(len(rows), 0.5)))
    assert gap.min() >= -1e-12 and gap.max() <= 0.5 * (2**2 + 3**2) / 8**2 / 4

"""The check's own worst cases, against a grid that holds every corner of the set."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from support.models import compiled, listed

from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.check.extremes import SetMaximizer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program

GRID = np.array(list(product(np.arange(-2, 3.1, 0.5), repeat=3)))
SETS = {
    "w[1] <= 9": lambda w, c: w[:, 0] <= 9,
    "sum(w[i] for i in 1..3) <= 1.5": lambda w, c: w.sum(axis=1) <= 1.5,
    "sum(abs(w[i] - c[i]) for i in 1..3) <= 2.5": lambda w, c: np.abs(w - c).sum(axis=1) <= 2.5,
    "abs(w[1] - c[1]) + w[2] <= 1": lambda w, c: np.abs(w[:, 0] - c[0]) + w[:, 1] <= 1,
    "-1 <= w[1] - w[3] <= 0.5": lambda w, c: np.abs(w[:, 0] - w[:, 2] + 0.25) <= 0.75,
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", SETS)
def test_the_most_of_linear_rows(rule, seed):
    random = np.random.default_rng(seed)
    centre, slopes = random.integers(-2, 4, 3), random.normal(size=(6, 3)) * (random.uniform(size=(6, 3)) < 0.8)
    problem = compiled(f"param c[1..3] = {listed(centre)}\nuncertain w[1..3] in [-2, 3]\nuncertainty u: {rule}\nvar x")
    region = SetMaximizer(problem.support, 3, partial(solve_program, control=SolveControl()))
    found = region.most(Rows.of_matrix(slopes, np.arange(3)) + 1.0)
    assert found == pytest.approx((GRID[SETS[rule](GRID, centre)] @ slopes.T).max(axis=0) + 1)

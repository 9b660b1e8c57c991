import numpy as np
import pytest
from scipy.optimize import linprog

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.sifting import is_wide
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_program_has_the_optimum_and_prices_of_the_whole(seed):
    random, builder = np.random.default_rng(seed), ProgramBuilder()
    matrix = random.uniform(-0.2, 1, (8, 5000)) * (random.uniform(size=(8, 5000)) < 0.4)
    lower, upper = random.choice([0, -1e-3], 5000), random.choice([0.5, 2], 5000)
    cost, needs = random.uniform(-0.01 * (seed % 2), 1, 5000), random.uniform(1, 10 ** (1 + seed % 3), 8) / 2
    columns = builder.add_columns(5000, lower, upper)
    builder.add_rows(Rows.of_matrix(-matrix, columns) + needs)
    builder.cost = Rows.of_matrix(cost[None], columns)
    found, whole = (
        solve_program(builder.program(), SolveControl()),
        linprog(cost, -matrix, -needs, bounds=np.c_[lower, upper]),
    )
    assert is_wide(builder.program()) and found.cost == pytest.approx(whole.fun) == pytest.approx(cost @ found.point)
    assert found.multipliers == pytest.approx(-whole.ineqlin.marginals, abs=1e-7)

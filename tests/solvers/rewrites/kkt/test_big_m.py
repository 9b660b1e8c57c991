"""The KKT conditions as a MILP against an LP, and against KKT points listed by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.tiny_programs import affine, extent, holding, is_feasible

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.rewrites.kkt.big_m import add_kkt_milp, faces_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter


def kkt_milp(region, gradient, cost_range):
    work, x = Rewriter(region), np.arange(region.width)
    value = add_kkt_milp(work, faces_of(region, row_maxima(SolveControl())), x, gradient, cost_range)
    assert work.program().is_linear
    return work.program(), value


@pytest.mark.parametrize("seed", range(5))
def test_for_a_linear_cost_its_value_is_the_optimum(seed):
    random, builder = np.random.default_rng(seed), ProgramBuilder()
    matrix, cost = random.normal(size=(3, 4)), random.normal(size=4)
    builder.add_rows(affine(matrix, builder.add_columns(4, -1, 2), [-1, -1, 0]), [False, False, True])
    program, value = kkt_milp(builder.program(), Rows.of_numbers(cost), 3 * np.abs(cost).sum())
    least = linprog(cost, matrix[:2], [1, 1], matrix[2:], [0], bounds=(-1, 2)).fun
    assert extent(program, value) == pytest.approx([least] * 2, abs=1e-6)
    assert program.integer.sum() <= 2 + 8  # none for the equality


def test_a_concave_cost_keeps_every_kkt_point_and_no_other():
    builder = ProgramBuilder()
    x = builder.add_variables(1, -1, 2)
    program, _ = kkt_milp(builder.program(), x * -2.0, 4 * 3)
    assert [at for at in np.arange(-1, 2.1, 0.5) if is_feasible(holding(program, 0, at))] == [-1, 0, 2]

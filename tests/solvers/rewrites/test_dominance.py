from dataclasses import replace

import numpy as np
import pytest
from support.models import compiled
from support.programs import optimum

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.dominance import dominant_bounds, variable_upper_bounds


@pytest.mark.parametrize("seed", range(20))
def test_an_optimum_is_kept(seed):
    random = np.random.default_rng(seed)
    matrix, costs = random.integers(-3, 4, (4, 6)) * (random.random((4, 6)) < 0.5), random.integers(-2, 3, 6)
    rows = Rows.of_matrix(matrix, np.arange(6)) - matrix @ random.uniform(-1, 1, 6)
    cost = Rows.of_matrix(costs[None], np.arange(6))
    program = Program(np.full(6, -9.0), np.full(6, 9.0), np.zeros(6, bool), cost, rows, np.arange(4) < seed % 2)
    lower, upper = dominant_bounds(program, costs >= 0, costs <= 0)
    assert optimum(replace(program, lower=lower, upper=upper)).cost == pytest.approx(optimum(program).cost, abs=1e-6)


def test_a_shipment_is_held_to_its_demand_at_an_open_site():
    program = compiled("""var open binary
    var ship[1..2] >= 0
    minimize cost: 50 * open + sum(ship)
    constraint room: sum(ship) <= 100 * open
    constraint served[j in 1..2]: ship[j] >= 3 * j""").program
    rows = variable_upper_bounds(program, ~program.integer)
    assert rows.dense(np.arange(3)).tolist() == [[-3, 1, 0], [-6, 0, 1]]
    builder = ProgramBuilder(program)
    builder.add_rows(rows)
    assert optimum(builder.program().relaxed()).cost == pytest.approx(59)

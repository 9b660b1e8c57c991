import numpy as np
import pytest
from support.models import compiled
from support.programs import optimum

from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.dispatch.parts import solve_by_parts

SACKS = """var take[1..3, 1..8] binary
var spare in [1, 2]
minimize cost: 7 + spare - sum((2 + sin(k * i)) * take[k, i] for k in 1..3, i in 1..8)
constraint load[k in 1..3]: sum((2 + cos(k + i)) * take[k, i] for i in 1..8) <= 7"""


def test_independent_knapsacks_are_solved_one_by_one():
    program, widths = compiled(SACKS).program, []
    found = solve_by_parts(program, lambda part: widths.append(part.width) or optimum(part))
    assert widths == [9, 8, 8]
    assert found.cost == pytest.approx(optimum(program).cost) == program.cost.at(found.point)[0]


def test_bounds_past_the_budget_are_infinite():
    program, rows = compiled(SACKS).program.relaxed(), Rows.of_columns([24])
    assert row_maxima(SolveControl())(program, rows) == [2]
    assert row_maxima(SolveControl(), seconds=-1.0)(program, rows) == [np.inf]

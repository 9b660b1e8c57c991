"""The joint KKT conditions against equilibria in closed form."""

import numpy as np
import pytest
from support.models import compiled
from support.tiny_programs import affine, extent, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.solvers.rewrites.kkt.joint import add_joint_kkt, nonlinear_rows


def cournot(unit=1.0, capacity=None):
    """Two firms with unit costs 1 and 4, at the price 13 - q1 - q2."""
    builder = ProgramBuilder()
    q = builder.add_columns(2, 0, 20)
    costs = Rows.of_columns(q) * affine(np.ones((2, 2)), q, [1 - 13, 4 - 13]) * unit
    if capacity is not None:
        builder.add_rows(affine([8, 8], q, -8 * capacity))
    binds = np.full(builder.height, ALL)
    level = Level(builder.program(), np.arange(2), costs.merged(), binds, np.ones(2), np.arange(2))
    return builder, add_joint_kkt(builder, level)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_only_point_is_the_nash_equilibrium_in_any_units(unit):
    program = cournot(unit)[0].program()
    for firm, quantity in enumerate([(13 - 2 * 1 + 4) / 3, (13 - 2 * 4 + 1) / 3]):
        assert extent(program, Rows.of_columns([firm])) == pytest.approx([quantity] * 2, abs=1e-6)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_shared_constraint_has_one_multiplier_in_the_models_units(unit):
    builder, system = cournot(unit, capacity=5)
    point = optimum(builder.program()).point
    assert point[:2] == pytest.approx([4, 1])  # 2 q1 + q2 + m = 12 and q1 + 2 q2 + m = 9, with m = 3
    assert system.multipliers.at(point) == pytest.approx([3 * unit / 8])
    assert system.identities().at(point) == pytest.approx(0, abs=1e-7)


def test_a_field_gives_the_solution_of_its_variational_inequality():
    builder = ProgramBuilder()
    z = builder.add_columns(2, 0, 5)
    field = affine([[1, 2], [-2, 1]], z, [-1, 4])  # zero in z1 at (1, 0), and positive in z2
    add_joint_kkt(builder, Level.single(builder.program(), np.ones(2, bool)), field=(Rows.of_columns(z), field))
    assert optimum(builder.program()).point[:2] == pytest.approx([1, 0], abs=1e-7)


def test_kinks_and_parameters_leave_a_row_linear():
    lines = ("abs(y) <= 1", "x * y <= 1", "y^2 <= 1", "exp(y) <= 2", "exp(x) + y <= 2")
    program = compiled("var x\nvar y\n" + "".join(f"constraint c{k}: {c}\n" for k, c in enumerate(lines))).program
    level = Level.single(program, np.arange(program.width) == 1)
    assert nonlinear_rows(level, program.rows).tolist() == [False, False, True, True, False]

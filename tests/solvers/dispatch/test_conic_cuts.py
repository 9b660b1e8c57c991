"""Outer approximation against enumeration of the integer, with each cone in closed form."""

from functools import partial

import numpy as np
import pytest
from support.tiny_programs import affine

from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.conic_cuts import solve_by_cuts
from saddlepoint.solvers.dispatch.dispatch import solve_program


def eigenvalue(n):
    return np.linalg.eigvalsh([[n, 2], [2, 3 - n]])[-1]


# A cone whose rows are matrix @ (n, t) + constant, and the least t in it.
CONES = {
    "psd": ([[-1, 1], [0, 0], [0, 0], [1, 1]], [0, -2, -2, -3], None, eigenvalue),
    "exponential": ([[0.5, 0], [0, 0], [0, 1]], [0, 1, 0], None, lambda n: np.exp(n / 2)),
    "power": ([[0, 1], [0, 0], [0.5, 0]], [0, 1, 0], np.array([1 / 3]), lambda n: abs(n / 2) ** 3),
}


def mixed_integer_conic(kind, reward, most=100):
    matrix, constant, exponents, _ = CONES[kind]
    builder = ProgramBuilder()
    columns = builder.add_columns(2, [-3, -100], [5, most], [True, False])
    builder.cones.append(Cones(kind, affine(matrix, columns, constant), np.array([len(constant)]), exponents))
    builder.cost = affine([-reward, 1], columns)
    return builder.program()


def by_cuts(program, is_convex, control=None):
    def solve_master(master):
        assert master.is_linear
        return solve_program(master, SolveControl())

    solve_subproblem = partial(solve_program, control=SolveControl())
    return solve_by_cuts(program, control or SolveControl(), solve_master, solve_subproblem, is_convex)


@pytest.mark.parametrize("is_convex", [True, False], ids=["with subproblems", "by separation alone"])
@pytest.mark.parametrize("reward", [0.3, 0.9])
@pytest.mark.parametrize("kind", CONES)
def test_the_optimum_and_every_bound_on_the_way(kind, reward, is_convex):
    least, bounds = min(CONES[kind][-1](n) - reward * n for n in range(-3, 6)), []
    control = SolveControl(on_bounds=lambda lower, *_: bounds.append(lower))
    found = by_cuts(mixed_integer_conic(kind, reward), is_convex, control)
    assert found.status is Status.OPTIMAL and found.cost == pytest.approx(least, abs=1e-5)
    assert max(bounds) <= least + 1e-7


def test_a_cone_with_only_fractional_points_is_infeasible():
    assert eigenvalue(1.5) < 3.53 < min(eigenvalue(1), eigenvalue(2))
    assert by_cuts(mixed_integer_conic("psd", 0, most=3.53), True).status is Status.INFEASIBLE

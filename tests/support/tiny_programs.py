"""Short ways to build and solve a `Program` in tests of single rewrites."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program


def affine(matrix, columns, constant=0.0):
    """The rows `matrix @ x[columns] + constant`."""
    return Rows.of_matrix(np.atleast_2d(np.asarray(matrix, float)), np.asarray(columns)) + np.asarray(constant, float)


def quadratic(matrix, columns):
    """The one row x' matrix x."""
    return Rows.of_terms(1, 0, columns[:, None], matrix, columns[None]).merged()


def optimum(program, cost=None):
    found = solve_program(program if cost is None else replace(program, cost=cost), SolveControl())
    assert found.status is Status.OPTIMAL
    return found


def holding(program, columns, values):
    """The program with those columns bounded to those values."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns] = upper[columns] = values
    return replace(program, lower=lower, upper=upper)


def is_feasible(program):
    status = solve_program(replace(program, cost=Rows.of_numbers([0.0])), SolveControl()).status
    assert status in (Status.OPTIMAL, Status.INFEASIBLE)
    return status is Status.OPTIMAL


def extent(program, row):
    """The least and the most that a row can be."""
    return optimum(program, row).cost, -optimum(program, -row).cost

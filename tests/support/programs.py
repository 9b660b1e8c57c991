"""Short ways to build, solve and probe a `Program` in the tests of rewrites."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program


def box(*bounds):
    """A builder, and then a column for each pair of bounds."""
    builder = ProgramBuilder()
    return builder, *(builder.add_variables(1, low, high) for low, high in bounds)


def optimum(program):
    solution = solve_program(program, SolveControl())
    assert solution.status is Status.OPTIMAL
    return solution


def least(program, cost, at=()):
    """The least of that cost, with the first columns fixed `at` those values."""
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[: len(at)] = upper[: len(at)] = at
    return optimum(replace(program, cost=cost, lower=lower, upper=upper)).cost


def one_group(count):
    return np.zeros(count, np.int64)

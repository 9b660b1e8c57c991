"""The backend for LPs and MILPs: HiGHS, with sifting, interior point or projected states where the shape suits."""

import numpy as np

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Step
from saddlepoint.solvers.backends.backend import Feature, branch_and_bound_step
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.backends.lazy_rows import solve_projected
from saddlepoint.solvers.backends.sifting import is_wide, solve_by_sifting
from saddlepoint.solvers.core.control import SolveControl

_LEAST_FREE, _LEAST_FREE_SHARE = 2_000, 0.1


def solve_linear(program: Program, control: SolveControl) -> Solution:
    if is_wide(program) and (solution := solve_by_sifting(program, control)):
        return solution
    if solution := solve_projected(program, control):
        return solution
    solver = LinearSolver(program, control)
    if suits_interior_point(program):
        solver.use_interior_point()
    return solver.solve()


def suits_interior_point(program: Program) -> bool:
    """Many free columns that cost nothing and that no equation defines, as the slopes of a decision rule are.

    Presolve cannot remove them, and the simplex method must pivot each one in, through degenerate steps.
    """
    is_loose = np.isinf(program.lower) & np.isinf(program.upper) & program.used()
    is_loose[program.cost.left] = False
    is_loose[program.rows.left[program.equal[program.rows.row]]] = False
    return is_loose.sum() >= max(_LEAST_FREE, _LEAST_FREE_SHARE * program.width) and not program.integer.any()


def explain(features: Feature) -> Step:
    if Feature.INTEGERS in features:
        return branch_and_bound_step("on HiGHS")
    return Step(
        "Simplex method on HiGHS",
        "The program is linear, so a corner with no better neighbour is the best of all.",
    )

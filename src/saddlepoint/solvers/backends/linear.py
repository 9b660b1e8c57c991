"""The backend for LPs and MILPs: HiGHS, by sifting where an LP is very wide."""

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Step
from saddlepoint.solvers.backends.backend import Feature, branch_and_bound_step
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.backends.sifting import is_wide, solve_by_sifting
from saddlepoint.solvers.core.control import SolveControl


def solve_linear(program: Program, control: SolveControl) -> Solution:
    if is_wide(program) and (solution := solve_by_sifting(program, control)):
        return solution
    return LinearSolver(program, control).solve()


def explain(features: Feature) -> Step:
    if Feature.INTEGERS in features:
        return branch_and_bound_step("on HiGHS")
    return Step(
        "Simplex method on HiGHS",
        "The program is linear, so a corner with no better neighbour is the best of all.",
    )

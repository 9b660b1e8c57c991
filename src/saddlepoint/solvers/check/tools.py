"""What the check is handed, since it may import no solver, rewrite or method."""

from collections.abc import Callable
from dataclasses import dataclass

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.result import Status


@dataclass(frozen=True)
class Tools:
    """Whatever these return is a lead: a point counts only once the check has evaluated it as written."""

    solve: Solver
    search: Solver  # the same with a short time limit, for seeking a counterexample
    solve_near: Callable[[Program, Floats], Solution]  # as `solve`, given a point that may well be the best
    solve_locally: Callable[[Program, Floats], Floats]  # from that start, to wherever a local solver ends
    solve_otherwise: Solver  # a second opinion, from another solver or with other settings
    solve_again: Callable[[Problem], tuple[Status, float]]  # a second opinion on a whole model, with its bound
    list_vertices: Callable[[Problem, int], Floats | None]  # of the uncertainty set, if there are at most that many
    is_linear: Callable[[Program], bool]  # once convex kinks are written as rows, so that copies can share a solve
    tolerance: float
    seed: int
    row_units: Floats  # those that the method worked in, which can only make the check stricter
    cost_unit: float

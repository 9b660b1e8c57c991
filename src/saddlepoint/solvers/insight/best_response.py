"""One player's best response, quickly enough to draw a curve of them.

A smooth player who is neither quadratic nor convex by the composition rules gets the best of three local searches,
which may miss the global minimum. Any other is solved globally.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status
from saddlepoint.model.games.levels import Level, best_response_problem
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.subproblems import DIVERGED_SEARCH
from saddlepoint.solvers.rewrites.convexity import convex_by_rules
from saddlepoint.solvers.rewrites.gradients import SMOOTH


def _is_searched_locally(single: Level) -> bool:
    """A global solve of such a player can take a second for each point."""
    has_gradients = all(part.function in SMOOTH for part in single.definitions)
    is_hard = not single.is_quadratic and not convex_by_rules(single).all()
    return has_gradients and is_hard and not single.program.integer[single.own].any()


def quick_best_response(single: Level, point: Floats, run: Run) -> Floats | None:
    program = best_response_problem(single, point).program
    if _is_searched_locally(single):
        current = np.pad(np.where(single.own, point, 0.0), (0, program.width - len(point)))
        near_bounds = (
            np.where(np.isfinite(bound), (3 * bound + current) / 4, current) for bound in (program.lower, program.upper)
        )
        minima = []
        for start in (current, *near_bounds):
            end = solve_local_nlp(program, evaluate_definitions(program, start), run.control)
            end = evaluate_definitions(program, end)
            if is_feasible_point(program, end) and np.abs(end).max() < DIVERGED_SEARCH:
                minima.append(end)
        if minima:
            return min(minima, key=lambda minimum: program.cost.at(minimum)[0])
    found = run.solve(program)
    return found.point if found.status is Status.OPTIMAL else None

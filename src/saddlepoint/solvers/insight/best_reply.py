"""One player's best reply, quickly enough to draw a curve of them."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status
from saddlepoint.model.games.levels import Level, best_response_problem
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import SMOOTH


def is_searched_locally(single: Level) -> bool:
    """A global solve of a smooth player who is not proved convex can take a second for each point."""
    is_smooth = all(part.function in SMOOTH for part in single.definitions)
    is_hard = not single.is_quadratic and not convex_members(single).all()
    return is_smooth and is_hard and not single.program.integer[single.own].any()


def best_reply(single: Level, point: Floats, run: Run) -> Floats | None:
    program = best_response_problem(single, point).program
    if is_searched_locally(single):
        here = np.pad(np.where(single.own, point, 0.0), (0, program.width - len(point)))
        starts = [
            here,
            *(np.where(np.isfinite(end), (3 * end + here) / 4, here) for end in (program.lower, program.upper)),
        ]
        ends = [
            evaluate_definitions(program, solve_local_nlp(program, evaluate_definitions(program, start), run.control))
            for start in starts
        ]
        if sound := [end for end in ends if holds(program, end) and np.abs(end).max() < 1e9]:
            return min(sound, key=lambda end: program.cost.at(end)[0])
    found = run.solve(program)
    return found.point if found.status is Status.OPTIMAL else None

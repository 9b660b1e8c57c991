"""Best-first branch and bound over conic relaxations.

A lifted dual's prices have no bounds, and on such cones SCIP's outer approximation can stall for good, where an
interior-point method solves each relaxation at once.
"""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import numpy as np

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.solvers.dispatch.dispatch import solve_lowered
from saddlepoint.solvers.framework.run import Run


def branch_on_cones(program: Program, run: Run) -> Solution | None:
    """None if some relaxation is unbounded or is not settled."""
    best, order, whole = Solution(Status.INFEASIBLE), count(), np.flatnonzero(program.integer)
    nodes, least_closed = [(-np.inf, next(order), program.lower, program.upper)], np.inf

    def relax(lower: np.ndarray, upper: np.ndarray) -> Solution:
        return solve_lowered(replace(program.relaxed(), lower=lower, upper=upper), run.control.quiet())

    def is_closed(bound: float) -> bool:
        return best.point is not None and bound >= best.cost - run.control.tolerance / 2 * size_of(best.cost)

    while nodes and not is_closed(nodes[0][0]):
        bound, number, lower, upper = heappop(nodes)
        found = relax(lower, upper)
        if halt := run.control.halted():
            return replace(best, status=halt, bound=min(bound, least_closed))
        if found.status is Status.INFEASIBLE:
            continue
        if found.status is not Status.OPTIMAL or found.point is None:
            return None
        values = found.point[whole].clip(lower[whole], upper[whole])
        misses = np.abs(values - values.round())
        if misses.max() <= ROUNDING or best.point is None or number % 8 == 0:  # rounding gives early plans
            low, high = lower.copy(), upper.copy()
            low[whole] = high[whole] = values.round()
            rounded = relax(low, high)
            best = rounded if rounded.status is Status.OPTIMAL and rounded.cost < best.cost else best
        if is_closed(found.cost) or not misses.any():
            least_closed = min(least_closed, found.cost)
            continue
        column, value = whole[misses.argmax()], values[misses.argmax()]
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = np.floor(value), np.ceil(value)
        heappush(nodes, (found.cost, next(order), lower, below))
        heappush(nodes, (found.cost, next(order), above, upper))
    bound = min(best.cost, least_closed, nodes[0][0] if nodes else np.inf)
    return replace(best, bound=bound) if is_closed(bound) or bound == np.inf else None

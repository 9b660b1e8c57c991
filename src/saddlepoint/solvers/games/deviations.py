"""Each member's best deviation, with the others standing still. Convex quadratic members share one solve."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.functions import completed
from saddlepoint.model.levels import Alone, Level, alone
from saddlepoint.model.program import Solver
from saddlepoint.model.quadratics import is_convex
from saddlepoint.model.result import Status
from saddlepoint.model.tolerances import ROUNDING
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.feasibility import forgiven


def allowances(level: Level, point: Floats, tolerance: float) -> Floats:
    """The gain that rounding and the tolerance explain, in each member's own units."""
    largest = _largest(level)
    sizes = np.maximum(np.abs(level.costs.at(point)), 1e-3 * np.maximum(level.costs.magnitude(point), 10 * largest))
    return np.asarray(max(tolerance / 2, 10 * ROUNDING) * np.maximum(sizes, np.minimum(largest, 1.0)))


def _largest(level: Level) -> Floats:
    largest = largest_coefficients(level.costs)
    return np.where(largest > 0, largest, 1.0)


def deviations(level: Level, point: Floats, solve: Solver) -> tuple[Floats, Floats]:
    """Each member's gain, which is NaN if it could not be found, and the point with every member's best choice."""
    found = alone(level, point, give=forgiven(level.program, point))
    program = found.program
    is_easy = not (program.definitions or program.integer.any()) and program.rows.is_affine
    if level.count == 1 or (is_easy and is_convex(found.costs).all()):
        gains, best = _solved(level, found, point, solve)
        if level.count == 1 or np.isfinite(gains).all():
            return gains, best
    parts = [deviations(level.only(member), point, solve) for member in range(level.count)]
    best = np.array([part[1] for part in parts])[level.member.clip(0), np.arange(len(point))]
    return np.concatenate([part[0] for part in parts]), np.where(level.own, best, point)


def _solved(level: Level, found: Alone, point: Floats, solve: Solver) -> tuple[Floats, Floats]:
    program, units = found.program, _largest(level)
    here = completed(program, np.pad(np.where(level.own, point, 0), (0, program.width - len(point))))
    units = np.minimum(units, 1.0) if level.count == 1 else units
    best = solve(replace(program, cost=(found.costs * (1 / units)).total().merged()))
    if best.status is not Status.OPTIMAL or best.point is None:
        return np.full(level.count, np.inf if best.status is Status.UNBOUNDED else np.nan), point
    least = found.costs.at(completed(program, best.point))
    return (found.costs.at(here) - least).clip(0), np.where(level.own, best.point[: len(point)], point)

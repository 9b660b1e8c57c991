"""Points that meet a game's KKT conditions, by local methods from several starts. A failure proves nothing.

Newton's method from the model's start comes first, as that start may choose among the equilibria. It can jam where the
conditions are not monotone, as in an exchange economy, and there an interior path does better (Dreves et al.).
"""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.solvers.complementarity.interior import INTERIOR, follow_central_path
from saddlepoint.solvers.complementarity.newton import NEWTON, smoothing_newton
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem

_RANDOM_STARTS = 10
_REACH = 2 * UNIT  # of another start from the model's own
_MANY = 100  # decisions, from which a jam costs more than the interior path


def local_solutions(problem: Problem, mcp: Program, system: KktSystem, run: Run) -> Iterator[tuple[Step, Floats]]:
    """Each with the step that found it."""
    return ((step, point) for step, point in _attempts(problem, mcp, system, run) if point is not None)


def _attempts(problem: Problem, mcp: Program, system: KktSystem, run: Run) -> Iterator[tuple[Step, Floats | None]]:
    lower, upper, control = problem.program.lower, problem.program.upper, run.control
    start = np.nan_to_num(problem.start).clip(lower, upper)
    low, high = np.maximum(lower, start - _REACH), np.minimum(upper, start + _REACH)
    multipliers = np.zeros(mcp.width)  # without its multiplier, a curved constraint is missing from the first step
    multipliers[system.conditions.multipliers[system.is_nonlinear]] = UNIT

    def completed(decisions: Floats) -> Floats:
        return np.concatenate([decisions, multipliers[len(decisions) :]])

    centre = completed((low + high) / 2)  # clear of a pole on the bounds, such as a price at no output
    is_linear = system.is_affine and not (system.is_nonlinear.any() or system.stationarity.touching(mcp.defined).any())
    is_path_first = not is_linear and len(system.columns) >= _MANY and not start.any()
    if is_path_first:
        yield INTERIOR, follow_central_path(mcp, centre, control, UNIT)
    yield NEWTON, smoothing_newton(mcp, np.pad(start, (0, mcp.width - len(start))), control)
    if is_linear:  # branching is then quick, and decides
        return
    if not is_path_first:
        yield INTERIOR, follow_central_path(mcp, centre, control, UNIT)
    yield NEWTON, smoothing_newton(mcp, centre, control)
    random = np.random.default_rng(control.seed)
    for number in range(_RANDOM_STARTS):
        is_wide = np.isfinite(upper - lower) & (number % 2 == 0)
        least, most = np.where(is_wide, lower, low), np.where(is_wide, upper, high)
        drawn = least + (most - least) * random.uniform(size=len(start)) ** 2
        yield NEWTON, smoothing_newton(mcp, completed(drawn), control)

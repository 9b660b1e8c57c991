"""Whose problem is convex in its own decisions, whatever the others do within their bounds."""

from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.functions import FUNCTIONS, Range
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level, best_response_problem
from saddlepoint.solvers.rewrites.monotonicity import Pressure
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_MOST_EXAMINED = 300  # nonlinear members, each of which takes a pass over the model


@lru_cache(maxsize=4)
def convex_members(level: Level) -> Mask:
    """With whole numbers held.

    For quadratics the answer is exact; otherwise False means only that there is no proof.
    """
    if level.is_quadratic:
        found = best_response_problem(level, np.zeros(level.program.width))
        rows = found.program.rows
        bent = rows.quadratic() & (found.program.equal | ~is_convex(rows))
        culprits = level.member[rows.products().left[bent[rows.products().row]]]
        return is_convex(found.costs) & ~np.isin(np.arange(level.count), culprits)
    if level.count > _MOST_EXAMINED:
        return np.zeros(level.count, bool)
    level = level.inlined()
    bounds = propagate_bounds(level.program.keeping(np.zeros(len(level.binds), bool)))
    return np.array([_is_composed(level.only(member), bounds) for member in range(level.count)], bool)


def _is_composed(level: Level, bounds: Range) -> bool:
    """By the rules of composition, with the others' decisions as coefficients whose signs the bounds decide."""
    program = level.program
    live, pressure = program.dependents(level.own & ~program.integer), Pressure(program, bounds)

    def bends_well(rows: Rows, down: Mask, up: Mask) -> bool:
        pairs = rows.keeping(live[rows.left] & live[rows.right] & (rows.right != NONE)).products()
        is_right = (~down | is_convex(pairs)) & (~up | is_convex(-pairs))
        return bool(is_right.all() and not pairs.touching(program.defined).any())

    rules = level.binds != NONE
    rows, equal = Rows.stacked([level.costs, program.rows[rules]]), np.append(False, program.equal[rules])
    pressure.push(rows, np.ones(len(rows), bool), equal)
    if not bends_well(rows, np.ones(len(rows), bool), equal):
        return False
    for part in (part.only(live[part.columns]) for part in reversed(level.definitions) if live[part.columns].any()):
        down, up = pressure.on(part.columns)
        shape = FUNCTIONS[part.function].shape(*pressure.ranges(part.arguments), part)
        if ((down & ~shape.convex) | (up & ~shape.concave)).any():
            return False
        pressure.pass_through(part, shape, down, up)
        if not bends_well(part.arguments, down[part.group], up[part.group]):
            return False
    return True

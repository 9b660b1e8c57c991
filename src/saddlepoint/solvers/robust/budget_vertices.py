"""Budget sets, at whose vertices every unknown takes one of a few values."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.robust.region import Hindsight, Region

_MOST_VALUES = 20


def vertex_levels(region: Region) -> list[Floats] | None:
    """The values that each unknown can have at a vertex, or None if the set is not of this kind.

    The kind: boxes, and budgets of which every unknown can use up the same amount. At a vertex all but one use none
    or all of that, and one takes the remainder. Whole unknowns with few values will do as well.
    """
    shape = region.uncertainty_set.shape
    if isinstance(region, Hindsight) or not region.program.is_linear:
        return None
    if shape.others:
        is_few = region.program.integer[: region.size].all() and (region.high - region.low <= _MOST_VALUES).all()
        return [np.arange(*ends) for ends in zip(region.low, region.high + 1, strict=True)] if is_few else None
    budget_set, part = shape.budget_set, shape.part[: shape.size]
    uses, units = budget_set.reach * budget_set.rate, np.zeros(len(budget_set.room))
    np.maximum.at(units, part, uses.max(axis=0))
    if not np.allclose(uses, units[part] * (uses > 0), rtol=EXACT, atol=0):
        return None
    share = (budget_set.room / np.where(units > 0, units, 1) % 1)[part]
    moves = budget_set.reach * np.array([[1.0], [-1.0]])
    partly = np.where((uses > 0) & (share > EXACT) & (share < 1 - EXACT), share * moves, moves)
    resting = np.where(units[part] > 0, 0.0, moves[0])
    return [np.unique(values) for values in (budget_set.base + np.vstack([moves, partly, resting])).T]

"""The few values that a parameter takes at the vertices of a budget set (Bertsimas and Sim).

    W = {w in a box : sum_j |w_j - base_j| / reach_j <= budget}

At a vertex every parameter but one uses none or all of its reach, and that one takes the budget's
fractional part. So binaries can enumerate the vertices.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.robust.region import HindsightRegion, Region

_MOST_VALUES = 20  # of one integer parameter


def vertex_levels(region: Region) -> list[Floats] | None:
    """The values that each parameter can have at a vertex, or None for another kind of set.

    It takes boxes, budgets of which every parameter can use the same amount, and small integer sets.
    """
    shape = region.uncertainty_set.shape
    if isinstance(region, HindsightRegion) or not region.program.is_linear:
        return None
    if shape.others:
        is_integer = region.program.integer[: region.size].all()
        if not (is_integer and (region.high - region.low <= _MOST_VALUES).all()):
            return None
        return [np.arange(*ends) for ends in zip(region.low, region.high + 1, strict=True)]
    budgets, part = shape.budget_set, shape.part[: shape.size]
    uses, full_use = budgets.reach * budgets.rate, np.zeros(len(budgets.room))
    np.maximum.at(full_use, part, uses.max(axis=0))
    if not np.allclose(uses, full_use[part] * (uses > 0), rtol=EXACT, atol=0):
        return None
    fraction = (budgets.room / np.where(full_use > 0, full_use, 1) % 1)[part]
    full = budgets.reach * np.array([[1.0], [-1.0]])
    is_fractional = (uses > 0) & (fraction > EXACT) & (fraction < 1 - EXACT)
    partial = np.where(is_fractional, fraction * full, full)
    resting = np.where(full_use[part] > 0, 0.0, full[0])
    levels = budgets.base + np.vstack([full, partial, resting])
    return [np.unique(values) for values in levels.T]

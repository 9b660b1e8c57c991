"""A chance constraint on one unknown of a known law, by its quantiles.

    P(a(x) xi + b(x) <= 0) >= 1 - alpha   <=>   a(x) q + b(x) <= 0

where q is the upper alpha quantile if a(x) >= 0, and the lower one otherwise. For alpha below a half that is the
larger of two linear rows, whatever the sign.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import Independent
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.shorthands import positions_in
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_STEP = Step(
    "The quantile of the law",
    "The relation holds one unknown, and fails only beyond some level of it. So it holds with the chance asked for "
    "exactly when it holds at that law's quantile.",
    formula=r"a(x)\, F^{-1}(1 - \alpha) + b(x) \le 0",
)


def held_unknowns(dro: DroModel, rows: Rows) -> Ints:
    return np.flatnonzero(np.isin(dro.uncertain_columns, rows.columns()))


def fits(dro: DroModel, ambiguity: Independent, row: Rows) -> bool:
    held = held_unknowns(dro, row)
    return len(row) == len(held) == 1 and ambiguity.law_of(int(held[0])) is not None


def add_chance(work: Rewriter, dro: DroModel, ambiguity: Independent, row: Rows, alpha: float) -> Rows:
    """A row that is at most zero just when this one is, with a chance of 1 - alpha."""
    low, high = ambiguity.quantiles(int(held_unknowns(dro, row)[0]), alpha)
    at_low, at_high = (row.fixed(dro.uncertain, np.full(dro.program.width, end)).merged() for end in (low, high))
    least, most = work.ranges((at_high - at_low).merged())
    sign = 1.0 if low <= high else -1.0
    with work.step(_STEP):
        if least[0] >= 0 or most[0] <= 0:
            value = at_high if (least[0] >= 0) == (sign > 0) else at_low
        else:
            value = work.define("max", Rows.stacked([at_low, at_high]) * sign, np.zeros(2, np.int64)) * sign
        top = work.add_variables(1)
        work.add_rows(value - top)
    return top


def failure_chance(dro: DroModel, ambiguity: Independent, row: Rows, point: Floats, is_negated: bool) -> float:
    """Of the row being above zero for that first stage. Rounding counts for the relation as it was written."""
    place = int(held_unknowns(dro, row)[0])
    forgiven = ROUNDING * float(size_of(row.magnitude(point))[0]) * (-1 if is_negated else 1)
    line = row.mapped(positions_in(dro.uncertain), point).merged()
    slope, offset = float(line.value.sum()), float(line.constant[0])
    if abs(slope) * np.linalg.norm(ambiguity.moments.root[place]) <= abs(forgiven):
        return float(offset + slope * ambiguity.moments.mean[place] > forgiven)
    above = ambiguity.chance_above(place, (forgiven * ambiguity.has_atoms(place) - offset) / slope)
    return above if slope > 0 else 1 - above

"""Bounds that cut off feasible points but never every optimum (dual bound strengthening), and what follows from them.

If lowering x_j costs nothing, x_j need never exceed the value at which all the rows that it helps hold
whatever the other columns are. A shipment, for one, need not exceed the demand that it serves.

Where a binary z = 0 forces y = 0, as in sum_j a_j y_j <= K z, a bound y_j <= u_j gives the variable upper bound

    y_j <= u_j z

which is much tighter in the LP relaxation. Both are for linear programs.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally, totals
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.intervals import term_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_PASSES = 2
_WORTHWHILE = 0.9  # of K: the most that a_j u_j may be, for its own row to add something


def dominant_bounds(program: Program, may_fall: Mask, may_rise: Mask) -> Range:
    """With FBBT. `may_fall` marks the continuous columns that cost no more when lower, and `may_rise` when higher."""
    rows = Rows.stacked([program.rows, -program.rows[program.equal]]).merged()
    mirrored = replace(rows, value=-rows.value)
    lower, upper = propagate_bounds(program)
    for _ in range(_PASSES):
        upper = np.where(may_fall, _most_needed(rows, lower, upper), upper)
        lower = np.where(may_rise, -_most_needed(mirrored, -upper, -lower), lower)
        lower, upper = propagate_bounds(program, (lower, upper))
    return lower, upper


def _most_needed(rows: Rows, lower: Floats, upper: Floats) -> Floats:
    most = term_ranges(rows, lower, upper)[1]
    is_open = np.isinf(most)
    finite = np.where(is_open, 0.0, most)
    others = (rows.constant + totals(rows.row, finite, len(rows)))[rows.row] - finite
    others[tally(rows.row[is_open], len(rows))[rows.row] > is_open] = np.inf
    helps, needed = rows.value < 0, lower.copy()
    np.maximum.at(needed, rows.left[helps], others[helps] / -rows.value[helps])
    return np.where(np.isfinite(needed), np.minimum(needed, upper), upper)


def variable_upper_bounds(program: Program, own: Mask) -> Rows:
    """The rows y_j - u_j z for the columns `own`, which must stand in no other row than the program's."""
    rows = program.rows[~program.equal & (program.rows.constant == 0)].merged()
    is_switch = program.binary[rows.left] & (rows.value < 0)
    is_load = (program.lower[rows.left] >= 0) & (rows.value > 0)
    is_switched = tally(rows.row[is_switch], len(rows)) == 1
    is_switched &= (tally(rows.row[is_load], len(rows)) == rows.lengths() - 1) & (rows.lengths() > 2)
    if not is_switched.any():
        return Rows.of_numbers([])
    switch, capacity = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    switch[rows.row[is_switch]], capacity[rows.row[is_switch]] = rows.left[is_switch], -rows.value[is_switch]
    costs = program.cost.weighted_coefficients(np.ones(1), program.width)
    upper = dominant_bounds(program, own & ~program.integer & (costs >= 0), np.zeros(program.width, bool))[1]
    loads = rows.keeping(is_load & is_switched[rows.row] & own[rows.left])
    loads = loads.keeping(loads.value * upper[loads.left] < _WORTHWHILE * capacity[loads.row])
    return Rows.of_columns(loads.left) - Rows.of_columns(switch[loads.row]) * upper[loads.left]

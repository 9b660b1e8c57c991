"""A linear recourse without what one first stage makes idle: closed sites, units that are off, slack ramps.

Only rows that hold no parameter tighten a bound, so the value Q(w) is the same at every w, infinite or not.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import extract_subprogram
from saddlepoint.solvers.rewrites.tightening import propagate_bounds


def presolve_recourse(program: Program, size: int) -> Program:
    """The first `size` columns are the parameters, and keep their places. Some scenario must have a recourse."""
    is_parameter = np.arange(program.width) < size
    lower, upper = propagate_bounds(program.keeping(~program.rows.touching(is_parameter)))
    is_fixed = (lower == upper) & ~is_parameter
    program = extract_subprogram(program, ~is_fixed, np.where(is_fixed, lower, 0.0))
    program = _singletons_as_bounds(program, size)
    least, most = row_ranges(program.rows, program.lower, program.upper)
    is_empty = program.rows.lengths() == 0
    is_slack = (most <= 0) & (~program.equal | (least >= 0))
    return program.keeping(~is_slack & ~is_empty)


def _singletons_as_bounds(program: Program, size: int) -> Program:
    has_parameter = program.rows.touching(np.arange(program.width) < size)
    is_single = (program.rows.lengths() == 1) & ~has_parameter
    singles, equal = program.rows[is_single], program.equal[is_single]
    ends, lower, upper = -singles.constant / singles.value, program.lower.copy(), program.upper.copy()
    caps, floors = equal | (singles.value > 0), equal | (singles.value < 0)
    np.minimum.at(upper, singles.left[caps], ends[caps])
    np.maximum.at(lower, singles.left[floors], ends[floors])
    # Bounds can cross by the rounding in the first stage.
    return replace(program.keeping(~is_single), lower=lower, upper=np.maximum(lower, upper))

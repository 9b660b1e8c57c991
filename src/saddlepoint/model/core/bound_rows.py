"""A program's bounds as rows: x - u <= 0 and l - x <= 0."""

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows


def bound_rows(program: Program, columns: Mask | bool = True) -> Rows:
    """One row, of one term, for each finite bound of those columns: the upper bounds, then the lower."""
    has_upper = np.flatnonzero(columns & np.isfinite(program.upper))
    has_lower = np.flatnonzero(columns & np.isfinite(program.lower))
    upper_rows = Rows.of_columns(has_upper) - program.upper[has_upper]
    lower_rows = -Rows.of_columns(has_lower) + program.lower[has_lower]
    return Rows.stacked([upper_rows, lower_rows])

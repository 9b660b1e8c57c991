"""Row scaling. Solvers' tolerances are absolute, so tiny or huge rows are brought nearer to 1."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.rows import Rows

_LARGEST_COEFFICIENT = 1e6


def largest_coefficients(rows: Rows) -> Floats:
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row, np.abs(rows.value))
    return largest


def scale_factors(rows: Rows, ceiling: float = _LARGEST_COEFFICIENT) -> Floats:
    """For each row, a factor that puts its largest coefficient between about 1 and `ceiling`.

    It is a power of two, which loses no digit.
    """
    largest = largest_coefficients(rows)
    largest[largest == 0] = 1
    target = np.clip(largest, 1, ceiling)
    return np.asarray(2.0 ** np.round(np.log2(target / largest)))

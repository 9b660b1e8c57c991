"""Solvers' tolerances are absolute, so rows and costs in tiny or huge units are brought near 1 first."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.rows import Rows


def largest_coefficients(rows: Rows) -> Floats:
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row, np.abs(rows.value))
    return largest


def factors(rows: Rows, ceiling: float = 1e6) -> Floats:
    """A power of two for each row, which loses no digit, that puts its largest coefficient between 1 and `ceiling`."""
    largest = largest_coefficients(rows)
    largest[largest == 0] = 1
    return np.asarray(2.0 ** np.round(np.log2(np.clip(largest, 1, ceiling) / largest)))

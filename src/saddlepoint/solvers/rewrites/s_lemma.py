"""A quadratic is nonnegative on a region if it is so everywhere after adding multiples of the region's rows.

With one row and a point strictly inside it, the converse holds too.
"""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.rows import Rows


def homogeneous(row: Rows, columns: Ints) -> Floats:
    """M such that the row is (1, x)' M (1, x)."""
    half = row.dense(columns) / 2
    return np.block([[row.constant[None], half], [half.T, symmetric_matrix(row, columns)]])


def add_nonnegative(
    builder: ProgramBuilder, matrix: Rows, region: Sequence[Floats] = (), equal: Mask | bool = False
) -> Ints:
    """Requires (1, x)' matrix (1, x) >= 0 wherever each of the region's forms is at most zero. Gives the multiples."""
    multiples = builder.add_columns(len(region), np.where(equal, -np.inf, 0))
    forms = Rows.of_matrix(np.reshape(region, (len(region), len(matrix))).T, multiples)
    builder.cones.append(Cones("psd", (matrix + forms).merged(), np.array([len(matrix)])))
    return multiples

"""The S-procedure: a sufficient condition for q0(x) >= 0 wherever all q_i(x) <= 0.

With q_i(x) = (1, x)' M_i (1, x), it is that

    M_0 + Σ λ_i M_i  is positive semidefinite,   λ >= 0 (free for an equality)

For one inequality with a strictly feasible point it is also necessary: that is the S-lemma.
M_0 may be affine in other columns. It adds the columns λ and one semidefinite cone.
"""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.rows import Rows


def homogenize(row: Rows, columns: Ints) -> Floats:
    """M such that the row is (1, x)' M (1, x)."""
    half = row.dense(columns) / 2
    return np.block([[row.constant[None], half], [half.T, symmetric_matrix(row, columns)]])


def add_s_procedure(
    builder: ProgramBuilder, matrix: Rows, region: Sequence[Floats] = (), equal: Mask | bool = False
) -> Ints:
    """`matrix` is M_0, row by row, and `region` has the M_i. Returns the columns λ."""
    multipliers = builder.add_columns(len(region), np.where(equal, -np.inf, 0))
    forms = Rows.of_matrix(np.reshape(region, (len(region), len(matrix))).T, multipliers)
    builder.cones.append(Cones("psd", (matrix + forms).merged(), np.array([len(matrix)])))
    return multipliers

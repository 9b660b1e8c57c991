"""The nonconvex side of a least eigenvalue, by the Rayleigh quotient.

    t >= lambda_min(M)   <=>   t >= <M, V>,  V = v v',  trace V = 1   for some vector v

M is symmetric, with affine entries. For a side of n it adds n columns v, n (n + 1) / 2 columns V with
a bilinear equation each, the trace, and one bilinear inequality. That is exact, and needs a global
solver.
"""

from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows

STEP = Step(
    "A least eigenvalue by its eigenvector",
    "The model gains from understating a least eigenvalue. That is the least value of the matrix along a unit vector, "
    "so the vector becomes a decision, and the value may not fall below the matrix along it.",
    formula=r"t \ge \lambda_{\min}(M) \iff \exists v : \; \|v\| = 1, \; t \ge v^\top M v",
)


def rayleigh_rows(builder: ProgramBuilder, definition: Definition) -> tuple[Rows, Mask]:
    """Adds v and V as columns. Returns the rows that tie them, and which of those are equations."""
    limits, ties = [], []
    for column, part in zip(definition.columns, definition.slices(), strict=True):
        side, value = isqrt(part.stop - part.start), Rows.of_columns([column])
        row, other = np.triu_indices(side)
        entries, is_diagonal = definition.arguments[part.start + row * side + other], row == other
        if side == 1:
            limits.append(entries - value)
            continue
        # v and -v give the same value, so the first entry may be nonnegative.
        vector = builder.add_variables(side, np.append(0.0, -np.ones(side - 1)), 1)
        lower, upper = np.where(is_diagonal, 0, -0.5), np.where(is_diagonal, 1, 0.5)
        outer = builder.add_variables(len(row), lower, upper)
        ties += [vector[row] * vector[other] - outer, outer[is_diagonal].total() - 1.0]
        limits.append((entries * outer * np.where(is_diagonal, 1.0, 2.0)).total() - value)
    rows = Rows.stacked([*limits, *ties]).merged()
    return rows, np.arange(len(rows)) >= len(limits)

"""The standard quadratic program (StQP), min x'Qx over the unit simplex, and copositivity.

Q is copositive if and only if the StQP's optimum is not negative. Deciding that is co-NP-complete, so
the cheap tests come first, and what they leave open goes to a MILP with a binary for each weight.
"""

from itertools import combinations

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE

_MOST_ENUMERATED = 10  # rows of a matrix whose principal submatrices are all examined
_MAGNIFICATION = 1e3  # of the MILP's cost, so that a solver's gap is no more than NOISE


def add_least_value(builder: ProgramBuilder, weights: Rows, matrix: Floats, form: str) -> Rows:
    """Returns a value that, when minimized, is x'Qx at the best weights. These must already lie in the simplex.

    kkt: every slope (Qx)_j is at least the value, and equal to it where x_j > 0.
    minimax: the value is at least every slope with x_j > 0, and so at least their mean, x'Qx.
    """
    count, least = len(matrix), _floor(matrix)
    value = builder.add_columns(1, least, matrix.diagonal().min())
    excess = Rows.of_matrix(matrix, np.arange(count)).substituted(weights) - Rows.of_columns(np.repeat(value, count))
    used = Rows.of_columns(builder.add_binaries(count))
    builder.add_rows(weights - used)
    builder.add_rows(excess + (used - 1.0) * (matrix.max(axis=1) - least))
    if form == "kkt":
        builder.add_rows(-excess)
    return Rows.of_columns(value)


def _floor(matrix: Floats) -> float:
    """With the least entry taken off, dropping what is not on the diagonal leaves a separable convex problem."""
    spare = matrix.diagonal() - matrix.min()
    return float(matrix.min() + (1 / (1 / spare).sum() if spare.all() else 0.0))


def is_copositive(matrix: Floats, solver: Solver | None = None) -> bool | None:
    """Whether x'Qx >= 0 for all x >= 0. None if that takes a search, and there is no solver."""
    matrix = (matrix + matrix.T) / 2
    if (matrix.diagonal() < 0).any() or (matrix[matrix.diagonal() == 0] < 0).any():
        return False
    kept = (matrix < 0).any(axis=1)
    scale = np.sqrt(matrix.diagonal()[kept])
    matrix = matrix[np.ix_(kept, kept)] / np.outer(scale, scale)
    if not kept.any() or np.linalg.eigvalsh(matrix)[0] >= -NOISE:
        return True
    matrix = np.minimum(matrix, 1.0)  # an entry above 1 never helps to make the form negative
    if (1 + matrix.min()) / 2 < -NOISE:  # the value midway along an edge of the simplex
        return False
    if len(matrix) <= _MOST_ENUMERATED:
        return not any(_has_negative_face(matrix, size) for size in range(3, len(matrix) + 1))
    if solver is None:
        return None
    point = solver(_stqp_milp(_MAGNIFICATION * matrix)).point
    assert point is not None
    weights = point[: len(matrix)].clip(0)
    return bool(weights @ matrix @ weights >= -NOISE)


def _has_negative_face(matrix: Floats, size: int) -> bool:
    """Kaplan's test on the principal submatrices of that size.

    A smallest one that is not copositive has a positive eigenvector for its least eigenvalue.
    """
    faces = np.array(list(combinations(range(len(matrix)), size)))
    submatrices = matrix[faces[:, :, None], faces[:, None, :]]
    weights = np.abs(np.linalg.eigh(submatrices)[1][:, :, 0])
    weights /= weights.sum(axis=1, keepdims=True)
    return bool((np.einsum("fi,fij,fj->f", weights, submatrices, weights) < -NOISE).any())


def _stqp_milp(matrix: Floats) -> Program:
    """Its first columns are the weights."""
    builder = ProgramBuilder()
    weights = builder.add_variables(len(matrix), 0, 1)
    builder.add_rows(weights.total() - 1.0, True)
    builder.cost = add_least_value(builder, weights, matrix, "minimax")
    return builder.program()

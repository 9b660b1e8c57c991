"""The least of x'Qx over the unit simplex as a MILP, and with it the test of whether Q is copositive."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows

_ROUNDING = 1e-9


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


def is_copositive(matrix: Floats) -> bool:
    """Whether x'Qx >= 0 for all x >= 0."""
    matrix = (matrix + matrix.T) / 2
    if (matrix.diagonal() < 0).any() or (matrix[matrix.diagonal() == 0] < 0).any():
        return False
    kept = (matrix < 0).any(axis=1)
    scale = np.sqrt(matrix.diagonal()[kept])
    matrix = matrix[np.ix_(kept, kept)] / np.outer(scale, scale)
    if not kept.any() or np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING:
        return True
    weights = _best_weights(np.minimum(matrix, 1.0))  # an entry above 1 never helps to make the form negative
    return bool(weights @ np.minimum(matrix, 1.0) @ weights >= -_ROUNDING)


def _best_weights(matrix: Floats) -> Floats:
    """The compiler may import no backend, so this one small MILP goes to scipy."""
    from scipy import optimize

    builder = ProgramBuilder()
    weights = builder.add_variables(len(matrix), 0, 1)
    builder.add_rows(weights.total() - 1.0, True)
    builder.cost = add_least_value(builder, weights, 1e3 * matrix, "minimax")
    program = builder.program()
    columns, limits = np.arange(program.width), -program.rows.constant
    rows = optimize.LinearConstraint(program.rows.dense(columns), np.where(program.equal, limits, -np.inf), limits)
    bounds = optimize.Bounds(program.lower, program.upper)
    found = optimize.milp(
        program.cost.dense(columns)[0], constraints=rows, integrality=1 * program.integer, bounds=bounds
    )
    return np.asarray(found.x, np.float64)[: len(matrix)].clip(0)

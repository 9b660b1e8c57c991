"""A piecewise-linear function of one or two variables as a MILP: the convex-combination (λ) model.

    x = Σ λ_k x_k,   t = Σ λ_k f_k,   Σ λ_k = 1,   λ >= 0,   λ is SOS2 along each axis

It adds a column for each breakpoint, keeps x within the table, and is exact. For an axis of n
pieces, SOS2 takes ⌈log2 n⌉ binaries by a Gray code (`log`, after Vielma and Nemhauser), or n
(`linear`). In two variables one more binary picks a triangle of the Union Jack triangulation.

`constant` is an approximation: a binary picks the piece, and t is the mean of its vertices' values.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows

_WEIGHTS = r"x = \sum_k \lambda_k x_k, \quad t = \sum_k \lambda_k f_k, \quad \sum_k \lambda_k = 1"
STEPS = {
    "log": Step(
        "Tables by Gray codes",
        "A point on a table is a mix of the corners of one piece. Neighbouring pieces get binary "
        "codes that differ in one digit, so that log₂ of the number of pieces in binaries is "
        "enough to pick one.",
        formula=_WEIGHTS,
    ),
    "linear": Step(
        "Tables by one binary a piece",
        "A point on a table is a mix of the corners of one piece, and one binary for each piece says which.",
        formula=_WEIGHTS,
    ),
    "constant": Step(
        "Tables as steps",
        "One binary for each piece says where the point lies, and the value is taken as level across that piece.",
        exact=False,
        formula=r"t = \sum_k \theta_k \bar f_k, \quad \sum_k \theta_k x_{k-1} \le x \le \sum_k \theta_k x_k",
    ),
}


def add_tables(builder: ProgramBuilder, definition: Definition, encoding: str) -> None:
    dimensions = 1 if definition.function == "piecewise" else 2
    tables = zip(definition.columns, definition.slices(), definition.parameter, strict=True)
    for column, part, count in tables:
        axes, table = grid_of(definition.arguments.constant[part], count, dimensions)
        inputs = definition.arguments[part.start + np.arange(dimensions)]
        if encoding == "constant":
            value = _add_steps(builder, inputs, axes, table)
        else:
            value = _add_convex_combination(builder, inputs, axes, table, encoding)
        builder.add_rows(value - Rows.of_columns([column]), True)


def _combination(weights: Ints, values: Floats) -> Rows:
    return Rows.of_terms(len(values), np.arange(len(values))[:, None], weights.ravel(), values)


def _add_convex_combination(
    builder: ProgramBuilder,
    inputs: Rows,
    axes: list[Floats],
    table: Floats,
    encoding: str,
) -> Rows:
    weights = builder.add_columns(table.size, 0, 1)
    places = np.indices(table.shape).reshape(len(axes), -1)
    builder.add_rows(Rows.of_columns(weights).total() - 1.0, True)
    breakpoints = np.array([axis[at] for axis, at in zip(axes, places, strict=True)])
    builder.add_rows(_combination(weights, breakpoints) - inputs, True)
    add_sos2 = _add_sos2_by_gray_code if encoding == "log" else _add_sos2_by_piece
    for axis, at in zip(axes, places, strict=True):
        add_sos2(builder, weights, at, len(axis) - 1)
    if len(axes) == 2:  # one triangle of the cell: its diagonal, and one of the other two vertices
        parity = places % 2
        one_side, other_side = parity[0] > parity[1], parity[0] < parity[1]
        _add_branching_bits(builder, weights, one_side[None], other_side[None])
    return _combination(weights, table.reshape(1, -1))


def _add_branching_bits(builder: ProgramBuilder, weights: Ints, with_one: Mask, with_zero: Mask) -> None:
    """A binary per row of the masks: the first mask's weights need it to be 1, and the second's 0."""
    bits = Rows.of_columns(builder.add_binaries(len(with_one)))
    builder.add_rows(Rows.of_matrix(with_one.astype(float), weights) - bits)
    builder.add_rows(Rows.of_matrix(with_zero.astype(float), weights) + bits - 1.0)


def _add_sos2_by_gray_code(builder: ProgramBuilder, weights: Ints, at: Ints, pieces: int) -> None:
    piece = np.arange(pieces)
    gray_codes = piece ^ (piece >> 1)
    digits = (gray_codes >> np.arange((pieces - 1).bit_length())[:, None]) & 1
    before, after = digits[:, np.maximum(at - 1, 0)], digits[:, np.minimum(at, pieces - 1)]
    _add_branching_bits(builder, weights, before + after == 2, before + after == 0)


def _add_sos2_by_piece(builder: ProgramBuilder, weights: Ints, at: Ints, pieces: int) -> None:
    chosen = Rows.of_columns(builder.add_binaries(pieces))
    builder.add_rows(chosen.total() - 1.0, True)
    starts = np.arange(pieces)
    touching = chosen.summed(starts, pieces + 1) + chosen.summed(starts + 1, pieces + 1)
    builder.add_rows(Rows.of_columns(weights).summed(at, pieces + 1) - touching)


def _add_steps(builder: ProgramBuilder, inputs: Rows, axes: list[Floats], table: Floats) -> Rows:
    for dimension in range(len(axes)):
        table = (np.delete(table, 0, dimension) + np.delete(table, -1, dimension)) / 2
    cells = builder.add_columns(table.size, 0, 1)
    places = np.indices(table.shape).reshape(len(axes), -1)
    for dimension, (axis, at) in enumerate(zip(axes, places, strict=True)):
        chosen = builder.add_binaries(len(axis) - 1)
        marginals = Rows.of_columns(cells).summed(at, len(chosen))
        builder.add_rows(marginals - Rows.of_columns(chosen), True)
        builder.add_rows(_combination(chosen, axis[None, :-1]) - inputs[[dimension]])
        builder.add_rows(inputs[[dimension]] - _combination(chosen, axis[None, 1:]))
    builder.add_rows(Rows.of_columns(cells).total() - 1.0, True)
    return _combination(cells, table.reshape(1, -1))

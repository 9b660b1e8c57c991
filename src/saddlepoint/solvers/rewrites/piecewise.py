"""A table of one or two variables as weights on its breakpoints, with binaries that keep them on one piece."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import grid_of
from saddlepoint.model.core.program import Definition
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows

_WEIGHTS = r"x = \sum_k \lambda_k x_k, \quad t = \sum_k \lambda_k f_k, \quad \sum_k \lambda_k = 1"
STEPS = {
    "log": Step(
        "Tables by Gray codes",
        "A point on a table is a mix of the corners of one piece. Neighbouring pieces get binary codes that differ "
        "in one digit, so that log₂ of the number of pieces in binaries is enough to pick one.",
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
    for column, part, count in zip(definition.columns, definition.slices(), definition.parameter, strict=True):
        axes, table = grid_of(definition.arguments.constant[part], count, dimensions)
        inputs = definition.arguments[part.start + np.arange(dimensions)]
        value = (
            _stepped(builder, inputs, axes, table)
            if encoding == "constant"
            else _mixed(builder, inputs, axes, table, encoding)
        )
        builder.add_rows(value - Rows.of_columns([column]), True)


def _combination(weights: Ints, values: Floats) -> Rows:
    return Rows.of_terms(len(values), np.arange(len(values))[:, None], weights.ravel(), values)


def _mixed(builder: ProgramBuilder, inputs: Rows, axes: list[Floats], table: Floats, encoding: str) -> Rows:
    weights = builder.add_columns(table.size, 0, 1)
    places = np.indices(table.shape).reshape(len(axes), -1)
    builder.add_rows(Rows.of_columns(weights).total() - 1.0, True)
    builder.add_rows(
        _combination(weights, np.array([axis[at] for axis, at in zip(axes, places, strict=True)])) - inputs, True
    )
    for axis, at in zip(axes, places, strict=True):
        (_adjacent_by_code if encoding == "log" else _adjacent_by_piece)(builder, weights, at, len(axis) - 1)
    if len(axes) == 2:  # one triangle of the cell: its diagonal, and one of the other two corners
        parity = places % 2
        _either(builder, weights, (parity[0] > parity[1])[None], (parity[0] < parity[1])[None])
    return _combination(weights, table.reshape(1, -1))


def _either(builder: ProgramBuilder, weights: Ints, with_one: np.ndarray, with_zero: np.ndarray) -> None:
    """A binary per row of the masks: the first mask's weights need it to be 1, and the second's 0."""
    bits = Rows.of_columns(builder.add_binaries(len(with_one)))
    builder.add_rows(Rows.of_matrix(1.0 * with_one, weights) - bits)
    builder.add_rows(Rows.of_matrix(1.0 * with_zero, weights) + bits - 1.0)


def _adjacent_by_code(builder: ProgramBuilder, weights: Ints, at: Ints, pieces: int) -> None:
    piece = np.arange(pieces)
    digits = ((piece ^ (piece >> 1)) >> np.arange((pieces - 1).bit_length())[:, None]) & 1
    before, after = digits[:, np.maximum(at - 1, 0)], digits[:, np.minimum(at, pieces - 1)]
    _either(builder, weights, before + after == 2, before + after == 0)


def _adjacent_by_piece(builder: ProgramBuilder, weights: Ints, at: Ints, pieces: int) -> None:
    chosen = Rows.of_columns(builder.add_binaries(pieces))
    builder.add_rows(chosen.total() - 1.0, True)
    touching = chosen.summed(np.arange(pieces), pieces + 1) + chosen.summed(np.arange(pieces) + 1, pieces + 1)
    builder.add_rows(Rows.of_columns(weights).summed(at, pieces + 1) - touching)


def _stepped(builder: ProgramBuilder, inputs: Rows, axes: list[Floats], table: Floats) -> Rows:
    for way in range(len(axes)):
        table = (np.delete(table, 0, way) + np.delete(table, -1, way)) / 2
    cells = builder.add_columns(table.size, 0, 1)
    for way, (axis, at) in enumerate(zip(axes, np.indices(table.shape).reshape(len(axes), -1), strict=True)):
        chosen = builder.add_binaries(len(axis) - 1)
        builder.add_rows(Rows.of_columns(cells).summed(at, len(chosen)) - Rows.of_columns(chosen), True)
        builder.add_rows(_combination(chosen, axis[None, :-1]) - inputs[[way]])
        builder.add_rows(inputs[[way]] - _combination(chosen, axis[None, 1:]))
    builder.add_rows(Rows.of_columns(cells).total() - 1.0, True)
    return _combination(cells, table.reshape(1, -1))

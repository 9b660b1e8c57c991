"""QCQP form: second-order cones, Euclidean norms, square roots and reciprocals as quadratic rows.

    r0 >= |(r1, r2, …)|    t1^2 + t2^2 + … - t0^2 <= 0,  t0 >= 0
    t = |a|                sum_i a_i^2 - t^2 = 0,  t >= 0
    t = sqrt(a)            a - t^2 = 0,  t >= 0
    t = 1 / a              1 - a t = 0

MPS and LP files can hold these. Each affine entry gets a column and an equation of its own: the one
form in which every solver recognises a cone as convex. An equation above becomes an inequality
where the definition needs one side only. Other cones and functions stay as they are.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Mask, runs
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Cones, Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows


def with_quadratic_rows(program: Program) -> Program:
    others = tuple(cones for cones in program.cones if cones.kind != "second-order")
    builder = ProgramBuilder(replace(program, cones=others, definitions=()))
    for cones in program.cones:
        if cones.kind == "second-order":
            _add_cones(builder, cones)
    for definition in program.definitions:
        left = np.ones(len(definition.columns), bool)
        for function, parameter, add in _FORMS:
            has_parameter = parameter is None or definition.parameter == parameter
            chosen = (definition.function == function) & has_parameter
            if np.any(chosen):
                add(builder, definition.only(left & chosen), program)
            left &= np.logical_not(chosen)
        if left.any():
            builder.definitions.append(definition.only(left))
    return builder.program()


def _add_aliases(builder: ProgramBuilder, rows: Rows, nonnegative: Mask | bool = False) -> Rows:
    columns = builder.add_variables(len(rows), np.where(nonnegative, 0.0, -np.inf))
    builder.add_rows(columns - rows, True)
    return columns


def _add_cones(builder: ProgramBuilder, cones: Cones) -> None:
    cone, place = runs(cones.sizes)
    parts = _add_aliases(builder, cones.rows, place == 0)
    signed_squares = parts * parts * np.where(place == 0, -1.0, 1.0)
    builder.add_rows(signed_squares.summed(cone, len(cones.sizes)))


def _require(builder: ProgramBuilder, excess: Rows, definition: Definition) -> None:
    """`excess` has the sign of f - t, and is held on the sides that the model needs."""
    above, below = definition.sides or (np.ones(len(excess), bool),) * 2
    builder.add_rows(excess * np.where(above, 1.0, -1.0), above == below)


def _add_nonnegative_value(builder: ProgramBuilder, definition: Definition) -> Rows:
    """The function is never negative, so nothing is lost by holding its column to that too."""
    return _add_aliases(builder, Rows.of_columns(definition.columns), True)


def _add_sum(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    _require(builder, definition.arguments - Rows.of_columns(definition.columns), definition)


def _add_norm(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    parts = _add_aliases(builder, definition.arguments)
    length = _add_nonnegative_value(builder, definition)
    squares = (parts * parts).summed(definition.group, len(length))
    _require(builder, squares - length * length, definition)


def _add_root(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    square = _add_aliases(builder, definition.arguments, True)
    root = _add_nonnegative_value(builder, definition)
    _require(builder, square - root * root, definition)


def _add_reciprocal(builder: ProgramBuilder, definition: Definition, program: Program) -> None:
    """Multiplying through keeps the side only for a positive divisor. Any other takes an equation."""
    positive = row_ranges(definition.arguments, program.lower, program.upper)[0] >= 0
    above, below = definition.sides or (np.ones(len(positive), bool),) * 2
    divisor = _add_aliases(builder, definition.arguments, positive)
    value = _add_aliases(builder, Rows.of_columns(definition.columns), positive)
    sides = above | ~positive, below | ~positive
    _require(builder, -(divisor * value) + 1.0, replace(definition, sides=sides))


_Form = Callable[[ProgramBuilder, Definition, Program], None]
_FORMS: tuple[tuple[str, float | None, _Form], ...] = (
    ("sum", None, _add_sum),
    ("norm", 2, _add_norm),
    ("power", 0.5, _add_root),
    ("power", -1, _add_reciprocal),
)

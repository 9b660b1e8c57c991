"""Second-order cones, Euclidean norms, square roots and reciprocals as quadratic rows, which files can hold.

A cone r0 >= |(r1, r2, …)| gets a column for each of its rows, and becomes t1^2 + t2^2 + … - t0^2 <= 0 with t0 >= 0:
the one form in which every solver recognises it as convex. Other cones and functions stay as they are.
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
            chosen = (definition.function == function) & (parameter is None or definition.parameter == parameter)
            if np.any(chosen):
                add(builder, definition.only(left & chosen), program)
            left &= np.logical_not(chosen)
        if left.any():
            builder.definitions.append(definition.only(left))
    return builder.program()


def _named(builder: ProgramBuilder, rows: Rows, nonnegative: Mask | bool = False) -> Rows:
    columns = builder.add_variables(len(rows), np.where(nonnegative, 0.0, -np.inf))
    builder.add_rows(columns - rows, True)
    return columns


def _add_cones(builder: ProgramBuilder, cones: Cones) -> None:
    cone, place = runs(cones.sizes)
    parts = _named(builder, cones.rows, place == 0)
    builder.add_rows((parts * parts * np.where(place == 0, -1.0, 1.0)).summed(cone, len(cones.sizes)))


def _require(builder: ProgramBuilder, excess: Rows, definition: Definition) -> None:
    """`excess` has the sign of the function less its column, and is held on the sides that the model needs."""
    above, below = definition.sides or (np.ones(len(excess), bool),) * 2
    builder.add_rows(excess * np.where(above, 1.0, -1.0), above == below)


def _nonnegative_value(builder: ProgramBuilder, definition: Definition) -> Rows:
    """The function is never negative, so nothing is lost by holding its column to that too."""
    return _named(builder, Rows.of_columns(definition.columns), True)


def _sum(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    _require(builder, definition.arguments - Rows.of_columns(definition.columns), definition)


def _norm(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    parts, length = _named(builder, definition.arguments), _nonnegative_value(builder, definition)
    _require(builder, (parts * parts).summed(definition.group, len(length)) - length * length, definition)


def _root(builder: ProgramBuilder, definition: Definition, _: Program) -> None:
    square, root = _named(builder, definition.arguments, True), _nonnegative_value(builder, definition)
    _require(builder, square - root * root, definition)


def _reciprocal(builder: ProgramBuilder, definition: Definition, program: Program) -> None:
    """Multiplying through keeps the side only if the divisor is positive, and otherwise takes an equation."""
    positive = row_ranges(definition.arguments, program.lower, program.upper)[0] >= 0
    above, below = definition.sides or (np.ones(len(positive), bool),) * 2
    divisor = _named(builder, definition.arguments, positive)
    value = _named(builder, Rows.of_columns(definition.columns), positive)
    _require(builder, -(divisor * value) + 1.0, replace(definition, sides=(above | ~positive, below | ~positive)))


_FORMS: tuple[tuple[str, float | None, Callable[[ProgramBuilder, Definition, Program], None]], ...] = (
    ("sum", None, _sum),
    ("norm", 2, _norm),
    ("power", 0.5, _root),
    ("power", -1, _reciprocal),
)

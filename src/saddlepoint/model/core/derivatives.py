"""Slopes of rows: as formulas, and at a point, where they pass through the defined columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import size_of

_STEEPEST = 1e12
_DIFFERENCE = 1e-5  # of an argument: the step by which a table is differenced


@dataclass(frozen=True, eq=False)
class Slopes:
    """`formulas[k]` is how fast row `row[k]` rises with column `column[k]`. They are ordered by row, then column."""

    row: Ints
    column: Ints
    formulas: Rows

    def only(self, chosen: Mask) -> "Slopes":
        return Slopes(self.row[chosen], self.column[chosen], self.formulas[chosen])


def slopes_in(rows: Rows, columns: Mask) -> Slopes:
    """With every other column held still."""
    left, right = rows.keeping(columns[rows.left]), rows.keeping((rows.right != NONE) & columns[rows.right])
    column, other = np.concatenate([left.left, right.right]), np.concatenate([left.right, right.left])
    cells, slot = np.unique(np.concatenate([left.row, right.row]) * len(columns) + column, return_inverse=True)
    formulas = Rows.of_terms(len(cells), slot, other, np.concatenate([left.value, right.value])).merged()
    return Slopes(*np.divmod(cells, max(len(columns), 1)), formulas)


def _norm(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    shares = np.abs(arguments) / np.maximum(value, 1e-300)[definition.group]
    return np.asarray(np.sign(arguments) * shares ** (definition.parameter[definition.group] - 1))


def _chosen(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    ties = 1.0 * (arguments == value[definition.group])
    return np.asarray(ties / np.add.reduceat(ties, definition.starts)[definition.group])


def _by_differences(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    """A table is straight on each piece. Only its first arguments vary, and at its edge only one side exists."""
    slopes = np.zeros(len(arguments))
    for place in definition.starts + np.arange(1 if definition.function == "piecewise" else 2)[:, None]:
        step = np.zeros(len(arguments))
        step[place] = _DIFFERENCE * size_of(arguments[place])
        ahead, behind = (FUNCTIONS[definition.function].value(arguments + way, definition) for way in (step, -step))
        slopes[place] = np.where(np.isnan(ahead), value - behind, ahead - value) / step[place]
    return slopes


SLOPES: dict[str, Callable[[Floats, Floats, Definition], Floats]] = {
    "sum": lambda arguments, value, _: np.ones(len(arguments)),
    "exp": lambda arguments, value, _: value,
    "log": lambda arguments, value, _: 1 / arguments,
    "sin": lambda arguments, value, _: np.cos(arguments),
    "cos": lambda arguments, value, _: -np.sin(arguments),
    "abs": lambda arguments, value, _: np.sign(arguments),
    "power": lambda arguments, value, part: part.parameter * arguments ** (part.parameter - 1),
    **{"norm": _norm, "max": _chosen, "complements": _chosen},
    **dict.fromkeys(("piecewise", "surface"), _by_differences),
}


def tangents(program: Program, rows: Rows, point: Floats) -> Rows:
    """The affine rows in free columns alone that agree with these at a completed point, in value and in slope."""
    found = rows.tangent(point)
    with np.errstate(all="ignore"):
        for definition in reversed(program.definitions):
            inside = np.isin(found.left, definition.columns)
            if inside.any():
                if definition.function not in SLOPES:
                    raise unsupported(definition, "derivative")
                arguments, value = definition.arguments.at(point), point[definition.columns]
                slopes = SLOPES[definition.function](arguments, value, definition)
                slopes = np.nan_to_num(slopes, nan=_STEEPEST).clip(-_STEEPEST, _STEEPEST)
                lines = ((definition.arguments.tangent(point) - arguments) * slopes).summed(
                    definition.group, len(value)
                )
                formulas = Rows.of_columns(np.arange(program.width)).replaced(definition.columns, lines + value)
                found = found.substituted(formulas)
    return found


def jacobian(program: Program, rows: Rows, point: Floats, columns: Ints) -> Floats:
    return tangents(program, rows, point).dense(columns)

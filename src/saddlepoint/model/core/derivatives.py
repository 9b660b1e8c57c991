"""First derivatives of rows: symbolic, and at a point by the chain rule through defined columns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS, Curve
from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.refusal import unsupported
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import size_of

_STEEPEST = 1e12  # stands for an infinite derivative
_DIFFERENCE = 1e-5  # of an argument: the step by which a table is differenced
_TINY = 1e-300  # in place of a norm of zero, as a divisor

# From the arguments' values, the columns' values and the definition: one derivative per argument.
Derivative = Callable[[Floats, Floats, Definition], Floats]


@dataclass(frozen=True, eq=False)
class SparseJacobian:
    """A sparse symbolic Jacobian: `formulas[k]` is d row[k] / d column[k], by row and then column."""

    row: Ints
    column: Ints
    formulas: Rows

    def only(self, chosen: Mask) -> "SparseJacobian":
        return SparseJacobian(self.row[chosen], self.column[chosen], self.formulas[chosen])


def partial_derivatives(rows: Rows, columns: Mask) -> SparseJacobian:
    """The partial derivatives in those columns. Defined columns count as independent."""
    left = rows.keeping(columns[rows.left])
    right = rows.keeping((rows.right != NONE) & columns[rows.right])
    row = np.concatenate([left.row, right.row])
    column = np.concatenate([left.left, right.right])
    other = np.concatenate([left.right, right.left])
    value = np.concatenate([left.value, right.value])
    cells, slot = np.unique(row * len(columns) + column, return_inverse=True)
    formulas = Rows.of_terms(len(cells), slot, other, value).merged()
    return SparseJacobian(*np.divmod(cells, max(len(columns), 1)), formulas)


def _of_argument(derivative: Curve) -> Derivative:
    return lambda arguments, value, _: derivative(arguments)


def _norm(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    shares = np.abs(arguments) / np.maximum(value, _TINY)[definition.group]
    return np.asarray(np.sign(arguments) * shares ** (definition.parameter[definition.group] - 1))


def _active_pieces(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    """The subgradient that weighs all active pieces alike."""
    ties = 1.0 * (arguments == value[definition.group])
    return np.asarray(ties / np.add.reduceat(ties, definition.starts)[definition.group])


def _by_differences(arguments: Floats, value: Floats, definition: Definition) -> Floats:
    """Forward differences in a table's inputs, and backward ones at its upper edge."""
    slopes, table = np.zeros(len(arguments)), FUNCTIONS[definition.function].value
    inputs = np.arange(1 if definition.function == "piecewise" else 2)
    for place in definition.starts + inputs[:, None]:
        step = np.zeros(len(arguments))
        step[place] = _DIFFERENCE * size_of(arguments[place])
        ahead, behind = table(arguments + step, definition), table(arguments - step, definition)
        slopes[place] = np.where(np.isnan(ahead), value - behind, ahead - value) / step[place]
    return slopes


DERIVATIVES: dict[str, Derivative] = {
    **{name: _of_argument(record.derivative) for name, record in SMOOTH_FUNCTIONS.items()},
    "sum": lambda arguments, value, _: np.ones(len(arguments)),
    "abs": lambda arguments, value, _: np.sign(arguments),
    "power": lambda arguments, value, part: part.parameter * arguments ** (part.parameter - 1),
    **{"norm": _norm, "max": _active_pieces, "complements": _active_pieces},
    **dict.fromkeys(("piecewise", "surface"), _by_differences),
}


def linearize_at(program: Program, rows: Rows, point: Floats) -> Rows:
    """The rows' linearization in the free columns, at a point whose definitions are evaluated."""
    found = rows.tangent(point)
    with np.errstate(all="ignore"):
        for definition in reversed(program.definitions):
            inside = np.isin(found.left, definition.columns)
            if inside.any():
                if definition.function not in DERIVATIVES:
                    raise unsupported(definition, "derivative")
                arguments, value = definition.arguments.at(point), point[definition.columns]
                slopes = DERIVATIVES[definition.function](arguments, value, definition)
                slopes = np.nan_to_num(slopes, nan=_STEEPEST).clip(-_STEEPEST, _STEEPEST)
                changes = (definition.arguments.tangent(point) - arguments) * slopes
                linearized = changes.summed(definition.group, len(value)) + value
                identity = Rows.of_columns(np.arange(program.width))
                found = found.substituted(identity.replaced(definition.columns, linearized))
    return found


def gradient_at(program: Program, row: Rows, point: Floats) -> tuple[Floats, Floats]:
    """One row's slope in each free column, by reverse accumulation, and the size of what was added up in it."""
    slopes, sizes = np.zeros((2, program.width))

    def accumulate(rows: Rows, weights: Floats, weight_sizes: Floats) -> None:
        tangent = rows.tangent(point)
        slopes[:] += tangent.weighted_coefficients(weights, program.width)
        sizes[:] += totals(tangent.left, np.abs(tangent.value) * weight_sizes[tangent.row], program.width)

    with np.errstate(all="ignore"):
        accumulate(row, np.ones(1), np.ones(1))
        for part in reversed(program.definitions):
            inner = DERIVATIVES[part.function](part.arguments.at(point), point[part.columns], part)
            owner = part.columns[part.group]
            inner = np.where(sizes[owner] == 0, 0.0, inner)
            accumulate(part.arguments, slopes[owner] * inner, sizes[owner] * np.abs(inner))
    return np.where(program.defined, 0.0, slopes), np.where(program.defined, 0.0, sizes)


def jacobian(program: Program, rows: Rows, point: Floats, columns: Ints) -> Floats:
    return linearize_at(program, rows, point).dense(columns)

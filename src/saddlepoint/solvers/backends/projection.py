"""State columns projected out of a MILP, as shift factors replace the angles and flows of a grid.

A state s is continuous, costs nothing, may take either sign, and is fixed by equations E s + F x + f = 0.
Gauss-Jordan elimination, on each connected block of those equations, gives

    s = S x + s0,    and the equations that are left over,  G x + g = 0   (such as supply = demand)

Branch and bound finds far better cuts on G than on the many rows that imply it. The bounds of s, and the
inequalities that hold s, become dense rows, which `lazy_rows.py` adds only where they are broken.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.quadratics import components
from saddlepoint.model.core.rows import Rows

_LEAST_STATES, _LEAST_INTEGERS = 200, 50  # below which the program is solved sooner than projected
_MOST_CELLS = 4_000_000  # of one block, as a dense matrix
_MOST_FORMULA_TERMS = 20_000_000
_LEAST_PIVOT = 1e-6  # of its row's largest coefficient at the start
_CANCELLED = 1e-11  # of the terms that were subtracted: what is left is rounding


@dataclass(frozen=True, eq=False)
class Projection:
    """`core` has all the columns, with the states at zero and in no row. `lazy` are inequalities over all of them."""

    core: Program
    lazy: Rows
    states: Ints
    formulas: Rows  # of every column, in those that are no states

    def completed(self, point: Floats) -> Floats:
        return self.formulas.at(point)


def project_states(program: Program) -> Projection | None:
    """None if there is little to gain."""
    if program.integer.sum() < _LEAST_INTEGERS:
        return None
    is_candidate = _candidates(program)
    if is_candidate.sum() < _LEAST_STATES:
        return None
    is_equation = program.equal & program.rows.touching(is_candidate)
    equations = program.rows[is_equation].merged()
    links = equations.keeping(is_candidate[equations.left])
    block = components(len(equations) + program.width, links.row, len(equations) + links.left)[: len(equations)]
    order = np.argsort(block, kind="stable")
    spans = program.upper - program.lower
    solved, terms = [], 0
    for places in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        solved.append(_eliminate(equations[places], is_candidate, spans))
        terms += len(solved[-1][1].value)
        if terms > _MOST_FORMULA_TERMS:
            return None
    states = np.concatenate([columns for columns, _, _ in solved])
    if len(states) < _LEAST_STATES:
        return None
    formulas = Rows.of_columns(np.arange(program.width)).replaced(states, Rows.stacked([f for _, f, _ in solved]))
    left_over = Rows.stacked([rows for _, _, rows in solved])

    is_state = np.isin(np.arange(program.width), states)
    is_lazy = ~program.equal & program.rows.touching(is_state)
    kept = program.keeping(~is_equation & ~is_lazy)
    core = replace(
        kept,
        rows=Rows.stacked([kept.rows, left_over]),
        equal=np.append(kept.equal, np.ones(len(left_over), bool)),
        lower=np.where(is_state, 0.0, program.lower),
        upper=np.where(is_state, 0.0, program.upper),
    )
    own = Rows.of_columns(states)
    lazy = Rows.stacked([program.rows[is_lazy], own - program.upper[states], -own + program.lower[states]])
    return Projection(core, lazy[np.isfinite(lazy.constant)], states, formulas)


def _candidates(program: Program) -> Mask:
    """A column that a binary switches is left alone, as those rows would all be needed."""
    rows = program.rows
    is_candidate = ~program.integer & (program.lower < 0) & (program.upper > 0)
    is_candidate[program.cost.left] = False
    is_candidate[rows.left[(~program.equal & rows.touching(program.integer))[rows.row]]] = False
    in_equation = np.zeros(program.width, bool)
    in_equation[rows.left[program.equal[rows.row]]] = True
    return is_candidate & in_equation


def _eliminate(equations: Rows, is_candidate: Mask, spans: Floats) -> tuple[Ints, Rows, Rows]:
    """The states of one block, their formulas, and the equations left over. The least bounded go first."""
    columns = equations.columns()
    if len(equations) * len(columns) > _MOST_CELLS:
        return columns[:0], Rows.of_numbers([]), equations
    matrix = equations.dense(columns)
    matrix = np.column_stack([matrix, equations.constant]) / np.abs(matrix).max(axis=1, keepdims=True)
    candidates = np.flatnonzero(is_candidate[columns])
    is_open, pivot_rows, pivot_columns = np.ones(len(matrix), bool), [], []
    for column in candidates[np.argsort(-spans[columns[candidates]], kind="stable")].tolist():
        sizes = np.abs(matrix[:, column]) * is_open
        row = int(sizes.argmax())
        if sizes[row] < _LEAST_PIVOT:
            continue
        pivot = matrix[row] / matrix[row, column]
        cells = np.ix_(np.flatnonzero(matrix[:, column]), np.flatnonzero(pivot))
        change = matrix[cells[0], column] * pivot[cells[1]]
        rest = matrix[cells] - change
        matrix[cells] = np.where(np.abs(rest) <= _CANCELLED * np.abs(change), 0.0, rest)
        matrix[row], is_open[row] = pivot, False
        pivot_rows.append(row)
        pivot_columns.append(column)
    matrix[pivot_rows, pivot_columns] = 0.0
    rows = Rows.of_matrix(matrix[:, :-1], columns) + matrix[:, -1]
    return columns[pivot_columns], -rows[pivot_rows], rows[is_open]

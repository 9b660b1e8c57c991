"""A leader who cares for y only as far as it raises the followers' costs: F = F0(x) - Σ c_i f_i with c >= 0.

Every best response is then alike to the leader, and a column under the cuts can stand for each f_i.
"""

import numpy as np

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level


def _first_copies(program: Program) -> Rows:
    """Each column as a multiple of the first that has the same definition, as each objective has its own."""
    formulas, seen = Rows.of_columns(np.arange(program.width)), dict[tuple[str, float, bytes], Rows]()
    for part in program.definitions:
        arguments = part.arguments.substituted(formulas)
        for column, parameter, span in zip(part.columns.tolist(), part.parameter.tolist(), part.slices(), strict=True):
            own = arguments[np.arange(span.start, span.stop)]
            factor = float(own.value[0]) if part.function == "sum" and len(own.value) else 1.0
            numbers = np.concatenate([own.constant / factor, own.row, own.left, own.right, own.value / factor]) + 0.0
            first = seen.setdefault((part.function, parameter, numbers.tobytes()), formulas[[column]] * (1 / factor))
            formulas = formulas.replaced(np.array([column]), first * factor)
    return formulas


def as_max_min(level: Level, costs: Rows) -> tuple[Program, Rows] | None:
    """The high-point relaxation with columns for the followers' costs, and those columns."""
    program, moved = level.program, level.program.dependents(level.own)
    if program.rows[level.binds == NONE].touching(moved).any():
        return None
    both = Rows.stacked([program.cost, costs]).substituted(_first_copies(program))
    terms = both.keeping(both.marked(moved))
    kinds, kind = np.unique(terms.left * (program.width + 1) + terms.right, return_inverse=True)
    table = np.zeros((len(terms), len(kinds)))
    table[terms.row, kind] = terms.value
    weights = (-table[1:] @ table[0] / (table[1:] ** 2).sum(axis=1).clip(np.finfo(float).tiny)).clip(0)
    rest = (both * np.append(1.0, weights)).total().merged()
    if rest.touching(moved).any() or not weights.any():
        return None
    builder = ProgramBuilder(program)
    values = builder.add_variables(level.count)
    builder.cost = rest - (values * weights).total()
    return builder.program().pruned(), values

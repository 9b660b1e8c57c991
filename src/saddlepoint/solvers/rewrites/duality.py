"""The Lagrangian dual of a linear or conic program.

    primal   min  c' x + c0                       A x + a <= 0,   l <= x <= u,   G x + g in K
    dual     max  c0 + a' y + l' r - u' s - g' z   c + A' y - r + s - G' z = 0,   y, r, s >= 0,   z in K*

The multiplier y of an equality is free. Cost and rows must be affine, and integrality is ignored.
Weak duality always holds; the values are equal for a feasible LP, and under Slater's condition.
The dual has a column for each row, finite bound and cone entry, and an equality for each column.
"""

from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.program import Cones, Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_DUAL = Step(
    "The dual problem",
    "Every set of prices that balances the costs gives a bound on the optimum, and the best such "
    "bound equals it. The decisions come back as the prices of the balance rows.",
    formula=r"\min\{c^\top x : A x + b \in K\} = \max\{-b^\top y : A^\top y = c,\; y \in K^*\}",
)


@dataclass(frozen=True, eq=False)
class Dual:
    """`program` minimizes minus the dual value. Its first columns are the multipliers y.

    `slopes` has a row for each parameter: the gradient of the dual value in that column.
    """

    program: Program
    slopes: Rows
    cone_multipliers: tuple[Ints, ...]


def dual_of(program: Program, parameters: Mask | None = None) -> Dual:
    """`parameters` are columns for data. They get no equality, and the dual value is that at zero."""
    is_parameter = np.zeros(program.width, bool) if parameters is None else parameters
    builder, width = ProgramBuilder(), program.width
    multipliers = builder.add_columns(len(program.rows), np.where(program.equal, -np.inf, 0))
    costs = program.cost.weighted_coefficients(np.ones(1), width)
    stationarity = [program.rows.transposed(multipliers, width) + costs]
    value = [Rows.of_terms(1, 0, multipliers, program.rows.constant) + program.cost.constant]
    for sign, ends in ((1.0, program.lower), (-1.0, program.upper)):
        bounded = np.flatnonzero(np.isfinite(ends) & ~is_parameter)
        bound_multipliers = builder.add_columns(len(bounded), 0)
        stationarity.append(Rows.of_terms(width, bounded, bound_multipliers, -sign))
        value.append(Rows.of_terms(1, 0, bound_multipliers, sign * ends[bounded]))
    cone_multipliers = tuple(_add_dual_cones(builder, cones) for cones in program.cones)
    for cones, columns in zip(program.cones, cone_multipliers, strict=True):
        stationarity.append(-cones.rows.transposed(columns, width))
        value.append(Rows.of_terms(1, 0, columns, -cones.rows.constant))
    total = Rows.added(stationarity)
    builder.add_rows(total[~is_parameter], True)
    builder.cost = -Rows.added(value)
    return Dual(builder.program(), total[is_parameter].merged(), cone_multipliers)


def _add_dual_cones(builder: ProgramBuilder, cones: Cones) -> Ints:
    """Each dual cone is the primal one after a linear change of coordinates."""
    if cones.kind == "psd":
        matrices = [symmetric_columns(builder, isqrt(size)) for size in cones.sizes.tolist()]
        columns = np.concatenate([matrix.ravel() for matrix in matrices])
    else:
        columns = builder.add_columns(len(cones.rows))
    rows = Rows.of_columns(columns)
    if cones.kind == "exponential":  # (u, v, w) is in the dual when (u - v, -u, w) is in the cone
        change = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])
        places = np.arange(len(columns)).reshape(-1, 3)
        triples = columns[places][:, None, :]
        rows = Rows.of_terms(len(columns), places[:, :, None], triples, change).merged()
    elif cones.exponents is not None:  # the same, for (u / a, v / (1 - a), w)
        a = cones.exponents
        rows = rows * (1 / np.column_stack([a, 1 - a, np.ones(len(a))])).ravel()
    builder.cones.append(replace(cones, rows=rows))
    return columns


def symmetric_columns(builder: ProgramBuilder, side: int) -> Ints:
    matrix = np.zeros((side, side), np.int64)
    matrix[np.triu_indices(side)] = builder.add_columns(side * (side + 1) // 2)
    return np.maximum(matrix, matrix.T)


def dualize(program: Program) -> Rewritten:
    """An infeasible dual comes back as unbounded. The caller must rule out an infeasible primal."""
    dual = dual_of(program)

    def back(solution: Solution) -> Solution:
        if solution.status is Status.UNBOUNDED:
            return Solution(Status.INFEASIBLE)
        if solution.status is Status.INFEASIBLE:
            return Solution(Status.UNBOUNDED)
        if solution.point is None or solution.multipliers is None:
            return Solution(solution.status, note=solution.note)
        point = np.clip(-solution.multipliers, program.lower, program.upper)
        cost = float(program.cost.at(point)[0])
        bound = min(-solution.cost, cost)
        multipliers = solution.point[: len(program.rows)]
        cone_multipliers = tuple(solution.point[columns] for columns in dual.cone_multipliers)
        return Solution(solution.status, point, cost, bound, multipliers, cone_multipliers)

    step = replace(_DUAL, before=program.size, after=dual.program.size)
    return Rewritten(dual.program, back, (step,))

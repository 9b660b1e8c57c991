"""The dual of a linear or conic program: a price for every row, bound and cone."""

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
    "Every set of prices that balances the costs gives a bound on the optimum, and the best such bound equals it. "
    "The decisions come back as the prices of the balance rows.",
    formula=r"\min\{c^\top x : A x + b \in K\} = \max\{-b^\top y : A^\top y = c,\; y \in K^*\}",
)


@dataclass(frozen=True, eq=False)
class Dual:
    """`program` minimizes minus the dual value. Its first columns price the rows, and its rows balance the columns.

    `slopes` has a row for each parameter: how fast the value rises with that column.
    """

    program: Program
    slopes: Rows
    cone_prices: tuple[Ints, ...]


def dual_of(program: Program, parameters: Mask | None = None) -> Dual:
    """`parameters` are columns that stand for data: they get no balance row, and the dual value is that at zero."""
    given = np.zeros(program.width, bool) if parameters is None else parameters
    builder, width = ProgramBuilder(), program.width
    prices = builder.add_columns(len(program.rows), np.where(program.equal, -np.inf, 0))
    balance = [program.rows.transposed(prices, width) + program.cost.weighed(np.ones(1), width)]
    value = [Rows.of_terms(1, 0, prices, program.rows.constant) + program.cost.constant]
    for sign, ends in ((1.0, program.lower), (-1.0, program.upper)):
        bounded = np.flatnonzero(np.isfinite(ends) & ~given)
        rents = builder.add_columns(len(bounded), 0)
        balance.append(Rows.of_terms(width, bounded, rents, -sign))
        value.append(Rows.of_terms(1, 0, rents, sign * ends[bounded]))
    cone_prices = tuple(_dual_cones(builder, cones) for cones in program.cones)
    for cones, columns in zip(program.cones, cone_prices, strict=True):
        balance.append(-cones.rows.transposed(columns, width))
        value.append(Rows.of_terms(1, 0, columns, -cones.rows.constant))
    total = Rows.added(balance)
    builder.add_rows(total[~given], True)
    builder.cost = -Rows.added(value)
    return Dual(builder.program(), total[given].merged(), cone_prices)


def _dual_cones(builder: ProgramBuilder, cones: Cones) -> Ints:
    """Each dual cone is the primal one after a linear change of coordinates."""
    if cones.kind == "psd":
        columns = np.concatenate([symmetric_columns(builder, isqrt(size)).ravel() for size in cones.sizes.tolist()])
    else:
        columns = builder.add_columns(len(cones.rows))
    rows = Rows.of_columns(columns)
    if cones.kind == "exponential":  # (u, v, w) is in the dual when (u - v, -u, w) is in the cone
        change = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])
        places = np.arange(len(columns)).reshape(-1, 3)
        rows = Rows.of_terms(len(columns), places[:, :, None], columns[places][:, None, :], change).merged()
    elif cones.exponents is not None:
        rows = rows * (1 / np.column_stack([cones.exponents, 1 - cones.exponents, np.ones(len(cones.sizes))])).ravel()
    builder.cones.append(replace(cones, rows=rows))
    return columns


def symmetric_columns(builder: ProgramBuilder, side: int) -> Ints:
    matrix = np.zeros((side, side), np.int64)
    matrix[np.triu_indices(side)] = builder.add_columns(side * (side + 1) // 2)
    return np.maximum(matrix, matrix.T)


def dualized(program: Program) -> Rewritten:
    """On the way back, a dual without a point leaves open whether the program is unbounded or infeasible too."""
    dual = dual_of(program)

    def back(solution: Solution) -> Solution:
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Solution(Status.INFEASIBLE if solution.status is Status.UNBOUNDED else Status.UNBOUNDED)
        if solution.point is None or solution.multipliers is None:
            return Solution(solution.status, note=solution.note)
        point, prices = np.clip(-solution.multipliers, program.lower, program.upper), solution.point
        cost, cones = float(program.cost.at(point)[0]), tuple(prices[columns] for columns in dual.cone_prices)
        return Solution(solution.status, point, cost, min(-solution.cost, cost), prices[: len(program.rows)], cones)

    return Rewritten(dual.program, back, (replace(_DUAL, before=program.size, after=dual.program.size),))

"""A second-order necessary condition, for a follower's decision y_j that only its bounds restrict:

    y_j is at a bound     or     ∂²f/∂y_j² >= 0

Where a minimum splits in two, the maximum left between them loses too little for a value-function cut to see.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.functions import needs_nonnegative
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.bilevel.reply_rules import FollowerProblem
from saddlepoint.solvers.rewrites.gradients import SMOOTH, Gradient


def _differentiate(builder: ProgramBuilder, row: Rows, column: int) -> Rows:
    program = replace(builder.program().without_rows(), cost=row)
    gradient = Gradient(builder, Level.single(program, np.arange(program.width) == column))
    gradient.add(row, np.zeros(1, np.int64), Rows.of_numbers([1.0]))
    return gradient.slopes()[[column]]


def curvature_conditions(builder: ProgramBuilder, follower: FollowerProblem) -> list[Rows]:
    """For each such decision, rows of which one is at most zero at every best response."""
    program, conditions = follower.program, []
    if any(part.function not in SMOOTH or needs_nonnegative(part).any() for part in program.definitions):
        return []
    is_restricted = replace(program, cost=Rows.of_numbers([0.0])).used()
    for column in np.flatnonzero(follower.own & ~is_restricted).tolist():
        curvature = _differentiate(builder, _differentiate(builder, program.cost, column), column)
        value = Rows.of_columns([column])
        ends = Rows.stacked([value - program.lower[column], -value + program.upper[column]])
        if len(curvature.value):
            conditions.append(Rows.stacked([ends[np.isfinite(ends.constant)], -curvature]))
    return conditions

"""A maximum that stands only in complementarity constraints, as a column of its own.

Let v = max_k a_k, where each v - a_k is a side of a pair, and v is in no other side, row or function. Any larger v that
meets the pairs can be lowered to the maximum, as that keeps each side nonnegative and each zero side zero. So the
definition can go, and a pair with two bounds becomes two smooth pairs.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.complementarity import parallel_rows


def release_maxima(program: Program) -> Program:
    sides = Rows.stacked([part.arguments for part in program.definitions if part.function == "complements"])
    if not len(sides):
        return program
    others = [part.arguments for part in program.definitions if part.function != "complements"]
    elsewhere = Rows.stacked([program.cost, program.rows[program.equal], *others]).columns()
    nonnegative, is_released = Rows.stacked([sides, -program.rows[~program.equal]]), np.zeros(program.width, bool)
    for part in (part for part in program.definitions if part.function == "max"):
        columns = part.columns[part.group]
        gaps = Rows.of_columns(columns) - part.arguments
        strays = nonnegative[~parallel_rows(nonnegative, gaps, program.width)].columns()
        unpaired = columns[~parallel_rows(gaps, sides, program.width)]
        nested = part.arguments.columns()
        is_released[part.columns] = ~np.isin(part.columns, np.concatenate([elsewhere, strays, unpaired, nested]))
    if not is_released.any():
        return program
    kept = (part.only(~is_released[part.columns]) for part in program.definitions)
    return replace(program, definitions=tuple(part for part in kept if len(part.columns)))

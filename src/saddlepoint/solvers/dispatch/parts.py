"""The independent parts of a program: a search over all at once multiplies their trees, and one for each adds them."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.program import Program, Solution, Solver
from saddlepoint.model.core.program_builder import extract_subprogram
from saddlepoint.model.core.quadratics import components
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE

_LEAST_INTEGERS = 20  # below which one search is quick enough


def independent_parts(program: Program) -> tuple[Ints, Ints]:
    """The part of each column and of each row, for a program with only rows and a cost."""
    rows, pairs = program.rows, program.cost.products()
    is_pair = rows.right != NONE
    hubs = program.width + rows.row
    one = np.concatenate([hubs, hubs[is_pair], pairs.left])
    other = np.concatenate([rows.left, rows.right[is_pair], pairs.right])
    part = components(program.width + len(rows), one, other)
    return part[: program.width], part[program.width :]


def solve_by_parts(program: Program, solve: Solver) -> Solution:
    """Each part with integers alone, and the rest with the first. The gaps add up. Only an optimum has a point."""
    has_extras = program.definitions or program.cones or program.indicators
    if has_extras or program.integer.sum() < _LEAST_INTEGERS:
        return solve(program)
    column_part, row_part = independent_parts(program)
    numbers = np.unique(column_part[program.integer])
    if len(numbers) < 2:
        return solve(program)
    column_part, row_part = (np.where(np.isin(part, numbers), part, numbers[0]) for part in (column_part, row_part))
    point = np.zeros(program.width)
    cost = bound = float(program.cost.constant[0])
    for number in numbers.tolist():
        own = column_part == number
        inner = replace(program.keeping(row_part == number), cost=program.cost.varying())
        found = solve(extract_subprogram(inner, own, np.zeros(program.width)))
        if found.status is not Status.OPTIMAL or found.point is None:
            return Solution(found.status, note=found.note)
        point[own], cost, bound = found.point, cost + found.cost, bound + found.bound
    return Solution(Status.OPTIMAL, point, cost, bound)

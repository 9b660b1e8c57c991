"""Which samples a decision cannot tell apart, given the uncertain parameters that it sees."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.tolerances import EXACT


def information_sets(problem: Problem) -> dict[tuple[int, ...], Ints]:
    """The columns of each `recourse(…)`, by the places of what they see among the uncertain parameters."""
    place, found = np.cumsum(problem.unknown) - 1, dict[tuple[int, ...], list[int]]()
    for variable in problem.having("recourse"):
        if variable.sees is None:
            continue
        seen: list[set[int]] = [set() for _ in variable.columns]
        for position, parameter in zip(variable.sees[0].tolist(), place[variable.sees[1]].tolist(), strict=True):
            seen[position].add(parameter)
        for column, parameters in zip(variable.columns.tolist(), seen, strict=True):
            found.setdefault(tuple(sorted(parameters)), []).append(column)
    return {parameters: np.array(columns) for parameters, columns in found.items()}


def nodes_of(points: Floats) -> tuple[Ints, Ints]:
    """The first sample of each group that agrees in all columns, and each sample's group.

    Values agree if they differ by rounding alone, as 0.1 + 0.2 and 0.3 do. The groups are in ascending order.
    """
    node = np.zeros(len(points), np.int64)
    for values in points.T:
        distinct, place = np.unique(values, return_inverse=True)
        level = np.cumsum(np.diff(distinct, prepend=distinct[0]) > EXACT * np.ptp(distinct))
        node = np.unique(node * len(distinct) + level[place], return_inverse=True)[1]
    return np.unique(node, return_index=True)[1], node

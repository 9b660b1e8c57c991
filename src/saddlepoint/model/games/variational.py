"""A model's `variational` rules as one field over the decisions that they move."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Mask, runs
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows


@dataclass(frozen=True, eq=False)
class Inequality:
    """field·(y − at) >= 0 for every y that the columns `own` can reach within the program's rows.

    With an objective, the other decisions are chosen first and stay. Without one, all decisions move.
    """

    program: Program
    field: Rows
    at: Rows
    own: Mask


def inequality_of(problem: Problem) -> Inequality | None:
    program, fields, places, marks = problem.program, [], [], np.zeros(problem.program.width, bool)
    for part in (part for part in program.definitions if part.function == "variational"):
        is_field = runs(part.counts)[1] < part.counts[part.group] // 2
        fields.append(part.arguments[is_field])
        places.append(part.arguments[~is_field])
        marks[part.columns] = True
    if not fields:
        return None
    rest = tuple(part for part in program.definitions if part.function != "variational")
    program, at = replace(program, definitions=rest).pinned(marks, np.zeros(program.width)), Rows.stacked(places)
    named = replace(program, cost=at.total()).keeping(np.zeros(len(program.rows), bool)).used()
    return Inequality(program, Rows.stacked(fields), at, problem.decision & (named | (problem.objective is None)))

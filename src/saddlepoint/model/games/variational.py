"""A model's `variational` constraints as one variational inequality VI(K, F).

    find x in K with   F(x)'(y - x) >= 0   for every y in K

K is what the other constraints allow. With an objective the model is an MPEC: the decisions outside
x are chosen first, and are parameters of K and F. Without one, all decisions move.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Mask, runs
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows


@dataclass(frozen=True, eq=False)
class VariationalInequality:
    """F is `field` and x is `at`. K is what the columns `own` can reach within the program's rows."""

    program: Program
    field: Rows
    at: Rows
    own: Mask


def inequality_of(problem: Problem) -> VariationalInequality | None:
    program = problem.program
    fields, vectors, is_marker = [], [], np.zeros(program.width, bool)
    for part in (part for part in program.definitions if part.function == "variational"):
        is_field = runs(part.counts)[1] < part.counts[part.group] // 2
        fields.append(part.arguments[is_field])
        vectors.append(part.arguments[~is_field])
        is_marker[part.columns] = True
    if not fields:
        return None
    rest = tuple(part for part in program.definitions if part.function != "variational")
    program = replace(program, definitions=rest).pinned(is_marker, np.zeros(program.width))
    at = Rows.stacked(vectors)
    in_vector = replace(program, cost=at.total()).keeping(np.zeros(len(program.rows), bool)).used()
    own = problem.decision & (in_vector | (problem.objective is None))
    return VariationalInequality(program, Rows.stacked(fields), at, own)

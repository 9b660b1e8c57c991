"""The outcomes that a continuous family makes possible, as the set of a robust model."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, ambiguity_set_of, family_for
from saddlepoint.model.distributions.measures import measured


@lru_cache(maxsize=2)
def as_robust(problem: Problem) -> Problem:
    """The rules that must hold in every outcome, with no objective."""
    program, random = problem.program, problem.having("unknown")[0]
    held = np.flatnonzero(program.rows.touching(program.dependents(measured(program))))
    extra, equal = _confinement(problem)
    rows = Rows.stacked([program.rows.replaced(held, Rows.of_numbers(np.zeros(len(held)))), extra])
    places = len(program.rows) + np.arange(len(extra))
    rule = Constraint(
        random.name,
        "",
        problem.families[0].span,
        replace(random.index, axes=(), cells=None),
        "uncertainty",
        places,
        0 * places,
        np.zeros(len(extra)),
    )
    return replace(
        problem,
        program=replace(program, cost=Rows.of_numbers([0.0]), rows=rows, equal=np.append(program.equal, equal)),
        constraints=(*problem.constraints, *[rule] * bool(len(extra))),
        objectives=(),
        tie_break=None,
        is_random=False,
    )


def _confinement(problem: Problem) -> tuple[Rows, Mask]:
    """A singular covariance keeps the outcomes to a plane, and a uniform distribution to its ellipsoid."""
    ambiguity = ambiguity_set_of(family_for(problem, "") or problem.families[0], problem)
    moments = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
    if not isinstance(moments, Moments):
        return Rows.of_numbers([]), np.zeros(0, bool)

    def applied(matrix: np.ndarray) -> Rows:
        matrix = np.where(np.abs(matrix) > 1e-13 * np.abs(matrix).max(initial=0), matrix, 0.0)
        return Rows.of_matrix(matrix, np.flatnonzero(problem.unknown)) - np.asarray(matrix @ moments.mean)

    flat = applied(np.linalg.svd(moments.root)[0].T[moments.rank :] if moments.rank else np.eye(len(moments.mean)))
    if not isinstance(ambiguity, Elliptical) or ambiguity.is_normal or not moments.rank:
        return flat, np.ones(len(flat), bool)
    standard = applied(np.linalg.pinv(moments.root))
    ball = ((standard * standard).total() - (moments.rank + 2.0)).merged()
    return Rows.stacked([flat, ball]), np.arange(len(flat) + 1) < len(flat)

"""The support of a continuous ambiguity set, as the uncertainty set of a robust model."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.problem import Constraint, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, ambiguity_set_of, family_for, is_plain
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.model.unknowns.shorthands import blank_rows, without_cost

_ROUNDED_ZERO = 1e-13  # of a matrix's largest entry


@lru_cache(maxsize=2)
def as_robust(problem: Problem) -> Problem:
    """The constraints that must hold almost surely, with no objective."""
    program, random = problem.program, problem.having("unknown")[0]
    held = np.flatnonzero(program.rows.touching(program.dependents(measure_columns(program))))
    extra, equal = _implied_support(problem)
    rows = Rows.stacked([blank_rows(program.rows, held), extra])
    places = len(program.rows) + np.arange(len(extra))
    constraint = Constraint(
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
        program=replace(without_cost(program), rows=rows, equal=np.append(program.equal, equal)),
        constraints=(*problem.constraints, *[constraint] * bool(len(extra))),
        objectives=(),
        tie_break=None,
        is_random=False,
    )


def _implied_support(problem: Problem) -> tuple[Rows, Mask]:
    """A singular covariance implies a subspace, and a uniform distribution its ellipsoid."""
    ambiguity = ambiguity_set_of(family_for(problem, "") or problem.families[0], problem)
    moments = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
    if not isinstance(moments, Moments):
        return Rows.of_numbers([]), np.zeros(0, bool)

    def applied(matrix: np.ndarray) -> Rows:
        matrix = np.where(np.abs(matrix) > _ROUNDED_ZERO * np.abs(matrix).max(initial=0), matrix, 0.0)
        at_mean = np.asarray(matrix @ moments.mean)
        return Rows.of_matrix(matrix, np.flatnonzero(problem.unknown)) - at_mean

    axes = np.linalg.svd(moments.root)[0].T if moments.rank else np.eye(len(moments.mean))
    flat = applied(axes[moments.rank :])
    if not isinstance(ambiguity, Elliptical) or ambiguity.is_normal or not is_plain(ambiguity) or not moments.rank:
        return flat, np.ones(len(flat), bool)
    standard = applied(np.linalg.pinv(moments.root))
    ball = ((standard * standard).total() - (moments.rank + 2.0)).merged()
    return Rows.stacked([flat, ball]), np.arange(len(flat) + 1) < len(flat)

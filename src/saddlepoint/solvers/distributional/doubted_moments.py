"""Moments in doubt (Delage and Ye): |E u| <= r and E u u' <= c I, for the standardized u.

A quadratic m + 2 q'u + u'Q u above the loss, with Q psd, has a mean of at most m + 2 r |q| + c trace(Q), and the
least such bound is the worst case. In the primal, the moment matrix of (1, u) is free within the same limits.
"""

import numpy as np

from saddlepoint.model.core.program import Cones
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Doubt
from saddlepoint.solvers.rewrites.epigraphs import add_norms
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_STEP = Step(
    "The worst mean and scatter",
    "The mean may lie anywhere in an ellipsoid, and the scatter anywhere below a ceiling. The quadratic above the "
    "loss is charged for the worst of each.",
    formula=r"m + 2 r \|q\| + c\, \mathrm{tr}\, Q, \quad Q \succeq 0",
)


def _parts(matrix: Rows) -> tuple[Rows, Rows, int]:
    """Of a matrix on (1, u): its border, its block on u, and that block's order."""
    side = round(len(matrix) ** 0.5)
    entries = np.arange(side**2).reshape(side, side)
    return matrix[entries[0, 1:]], matrix[entries[1:, 1:].ravel()], side - 1


def add_worst_mean(work: Rewriter, doubt: Doubt, majorant: Rows) -> Rows:
    border, block, rank = _parts(majorant)
    if not rank:
        return majorant
    with work.step(_STEP):
        length = work.add_variables(1, 0)
        add_norms(work, length, border, np.zeros(rank, np.int64))
        work.cones.append(Cones("psd", block, np.array([rank**2])))
    return majorant[[0]] + length * (2 * doubt.radius) + block[np.arange(0, rank**2, rank + 1)].total() * doubt.ceiling


def limit_moments(builder: ProgramBuilder, doubt: Doubt, matrix: Rows) -> None:
    border, block, rank = _parts(matrix)
    builder.add_rows(matrix[[0]] - 1.0, True)
    if doubt.radius and rank:
        add_norms(builder, Rows.of_numbers([doubt.radius]), border, np.zeros(rank, np.int64))
    else:
        builder.add_rows(border, True)
    if rank:
        builder.cones.append(Cones("psd", -block + doubt.ceiling * np.eye(rank).ravel(), np.array([rank**2])))


def worst_deviations(doubt: Doubt, alpha: float) -> float:
    """The worst quantile, and CVaR, of a standardized linear term: a shift, and Cantelli on the variance left."""
    shift = min(doubt.radius, (alpha * doubt.ceiling) ** 0.5)
    return float(shift + ((1 - alpha) / alpha * (doubt.ceiling - shift**2)) ** 0.5)

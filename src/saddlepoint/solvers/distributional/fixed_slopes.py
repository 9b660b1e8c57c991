"""A maximum of affine pieces b_k + a_k'u with constant slopes, under moments alone.

The quadratic c + 2 m'u + u'Q u lies above piece k if c - b_k >= (a_k / 2 - m)' Q^-1 (a_k / 2 - m).
That is a quadratic form in (1, a_k), so one matrix serves all the pieces, with a linear row for each:

    min c + trace(Q)  s.t.  [Q, (-m, I / 2); ., W] psd,   b_k + (1, a_k)' W (1, a_k) <= c

The rows' multipliers are the pieces' probabilities p in the worst distribution. Given those, its atoms
are the whitened slopes u_k = C^(-1/2) (a_k - E_p a) for C = Cov_p(a), and the mean is E_p b + trace(C^(1/2)).
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Cones, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, SOLVER_SLACK, size_of
from saddlepoint.model.unknowns.shorthands import TINY, repeat_rows
from saddlepoint.solvers.rewrites.duality import symmetric_columns

_LEAST_SHARES = (ROUNDING, NOISE, 0.0)  # below which a multiplier may be an interior point's noise


def is_worthwhile(pieces: int, rank: int) -> bool:
    """One block of twice the order costs about as much as this many small ones."""
    return rank > 0 and pieces > max(16, 2 * rank)


def add_majorant(builder: ProgramBuilder, intercepts: Rows, slopes: Floats) -> tuple[Rows, Ints]:
    """The entries of the quadratic's matrix on (1, u), and the numbers of the pieces' rows."""
    rank, unit = slopes.shape[1], max(float(np.abs(slopes).max()), TINY)
    majorant, form = symmetric_columns(builder, rank + 1), symmetric_columns(builder, rank + 1)
    side, axes = 2 * rank + 1, np.arange(rank)
    cell = np.arange(side**2).reshape(side, side)
    # Q, m and W are in units of the largest slope, so that the block is balanced.
    block = Rows.of_terms(side**2, cell[:rank, :rank], majorant[1:, 1:], 1.0)
    block += Rows.of_terms(side**2, cell[rank:, rank:], form, 1.0)
    block += Rows.of_terms(side**2, [cell[:rank, rank], cell[rank, :rank]], majorant[0, 1:], -1.0)
    halves = np.zeros((side, side))
    halves[axes, rank + 1 + axes] = halves[rank + 1 + axes, axes] = 0.5
    builder.cones.append(Cones("psd", block + halves.ravel(), np.array([side**2])))
    lifted = np.column_stack([np.ones(len(slopes)), slopes / unit])
    squares = Rows.of_matrix((lifted[:, :, None] * lifted[:, None, :]).reshape(len(slopes), -1), form.ravel())
    corner = repeat_rows(Rows.of_columns(majorant[0, :1]), len(slopes))
    return Rows.of_columns(majorant) * unit, builder.add_rows(intercepts + (squares - corner) * unit)


def worst_atoms(
    intercepts: Floats, slopes: Floats, by_level: Floats, solve: Solver
) -> tuple[Floats, Floats, float] | None:
    """The standardized atoms, their weights and the supremum. `by_level` are the slopes in CVaR thresholds."""
    centred = slopes - slopes.mean(axis=0)  # a slope that all share has mean zero
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    spanned = centred @ axes[sizes > NOISE * sizes.max(initial=0)].T
    if not spanned.size:
        return None
    builder = ProgramBuilder()
    levels = Rows.of_matrix(by_level, builder.add_columns(by_level.shape[1]))
    majorant, rows = add_majorant(builder, levels + intercepts, spanned)
    builder.cost = majorant[np.arange(0, len(majorant), spanned.shape[1] + 2)].total()
    solution = solve(builder.program())
    if solution.multipliers is None or solution.point is None:
        return None
    shares, settled = solution.multipliers[rows], intercepts + levels.at(solution.point)
    for least in _LEAST_SHARES:
        kept = shares > least
        weights = shares[kept] / shares[kept].sum()
        points, unused, gain = _whiten(slopes[kept], weights)
        if weights @ settled[kept] + gain >= solution.cost - SOLVER_SLACK * size_of(solution.cost):
            break
    return *_spread_heaviest(points, weights, unused), solution.cost


def _whiten(slopes: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """The atoms, the directions in which they do not vary, and trace(C^(1/2))."""
    roots = np.sqrt(weights)[:, None]
    left, sizes, axes = np.linalg.svd((slopes - weights @ slopes) * roots, full_matrices=len(slopes) < slopes.shape[1])
    rank = int((sizes > NOISE * np.abs(slopes).max()).sum())
    return left[:, :rank] @ axes[:rank] / roots, axes[rank:], float(sizes.sum())


def _spread_heaviest(points: Floats, weights: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Gives the variance that is missing in those directions, which cannot lower a convex loss."""
    if not len(directions):
        return points, weights
    heaviest, count = int(weights.argmax()), len(directions)
    steps = np.vstack([directions, -directions]) * np.sqrt(count / weights[heaviest])
    spread = np.vstack([np.delete(points, heaviest, axis=0), points[heaviest] + steps])
    return spread, np.append(np.delete(weights, heaviest), np.full(2 * count, weights[heaviest] / (2 * count)))

"""The worst-case expectation over a moment ambiguity set, by its semidefinite dual.

With xi = mean + root u, the vector (1, u) has the moment matrix I. For a loss max_k (1, u)'L_k(x)(1, u)
and a support {(1, u)'G_j (1, u) <= 0}:

    sup_P E[loss] <= min trace(M)  s.t.  M - L_k(x) + sum_j tau_kj G_j psd,  tau >= 0

It adds M and one semidefinite block for each piece. The S-lemma makes it exact for at most one G_j.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from saddlepoint.model.core.arrays import Floats, tally
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import Moments
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.pieces import pieces_of
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional import doubted_moments, fixed_slopes
from saddlepoint.solvers.distributional.wasserstein_dual import gradient
from saddlepoint.solvers.rewrites.duality import symmetric_columns
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.s_lemma import add_s_procedure, homogenize

_MOST_PAIRED = 12  # sides of the support up to which every two are multiplied
_MOST_SUPPORT_PIECES = 64
_MEAN = Step(
    "A quadratic above the loss",
    "The mean of a quadratic is fixed by the moments, so any quadratic that lies above the loss on the support bounds "
    "its mean, and the lowest one meets the worst case. Lying above a piece is a semidefinite condition.",
    formula=r"\min \langle \Omega, M \rangle : \; M - L_k(x) + \sum_j \tau_{kj} G_j \succeq 0, \quad \tau \ge 0",
)


@dataclass(frozen=True, eq=False)
class Support:
    """Each form is at most zero at (1, u). The S-lemma loses nothing if there is at most one."""

    forms: list[Floats]

    @property
    def is_exact(self) -> bool:
        return len(self.forms) <= 1


def standard_form(ambiguity: Moments, row: Rows) -> Floats:
    """The matrix on (1, u) of a row whose columns are the parameters, numbered from 0."""
    first = np.eye(1, ambiguity.rank + 1)
    lift = np.vstack([first, np.column_stack([ambiguity.mean, ambiguity.root])])
    return np.asarray(lift.T @ homogenize(row, np.arange(len(ambiguity.mean))) @ lift)


def support_rows(shape: Shape) -> Rows | None:
    """The support as quadratic rows in the parameters alone, if it can be written so."""
    program, uncertain = shape.program, np.arange(shape.program.width) < shape.size
    rows, equal = rows_with_bounds(program, uncertain)
    rows = Rows.stacked([rows, -rows[equal]])
    for norm in (part for part in program.definitions if part.function == "norm"):
        squares = (norm.arguments * norm.arguments).summed(norm.group, len(norm.columns))
        is_euclidean = np.isin(np.arange(program.width), norm.columns[norm.parameter == 2])
        for place in np.flatnonzero((rows.lengths() == 1) & rows.touching(is_euclidean)):
            row = rows[[int(place)]]
            if row.value[0] > 0 and row.is_affine:
                radius = -row.constant[0] / row.value[0]
                ball = squares[norm.columns == row.left[0]] - radius * abs(radius)
                rows = rows.replaced(np.array([place]), ball)
    found = pieces_of(program, rows, uncertain, _MOST_SUPPORT_PIECES, squares=True)
    return None if found.failed.any() else found.rows


@lru_cache(maxsize=8)
def support_of(ambiguity: Moments, shape: Shape) -> Support:
    """Products of two linear sides (RLT) are added, as the S-lemma gains little from sides alone."""
    rows = support_rows(shape)
    assert rows is not None
    linear = rows[~rows.quadratic() & (rows.lengths() > 0)].merged()
    sides = [linear[[place]] for place in range(len(linear))]
    products = [
        -(one * other)
        for one, other in combinations(sides, 2)
        if len(sides) <= _MOST_PAIRED or (len(one.left) == len(other.left) == 1 and one.left[0] == other.left[0])
    ]
    is_interval = shape.size == 1 and len(sides) == 2
    limits = products if is_interval else [*products, *sides]
    limits += [rows[[place]] for place in np.flatnonzero(rows.quadratic()).tolist()]
    forms = [(standard_form(ambiguity, row), np.abs(row.value).max(initial=0)) for row in limits]
    noise = NOISE * np.abs(ambiguity.root).max(initial=0) ** 2
    kept = [form for form, unit in forms if np.abs(form).max() > noise * unit]
    return Support([form / np.abs(form).max() for form in kept])


def spread(work: Rewriter, dro: DroModel, ambiguity: Moments, rows: Rows) -> tuple[Rows, Rows]:
    """The means of rows that are affine in xi, and rows that are at least their standard deviations."""
    slopes, owner = standard_slopes(dro, ambiguity, rows), np.repeat(np.arange(len(rows)), ambiguity.rank)
    varies = tally(owner[slopes.row], len(rows)) > 0
    known = np.linalg.norm(slopes.constant.reshape(len(rows), ambiguity.rank), axis=1) * ~varies
    norms = work.define("norm", slopes[varies[owner]], (np.cumsum(varies) - 1)[owner[varies[owner]]], 2)
    return at_mean(dro, ambiguity, rows), norms.summed(np.flatnonzero(varies), len(rows)) + known


def standard_slopes(dro: DroModel, ambiguity: Moments, rows: Rows) -> Rows:
    """Each row's gradient in u, at the mean."""
    (size, rank), (axis, parameter) = ambiguity.root.shape, np.nonzero(ambiguity.root.T)
    first = np.arange(len(rows))[:, None]
    entries = first * rank + axis, first * size + parameter, ambiguity.root[parameter, axis]
    return Rows.of_terms(len(rows) * rank, *entries).substituted(at_mean(dro, ambiguity, gradient(dro, rows)))


def at_mean(dro: DroModel, ambiguity: Moments, rows: Rows) -> Rows:
    point = np.zeros(dro.program.width)
    point[dro.uncertain_columns] = ambiguity.mean
    return rows.fixed(dro.uncertain, point).merged()


def curvature(dro: DroModel, ambiguity: Moments, row: Rows) -> Floats:
    """Half of the row's Hessian in u."""
    pairs = row.products()
    pairs = pairs.keeping(dro.uncertain[pairs.left] & dro.uncertain[pairs.right])
    matrix = homogenize(pairs, dro.uncertain_columns)[1:, 1:]
    return np.asarray(ambiguity.root.T @ matrix @ ambiguity.root)


def constant_slopes(dro: DroModel, shape: Shape, ambiguity: Moments, pieces: Rows) -> Floats | None:
    """The pieces' gradients in u, where `fixed_slopes` applies and pays."""
    if not fixed_slopes.is_worthwhile(len(pieces), ambiguity.rank) or support_of(ambiguity, shape).forms:
        return None
    if ambiguity.doubt or pieces.products().marked(dro.uncertain).any():
        return None
    slopes = pieces.dense(dro.uncertain_columns) @ ambiguity.root
    return slopes if slopes.any() else None


def add_worst_mean(work: Rewriter, dro: DroModel, shape: Shape, ambiguity: Moments, pieces: Rows) -> tuple[Rows, Rows]:
    """Returns trace(M), and the entries of M."""
    side, support = ambiguity.rank + 1, support_of(ambiguity, shape).forms
    with work.step(_MEAN):
        if (slopes := constant_slopes(dro, shape, ambiguity, pieces)) is not None:
            majorant, _ = fixed_slopes.add_majorant(work, at_mean(dro, ambiguity, pieces), slopes)
            return majorant[np.arange(0, side**2, side + 1)].total(), majorant
        entries = symmetric_columns(work, side)
        majorant, inner = Rows.of_columns(entries), np.arange(1, side)
        for place in range(len(pieces)):
            piece = pieces[[place]]
            corner = at_mean(dro, ambiguity, piece).summed(np.zeros(1, np.int64), side**2)
            border = standard_slopes(dro, ambiguity, piece) * 0.5
            matrix = corner + np.pad(curvature(dro, ambiguity, piece), (1, 0)).ravel()
            matrix += border.summed(inner, side**2) + border.summed(inner * side, side**2)
            add_s_procedure(work, majorant - _with_linear_corner(work, matrix), support)
    if ambiguity.doubt:
        return doubted_moments.add_worst_mean(work, ambiguity.doubt, majorant), majorant
    return Rows.of_columns(entries.diagonal()).total(), majorant


def _with_linear_corner(work: Rewriter, matrix: Rows) -> Rows:
    """The top-left entry may hold any function of the decisions, and a bound on it will do."""
    top = work.add_variables(1)
    work.add_rows(matrix[[0]] - top)
    return matrix.replaced(np.zeros(1, np.int64), top)

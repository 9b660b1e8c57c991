"""The worst case over all distributions with a given mean and covariance, in coordinates where those are 0 and I."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import Moments
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.model.unknowns.pieces import pieces_of
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.wasserstein_dual import gradient
from saddlepoint.solvers.rewrites.duality import symmetric_columns
from saddlepoint.solvers.rewrites.kkt.single import with_bounds
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.s_lemma import add_nonnegative, homogeneous

_MOST_PAIRED = 12  # sides of the support up to which every two are multiplied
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
    """For a row over the unknowns' own numbers."""
    lift = np.block([[np.ones((1, 1)), np.zeros((1, ambiguity.rank))], [ambiguity.mean[:, None], ambiguity.root]])
    return np.asarray(lift.T @ homogeneous(row, np.arange(len(ambiguity.mean))) @ lift)


def support_rows(shape: Shape) -> Rows | None:
    """The support as quadratic rows in the unknowns alone, if it can be written so."""
    program, unknown = shape.program, np.arange(shape.program.width) < shape.size
    rows, equal = with_bounds(program, unknown)
    rows = Rows.stacked([rows, -rows[equal]])
    for norm in (part for part in program.definitions if part.function == "norm"):
        squares = (norm.arguments * norm.arguments).summed(norm.group, len(norm.columns))
        for place in np.flatnonzero(
            (rows.lengths() == 1) & rows.touching(np.isin(np.arange(program.width), norm.columns[norm.parameter == 2]))
        ):
            row = rows[[int(place)]]
            if row.value[0] > 0 and row.is_affine:
                radius = -row.constant[0] / row.value[0]
                rows = rows.replaced(np.array([place]), squares[norm.columns == row.left[0]] - radius * abs(radius))
    found = pieces_of(program, rows, unknown, 64, squares=True)
    return None if found.failed.any() else found.rows


@lru_cache(maxsize=8)
def support_of(ambiguity: Moments, shape: Shape) -> Support:
    """Two sides multiplied give a quadratic, which the S-lemma can use where the sides alone say too little."""
    rows = support_rows(shape)
    assert rows is not None
    sides = rows[~rows.quadratic() & (rows.lengths() > 0)].merged()
    is_single = sides.lengths() == 1
    pairs = [
        -(sides[[one]] * sides[[other]])
        for one, other in combinations(range(len(sides)), 2)
        if len(sides) <= _MOST_PAIRED
        or (is_single[one] and is_single[other] and sides[[one]].left[0] == sides[[other]].left[0])
    ]
    listed = pairs if shape.size == 1 and len(sides) == 2 else [*pairs, *(sides[[k]] for k in range(len(sides)))]
    listed += [rows[[place]] for place in np.flatnonzero(rows.quadratic()).tolist()]
    forms = [(standard_form(ambiguity, row), np.abs(row.value).max(initial=0)) for row in listed]
    size = NOISE * np.abs(ambiguity.root).max(initial=0) ** 2
    return Support([form / np.abs(form).max() for form, unit in forms if np.abs(form).max() > size * unit])


def spread(work: Rewriter, risk: DroModel, ambiguity: Moments, row: Rows) -> tuple[Rows, Rows]:
    """The mean of a row that is linear in the unknowns, and a row that is at least its standard deviation."""
    slopes = standard_slopes(risk, ambiguity, row)
    if not len(slopes.value):
        return at_mean(risk, ambiguity, row), Rows.of_numbers([np.linalg.norm(slopes.constant)])
    return at_mean(risk, ambiguity, row), work.define("norm", slopes, np.zeros(ambiguity.rank, np.int64), 2)


def standard_slopes(risk: DroModel, ambiguity: Moments, row: Rows) -> Rows:
    """At the mean."""
    return Rows.of_matrix(ambiguity.root.T, np.arange(len(ambiguity.mean))).substituted(
        at_mean(risk, ambiguity, gradient(risk, row))
    )


def at_mean(risk: DroModel, ambiguity: Moments, rows: Rows) -> Rows:
    point = np.zeros(risk.program.width)
    point[risk.unknowns] = ambiguity.mean
    return rows.fixed(risk.unknown, point).merged()


def curvature(risk: DroModel, ambiguity: Moments, row: Rows) -> Floats:
    """The matrix of the row's products of unknowns."""
    pairs = row.products()
    pairs = pairs.keeping(risk.unknown[pairs.left] & risk.unknown[pairs.right])
    return np.asarray(ambiguity.root.T @ homogeneous(pairs, risk.unknowns)[1:, 1:] @ ambiguity.root)


def add_worst_mean(work: Rewriter, risk: DroModel, shape: Shape, ambiguity: Moments, pieces: Rows) -> tuple[Rows, Rows]:
    """The bound on the mean, and the matrix of the quadratic that gives it."""
    side = ambiguity.rank + 1
    with work.step(_MEAN):
        cells = symmetric_columns(work, side)
        above, inner = Rows.of_columns(cells), np.arange(1, side)
        for place in range(len(pieces)):
            piece = pieces[[place]]
            half = standard_slopes(risk, ambiguity, piece) * 0.5
            matrix = (
                at_mean(risk, ambiguity, piece).summed(np.zeros(1, np.int64), side**2)
                + np.pad(curvature(risk, ambiguity, piece), (1, 0)).ravel()
            )
            matrix += half.summed(inner, side**2) + half.summed(inner * side, side**2)
            add_nonnegative(work, above - _linear(work, matrix), support_of(ambiguity, shape).forms)
    return Rows.of_columns(cells.diagonal()).total(), above


def _linear(work: Rewriter, matrix: Rows) -> Rows:
    """The corner may hold any function of the decisions, and a bound on it will do."""
    top = work.add_variables(1)
    work.add_rows(matrix[[0]] - top)
    return matrix.replaced(np.zeros(1, np.int64), top)

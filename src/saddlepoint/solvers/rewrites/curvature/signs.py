"""Proofs that a signomial is never negative, and that a matrix of them is positive semidefinite.

A sign: divide out the positive factor that all terms share, multiply out the bases that are left,
and take intervals, on halves of the box if need be. So 2 Q^(-a-1) - (a+1) q Q^(-a-2) with Q = q + r
becomes (1 - a) q + 2 r, whose sign is plain up to the pole and out to infinity.

A matrix: symbolic elimination, H ⪰ 0 if h_11 > 0 and H - h_1 h_1' / h_11 ⪰ 0. A pivot that is analytic,
never negative and somewhere positive is positive almost everywhere, and continuity gives the rest.
Failing that, the interval matrix is tested by scaled Gershgorin discs and by Rohn's bound,
λ_min(H) >= λ_min(middle) - ρ(radius).
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import inf, sqrt
from random import Random

import numpy as np

from saddlepoint.model.base.smooth_functions import Interval
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.tolerances import EXACT, ROUNDING
from saddlepoint.solvers.rewrites.curvature.algebra import ONE, Algebra, Box, Outside, Signomial

Matrix = dict[tuple[int, int], Signomial]  # the entries on and above the diagonal that are not zero, by column
_Test = Callable[[Box], bool]
_MOST_BOXES = 200
_SAMPLES = 6
_STRIDE = 4.0  # by which a range without an end is cut further out each time


def is_semidefinite(algebra: Algebra, matrix: Matrix) -> bool:
    if all(one == other for one, other in matrix):
        return all(_is_nonnegative(algebra, entry) for entry in matrix.values())
    columns = frozenset[int]().union(*(algebra.columns_of(entry) for entry in matrix.values()))
    for point in _samples(algebra, columns):
        with suppress(Outside):
            values = _enclose(algebra, matrix, point)[1]
            if np.isfinite(values).all() and _least_eigenvalue(values, values) < -ROUNDING:
                return False

    def holds_on(box: Box) -> bool:
        return _is_interval_semidefinite(*_enclose(algebra, matrix, box))

    return holds_on({}) or _eliminate(algebra, dict(matrix)) or _bisect(algebra, columns, holds_on)


def _eliminate(algebra: Algebra, matrix: Matrix) -> bool:
    for column in sorted({column for pair in matrix for column in pair}):
        pivot = _shortest(algebra, matrix.pop((column, column), algebra.zero))
        line = {other: matrix.pop((one, other)) for one, other in sorted(matrix) if one == column}
        line = {other: short for other, entry in line.items() if (short := _shortest(algebra, entry)).terms}
        if not _is_nonnegative(algebra, pivot) or (line and not _is_somewhere_positive(algebra, pivot)):
            return False
        for one, entry in line.items():
            factor = -entry * algebra.reciprocal(pivot)
            for other in (other for other in line if other >= one):
                matrix[one, other] = matrix.get((one, other), algebra.zero) + factor * line[other]
    return True


def _shortest(algebra: Algebra, formula: Signomial) -> Signomial:
    if len(formula.terms) < 2:
        return formula
    factor, rest = min(algebra.factorize(formula), key=lambda pair: len(pair[1].terms))
    return factor * rest


def _is_somewhere_positive(algebra: Algebra, formula: Signomial) -> bool:
    if algebra.has_positive_terms(formula):
        return True
    for point in _samples(algebra, algebra.columns_of(formula)):
        with suppress(Outside):
            sizes = (abs(algebra.range_of(formula.like([term]), point)[0]) for term in formula.terms.items())
            if algebra.range_of(formula, point)[0] > ROUNDING * sum(sizes):
                return True
    return False


def _is_nonnegative(algebra: Algebra, formula: Signomial) -> bool:
    forms = []
    for _, form in algebra.factorize(formula):
        low, high = algebra.range_of(form)
        if low >= 0 or high < 0:
            return low >= 0
        if _is_sum_of_squares(form):
            return True
        forms.append(form)
    # Far out, it is the highest powers that decide.
    forms = [formula, forms[0], forms[-1], algebra.divide_out(forms[-1], max)[1]]
    columns = algebra.columns_of(forms[-1])

    def holds_on(box: Box) -> bool:
        return any(algebra.range_of(form, box)[0] >= 0 for form in forms)

    def fails_at(point: Box) -> bool:
        with suppress(Outside):
            return algebra.range_of(forms[-1], point)[1] < 0
        return False

    samples = (*_samples(algebra, columns), *_far_samples(algebra, columns))
    return not any(map(fails_at, samples)) and _bisect(algebra, columns, holds_on, fails_at)


def _is_sum_of_squares(formula: Signomial) -> bool:
    """For a quadratic in the atoms, by its Gram matrix."""
    places = {atom: place for place, atom in enumerate(sorted(formula.atoms), 1)}
    degrees = ([exponent for _, exponent in monomial] for monomial in formula.terms)
    if any(exponents not in ([], [ONE], [2 * ONE], [ONE, ONE]) for exponents in degrees):
        return False
    formula.budget.spend(len(places) ** 2 // 10)
    gram = np.zeros((len(places) + 1, len(places) + 1))
    for monomial, value in formula.terms.items():
        one, other, *_ = [places[atom] for atom, exponent in monomial for _ in range(exponent // ONE)] + [0, 0]
        gram[one, other] += value
    gram += gram.T
    return not gram[gram.diagonal() == 0].any() and _least_eigenvalue(gram, gram) >= -EXACT


def _finite(reach: Interval) -> Interval:
    low, high = reach
    if low == -inf:
        low = min(high, 0.0) * _STRIDE - _STRIDE
    return low, (max(low, 0.0) * _STRIDE + _STRIDE if high == inf else high)


def _samples(algebra: Algebra, columns: frozenset[int]) -> Iterator[Box]:
    random = Random(0)
    for _ in range(_SAMPLES):
        values = {column: random.uniform(*_finite(algebra.atoms[column].range)) for column in sorted(columns)}
        yield {column: (value, value) for column, value in values.items()}


def _far_samples(algebra: Algebra, columns: frozenset[int]) -> Iterator[Box]:
    """Ever further out, where a profit that levels off stops being concave."""
    for number, point in enumerate(_samples(algebra, columns), 1):
        is_open = {column: algebra.atoms[column].range[1] == inf for column in point}
        values = {column: low + is_open[column] * _STRIDE**number for column, (low, _) in point.items()}
        yield {column: (value, value) for column, value in values.items()}


def _middle(low: float, high: float) -> float:
    if low < 0 < high:
        return 0.0
    if low * high > 0 and high - low < inf:
        return sqrt(low * high) * (1 if low > 0 else -1)
    return sum(_finite((low, high))) / 2


def _bisect(algebra: Algebra, columns: frozenset[int], holds_on: _Test, fails_at: _Test = lambda _: False) -> bool:
    """Whether the test holds on each of some boxes that cover the region. Columns are halved in turn.

    Large boxes come first, so that a centre that refutes the claim is met early.
    """
    order = sorted(columns)
    waiting = [({column: algebra.atoms[column].range for column in order}, 0)]
    for _ in range(_MOST_BOXES):
        box, depth = waiting.pop(0)
        with suppress(Outside):
            if not holds_on(dict(box)):
                if not order or fails_at({column: (_middle(*box[column]),) * 2 for column in order}):
                    return False
                column = order[depth % len(order)]
                low, high = box[column]
                middle = _middle(low, high)
                waiting += [({**box, column: half}, depth + 1) for half in ((low, middle), (middle, high))]
        if not waiting:
            return True
    return False


def _enclose(algebra: Algebra, matrix: Matrix, box: Box) -> tuple[Floats, Floats]:
    places = {column: place for place, column in enumerate(sorted({column for pair in matrix for column in pair}))}
    algebra.budget.spend(len(places) ** 2 // 10)
    ends = np.zeros((2, len(places), len(places)))
    for (one, other), entry in matrix.items():
        ends[:, places[one], places[other]] = ends[:, places[other], places[one]] = algebra.range_of(entry, box)
    return ends[0], ends[1]


def _least_eigenvalue(matrix: Floats, like: Floats) -> float:
    """In the units that give `like` a diagonal of ones."""
    scale = np.sqrt(np.abs(like.diagonal()))
    scale[scale == 0] = 1.0
    with np.errstate(all="ignore"):
        scaled = matrix / scale / scale[:, None]
    return float(np.linalg.eigvalsh(scaled)[0]) if np.isfinite(scaled).all() else -inf


def _is_interval_semidefinite(low: Floats, high: Floats) -> bool:
    high = np.where(np.eye(len(low), dtype=bool), low, high)  # a larger diagonal only helps
    if not (np.isfinite(low) & np.isfinite(high)).all() or (low.diagonal() <= 0).any():
        return False
    # Some scaling makes the discs positive just if this comparison matrix is semidefinite.
    comparison = -np.maximum(np.abs(low), np.abs(high))
    np.fill_diagonal(comparison, low.diagonal())
    if _least_eigenvalue(comparison, low) >= -EXACT:
        return True
    return _least_eigenvalue((low + high) / 2, low) + _least_eigenvalue((low - high) / 2, low) >= -EXACT

"""Strict inequalities: g(x) > 0 as g(x) >= margin, since a solver takes only closed sets.

A row in integer columns takes values on a lattice g0 + k gcd(a). Its margin is the least of those
that is clearly positive, which loses nothing.

Any other row must clear the feasibility tolerance ε (|g0| + Σ |a_j x_j|), so points with g below
about that are lost. The margin is a constant if the bounds keep that sum near its least value.
Otherwise it is affine, and adds a column t >= |a_j x_j| and two rows for each term of unknown sign.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask, tally, totals
from saddlepoint.model.core.intervals import term_ranges
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, EXACT, ROUNDING, SOLVER_SLACK, UNIT, size_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter

_PAST_ROUNDING = ROUNDING + 2 * SOLVER_SLACK


def least_margins(rows: Rows) -> Floats:
    """Where a row is zero its terms cancel its constant, so that its size is at least twice that."""
    return CLEARLY * size_of(2 * rows.constant)


def add_strict_margins(work: Rewriter, rows: Rows, folded: Floats) -> Rows:
    """Each row's margin. `folded` is the size of the terms that have become part of its constant."""
    rows = rows.merged()
    low, high = term_ranges(rows, work.lower, work.upper)
    steps = lattice_steps(rows, work.integer)
    is_lattice = steps > 0
    least, most = _sizes_at_zero(rows, low, high)
    tolerated = np.minimum(ROUNDING * least, steps / 2)
    next_step = np.floor((tolerated - rows.constant) / np.where(is_lattice, steps, UNIT)) + 1
    fixed = np.where(is_lattice, rows.constant + steps * next_step, CLEARLY * least)
    # A margin from the largest size would grow with a loose bound, so it follows the terms instead.
    follows = ~is_lattice & (_PAST_ROUNDING * most > fixed)
    terms = follows[rows.row]
    sizes = _add_term_sizes(work, rows.keeping(terms), low[terms], high[terms])
    sizes += np.abs(rows.constant) * follows
    fixed = np.where(is_lattice, fixed, np.maximum(fixed, _PAST_ROUNDING * (most + folded)))
    constant = np.where(follows, CLEARLY * UNIT + _PAST_ROUNDING * folded, fixed)
    return sizes * _PAST_ROUNDING + constant


def _sizes_at_zero(rows: Rows, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The range of a row's size where its positive and negative terms cancel."""

    def positive_part(terms: Floats, constant: Floats) -> Floats:
        return np.asarray(totals(rows.row, terms.clip(0), len(rows)) + constant.clip(0))

    least = np.maximum(positive_part(low, rows.constant), positive_part(-high, -rows.constant))
    most = np.minimum(positive_part(high, rows.constant), positive_part(-low, -rows.constant))
    return size_of(2 * least), size_of(2 * most)


def _add_term_sizes(work: Rewriter, rows: Rows, low: Floats, high: Floats) -> Rows:
    """At least the sum of the terms' absolute values. A product of either sign is left out."""
    sign = np.where(low >= 0, 1.0, np.where(high <= 0, -1.0, 0.0))
    signed = Rows.of_terms(len(rows), rows.row, rows.left, rows.value * sign, rows.right)
    is_open = (sign == 0) & (rows.right == NONE)
    terms = Rows.of_columns(rows.left[is_open]) * rows.value[is_open]
    sizes = work.add_variables(len(terms), 0, np.maximum(-low, high)[is_open])
    work.add_rows(Rows.stacked([terms - sizes, -terms - sizes]))
    return (signed + sizes.summed(rows.row[is_open], len(rows))).merged()


def lattice_steps(rows: Rows, integer: Mask) -> Floats:
    """The gcd of a row's coefficients if all its columns are integer, and otherwise zero."""
    is_integer = integer[rows.left] & ((rows.right == NONE) | integer[rows.right])
    candidates = (tally(rows.row[~is_integer], len(rows)) == 0) & (rows.lengths() > 0)
    ends, steps = np.cumsum(rows.lengths()), np.zeros(len(rows))
    for row, count in zip(np.flatnonzero(candidates), rows.lengths()[candidates], strict=True):
        steps[row] = _common_divisor(np.unique(np.abs(rows.value[ends[row] - count : ends[row]])))
    return steps


def _common_divisor(values: Floats) -> float:
    """By Euclid's algorithm, for ascending values. Zero if too small for a solver to tell."""
    divisor, finest = float(values[0]), CLEARLY * float(values[-1])
    for value in values[1:].tolist():
        while value > finest:
            divisor, value = value, abs(divisor - value * round(divisor / value))
    divisor = float(values[-1]) / round(values[-1] / divisor)
    multiples = values / divisor
    divides_all = np.allclose(multiples, multiples.round(), EXACT, 0)
    return divisor if divisor > finest and divides_all else 0.0

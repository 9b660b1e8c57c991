"""A row that is convex and piecewise linear in the uncertain parameters, as its affine pieces.

    sum_i max_k a_ik(x, w) = max over (k_1, k_2, ...) of sum_i a_{i k_i}(x, w)

It is exact, but the count is the product of the maxima's sizes, so callers set a limit.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask, matches, tally, totals
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows

MOST_PIECES = 512  # of one row in a counterpart
_MOST_DOUBLINGS = 60  # so that a count of pieces stays finite


@dataclass(frozen=True, eq=False)
class Pieces:
    """Row r is the largest of the `rows` whose `owner` is r, which ascends.

    A row has none if it is `curved` (not convex and piecewise linear in w), or has `too_many`.
    """

    rows: Rows
    owner: Ints
    curved: Mask
    too_many: Mask

    @property
    def failed(self) -> Mask:
        return self.curved | self.too_many


def pieces_of(
    program: Program, rows: Rows, uncertain: Mask, most: int, recourse: Mask | None = None, squares: bool = False
) -> Pieces:
    """Kinks in the `recourse` are expanded too. With `squares`, a piece may be quadratic in w."""
    varying, count = program.dependents(uncertain if recourse is None else uncertain | recourse), len(rows)
    found = Pieces(rows, np.arange(count), np.zeros(count, bool), np.zeros(count, bool))
    for definition in reversed(program.definitions):
        own = np.zeros(program.width, bool)
        own[definition.columns] = varying[definition.columns]
        if found.rows.marked(own).any():
            found = _keep_convex(found, definition, own, program, varying)
            found = _expand(found, definition, own, most)
    pairs = found.rows.products()
    is_square = uncertain[pairs.left] & uncertain[pairs.right]
    return _drop(found, pairs.keeping(is_square & (not squares)).lengths() > 0, found.curved)


def _keep_convex(found: Pieces, definition: Definition, own: Mask, program: Program, varying: Mask) -> Pieces:
    """Keeps the rows that rise with those columns. Decisions may multiply a function of w alone."""
    rows, arguments = found.rows.merged(), definition.arguments
    slopes, is_mixed = partial_derivatives(rows, own), np.zeros(len(own), bool)
    has_decisions = arguments.quadratic() | arguments.touching(~varying)
    is_mixed[definition.columns[definition.group[has_decisions]]] = True
    is_constant = slopes.formulas.lengths() == 0
    fits = ~slopes.formulas.touching(varying) & (is_constant | ~is_mixed[slopes.column])
    if definition.function != "sum":
        least, _ = row_ranges(slopes.formulas, program.lower, program.upper)
        fits &= (least >= 0) & (definition.function in ("max", "abs"))
    is_curved = tally(slopes.row[~fits], len(rows)) > 0
    return _drop(replace(found, rows=rows), is_curved, found.curved)


def _drop(found: Pieces, pieces: Mask, reason: Mask) -> Pieces:
    """Marks the owners of those pieces in `reason`, and drops all their pieces."""
    reason[found.owner[pieces]] = True
    kept = ~reason[found.owner]
    return found if kept.all() else replace(found, rows=found.rows[kept], owner=found.owner[kept])


def _expand(found: Pieces, definition: Definition, own: Mask, most: int) -> Pieces:
    """Without those columns: a sum is substituted, and a maximum gives a piece for each option."""
    options, column = definition.arguments, definition.columns[definition.group]
    if definition.function == "sum":
        identity = Rows.of_columns(np.arange(len(own)))
        formulas = identity.replaced(column[own[column]], options[own[column]])
        return replace(found, rows=found.rows.substituted(formulas))
    if definition.function == "abs":
        options, column = Rows.stacked([options, -options]), np.tile(column, 2)
    slopes = partial_derivatives(found.rows, own)
    doublings = totals(slopes.row, np.log2(np.bincount(column)[slopes.column]), len(found.rows))
    counts = totals(found.owner, 2 ** doublings.clip(max=_MOST_DOUBLINGS), len(found.curved))
    found = _drop(found, counts[found.owner] > most + 0.5, found.too_many)
    rows, owner = found.rows, found.owner
    while len((slopes := partial_derivatives(rows, own)).row):  # each pass expands each row's first maximum
        first = slopes.only(np.diff(slopes.row, prepend=-1) > 0)
        term, option = matches(column, first.column)
        chosen = np.full(len(rows), NONE - 1)
        chosen[first.row] = first.column
        rest = rows.keeping((rows.left != chosen[rows.row]) & (rows.right != chosen[rows.row]))
        source = first.row[term]
        plain = np.setdiff1d(np.arange(len(rows)), source)
        picked, factors = options[option], first.formulas[term]
        terms = picked.affine_part() * factors + picked.products() * factors.constant
        rows = Rows.stacked([rest[plain], rest[source] + terms])
        owner = owner[np.concatenate([plain, source])]
    order = np.argsort(owner, kind="stable")
    return Pieces(rows[order].merged(), owner[order], found.curved, found.too_many)

"""A sum of maxima is the maximum of sums: a row with corners in the unknowns, as rows without."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask, matches, tally, totals
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows


@dataclass(frozen=True, eq=False)
class Pieces:
    """Row r is the largest of the `rows` whose `owner` is r, which ascends.

    A row has none if it is `curved` (not a convex piecewise-linear function of the unknowns), or has `too_many`.
    """

    rows: Rows
    owner: Ints
    curved: Mask
    too_many: Mask

    @property
    def failed(self) -> Mask:
        return self.curved | self.too_many


def pieces_of(
    program: Program, rows: Rows, unknown: Mask, most: int, later: Mask | None = None, squares: bool = False
) -> Pieces:
    """Corners of the columns `later` are spelt out too. With `squares`, a piece may be quadratic in the unknowns."""
    varying = program.dependents(unknown if later is None else unknown | later)
    found = Pieces(rows, np.arange(len(rows)), np.zeros(len(rows), bool), np.zeros(len(rows), bool))
    for definition in reversed(program.definitions):
        own = np.zeros(program.width, bool)
        own[definition.columns] = varying[definition.columns]
        if found.rows.marked(own).any():
            found = _without(_convex_in(found, definition, own, program, varying), definition, own, most)
    pairs = found.rows.products()
    is_curved = pairs.keeping(unknown[pairs.left] & unknown[pairs.right] & (not squares)).lengths() > 0
    return _dropping(found, is_curved, found.curved)


def _convex_in(found: Pieces, definition: Definition, own: Mask, program: Program, varying: Mask) -> Pieces:
    """Keeps the rows that rise with those columns. Decisions may multiply one whose arguments hold only unknowns."""
    slopes = slopes_in(found.rows.merged(), own)
    is_mixed = np.zeros(len(own), bool)
    is_mixed[
        definition.columns[definition.group[definition.arguments.quadratic() | definition.arguments.touching(~varying)]]
    ] = True
    fits = ~slopes.formulas.touching(varying) & ((slopes.formulas.lengths() == 0) | ~is_mixed[slopes.column])
    if definition.function != "sum":
        fits &= (row_ranges(slopes.formulas, program.lower, program.upper)[0] >= 0) & (
            definition.function in ("max", "abs")
        )
    return _dropping(
        replace(found, rows=found.rows.merged()), tally(slopes.row[~fits], len(found.rows)) > 0, found.curved
    )


def _dropping(found: Pieces, pieces: Mask, reason: Mask) -> Pieces:
    """Marks the owners of those pieces in `reason`, and drops all their pieces."""
    reason[found.owner[pieces]] = True
    kept = ~reason[found.owner]
    return found if kept.all() else Pieces(found.rows[kept], found.owner[kept], found.curved, found.too_many)


def _without(found: Pieces, definition: Definition, own: Mask, most: int) -> Pieces:
    options, column = definition.arguments, definition.columns[definition.group]
    if definition.function == "sum":
        formulas = Rows.of_columns(np.arange(len(own))).replaced(column[own[column]], options[own[column]])
        return replace(found, rows=found.rows.substituted(formulas))
    if definition.function == "abs":
        options, column = Rows.stacked([options, -options]), np.tile(column, 2)
    slopes = slopes_in(found.rows, own)
    counts = 2 ** totals(slopes.row, np.log2(np.bincount(column)[slopes.column]), len(found.rows)).clip(max=60)
    found = _dropping(found, totals(found.owner, counts, len(found.curved))[found.owner] > most + 0.5, found.too_many)
    rows, owner = found.rows, found.owner
    while len((slopes := slopes_in(rows, own)).row):
        first = slopes.only(np.diff(slopes.row, prepend=-1) > 0)
        term, option = matches(column, first.column)
        chosen = np.full(len(rows), NONE - 1)
        chosen[first.row] = first.column
        rest, source = rows.keeping((rows.left != chosen[rows.row]) & (rows.right != chosen[rows.row])), first.row[term]
        plain = np.setdiff1d(np.arange(len(rows)), source)
        picked, factors = options[option], first.formulas[term]
        spelt = picked.affine_part() * factors + picked.products() * factors.constant
        rows, owner = Rows.stacked([rest[plain], rest[source] + spelt]), owner[np.concatenate([plain, source])]
    order = np.argsort(owner, kind="stable")
    return Pieces(rows[order].merged(), owner[order], found.curved, found.too_many)

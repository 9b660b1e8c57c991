"""Rows as maxima of pieces a(x) + c(x)'w, however their products were bracketed.

The compiler keeps `(a - w q) q` as a column s = a - w q times q. Here that becomes a q - w m, with a column m = q q.
"""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Mask
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.pieces import MOST_PIECES, Pieces, pieces_of


@dataclass(frozen=True, eq=False)
class LinearPieces:
    """`program` is the model's with the new columns. `certain` has no rows, and nothing that the unknowns move."""

    program: Program
    pieces: Pieces
    unknown: Mask

    @property
    def certain(self) -> Program:
        varying = self.program.dependents(self.unknown)
        return self.program.without_rows().without_definitions(varying).pinned(varying, np.zeros(len(varying)))


def widened(mask: Mask, width: int) -> Mask:
    return np.pad(mask, (0, width - len(mask)))


def linear_pieces(program: Program, rows: Rows, unknown: Mask) -> LinearPieces:
    rows, program = rows.substituted(program.sums()), program.inlined()
    builder, varying = ProgramBuilder(program), program.dependents(unknown)
    for part in reversed(program.definitions):
        if part.function == "sum" and varying[part.columns].any():
            rows = _multiply_out(builder, rows, part.only(varying[part.columns]), widened(varying, builder.width))
    program, unknown = builder.program(), widened(unknown, builder.width)
    return LinearPieces(program, pieces_of(program, rows.merged(), unknown, MOST_PIECES), unknown)


def _multiply_out(builder: ProgramBuilder, rows: Rows, sums: Definition, varying: Mask) -> Rows:
    """Without those sums, wherever they stand alone or beside a factor that is certain."""
    place = np.full(len(varying) + 1, NONE)
    place[sums.columns] = np.arange(len(sums.columns))
    moves, is_left = np.append(varying, False), place[rows.left] != NONE
    inner, factor = np.where(is_left, rows.left, rows.right), np.where(is_left, rows.right, rows.left)
    is_opened = (place[inner] != NONE) & ~moves[factor]
    parts = sums.arguments[place[inner[is_opened]]] * rows.value[is_opened]
    factor, row = factor[is_opened], rows.row[is_opened]
    is_first = moves[parts.left]
    kept, other = np.where(is_first, parts.left, parts.right), np.where(is_first, parts.right, parts.left)
    kept, other = np.where(kept == NONE, other, kept), np.where(kept == NONE, NONE, other)
    beside = factor[parts.row]
    is_triple = (other != NONE) & (beside != NONE)
    if moves[other[is_triple]].any():
        return rows
    second, count = np.maximum(other, beside), int(is_triple.sum())
    second[is_triple] = builder.define(
        "sum", Rows.of_terms(count, np.arange(count), other[is_triple], 1.0, beside[is_triple])
    ).left
    terms = Rows.of_terms(len(rows), row[parts.row], kept, parts.value, second)
    return rows.keeping(~is_opened) + terms + Rows.of_terms(len(rows), row, factor, parts.constant)

"""Formulas whose values are whole numbers, between which a strict inequality is exact: g < 0 is g + 1 <= 0."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Mask, tally
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT, size_of

_ALWAYS = ("holds", "atleast", "floor")
_KEEPING = ("sum", "max", "abs")  # whole wherever their arguments are


def moves_by_ones(rows: Rows, builder: ProgramBuilder) -> Mask:
    """Which rows are a constant, of any value, plus a whole number."""
    is_whole = builder.integer_columns()
    for part in builder.definitions:
        if part.function in _KEEPING:
            fits = _has_whole_terms(part.arguments, is_whole) & (part.arguments.constant % 1 == 0)
            is_whole[part.columns] = tally(part.group[~fits], len(part.columns)) == 0
        else:
            is_whole[part.columns] = part.function in _ALWAYS
    return _has_whole_terms(rows.merged(), is_whole)


def _has_whole_terms(rows: Rows, is_whole: Mask) -> Mask:
    fits = is_whole[rows.left] & ((rows.right == NONE) | is_whole[rows.right]) & (rows.value % 1 == 0)
    return np.equal(tally(rows.row[~fits], len(rows)), 0)


def strictly(rows: Rows, chosen: Mask) -> Rows:
    """With each chosen row, which moves by ones, at most zero just where it was below zero."""
    below = np.floor(rows.constant + EXACT * size_of(np.nan_to_num(rows.constant, posinf=0, neginf=0))) + 1
    return replace(rows, constant=np.where(chosen, below, rows.constant))

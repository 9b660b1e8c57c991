"""Small operations on rows and programs that the code for uncertain parameters uses throughout."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows

TINY = 1e-300  # a floor for a divisor that may be zero


def repeat_rows(row: Rows, count: int) -> Rows:
    """That many copies of one row."""
    return row[np.zeros(count, np.int64)]


def positions_in(columns: Mask) -> Ints:
    """The marked columns numbered from 0, and NONE for the others."""
    return np.where(columns, np.cumsum(columns) - 1, NONE)


def blank_rows(rows: Rows, positions: Ints) -> Rows:
    """With those rows as `0 <= 0`, so that the others keep their numbers."""
    return rows.replaced(positions, Rows.of_numbers(np.zeros(len(positions))))


def without_rows(program: Program) -> Program:
    return program.keeping(np.zeros(len(program.rows), bool))


def without_cost(program: Program) -> Program:
    return replace(program, cost=Rows.of_numbers([0.0]))


def add_copies_of(
    builder: ProgramBuilder, program: Program, own: Mask | None = None, count: int = 1
) -> tuple[Ints, Rows]:
    """Adds copies of a program, and returns each one's columns and cost.

    A copy has new columns for `own`, by default all, and shares the rest with the builder.
    """
    width = program.width
    own = np.ones(width, bool) if own is None else own
    return builder.add_copies(program, own, np.arange(width), np.zeros((count, width)))

"""The optimality conditions of a program over a polytope, with a binary for each inequality that may bind."""

from dataclasses import dataclass

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.tightening import RowMaxima

_FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class Faces:
    """A polyhedron's rows and bounds together, each with the most slack that it can have."""

    rows: Rows
    slack: Floats

    @property
    def always_tight(self) -> Mask:
        return self.slack <= _FLAT


def faces_of(program: Program, row_maxima: RowMaxima) -> Faces:
    columns = Rows.of_columns(np.arange(program.width))
    bounds = Rows.stacked([columns - program.upper, -columns + program.lower])
    rows = Rows.stacked([program.rows, -program.rows[program.equal], bounds[np.isfinite(bounds.constant)]])
    return Faces(rows, row_maxima(program, -rows))


def add_optimality(
    work: Rewriter, faces: Faces, columns: np.ndarray, slopes: Rows, swing: float, known: Floats | float = np.inf
) -> Rows:
    """Requires the columns to be a point of the polytope from which `slopes` leads nowhere lower; returns slopes·x.

    `swing` bounds slopes·(u - x) for any two points. As that equals the sum of price times slack at u, no price
    can exceed the swing over its row's largest slack. A row with no slack anywhere needs no binary and no bound.
    `known` are further proved bounds on the prices.
    """
    rows, loose = faces.rows.mapped(columns), ~faces.always_tight
    most = np.where(loose, np.minimum(swing / np.maximum(faces.slack, _FLAT), known), np.inf)
    prices = work.add_columns(len(rows), 0, most)
    work.add_rows(rows)
    work.add_rows(slopes + faces.rows.transposed(prices, len(columns)), True)
    loose &= np.isfinite(faces.slack)  # a row that the region can leave for ever has no price
    binding = Rows.of_columns(work.add_binaries(int(loose.sum())))
    work.add_big_m(binding, -rows[loose], faces.slack[loose])
    work.add_big_m(-binding + 1.0, Rows.of_columns(prices[loose]))
    return Rows.of_terms(1, 0, prices, rows.constant)

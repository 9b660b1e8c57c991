"""The loss of a fixed solution as a maximum over cells, which the primal problems share out mass to.

    loss(xi) = max_k {cost_k(xi, u) : (xi, u) in region_k}

An affine piece is a cell without constraints, a piece with recourse is that recourse's dual, and the
indicator of an event is 0 everywhere and 1 on each region where the event fails.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import CLEARLY, size_of
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.model.unknowns.pieces import Pieces, pieces_of
from saddlepoint.model.unknowns.shorthands import positions_in
from saddlepoint.solvers.rewrites.kkt.single import add_stationarity, dual_value

MOST_PIECES = 1_024


@dataclass(frozen=True, eq=False)
class Cell:
    """Where `region` allows, the loss is at least its `cost`. The parameters are its first columns.

    `by_level` is the loss's slope in each CVaR threshold. At the right thresholds those average 0.
    """

    region: Program
    by_level: Floats

    @property
    def is_everywhere(self) -> bool:
        return not len(self.region.rows)


@dataclass(frozen=True, eq=False)
class Atoms:
    """`value` is the supremum of the mean loss, which the atoms attain or come close to."""

    points: Floats
    weights: Floats
    value: float
    is_attained: bool = True
    origins: Ints | None = None
    falls_short: bool = False  # of the value, by more than the tolerance


def affine_pieces(dro: DroModel, rows: Rows, squares: bool = False) -> Pieces:
    return pieces_of(dro.program, rows, dro.uncertain, MOST_PIECES, dro.recourse, squares)


def loss_pieces(dro: DroModel, constraint: RiskConstraint, squares: bool = False) -> Pieces:
    """The loss as a maximum of rows that are affine in xi or, with `squares`, quadratic."""
    if (rows := constraint.pieces) is not None:
        return Pieces(rows, np.zeros(len(rows), np.int64), np.zeros(1, bool), np.zeros(1, bool))
    builder = ProgramBuilder(dro.program)
    marker = builder.add_columns(1)  # makes every CVaR term count as varying, so that all are split
    loss = constraint.loss(builder, lambda rows: rows + Rows.of_columns(np.repeat(marker, len(rows))))
    recourse = np.append(dro.recourse_columns, marker)
    marked = replace(dro, program=builder.program(), recourse_columns=recourse)
    found = affine_pieces(marked, loss, squares)
    return replace(found, rows=found.rows.keeping(found.rows.left != marker[0]))


def _bare(size: int) -> ProgramBuilder:
    builder = ProgramBuilder()
    builder.add_columns(size)
    return builder


def loss_cells(dro: DroModel, constraint: RiskConstraint, pieces: Rows, point: Floats) -> list[Cell]:
    """A piece with recourse in it is that recourse's dual, which is a maximum."""
    size, program = len(dro.uncertain_columns), dro.program
    shared, by_level, cells = positions_in(dro.uncertain), pieces.dense(constraint.levels), []
    for place in range(len(pieces)):
        builder, piece = _bare(size), pieces[[place]]
        if piece.touching(dro.recourse)[0]:
            second = program.keeping(program.rows.touching(dro.recourse))
            second, primal = replace(second, cost=piece, definitions=()), _bare(size)
            primal.cost = primal.add_copies(second, dro.recourse, shared, point[None])[1]
            own = np.arange(primal.width) >= size
            builder.add_columns(primal.width - size, 0, 0)
            conditions = add_stationarity(builder, primal.program(), own)
            builder.cost = dual_value(primal.cost, conditions, own)
        else:
            builder.cost = piece.mapped(shared, point)
        cells.append(Cell(builder.program(), by_level[place]))
    return cells


def event_cells(dro: DroModel, event: Event, rows: Rows, point: Floats) -> list[Cell]:
    """The first cell is 0 everywhere, and the others 1 where the event fails."""
    size = len(dro.uncertain_columns)
    margins = CLEARLY * size_of(rows.magnitude(point))  # a relation must fail clearly
    rows = rows.mapped(positions_in(dro.uncertain), point).merged()
    regions = (
        [(-rows + margins * (not event.is_negated))[[place]] for place in range(len(rows))]
        if event.is_safe
        else [rows + margins * event.is_negated]
    )
    cells = [Cell(_bare(size).program(), np.zeros(0))]
    for region in regions:
        builder = _bare(size)
        builder.add_rows(region)
        builder.cost = Rows.of_numbers([1.0])
        cells.append(Cell(builder.program(), np.zeros(0)))
    return cells

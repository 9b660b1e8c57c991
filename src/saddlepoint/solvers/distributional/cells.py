"""One plan's loss as the largest of some cells, and the distribution that a search over them finds."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import CLEARLY, size_of
from saddlepoint.model.distributions.risk_constraints import DroModel, Event, RiskConstraint
from saddlepoint.model.unknowns.pieces import Pieces, pieces_of
from saddlepoint.solvers.rewrites.kkt.single import add_stationarity, dual_value

MOST_PIECES = 1_024


@dataclass(frozen=True, eq=False)
class Cell:
    """Where `region` allows, the loss is at least its `cost`. The unknowns are its first columns.

    `by_level` is how the loss moves with each tail's level. A distribution has the right tails when those average 0.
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


def expanded(risk: DroModel, rows: Rows, squares: bool = False) -> Pieces:
    return pieces_of(risk.program, rows, risk.unknown, MOST_PIECES, risk.recourse, squares)


def loss_pieces(risk: DroModel, line: RiskConstraint, squares: bool = False) -> Pieces:
    if line.pieces is not None:
        return Pieces(line.pieces, np.zeros(len(line.pieces), np.int64), np.zeros(1, bool), np.zeros(1, bool))
    builder = ProgramBuilder(risk.program)
    own = builder.add_columns(1)  # a stand-in that makes every tail count as varying, so that none is left behind
    loss = line.loss(builder, lambda rows: rows + Rows.of_columns(np.repeat(own, len(rows))))
    found = expanded(replace(risk, program=builder.program(), later=np.append(risk.later, own)), loss, squares)
    return replace(found, rows=found.rows.keeping(found.rows.left != own[0]))


def _bare(size: int) -> ProgramBuilder:
    builder = ProgramBuilder()
    builder.add_columns(size)
    return builder


def loss_cells(risk: DroModel, line: RiskConstraint, pieces: Rows, point: Floats) -> list[Cell]:
    """A piece with recourse in it is that recourse's dual, which is a maximum."""
    size, program = len(risk.unknowns), risk.program
    shared = np.where(risk.unknown, np.cumsum(risk.unknown) - 1, NONE)
    by_level, cells = pieces.dense(line.levels), []
    for place in range(len(pieces)):
        builder, piece = _bare(size), pieces[[place]]
        if piece.touching(risk.recourse)[0]:
            primal, second = (
                _bare(size),
                replace(program.keeping(program.rows.touching(risk.recourse)), cost=piece, definitions=()),
            )
            primal.cost = primal.add_copies(second, risk.recourse, shared, point[None])[1]
            own = np.arange(primal.width) >= size
            builder.add_columns(primal.width - size, 0, 0)
            builder.cost = dual_value(primal.cost, add_stationarity(builder, primal.program(), own), own)
        else:
            builder.cost = piece.mapped(shared, point)
        cells.append(Cell(builder.program(), by_level[place]))
    return cells


def event_cells(risk: DroModel, event: Event, rows: Rows, point: Floats) -> list[Cell]:
    """The first cell is 0 everywhere, and the others 1 where the event fails."""
    size = len(risk.unknowns)
    margins = CLEARLY * size_of(rows.magnitude(point))  # a relation counts as false only where it clearly is
    rows = rows.mapped(np.where(risk.unknown, np.cumsum(risk.unknown) - 1, NONE), point).merged()
    regions = (
        [(-rows + margins * (not event.is_turned))[[place]] for place in range(len(rows))]
        if event.is_safe
        else [rows + margins * event.is_turned]
    )
    cells = [Cell(_bare(size).program(), np.zeros(0))]
    for region in regions:
        builder = _bare(size)
        builder.add_rows(region)
        builder.cost = Rows.of_numbers([1.0])
        cells.append(Cell(builder.program(), np.zeros(0)))
    return cells

"""The worst distribution in a Wasserstein ball, by a program over how much weight goes to each cell, and how far."""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, totals
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.wasserstein_dual import is_separable, rooms
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits
from saddlepoint.solvers.rewrites.kkt.single import with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lowered

_SPECK = 1e-7  # of a sample's weight: what is sent far away where the supremum is only approached


def worst_transport(ambiguity: WassersteinBall, shape: Shape, cells: list[Cell], solve: Solver) -> Atoms | None:
    """None if the ball holds no distribution."""
    (count, size), builder = ambiguity.points.shape, ProgramBuilder()
    unit = count * ambiguity.weights  # shares and moves are relative to each sample's weight, and totals count samples
    shares = builder.add_columns(len(cells) * count, 0).reshape(len(cells), count)
    builder.add_rows(Rows.of_terms(count, np.arange(count), shares, 1.0) - 1.0, True)
    is_pooled = is_separable(ambiguity, shape) and all(cell.is_everywhere for cell in cells)
    add = _add_pooled if is_pooled else _add_each
    moves, gains = zip(
        *(add(builder, ambiguity, shape, cell, own) for cell, own in zip(cells, shares, strict=True)), strict=True
    )
    move = Rows.stacked(moves)
    scale = np.ones(len(cells)) if is_pooled else np.tile(unit, len(cells))
    lengths = builder.add_variables(len(scale))
    add_norm_limits(builder, move, np.arange(len(move)) // size, ambiguity.norm, lengths)
    builder.add_rows((lengths * scale).total() - count * ambiguity.radius)
    if ambiguity.mean is not None:
        drift = (move * np.repeat(scale, size)).summed(np.arange(len(move)) % size, size)
        builder.add_rows(drift - count * (ambiguity.mean - ambiguity.weights @ ambiguity.points), True)
    by_level = np.array([cell.by_level for cell in cells])
    builder.add_rows(
        Rows.of_terms(
            by_level.shape[1], np.arange(by_level.shape[1])[:, None, None], shares, by_level.T[:, :, None] * unit
        ),
        True,
    )
    builder.cost = -Rows.added(gains)
    solution = solve(builder.program())
    if solution.point is None:
        return None
    share, moved = solution.point[shares].clip(0), move.at(solution.point).reshape(len(cells), -1, size)
    if is_pooled:
        moved = np.array(
            [_spread(ambiguity, shape, own, total[0] / count) for own, total in zip(share, moved, strict=True)]
        )
    return _atoms(ambiguity, shape, share, moved, -solution.cost / count)


def _add_pooled(
    builder: ProgramBuilder, ambiguity: WassersteinBall, shape: Shape, cell: Cell, shares: Ints
) -> tuple[Rows, Rows]:
    """One move for the whole cell, within the room that its weight has."""
    (count, size), loss = ambiguity.points.shape, cell.region.cost
    unit, move = count * ambiguity.weights, builder.add_variables(size)
    for sign, room in zip((1.0, -1.0), rooms(ambiguity, shape), strict=True):
        walled = np.flatnonzero(np.isfinite(room[0]))
        builder.add_rows(move[walled] * sign - Rows.of_matrix(room.T[walled] * unit, shares))
    at_samples = Rows.of_matrix((loss.at(ambiguity.points)[:, 0] * unit)[None], shares)
    return move, at_samples + (move * loss.dense(np.arange(size))[0]).total()


def _add_each(
    builder: ProgramBuilder, ambiguity: WassersteinBall, shape: Shape, cell: Cell, shares: Ints
) -> tuple[Rows, Rows]:
    """For each sample, the share times the point that it goes to, which lies in the cell scaled by the share."""
    (count, size), program = ambiguity.points.shape, _scaled(shape, cell)
    columns = np.column_stack([builder.add_columns(count * (program.width - 1)).reshape(count, -1), shares])
    gains = builder.add_mapped(program, columns)
    move = Rows.of_columns(columns[:, :size]) - Rows.of_columns(np.repeat(shares, size)) * ambiguity.points.ravel()
    return move, (gains * (count * ambiguity.weights)).total()


def _scaled(shape: Shape, cell: Cell) -> Program:
    """The cell within the support, with every constant multiplied by a last column."""
    builder, region = ProgramBuilder(lowered(shape.program, Style(linear_cost=True)).program), cell.region
    own = np.arange(region.width) >= shape.size
    builder.cost = builder.add_copies(region, own, np.arange(region.width), np.zeros((1, region.width)))[1]
    share = Rows.of_columns(builder.add_columns(1))
    program = builder.program()
    rows, equal = with_bounds(program, np.ones(program.width, bool))
    whole = Program(program.lower, program.upper, program.integer, program.cost, rows, equal, cones=program.cones)
    return whole.with_rows(
        lambda part: (part.varying() + share[np.zeros(len(part), np.int64)] * part.constant).merged()
    )


def _spread(ambiguity: WassersteinBall, shape: Shape, shares: Floats, total: Floats) -> Floats:
    """A cell's move shared out: in proportion to each sample's room, or evenly where there is no wall."""
    up, down = rooms(ambiguity, shape)
    room = np.nan_to_num(np.where(total > 0, up, down), posinf=1.0) * shares[:, None]
    is_empty = ambiguity.weights @ room <= EXACT
    room[ambiguity.weights.argmax(), is_empty] = 1.0
    return np.asarray(room * total / (ambiguity.weights @ room))


def _atoms(ambiguity: WassersteinBall, shape: Shape, shares: Floats, moves: Floats, value: float) -> Atoms:
    size = np.abs(ambiguity.points).max() + ambiguity.radius
    is_far = (shares < _SPECK) & (np.abs(moves).max(axis=2) * ambiguity.weights > ROUNDING * size)
    shares = np.where(is_far, _SPECK, np.where(shares < NOISE, 0.0, shares))
    cell, origin = np.nonzero(shares * ambiguity.weights)
    steps = moves[cell, origin] / shares[cell, origin, None]
    steps[np.abs(steps) < NOISE * size] = 0
    points = (ambiguity.points[origin] + steps).clip(
        shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    )
    weights = (
        shares[cell, origin]
        / totals(origin, shares[cell, origin], len(ambiguity.points))[origin]
        * ambiguity.weights[origin]
    )
    return Atoms(points, weights, value, not is_far.any() and np.abs(steps).max() < 1e4 * size, origin)

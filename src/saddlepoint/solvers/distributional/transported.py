"""The worst distribution in a Wasserstein ball, by a program over how much weight goes to each cell, and how far."""

import numpy as np

from saddlepoint.model.arrays import Floats, Ints, totals
from saddlepoint.model.distributions.laws import Transport
from saddlepoint.model.draft import Draft
from saddlepoint.model.program import Program, Solver
from saddlepoint.model.rows import Rows
from saddlepoint.model.tolerances import EXACT, NOISE, ROUNDING
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.transport import is_separable, rooms
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits
from saddlepoint.solvers.rewrites.lowering import Style, lowered
from saddlepoint.solvers.rewrites.stationarity import with_bounds

_SPECK = 1e-7  # of a sample's weight: what is sent far away where the supremum is only approached


def worst_transport(law: Transport, shape: Shape, cells: list[Cell], solve: Solver) -> Atoms | None:
    """None if the ball holds no distribution."""
    (count, size), draft = law.points.shape, Draft()
    unit = count * law.weights  # shares and moves are relative to each sample's weight, and totals count samples
    shares = draft.add_columns(len(cells) * count, 0).reshape(len(cells), count)
    draft.add_rows(Rows.of_terms(count, np.arange(count), shares, 1.0) - 1.0, True)
    is_pooled = is_separable(law, shape) and all(cell.is_everywhere for cell in cells)
    add = _add_pooled if is_pooled else _add_each
    moves, gains = zip(
        *(add(draft, law, shape, cell, own) for cell, own in zip(cells, shares, strict=True)), strict=True
    )
    move = Rows.stacked(moves)
    scale = np.ones(len(cells)) if is_pooled else np.tile(unit, len(cells))
    lengths = draft.add_variables(len(scale))
    add_norm_limits(draft, move, np.arange(len(move)) // size, law.norm, lengths)
    draft.add_rows((lengths * scale).total() - count * law.radius)
    if law.mean is not None:
        drift = (move * np.repeat(scale, size)).summed(np.arange(len(move)) % size, size)
        draft.add_rows(drift - count * (law.mean - law.weights @ law.points), True)
    by_level = np.array([cell.by_level for cell in cells])
    draft.add_rows(
        Rows.of_terms(
            by_level.shape[1], np.arange(by_level.shape[1])[:, None, None], shares, by_level.T[:, :, None] * unit
        ),
        True,
    )
    draft.cost = -Rows.added(gains)
    solution = solve(draft.program())
    if solution.point is None:
        return None
    share, moved = solution.point[shares].clip(0), move.at(solution.point).reshape(len(cells), -1, size)
    if is_pooled:
        moved = np.array([_spread(law, shape, own, total[0] / count) for own, total in zip(share, moved, strict=True)])
    return _atoms(law, shape, share, moved, -solution.cost / count)


def _add_pooled(draft: Draft, law: Transport, shape: Shape, cell: Cell, shares: Ints) -> tuple[Rows, Rows]:
    """One move for the whole cell, within the room that its weight has."""
    (count, size), loss = law.points.shape, cell.region.cost
    unit, move = count * law.weights, draft.add_variables(size)
    for sign, room in zip((1.0, -1.0), rooms(law, shape), strict=True):
        walled = np.flatnonzero(np.isfinite(room[0]))
        draft.add_rows(move[walled] * sign - Rows.of_matrix(room.T[walled] * unit, shares))
    at_samples = Rows.of_matrix((loss.at(law.points)[:, 0] * unit)[None], shares)
    return move, at_samples + (move * loss.dense(np.arange(size))[0]).total()


def _add_each(draft: Draft, law: Transport, shape: Shape, cell: Cell, shares: Ints) -> tuple[Rows, Rows]:
    """For each sample, the share times the point that it goes to, which lies in the cell scaled by the share."""
    (count, size), program = law.points.shape, _scaled(shape, cell)
    columns = np.column_stack([draft.add_columns(count * (program.width - 1)).reshape(count, -1), shares])
    gains = draft.add_mapped(program, columns)
    move = Rows.of_columns(columns[:, :size]) - Rows.of_columns(np.repeat(shares, size)) * law.points.ravel()
    return move, (gains * (count * law.weights)).total()


def _scaled(shape: Shape, cell: Cell) -> Program:
    """The cell within the support, with every constant multiplied by a last column."""
    draft, region = Draft(lowered(shape.program, Style(linear_cost=True)).program), cell.region
    own = np.arange(region.width) >= shape.size
    draft.cost = draft.add_copies(region, own, np.arange(region.width), np.zeros((1, region.width)))[1]
    share = Rows.of_columns(draft.add_columns(1))
    program = draft.program()
    rows, equal = with_bounds(program, np.ones(program.width, bool))
    whole = Program(program.lower, program.upper, program.integer, program.cost, rows, equal, cones=program.cones)
    return whole.with_rows(
        lambda part: (part.varying() + share[np.zeros(len(part), np.int64)] * part.constant).merged()
    )


def _spread(law: Transport, shape: Shape, shares: Floats, total: Floats) -> Floats:
    """A cell's move shared out: in proportion to each sample's room, or evenly where there is no wall."""
    up, down = rooms(law, shape)
    room = np.nan_to_num(np.where(total > 0, up, down), posinf=1.0) * shares[:, None]
    is_empty = law.weights @ room <= EXACT
    room[law.weights.argmax(), is_empty] = 1.0
    return np.asarray(room * total / (law.weights @ room))


def _atoms(law: Transport, shape: Shape, shares: Floats, moves: Floats, value: float) -> Atoms:
    size = np.abs(law.points).max() + law.radius
    is_far = (shares < _SPECK) & (np.abs(moves).max(axis=2) * law.weights > ROUNDING * size)
    shares = np.where(is_far, _SPECK, np.where(shares < NOISE, 0.0, shares))
    cell, origin = np.nonzero(shares * law.weights)
    steps = moves[cell, origin] / shares[cell, origin, None]
    steps[np.abs(steps) < NOISE * size] = 0
    points = (law.points[origin] + steps).clip(shape.program.lower[: shape.size], shape.program.upper[: shape.size])
    weights = shares[cell, origin] / totals(origin, shares[cell, origin], len(law.points))[origin] * law.weights[origin]
    return Atoms(points, weights, value, not is_far.any() and np.abs(steps).max() < 1e4 * size, origin)

"""The worst-case distribution in a Wasserstein ball, by the primal transport problem.

Sample s sends the share a_sk of its mass to one point xi_s + q_sk / a_sk of cell k:

    max sum_sk p_s a_sk loss_k(xi_s + q_sk / a_sk)  s.t.  sum_k a_sk = 1,  sum_sk p_s |q_sk| <= r

In perspective form that is convex. A move q with no mass means that the supremum is not attained.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import add_copies_of, repeat_rows
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.wasserstein_dual import is_separable, rooms
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_SPECK = 1e-7  # of a sample's mass: what is sent far away where the supremum is not attained
_FAR = 1e4  # times the samples' size, from which an atom stands for one at infinity


def worst_transport(
    ambiguity: WassersteinBall, shape: Shape, cells: list[Cell], solve: Solver, pairs: Mask | None = None
) -> Atoms | None:
    """None if the ball holds no distribution. `pairs` says which samples may go to each cell, if not all."""
    (count, size), builder = ambiguity.points.shape, ProgramBuilder()
    mass = count * ambiguity.weights  # totals count samples, which keeps the coefficients near 1
    allowed = np.ones((len(cells), count), bool) if pairs is None else pairs
    shares = builder.add_columns(allowed.size, 0, np.where(allowed, np.inf, 0.0).ravel()).reshape(allowed.shape)
    builder.add_rows(Rows.of_terms(count, np.nonzero(allowed)[1], shares[allowed], 1.0) - 1.0, True)
    is_pooled = pairs is None and is_separable(ambiguity, shape) and all(cell.is_everywhere for cell in cells)
    if is_pooled:
        added = [_add_pooled(builder, ambiguity, shape, *pair) for pair in zip(cells, shares, strict=True)]
    else:
        added = [
            _add_each(builder, ambiguity.points[chosen], mass[chosen], shape, cell, own[chosen])
            for cell, own, chosen in zip(cells, shares, allowed, strict=True)
            if chosen.any()
        ]
    moves = Rows.stacked([move for move, _ in added])
    builder.cost = -Rows.added([gain for _, gain in added])

    scale = np.ones(len(cells)) if is_pooled else mass[np.nonzero(allowed)[1]]
    lengths = builder.add_variables(len(scale))
    add_norm_limits(builder, moves, np.arange(len(moves)) // size, ambiguity.norm, lengths)
    builder.add_rows((lengths * scale).total() - count * ambiguity.radius)
    if ambiguity.mean is not None:
        drift = (moves * np.repeat(scale, size)).summed(np.arange(len(moves)) % size, size)
        wanted = ambiguity.mean - ambiguity.weights @ ambiguity.points
        builder.add_rows(drift - count * wanted, True)
    by_level = np.array([cell.by_level for cell in cells]).T[:, :, None]
    level = np.arange(len(by_level))[:, None, None]
    builder.add_rows(Rows.of_terms(len(by_level), level, shares, by_level * mass), True)

    solution = solve(builder.program())
    if solution.point is None:
        return None
    share = solution.point[shares].clip(0)
    steps, moved = moves.at(solution.point).reshape(-1, size), np.zeros((*allowed.shape, size))
    if is_pooled:
        moved = np.array([_share_out(ambiguity, shape, *pair) for pair in zip(share, steps / count, strict=True)])
    else:
        moved[allowed] = steps
    return _atoms(ambiguity, shape, share, moved, -solution.cost / count)


def _add_pooled(
    builder: ProgramBuilder, ambiguity: WassersteinBall, shape: Shape, cell: Cell, shares: Ints
) -> tuple[Rows, Rows]:
    """One move for the whole cell, within the room that its weight has."""
    (count, size), loss = ambiguity.points.shape, cell.region.cost
    unit, move = count * ambiguity.weights, builder.add_variables(size)
    for sign, room in zip((1.0, -1.0), rooms(ambiguity, shape), strict=True):
        bounded = np.flatnonzero(np.isfinite(room[0]))
        builder.add_rows(move[bounded] * sign - Rows.of_matrix(room.T[bounded] * unit, shares))
    at_samples = Rows.of_matrix((loss.at(ambiguity.points)[:, 0] * unit)[None], shares)
    return move, at_samples + (move * loss.dense(np.arange(size))[0]).total()


def _add_each(
    builder: ProgramBuilder, points: Floats, mass: Floats, shape: Shape, cell: Cell, shares: Ints
) -> tuple[Rows, Rows]:
    """For each sample, its share times its destination, in the cell's perspective."""
    (count, size), program = points.shape, _perspective(shape, cell)
    own = builder.add_columns(count * (program.width - 1)).reshape(count, -1)
    columns = np.column_stack([own, shares])
    gains = builder.add_mapped(program, columns)
    origins = Rows.of_columns(np.repeat(shares, size)) * points.ravel()
    moves = Rows.of_columns(columns[:, :size]) - origins
    return moves, (gains * mass).total()


def _perspective(shape: Shape, cell: Cell) -> Program:
    """The cell within the support, with every constant multiplied by a last column."""
    builder = ProgramBuilder(lower_program(shape.program, Style(linear_cost=True)).program)
    own = np.arange(cell.region.width) >= shape.size
    _, builder.cost = add_copies_of(builder, cell.region, own)
    share = Rows.of_columns(builder.add_columns(1))
    program = builder.program()
    rows, equal = rows_with_bounds(program, np.ones(program.width, bool))
    columns = program.lower, program.upper, program.integer

    def homogenize(part: Rows) -> Rows:
        return (part.varying() + repeat_rows(share, len(part)) * part.constant).merged()

    return Program(*columns, program.cost, rows, equal, cones=program.cones).with_rows(homogenize)


def _share_out(ambiguity: WassersteinBall, shape: Shape, shares: Floats, total: Floats) -> Floats:
    """A cell's move, shared in proportion to each sample's room, or evenly with no bound."""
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
    sent = shares[cell, origin]
    steps = moves[cell, origin] / sent[:, None]
    steps[np.abs(steps) < NOISE * size] = 0
    low, high = shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    points = (ambiguity.points[origin] + steps).clip(low, high)
    weights = sent / totals(origin, sent, len(ambiguity.points))[origin] * ambiguity.weights[origin]
    is_attained = not is_far.any() and np.abs(steps).max() < _FAR * size
    return Atoms(points, weights, value, is_attained, origin)

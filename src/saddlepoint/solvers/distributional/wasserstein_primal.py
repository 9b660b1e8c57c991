"""The worst-case distribution in a Wasserstein ball, by the primal transport problem.

Sample s sends the share a_sk of its mass to one point xi_s + q_sk / a_sk of cell k:

    max sum_sk p_s a_sk loss_k(xi_s + q_sk / a_sk)  s.t.  sum_k a_sk = 1,  sum_sk p_s |q_sk| <= r

Of order 2 the limit is sum_sk p_s |q_sk|^2 / a_sk <= r^2, and of order infinity |q_sk| <= r a_sk.
In perspective form that is convex. A move q with no mass means that the supremum is not attained.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, ROUNDING, UNIT
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import TINY, add_copies_of, repeat_rows
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.wasserstein_dual import is_separable, rooms
from saddlepoint.solvers.rewrites.epigraphs import add_norm_limits, add_norms
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_SPECK = 1e-7  # of a sample's mass: what is sent far away where the supremum is not attained
_RELUCTANCE = 1e-6  # of the fare, added so that a move that only pays its way is not made
_SEARCHED = 10.0  # times the samples' size
_FAR = 1e4  # times the samples' size, from which an atom stands for one at infinity


def worst_transport(
    ambiguity: WassersteinBall,
    shape: Shape,
    cells: list[Cell],
    solve: Solver,
    pairs: Mask | None = None,
    fare: float = 0.0,
) -> Atoms | None:
    """None if the ball holds no distribution. `pairs` says which samples may go to each cell, if not all.

    `fare` is taken off the value for each unit of distance.
    """
    (count, size), builder = ambiguity.points.shape, ProgramBuilder()
    mass = count * ambiguity.weights  # totals count samples, which keeps the coefficients near 1
    allowed = np.ones((len(cells), count), bool) if pairs is None else pairs
    shares = builder.add_columns(allowed.size, 0, np.where(allowed, np.inf, 0.0).ravel()).reshape(allowed.shape)
    builder.add_rows(Rows.of_terms(count, np.nonzero(allowed)[1], shares[allowed], 1.0) - 1.0, True)
    is_pooled = (
        pairs is None
        and ambiguity.order == 1
        and is_separable(ambiguity, shape)
        and all(cell.is_everywhere for cell in cells)
    )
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
    _limit_lengths(builder, ambiguity, lengths, Rows.of_columns(shares[allowed]), scale)
    builder.cost += (lengths * scale).total() * (fare * (1 + _RELUCTANCE))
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
    overcharge = fare * _RELUCTANCE * float(lengths.at(solution.point) @ scale)
    return _atoms(ambiguity, shape, share, moved, (overcharge - solution.cost) / count)


def _reach(ambiguity: WassersteinBall) -> float:
    """An infinite radius is searched to a far one. The gain is concave in it, so an endless rise shows there too."""
    size = float(np.linalg.norm(np.abs(ambiguity.points).max(axis=0), ambiguity.norm))
    return ambiguity.radius if np.isfinite(ambiguity.radius) else _SEARCHED * max(size, UNIT)


def _limit_lengths(
    builder: ProgramBuilder, ambiguity: WassersteinBall, lengths: Rows, shares: Rows, mass: Floats
) -> None:
    count, radius = len(ambiguity.points), _reach(ambiguity)
    if ambiguity.order == 1 or radius == 0:
        builder.add_rows((lengths * mass).total() - count * radius)
    elif ambiguity.order == 2:  # (length / radius)^2 <= share * square
        squares = builder.add_variables(len(lengths), 0)
        parts = Rows.stacked([lengths * (2 / radius), shares - squares])
        add_norms(builder, shares + squares, parts, np.tile(np.arange(len(lengths)), 2))
        builder.add_rows((squares * mass).total() - float(count))
    else:
        builder.add_rows(lengths * (1 / radius) - shares)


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
    size = np.abs(ambiguity.points).max() + _reach(ambiguity)
    is_far = (shares < _SPECK) & (np.abs(moves).max(axis=2) * ambiguity.weights > ROUNDING * size)
    shares = np.where(is_far, _SPECK, np.where(shares < NOISE, 0.0, shares))
    cell, origin = np.nonzero(shares * ambiguity.weights)
    sent = shares[cell, origin]
    steps = moves[cell, origin] / sent[:, None]
    if ambiguity.order == np.inf:  # dividing by a tiny share magnifies a solver's rounding
        lengths = np.linalg.norm(steps, ambiguity.norm, axis=1, keepdims=True)
        steps *= np.minimum(1, ambiguity.radius / np.maximum(lengths, TINY))
    steps[np.abs(steps) < NOISE * size] = 0
    low, high = shape.program.lower[: shape.size], shape.program.upper[: shape.size]
    points = (ambiguity.points[origin] + steps).clip(low, high)
    weights = sent / totals(origin, sent, len(ambiguity.points))[origin] * ambiguity.weights[origin]
    is_attained = not is_far.any() and np.abs(steps).max() < _FAR * size
    return Atoms(points, weights, value, is_attained, origin)

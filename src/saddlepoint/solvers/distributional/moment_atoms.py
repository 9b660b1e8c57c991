"""The worst-case distribution with given moments, by the primal moment problem.

    max sum_k <L_k, Z_k>  s.t.  sum_k Z_k = I,  Z_k psd,  <G, Z_k> <= 0 for the forms G of cell k

Z_k is the part of the moment matrix of (1, u) that lies in cell k, for the standardized u. Rank-one
decompositions of the Z_k (Sturm and Zhang) give candidate atoms, and an LP gives their weights.
Affine pieces with no support take the shorter way of `fixed_slopes`.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.program import Cones, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.model.distributions.ambiguity_sets import Moments
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.model.unknowns.shorthands import TINY
from saddlepoint.solvers.distributional import doubted_moments, fixed_slopes
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.moments import standard_form, support_of
from saddlepoint.solvers.rewrites.duality import symmetric_columns

_FAR = 1e3  # standard deviations
_CERTAIN = 1e4  # standard deviations, beyond which an edge is too unlikely to be worth a point
_FEW_CELLS = 2
_SCATTERED = 1_500
_FAR_VARIANCE = 1e-4  # carried by atoms beyond _FAR, from which a supremum counts as not attained
_MOST_SUPPORT_FORMS = 8  # along which a block is decomposed
_MOST_CELL_FORMS = 4
_EQUAL_VALUES = 1e-15
_INSIDE = 1e-8
_HALVINGS = 50
_MISS_PENALTY = 100.0  # on a miss of the moments, in units of the largest loss


class _Forms:
    """A cell's loss and sides as matrices on (1, u)."""

    def __init__(self, ambiguity: Moments, cell: Cell) -> None:
        self.loss, self.by_level = standard_form(ambiguity, cell.region.cost), cell.by_level
        sides = (standard_form(ambiguity, cell.region.rows[[row]]) for row in range(len(cell.region.rows)))
        self.sides = [side / max(np.abs(side).max(), TINY) for side in sides]


def cantelli(ambiguity: Moments, shape: Shape, failures: list[Cell]) -> Atoms | None:
    """Cantelli's extremal distribution for one half-space with no support; else None.

    With its edge t deviations from the mean, the mass 1 / (1 + t^2) lies on the edge and the rest
    at -1 / t. The heavier is spread evenly across that direction, to give the other variances.
    """
    edge = failures[0].region.rows if len(failures) == 1 else Rows.of_numbers([])
    if ambiguity.doubt or len(edge) != 1 or not edge.is_affine or support_of(ambiguity, shape).forms:
        return None
    slopes = -edge.dense(np.arange(shape.size))[0] @ ambiguity.root
    return cantelli_atoms(ambiguity, slopes, float(edge.at(ambiguity.mean)[0]))


def cantelli_atoms(ambiguity: Moments, slopes: Floats, room: float) -> Atoms | None:
    """For the half-space slopes·u >= room."""
    deviation = float(np.linalg.norm(slopes))
    if abs(room) >= _CERTAIN * deviation:
        points = ambiguity.sigma_points
        chance = 1.0 if room <= 0 else deviation**2 / (deviation**2 + room**2)
        return Atoms(points, np.full(len(points), 1 / len(points)), chance)
    distance = room / deviation
    if abs(distance) < 1 / _FAR:  # the other point lies ever further out
        return None
    on_edge = 1 / (1 + distance**2)
    (light, lighter), (heavy, heavier) = sorted([(on_edge, distance), (1 - on_edge, -1 / distance)])
    across = np.linalg.svd(slopes[None])[2][1:] * np.sqrt((ambiguity.rank - 1) / heavy)
    spread = np.vstack([across, -across]) if len(across) else np.zeros((1, 1))
    points = np.vstack([lighter * slopes / deviation, heavier * slopes / deviation + spread])
    weights = np.append(light, np.full(len(spread), heavy / len(spread)))
    return Atoms(ambiguity.placed(points), weights, on_edge if distance > 0 else 1.0)


def worst_moments(ambiguity: Moments, shape: Shape, cells: list[Cell], solve: Solver) -> Atoms | None:
    """The value is only a bound if the support has several forms. None if no atoms were found."""
    support, side = support_of(ambiguity, shape).forms, ambiguity.rank + 1
    forms = [_Forms(ambiguity, cell) for cell in cells]
    is_affine = all(cell.is_everywhere and cell.region.cost.is_affine for cell in cells)
    by_level = np.array([found.by_level for found in forms])
    if is_affine and not support and not ambiguity.doubt and len(cells) > _FEW_CELLS:
        losses = np.array([found.loss[0] for found in forms])
        if by_dual := fixed_slopes.worst_atoms(losses[:, 0], 2 * losses[:, 1:], by_level, solve):
            return Atoms(ambiguity.placed(by_dual[0]), *by_dual[1:])
    builder = ProgramBuilder()
    blocks = np.array([symmetric_columns(builder, side) for _ in cells])
    builder.cones.append(Cones("psd", Rows.of_columns(blocks), np.full(len(cells), side**2)))
    total = Rows.of_terms(side**2, np.arange(side**2), blocks.reshape(len(cells), -1), 1.0)
    if ambiguity.doubt:
        doubted_moments.limit_moments(builder, ambiguity.doubt, total)
    else:
        builder.add_rows((total - np.eye(side).ravel())[np.triu(np.ones((side, side), bool)).ravel()], True)
    for block, found in zip(blocks, forms, strict=True):
        limits = np.reshape([*support, *found.sides], (-1, side**2))
        builder.add_rows(Rows.of_matrix(limits, block.ravel()))
    builder.add_rows(Rows.of_matrix(by_level.T, blocks[:, 0, 0]), True)
    builder.cost = -Rows.of_terms(1, 0, blocks, np.array([found.loss for found in forms]))
    solution = solve(builder.program())
    if solution.point is None:
        return None
    wanted = solution.point[blocks].sum(axis=0) if ambiguity.doubt else np.eye(side)
    candidates = _candidates(solution.point[blocks], wanted, support, forms)
    fitted = _fit_weights(candidates, wanted, support, forms, solve)
    if fitted is None:
        return None
    points, weights = fitted
    is_attained = weights @ (points**2).sum(axis=1, where=np.abs(points) > _FAR) < _FAR_VARIANCE
    return Atoms(ambiguity.placed(points), weights, -solution.cost, bool(is_attained))


def _candidates(blocks: Floats, wanted: Floats, support: list[Floats], forms: list[_Forms]) -> Floats:
    """Atoms as unit vectors along (1, u). With more than one form, random ones join them."""
    side = blocks.shape[1]
    mass = np.diag(np.eye(side)[0])
    vectors = [blocks[:, 0]]
    means = [block[0] for block, found in zip(blocks, forms, strict=True) if found.sides]
    rest = wanted - sum((np.outer(row, row) / row[0] for row in means if row[0] > EXACT), 0)
    for block, found in (*zip(blocks, forms, strict=True), (rest, forms[0])):
        vectors += [
            _rank_one_parts(block, form)
            for form in (-mass, *support[:_MOST_SUPPORT_FORMS], *found.sides[:_MOST_CELL_FORMS])
        ]
    if len(support) + any(found.sides for found in forms) > 1:
        vectors.append(_random_vectors(side))
    stacked = np.vstack(vectors)
    stacked = stacked[np.linalg.norm(stacked, axis=1) > SOLVER_SLACK]
    stacked /= np.linalg.norm(stacked, axis=1, keepdims=True) * np.where(stacked[:, :1] < 0, -1, 1)
    far = stacked[stacked[:, 0] < SOLVER_SLACK]
    stacked = np.vstack([stacked, -far])
    stacked[:, 0] = np.maximum(stacked[:, 0], SOLVER_SLACK)
    return np.vstack([stacked, _project_inside(stacked, support)])


def _rank_one_parts(matrix: Floats, form: Floats) -> Floats:
    """Rows v whose v v' add up to the matrix, with v' form v the same for all (Sturm and Zhang)."""
    values, vectors = np.linalg.eigh(matrix)
    rows = (vectors * np.sqrt(values.clip(0))).T[values > EXACT]
    for done in range(len(rows) - 1):
        rest = rows[done:]
        gaps = ((rest @ form) * rest).sum(axis=1)
        gaps -= gaps.mean()
        high, low = rest[gaps.argmax()].copy(), rest[gaps.argmin()].copy()
        if gaps.min() < -_EQUAL_VALUES:
            mixed = high @ form @ low
            turn = (mixed + np.sqrt(mixed**2 - gaps.min() * gaps.max().clip(0))) / -gaps.min()
            rest[gaps.argmin()] = (low - turn * high) / np.hypot(1, turn)
            rest[gaps.argmax()] = (high + turn * low) / np.hypot(1, turn)
            rest[[0, gaps.argmax()]] = rest[[gaps.argmax(), 0]]
    return np.asarray(rows)


def _random_vectors(side: int) -> Floats:
    random = np.random.default_rng(0)
    points = random.normal(size=(_SCATTERED, side - 1)) * random.lognormal(0.5, 1, (_SCATTERED, 1))
    return np.column_stack([np.ones(_SCATTERED), points])


def _inside(vectors: Floats, forms: list[Floats], slack: float = _INSIDE) -> np.ndarray:
    values = np.reshape([((vectors @ form) * vectors).sum(axis=1) for form in forms], (len(forms), len(vectors)))
    return np.asarray((values <= slack).all(axis=0))


def _project_inside(vectors: Floats, support: list[Floats]) -> Floats:
    """Those outside the support, moved towards the mean until they reach its edge."""
    vectors = vectors[~_inside(vectors, support)]
    near, far = np.zeros((len(vectors), 1)), np.ones((len(vectors), 1))
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        fits = _inside(np.hstack([vectors[:, :1], vectors[:, 1:] * middle]), support, 0.0)[:, None]
        near, far = np.where(fits, middle, near), np.where(fits, far, middle)
    pulled = np.hstack([vectors[:, :1], vectors[:, 1:] * near])
    return np.asarray(pulled / np.linalg.norm(pulled, axis=1, keepdims=True))


def _best_cells(vectors: Floats, support: list[Floats], forms: list[_Forms]) -> tuple[Ints, Ints, Floats]:
    """Pairs of a cell and a vector in it, with the loss. Of cells with the same `by_level`, only the worst counts."""
    in_support = _inside(vectors, support)
    _, kinds = np.unique(np.array([[0.0, *found.by_level] for found in forms]), axis=0, return_inverse=True)
    most = np.full((kinds.max() + 1, len(vectors)), -np.inf)
    cells = np.zeros(most.shape, np.int64)
    for cell, (found, kind) in enumerate(zip(forms, kinds.ravel().tolist(), strict=True)):
        losses = ((vectors @ found.loss) * vectors).sum(axis=1)
        is_worse = in_support & _inside(vectors, found.sides, 2 * SOLVER_SLACK) & (losses > most[kind])
        most[kind, is_worse], cells[kind, is_worse] = losses[is_worse], cell
    is_found = np.isfinite(most)
    return cells[is_found], np.nonzero(is_found)[1], most[is_found]


def _fit_weights(
    vectors: Floats, wanted: Floats, support: list[Floats], forms: list[_Forms], solve: Solver
) -> tuple[Floats, Floats] | None:
    """The atoms and weights that keep the moments and maximize the expected loss, by an LP."""
    cell, place, losses = _best_cells(vectors, support, forms)
    vectors, builder = vectors[place], ProgramBuilder()
    sizes, (row, column) = builder.add_columns(len(place), 0), np.triu_indices(vectors.shape[1])
    by_level = np.array([found.by_level for found in forms])[cell].T * vectors[:, 0] ** 2
    misses = Rows.of_matrix(np.vstack([(vectors[:, row] * vectors[:, column]).T, by_level]), sizes)
    misses -= np.append(wanted[row, column], np.zeros(len(by_level)))
    over = builder.add_variables(len(misses), 0, 2 * ROUNDING)
    under = builder.add_variables(len(misses), 0, 2 * ROUNDING)
    builder.add_rows(misses - over + under, True)
    gain = Rows.of_matrix(losses[None] / max(np.abs(losses).max(initial=0), TINY), sizes)
    builder.cost = -gain + (over + under).total() * _MISS_PENALTY
    point = solve(builder.program()).point
    if point is None:
        return None
    used = point[sizes] > EXACT
    weights = point[sizes][used] * vectors[used, 0] ** 2
    return vectors[used, 1:] / vectors[used, :1], weights / weights.sum()

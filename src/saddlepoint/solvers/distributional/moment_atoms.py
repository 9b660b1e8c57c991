"""The worst distribution with given moments: a share of the moment matrix for each cell, split into points."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Cones, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, SOLVER_SLACK
from saddlepoint.model.distributions.ambiguity_sets import Moments
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.distributional.cells import Atoms, Cell
from saddlepoint.solvers.distributional.moments import standard_form, support_of
from saddlepoint.solvers.rewrites.duality import symmetric_columns

_FAR = 1e3  # standard deviations
_CERTAIN = 1e4  # standard deviations, beyond which an edge is too unlikely to be worth a point
_SCATTERED = 1_500


class _Forms:
    """A cell's loss and sides as matrices on (1, u)."""

    def __init__(self, ambiguity: Moments, cell: Cell) -> None:
        self.loss, self.by_level = standard_form(ambiguity, cell.region.cost), cell.by_level
        sides = (standard_form(ambiguity, cell.region.rows[[row]]) for row in range(len(cell.region.rows)))
        self.sides = [side / max(np.abs(side).max(), 1e-300) for side in sides]


def cantelli(ambiguity: Moments, shape: Shape, failures: list[Cell]) -> Atoms | None:
    """The worst chance of one half-space with no support, in closed form. None for any other event.

    With its edge t deviations from the mean, the weight 1 / (1 + t^2) lies on the edge and the rest at -1 / t. The
    heavier of the two is spread evenly across that direction, to give the other variances.
    """
    edge = failures[0].region.rows if len(failures) == 1 else Rows.of_numbers([])
    if len(edge) != 1 or not edge.is_affine or support_of(ambiguity, shape).forms:
        return None
    slopes, room = -edge.dense(np.arange(shape.size))[0] @ ambiguity.root, float(edge.at(ambiguity.mean)[0])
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
    """The value is a bound if the support takes several forms. None if no points with these moments were found."""
    support, forms, side = (
        support_of(ambiguity, shape).forms,
        [_Forms(ambiguity, cell) for cell in cells],
        ambiguity.rank + 1,
    )
    builder = ProgramBuilder()
    blocks = np.array([symmetric_columns(builder, side) for _ in cells])
    builder.cones.append(Cones("psd", Rows.of_columns(blocks), np.full(len(cells), side**2)))
    upper = np.triu_indices(side)
    builder.add_rows(
        Rows.of_terms(len(upper[0]), np.arange(len(upper[0])), blocks[:, *upper], 1.0) - np.eye(side)[upper], True
    )
    for block, found in zip(blocks, forms, strict=True):
        builder.add_rows(Rows.of_matrix(np.reshape([*support, *found.sides], (-1, side**2)), block.ravel()))
    builder.add_rows(Rows.of_matrix(np.array([found.by_level for found in forms]).T, blocks[:, 0, 0]), True)
    builder.cost = -Rows.of_terms(1, 0, blocks, np.array([found.loss for found in forms]))
    solution = solve(builder.program())
    if solution.point is None:
        return None
    candidates = _candidates(solution.point[blocks], support, forms)
    weighed = _weighed(candidates, support, forms, solve)
    if weighed is None:
        return None
    points, weights = weighed
    is_attained = weights @ (points**2).sum(axis=1, where=np.abs(points) > _FAR) < 1e-4
    return Atoms(ambiguity.placed(points), weights, -solution.cost, bool(is_attained))


def _candidates(blocks: Floats, support: list[Floats], forms: list[_Forms]) -> Floats:
    """Unit vectors that stand for points, (1, u) scaled. Where one form is not enough, scattered ones join them."""
    side = blocks.shape[1]
    mass = np.diag(np.eye(side)[0])
    vectors = [blocks[:, 0]]
    rest = np.eye(side) - sum(
        (np.outer(b[0], b[0]) / b[0, 0] for b, f in zip(blocks, forms, strict=True) if f.sides and b[0, 0] > EXACT), 0
    )
    for block, found in (*zip(blocks, forms, strict=True), (rest, forms[0])):
        vectors += [_split(block, form) for form in (-mass, *support[:8], *found.sides[:4])]
    if len(support) + any(found.sides for found in forms) > 1:
        vectors.append(_scattered(support, side))
    whole = np.vstack(vectors)
    whole = whole[np.linalg.norm(whole, axis=1) > SOLVER_SLACK]
    whole /= np.linalg.norm(whole, axis=1, keepdims=True) * np.where(whole[:, :1] < 0, -1, 1)
    far = whole[whole[:, 0] < SOLVER_SLACK]
    whole = np.vstack([whole, -far])
    whole[:, 0] = np.maximum(whole[:, 0], SOLVER_SLACK)
    return np.vstack([whole, _pulled_in(whole, support)])


def _split(matrix: Floats, form: Floats) -> Floats:
    """Rows v whose v v' add up to the matrix, with v' form v the same for all (Sturm and Zhang)."""
    values, vectors = np.linalg.eigh(matrix)
    rows = (vectors * np.sqrt(values.clip(0))).T[values > EXACT]
    for done in range(len(rows) - 1):
        rest = rows[done:]
        gaps = ((rest @ form) * rest).sum(axis=1)
        gaps -= gaps.mean()
        high, low = rest[gaps.argmax()].copy(), rest[gaps.argmin()].copy()
        if gaps.min() < -1e-15:
            mixed = high @ form @ low
            turn = (mixed + np.sqrt(mixed**2 - gaps.min() * gaps.max().clip(0))) / -gaps.min()
            rest[gaps.argmin()] = (low - turn * high) / np.hypot(1, turn)
            rest[gaps.argmax()] = (high + turn * low) / np.hypot(1, turn)
            rest[[0, gaps.argmax()]] = rest[[gaps.argmax(), 0]]
    return np.asarray(rows)


def _scattered(support: list[Floats], side: int) -> Floats:
    random = np.random.default_rng(0)
    return np.column_stack(
        [np.ones(_SCATTERED), random.normal(size=(_SCATTERED, side - 1)) * random.lognormal(0.5, 1, (_SCATTERED, 1))]
    )


def _inside(vectors: Floats, forms: list[Floats], slack: float = 1e-8) -> np.ndarray:
    values = np.reshape([((vectors @ form) * vectors).sum(axis=1) for form in forms], (len(forms), len(vectors)))
    return np.asarray((values <= slack).all(axis=0))


def _pulled_in(vectors: Floats, support: list[Floats]) -> Floats:
    """Those outside the support, moved towards the mean until they reach its edge."""
    vectors = vectors[~_inside(vectors, support)]
    near, far = np.zeros((len(vectors), 1)), np.ones((len(vectors), 1))
    for _ in range(50):
        middle = (near + far) / 2
        fits = _inside(np.hstack([vectors[:, :1], vectors[:, 1:] * middle]), support, 0.0)[:, None]
        near, far = np.where(fits, middle, near), np.where(fits, far, middle)
    pulled = np.hstack([vectors[:, :1], vectors[:, 1:] * near])
    return np.asarray(pulled / np.linalg.norm(pulled, axis=1, keepdims=True))


def _weighed(
    vectors: Floats, support: list[Floats], forms: list[_Forms], solve: Solver
) -> tuple[Floats, Floats] | None:
    """The best weights on the candidates that keep the moments, by a linear program."""
    cell, place = np.nonzero(
        [_inside(vectors, support) & _inside(vectors, found.sides, 2 * SOLVER_SLACK) for found in forms]
    )
    vectors, builder = vectors[place], ProgramBuilder()
    sizes, (row, column) = builder.add_columns(len(place), 0), np.triu_indices(vectors.shape[1])
    by_level = np.array([found.by_level for found in forms])[cell].T * vectors[:, 0] ** 2
    misses = Rows.of_matrix(np.vstack([(vectors[:, row] * vectors[:, column]).T, by_level]), sizes)
    misses -= np.append(1.0 * (row == column), np.zeros(len(by_level)))
    over, under = (
        builder.add_variables(len(misses), 0, 2 * ROUNDING),
        builder.add_variables(len(misses), 0, 2 * ROUNDING),
    )
    builder.add_rows(misses - over + under, True)
    losses = np.einsum("ki,kij,kj->k", vectors, np.array([found.loss for found in forms])[cell], vectors)
    builder.cost = (
        Rows.of_matrix(-losses[None] / max(np.abs(losses).max(initial=0), 1e-300), sizes)
        + (over + under).total() * 100.0
    )
    point = solve(builder.program()).point
    if point is None:
        return None
    used = point[sizes] > EXACT
    weights = point[sizes][used] * vectors[used, 0] ** 2
    return vectors[used, 1:] / vectors[used, :1], weights / weights.sum()

from itertools import combinations

import numpy as np
import pytest

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.polytopes import vertices


def cut_cube(matrix, limits, equal):
    size = matrix.shape[1]
    rows = Rows.of_matrix(matrix, np.arange(size)) - limits
    return Program(np.zeros(size), np.ones(size), np.zeros(size, bool), Rows.of_numbers([0]), rows, equal)


def as_set(points):
    return {tuple(np.round(point, 7) + 0.0) for point in points}


@pytest.mark.parametrize("seed", range(25))
def test_vertices_are_those_of_all_bases(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    matrix, limits = random.integers(-1, 3, (3, size)).astype(float), random.integers(0, 5, 3) / 2
    equal = np.array([seed % 3 == 0, False, False])
    normals = np.vstack([matrix, np.eye(size), -np.eye(size), -matrix[equal]])
    sides = np.concatenate([limits, np.ones(size), np.zeros(size), -limits[equal]])
    bases = (list(b) for b in combinations(range(len(sides)), size) if abs(np.linalg.det(normals[list(b)])) > 1e-9)
    corners = [np.linalg.solve(normals[basis], sides[basis]) for basis in bases]
    expected = as_set(corner for corner in corners if (normals @ corner <= sides + 1e-9).all())
    assert as_set(vertices(cut_cube(matrix, limits, equal), 500)) == expected


def test_it_gives_up_on_too_many():
    assert vertices(cut_cube(np.ones((1, 30)), np.array([15.0]), np.zeros(1, bool)), 200) is None

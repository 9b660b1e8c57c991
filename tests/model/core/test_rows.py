import numpy as np
import pytest

from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.quadratics import is_convex, squares, symmetric_matrix
from saddlepoint.model.core.rows import NONE, Rows

WIDTH = 6


def random_rows(random, count=4, quadratic=True):
    row, left = random.integers(count, size=14), random.integers(WIDTH, size=14)
    right = np.where(random.random(14) < 0.5 * quadratic, random.integers(WIDTH, size=14), NONE)
    return Rows.of_terms(count, row, left, random.normal(size=14), right) + random.normal(size=count)


@pytest.mark.parametrize("seed", range(10))
def test_operations_agree_with_the_same_operations_on_values(seed):
    random = np.random.default_rng(seed)
    curved, one, other = random_rows(random), random_rows(random, quadratic=False), random_rows(random, quadratic=False)
    formulas, point = random_rows(random, WIDTH, quadratic=False), random.normal(size=WIDTH)
    held, values = random.random(WIDTH) < 0.5, curved.at(point)
    assert (one * other - curved).merged().at(point) == pytest.approx(one.at(point) * other.at(point) - values)
    assert curved[[3, 0, 3]].at(point) == pytest.approx(values[[3, 0, 3]])
    assert curved.substituted(formulas).at(point) == pytest.approx(curved.at(formulas.at(point)))
    assert curved.fixed(held, point).at(np.where(held, 99, point)) == pytest.approx(values)
    assert curved.at(np.array([point, 2 * point]))[1] == pytest.approx(curved.at(2 * point))
    step = 1e-6 * random.normal(size=WIDTH)
    assert curved.tangent(point).at(point + step) == pytest.approx(curved.at(point + step), abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_ranges_hold_every_point_of_the_box(seed):
    random = np.random.default_rng(seed)
    rows, (lower, upper) = random_rows(random), np.sort(random.normal(size=(2, WIDTH)), axis=0)
    low, high = row_ranges(rows, lower, upper)
    values = rows.at(random.uniform(lower, upper, size=(200, WIDTH)))
    assert (low <= values + 1e-12).all() and (values <= high + 1e-12).all()


@pytest.mark.parametrize("seed", range(10))
def test_squares_add_up_to_the_products_and_show_convexity(seed):
    random = np.random.default_rng(seed)
    affine = random_rows(random, quadratic=False)
    rows, point = Rows.stacked([random_rows(random), (affine * affine).total()]), random.normal(size=WIDTH)
    found = squares(rows)
    total = np.bincount(found.row, found.weight * found.forms.at(point) ** 2, len(rows))
    assert total == pytest.approx(rows.products().at(point))
    least = [np.linalg.eigvalsh(symmetric_matrix(rows[[k]], np.arange(WIDTH)))[0] for k in range(len(rows))]
    assert is_convex(rows).tolist() == [value > -1e-10 for value in least]


def test_a_long_smoothing_chain_is_convex_and_stays_sparse():
    steps = Rows.of_columns(np.arange(5000)) - Rows.of_columns(np.arange(1, 5001))
    found = squares((steps * steps).total())
    assert (found.weight > 0).all() and len(found.forms.value) == 10_000


def test_a_tiny_concave_term_is_not_lost_beside_a_huge_convex_one():
    assert not is_convex(Rows.of_terms(1, 0, [0, 1, 1], [1e9, 1e-3, -1e-6], [0, 0, 1]))[0]

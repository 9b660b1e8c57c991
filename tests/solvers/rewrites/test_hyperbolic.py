"""The recognised cones and factors against the quadratic itself, at random points."""

import numpy as np
import pytest
from support.programs import box

from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites import hyperbolic

BUILDER, X, Y, Z = box((-3, 3), (0, 3), (0, 3))
BOUNDS = BUILDER.program().lower, BUILDER.program().upper
POINTS = np.random.default_rng(0).uniform(*BOUNDS, (200, 3))
NONNEGATIVE = hyperbolic.sign_test(Rows.of_numbers([]), *BOUNDS)


@pytest.mark.parametrize("row", [X * X - Y * Z, -(Y * Z) + 2.0, X * X + Y * Y - (Z + 1.0) * (Z + 1.0)])
def test_the_cone_is_the_same_set(row):
    top, parts = hyperbolic.as_norm(row.merged(), NONNEGATIVE)
    is_in_cone = np.linalg.norm(parts.at(POINTS), axis=1) <= top.at(POINTS)[:, 0]
    assert 0 < is_in_cone.sum() < len(POINTS) and (is_in_cone == (row.at(POINTS)[:, 0] <= 0)).all()


@pytest.mark.parametrize("row", [Y * Y - X * X, Y * Z - 1.0, X * X - Y * Y - Z * Z])
def test_a_nonconvex_set_is_no_cone(row):
    assert hyperbolic.as_norm(row.merged(), NONNEGATIVE) is None


def test_factors():
    (one, other), rest = hyperbolic.nonnegative_factors(((Y + 1.0) * (Z * 2.0) + 5.0).merged(), NONNEGATIVE)
    a, b, (_, y, z) = one.at(POINTS)[:, 0], other.at(POINTS)[:, 0], POINTS.T
    assert a.min() >= 0 and b.min() >= 0 and a * b + rest == pytest.approx((y + 1) * 2 * z + 5)
    assert hyperbolic.nonnegative_factors(X * Y, NONNEGATIVE) is None


def test_a_sign_from_one_known_row():
    assert not NONNEGATIVE(X * 2.0 - Y)
    assert hyperbolic.sign_test(Y - X, *BOUNDS)(X * 2.0 - Y)
    assert not hyperbolic.sign_test(X - Y, *BOUNDS)(X * 2.0 - Y)

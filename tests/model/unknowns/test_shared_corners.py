"""Nested budgets, whose rows repeat the same corners."""

import numpy as np
import pytest
from support.models import compiled, result_of

from saddlepoint.model.unknowns.shape import contains, shape_of

NESTED = """uncertain z[1..6] in [-1, 1]\nvar x
uncertainty few[t in 1..6]: sum(abs(z[s]) for s in 1..t) <= sqrt(t)
uncertainty near: abs(z[1] - 0.5) + abs(2 * z[2]) <= 1.5
minimize f: x\nconstraint c: x >= sum((7 - s) * z[s] for s in 1..6)"""


def test_each_corner_has_one_column_and_the_set_is_the_same():
    program = shape_of(compiled(NESTED)).program
    z = np.random.default_rng(0).uniform(-0.9, 0.9, (500, 6))
    is_inside = (np.abs(z).cumsum(axis=1) <= np.sqrt(np.arange(1, 7))).all(axis=1)
    is_inside &= np.abs(z[:, 0] - 0.5) + np.abs(2 * z[:, 1]) <= 1.5
    assert program.width == 6 + 6 + 2 and is_inside.any()
    assert (contains(program, z) == is_inside).all()


@pytest.mark.parametrize("method", ["counterpart", "cutting-plane"])
def test_the_earliest_take_all_they_may(method):
    assert result_of(NESTED, method).objective == pytest.approx(np.sqrt(np.arange(1, 7)).sum())

"""Complementarity constraints, added and split off, against their definition."""

from itertools import product

import numpy as np
import pytest
from support.tiny_programs import affine, holding, is_feasible

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.solvers.rewrites.complementarity import add_complements, mpec_of, parallel_rows

GRID = np.array([[x, y, 0] for x, y in product(range(4), repeat=2)], float)


def mpec():
    """0 <= 4 x  ⟂  3 - y >= 0."""
    builder = ProgramBuilder()
    columns = builder.add_columns(2, 0, 3)
    add_complements(builder, affine([4, 0], columns), affine([0, -1], columns, 3))
    return builder.program()


def satisfies(program, points):
    values = program.rows.at(points)
    return (np.where(program.equal, np.abs(values), values) <= 0).all(axis=1)


def test_one_side_must_be_zero():
    for x, y, _ in GRID:
        assert is_feasible(holding(mpec(), [0, 1], [x, y])) == (x == 0 or y == 3)


def test_the_product_has_the_same_points():
    program = mpec_of(mpec()).as_products()
    assert not program.definitions and len(program.rows) == len(mpec().rows)
    assert satisfies(program, GRID).tolist() == [x == 0 or y == 3 for x, y, _ in GRID]


@pytest.mark.parametrize(("point", "column", "value"), [([0.1, 1, 0], 0, 0), ([2, 2.9, 0], 1, 3)])
def test_a_piece_holds_the_smaller_side_at_zero(point, column, value):
    piece = mpec_of(mpec()).piece(np.array(point))
    assert satisfies(piece, GRID).tolist() == (GRID[:, column] == value).tolist()


def test_one_whose_column_has_another_use_is_not_split_off():
    builder = ProgramBuilder(mpec())
    builder.cost = affine([1], builder.definitions[0].columns)
    assert len(mpec_of(mpec())) == 1 and not len(mpec_of(builder.program()))


def test_only_positive_multiples_are_repeats():
    rows = affine([[2, 4], [-1, -2], [1, 2], [1, 3]], [0, 1], [6, -3, 4, 3])
    assert parallel_rows(rows, affine([1, 2], [0, 1], 3), 2).tolist() == [True, False, False, False]

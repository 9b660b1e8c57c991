"""Linearized products and functions of integers against plain arithmetic."""

from itertools import product

import numpy as np
import pytest
from support.models import compiled
from support.tiny_programs import extent, holding

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.products import Products
from saddlepoint.solvers.rewrites.rewriter import Rewriter


def linearized_product(integer_range, other_range):
    work = Rewriter(ProgramBuilder().program())
    n, y = Rows.of_columns(work.add_columns(1, *integer_range, True)), work.add_variables(1, *other_range)
    products, row = Products(work, ()), n * y
    linear = products.linearize(row, products.linearizable(row))
    assert linear.is_affine
    return work.program(), linear


@pytest.mark.parametrize(("low", "high", "binaries"), [(0, 1, 0), (-2, 3, 3), (4, 6, 2)])
def test_a_product_has_no_other_value(low, high, binaries):
    program, linear = linearized_product((low, high), (-3, 4))
    assert program.is_linear and program.integer.sum() == 1 + binaries
    for n, y in product(range(low, high + 1), (-3, 1.5)):
        assert extent(holding(program, [0, 1], [n, y]), linear) == pytest.approx([n * y] * 2, abs=1e-6)


def test_a_factor_without_bounds_takes_indicators():
    program, linear = linearized_product((0, 1), (-np.inf, np.inf))
    assert program.indicators
    for n in (0, 1):
        assert extent(holding(program, [0, 1], [n, -1e7]), linear) == pytest.approx([n * -1e7] * 2, abs=1e-6)


def test_an_integer_without_bounds_is_left_alone():
    work = Rewriter(ProgramBuilder().program())
    row = Rows.of_columns(work.add_columns(1, 0, np.inf, True)) * work.add_variables(1, 0, 1)
    assert not Products(work, ()).linearizable(row).any()


@pytest.mark.parametrize(
    ("text", "function"),
    [("sin(n)", np.sin), ("1 / (n + 3)", lambda n: 1 / (n + 3)), ("sin(n) * cos(n)", lambda n: np.sin(2 * n) / 2)],
)
def test_a_function_of_an_integer(text, function):
    model = f"var n integer in [-1, 3]\nvar t in [-9, 9]\nconstraint c: t == {text}"
    program = lower_program(compiled(model).program, Style()).program
    assert program.is_linear
    for n in range(-1, 4):
        assert extent(holding(program, 0, n), Rows.of_columns([1])) == pytest.approx([function(n)] * 2, abs=1e-6)

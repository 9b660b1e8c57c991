"""Counting rows against truth tables, and the big-M side of a maximum against its value."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.programs import box, least, one_group

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites import logic
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.tightening import propagate_bounds


def rewriter(builder):
    program = builder.program()
    return Rewriter(replace(program, definitions=()), propagate_bounds(program))


@pytest.mark.parametrize(("needed", "above", "below"), list(product(range(5), (False, True), (False, True))))
def test_counting(needed, above, below):
    builder = ProgramBuilder()
    builder.define("atleast", Rows.of_columns(builder.add_binaries(3)), one_group(3), needed)
    work = rewriter(builder)
    logic.add_counting(work, builder.definitions[0], np.array([above]), np.array([below]))
    rows = work.program().rows
    for *operands, t in product((0, 1), repeat=4):
        truth = sum(operands) >= needed
        is_allowed = (t >= truth or not above) and (t <= truth or not below)
        assert (rows.at(np.array([*operands, t], float)) <= 0).all() == is_allowed


@pytest.mark.parametrize("x", [-2.0, 0.4, 3.0])
@pytest.mark.parametrize("function", ["max", "abs"])
def test_the_column_cannot_pass_the_function(function, x):
    builder, column = box((-3, 4))
    pieces = Rows.stacked([column, -column * 2.0 + 1.0]) if function == "max" else column
    t = builder.define(function, pieces, one_group(len(pieces)))
    work = rewriter(builder)
    logic.add_nonconvex_side(work, builder.definitions[0])
    program = replace(work.program(), lower=work.lower, upper=work.upper)
    assert program.is_linear
    assert -least(program, -t, [x]) == pytest.approx(max(x, 1 - 2 * x) if function == "max" else abs(x))


def test_one_side_of_a_complementarity_constraint_is_zero():
    builder, a, b = box((0, 3), (0, 4))
    builder.define("complements", Rows.stacked([a, b]), one_group(2))
    work = rewriter(builder)
    logic.add_nonconvex_side(work, builder.definitions[0])
    assert least(work.program(), -a - b) == pytest.approx(-4)

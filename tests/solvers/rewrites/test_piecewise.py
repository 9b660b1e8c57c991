"""The MILP of a table against interpolation."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import compiled, solved
from support.tiny_programs import extent, holding

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.solvers.rewrites.piecewise import add_tables

XS, VALUES = [-3, -1, 0, 2, 4, 7], [2, -3, 1, -2, 3, 0]


def milp_of(text, encoding):
    """The program, and the row of its table's value."""
    program = compiled(text).program
    (table,) = program.definitions
    builder = ProgramBuilder(replace(program, definitions=()))
    add_tables(builder, table, encoding)
    return builder.program(), program.cost


def curve(encoding):
    return milp_of(f"var x in [-3, 7]\nminimize f: piecewise(x, {XS}, {VALUES})", encoding)


@pytest.mark.parametrize(("encoding", "binaries"), [("log", 3), ("linear", 5)])
def test_the_value_can_only_be_the_interpolated_one(encoding, binaries):
    program, value = curve(encoding)
    assert program.integer.sum() == binaries
    for x in (-3, -2.5, -0.25, 0, 1.5, 3, 6, 7):
        assert extent(holding(program, 0, x), value) == pytest.approx([np.interp(x, XS, VALUES)] * 2, abs=1e-6)


def test_a_step_has_the_value_at_the_middle_of_its_piece():
    program, value = curve("constant")
    for x, middle in ((-2.9, -2), (1.5, 1), (4.1, 5.5)):
        assert extent(holding(program, 0, x), value) == pytest.approx([np.interp(middle, XS, VALUES)] * 2)


@pytest.mark.parametrize("encoding", ["log", "linear"])
def test_a_surface_is_interpolated_on_one_triangle(encoding):
    table = np.random.default_rng(0).integers(-9, 10, (3, 4))
    text = f"var x in [0, 2]\nvar y in [0, 3]\nminimize f: piecewise(x, y, [0, 1, 2], [0, 1, 2, 3], {table.tolist()})"
    program, value = milp_of(text, encoding)
    for triangle in ([(0, 0), (1, 1), (1, 0)], [(0, 2), (1, 1), (0, 1)], [(2, 2), (1, 3), (2, 3)]):
        centroid, height = np.mean(triangle, axis=0), np.mean([table[vertex] for vertex in triangle])
        assert extent(holding(program, [0, 1], centroid), value) == pytest.approx([height] * 2, abs=1e-6)


@pytest.mark.parametrize("encoding", ["log", "linear"])
@pytest.mark.parametrize("seed", range(4))
def test_a_surface_is_least_at_a_breakpoint(encoding, seed):
    table = np.random.default_rng(seed).integers(-9, 10, (4, 6))
    text = "var x in [1, 3]\nvar y in [0, 4]\n"
    text += f"minimize f: piecewise(x, y, [0, 1, 2, 3], [0, 1, 2, 3, 4, 5], {table.tolist()})"
    assert solved(text, encoding=encoding)["objective"] == pytest.approx(table[1:, :5].min())

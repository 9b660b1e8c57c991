"""Margins of strict inequalities against enumeration and the feasibility tolerance."""

from itertools import product

import numpy as np
import pytest
from support.tiny_programs import affine, holding, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.strict import add_strict_margins


@pytest.mark.parametrize(("coefficients", "constant"), [([4, 6], -7), ([4, 6], -8), ([0.25, -1.5], 0.1), ([3, 5], 0)])
def test_on_a_lattice_it_is_the_least_positive_value(coefficients, constant):
    work = Rewriter(ProgramBuilder().program())
    row = affine(coefficients, work.add_columns(2, -9, 9, True), constant)
    values = np.array(list(product(range(-9, 10), repeat=2))) @ coefficients + constant
    margin = add_strict_margins(work, row, np.zeros(1))
    assert not margin.value.any() and margin.constant[0] == pytest.approx(values[values > 0].min())


@pytest.mark.parametrize("bound", [1e4, 1e9, np.inf])
@pytest.mark.parametrize("level", [0, 1, -1e3])
def test_otherwise_it_just_clears_the_tolerance_however_loose_the_bounds(bound, level):
    work = Rewriter(ProgramBuilder().program())
    columns = work.add_columns(2, -bound, bound)
    margin = add_strict_margins(work, affine([1, -1], columns), np.zeros(1))
    least = optimum(holding(work.program(), columns, level), margin * 1e6).cost / 1e6
    tolerance = ROUNDING * max(1, 2 * abs(level))
    assert tolerance < least < 5 * tolerance

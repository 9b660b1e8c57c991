"""The least t that the Rayleigh rows allow is numpy's least eigenvalue."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import least, one_group

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.eigenvalues import rayleigh_rows


@pytest.mark.parametrize("side", [1, 2, 3])
def test_least_eigenvalue(side):
    half, builder = np.random.default_rng(side).normal(size=(side, side)), ProgramBuilder()
    t = builder.define("psd", Rows.of_numbers(half + half.T), one_group(side**2))
    builder.add_rows(*rayleigh_rows(builder, builder.definitions[0]))
    program = replace(builder.program(), definitions=())
    assert least(program, t) == pytest.approx(np.linalg.eigvalsh(half + half.T)[0], abs=1e-4)

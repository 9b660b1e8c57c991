"""A function that a dispatch does not list is refused, and never treated as another."""

import numpy as np
import pytest

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.derivatives import linearize_at
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites import epigraphs, gradients, logic
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.rewrites.rewriter import Rewriter

DISPATCHES = {
    "lowering": lambda program, part: lower_program(program, Style()),
    "far side": lambda program, part: logic.add_nonconvex_side(Rewriter(program), part),
    "convex side": lambda program, part: epigraphs.add_graph_side(ProgramBuilder(program), part, True),
    "gradient": lambda program, part: gradients._smooth(ProgramBuilder(program), part, Rows.of_numbers([1.0])),
    "tangent": lambda program, part: linearize_at(program, program.cost, np.ones(program.width)),
}


@pytest.mark.parametrize("dispatch", DISPATCHES.values(), ids=DISPATCHES)
def test_unlisted_function(dispatch, monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "novel", FUNCTIONS["exp"])
    builder = ProgramBuilder()
    builder.cost = builder.define("novel", builder.add_variables(1, 0, 1))
    with pytest.raises(InputError, match="`novel` has no"):
        dispatch(builder.program(), builder.definitions[0])

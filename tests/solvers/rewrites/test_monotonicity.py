"""The polarity of an inner column, against the sign of the cost's derivative in it."""

import numpy as np
import pytest
from support.models import compiled

from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.solvers.rewrites.monotonicity import Polarity
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

T, Y = np.meshgrid(np.linspace(0, 2, 21), np.linspace(1, 3, 21))
COSTS = {
    "T + y": T + Y,
    "-y * T": -Y * T,
    "(y - 2) * T": (Y - 2) * T,
    "exp(-T)": np.exp(-T),
    "tanh(T - y)": np.tanh(T - Y),
    "-log(T + y)": -np.log(T + Y),
    "1 / (T + y)": 1 / (T + Y),
    "(T - 1)^2": (T - 1) ** 2,
    "max(T, y)": np.maximum(T, Y),
    "sin(2 * T)": np.sin(2 * T),
}


def polarity_of_abs(lines):
    """Whether T = |x| is pushed down, and whether up."""
    program = compiled("var x in [-2, 2]\nvar y in [1, 3]\nlet T = abs(x)\n" + lines).program
    polarity, rows = Polarity(program, propagate_bounds(program.without_rows())), program.rows
    polarity.propagate(program.cost, np.array([True]), np.array([False]))
    polarity.propagate(rows, np.ones(len(rows), bool), program.equal)
    for part in reversed(program.definitions):
        shape = FUNCTIONS[part.function].shape(*polarity.ranges(part.arguments), part)
        polarity.propagate_through(part, shape, *polarity.of(part.columns))
    return tuple(bool(side[0]) for side in polarity.of(program.definitions[0].columns))


@pytest.mark.parametrize("cost", COSTS)
def test_against_differences(cost):
    steps = np.diff(COSTS[cost], axis=1)
    assert polarity_of_abs(f"minimize f: {cost}") == ((steps > 0).any(), (steps < 0).any())


@pytest.mark.parametrize(("sign", "sides"), [("<=", (True, False)), (">=", (False, True)), ("==", (True, True))])
def test_constraints(sign, sides):
    assert polarity_of_abs(f"constraint c: T {sign} y") == sides


def test_a_domain_pushes_its_argument_up():
    assert polarity_of_abs("minimize f: sqrt(T - 1)") == (True, True)

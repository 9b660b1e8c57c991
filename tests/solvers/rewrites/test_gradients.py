"""Symbolic gradients against central differences, and subdifferentials against their known ends."""

import numpy as np
import pytest
from support.models import compiled
from support.programs import least

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.gradients import Gradient

COSTS = {
    "x * y + x^2": lambda x, y: x * y + x**2,
    "exp(x * y) + log(x + 2 * y)": lambda x, y: np.exp(x * y) + np.log(x + 2 * y),
    "sin(x) * cos(x - y)": lambda x, y: np.sin(x) * np.cos(x - y),
    "x^3 / y + sqrt(y)": lambda x, y: x**3 / y + np.sqrt(y),
    "y * tanh(x * y - 1)": lambda x, y: y * np.tanh(x * y - 1),
    "log10(x) * log2(y) + ln(x + y)": lambda x, y: np.log10(x) * np.log2(y) + np.log(x + y),
}


def differentiate(cost):
    problem = compiled(f"var x in [-5, 5]\nvar y in [-5, 5]\nminimize f: {cost}")
    builder = ProgramBuilder(problem.program)
    gradient = Gradient(builder, Level.single(problem.program, problem.decision))
    gradient.add(problem.program.cost, np.zeros(1, np.int64), Rows.of_numbers([1.0]))
    return gradient.slopes(), builder.program()


@pytest.mark.parametrize("cost", COSTS)
def test_against_differences(cost):
    (gradient, program), f, step = differentiate(cost), COSTS[cost], 1e-6
    for at in np.random.default_rng(0).uniform(0.5, 2, (3, 2)):
        point = evaluate_definitions(program, np.pad(at, (0, program.width - 2)))
        expected = [(f(*(at + way)) - f(*(at - way))) / (2 * step) for way in step * np.eye(2)]
        assert gradient.at(point)[:2] == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("cost", "at", "ends"),
    [
        ("abs(x - 1)", [1, 0], (-1, 1)),
        ("abs(x - 1)", [3, 0], (1, 1)),
        ("max(2 * x, y - x)", [1, 3], (-1, 2)),
        ("max(2 * x, y - x)", [1, 4], (-1, -1)),
        ("piecewise(x, [0, 1, 2], [1, 0, 3])", [1, 0], (-1, 3)),
        ("norm([x, y], 2)", [3, 4], (0.6, 0.6)),
    ],
)
def test_subdifferential(cost, at, ends):
    gradient, program = differentiate(cost)
    found = least(program, gradient[[0]], at), -least(program, -gradient[[0]], at)
    assert found == pytest.approx(ends, abs=1e-5)

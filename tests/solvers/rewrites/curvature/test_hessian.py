import numpy as np
import pytest
from support.models import compiled

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.curvature.hessian import proves_convex

POSITIVE = "var x >= 0\nvar y >= 0\nvar z >= 0\n"
FREE = "var x\nvar y\nvar z\n"
BOX = "var x in [1, 2]\nvar y in [1, 2]\nvar z in [1, 2]\n"


def is_proved(text):
    program = compiled(text).program
    return proves_convex(program, program.cost, ~program.defined, (program.lower, program.upper))


@pytest.mark.parametrize(
    ("columns", "cost", "is_convex"),
    [
        (POSITIVE, "-9e6 * x / (2e6 + 3 * x)", True),
        (POSITIVE, "x / (2 + x)", False),
        (POSITIVE, "-x^2 / (2 + x^2)", False),
        (POSITIVE, "x / (1 - x)", False),
        (POSITIVE, "(x - z)^2 / y", True),
        (POSITIVE, "-x^0.3 * y^0.7", True),
        (POSITIVE, "-x^0.3 * y^0.71", False),
        (POSITIVE, "-(x * y * z)^(1/3)", True),
        (POSITIVE, "-(x^0.5 + 2 * y^0.5)^2", True),
        (POSITIVE, "-x * y / (x + y)", True),
        (POSITIVE, "-(x + 2 * y) / (3 + x + 2 * y) - (y + z) / (1 + y + z)", True),
        (POSITIVE, "-(x + 2 * y) / (3 + x + y)", False),
        (FREE, "-log(1 - 1 / (1 + exp(x - y))) + abs(z)", True),
        (FREE, "x^2 - abs(x)", False),
        (POSITIVE, "1 / (x * y * z)", True),
        (POSITIVE, "x * exp(x)", True),
        (POSITIVE, "-x * exp(-x)", False),
        (POSITIVE, "x * log(x / (x + y)) + y * log(y / (x + y))", True),
        (POSITIVE, "-1 / (1 + exp(-x - y))", True),
        (FREE, "-1 / (1 + exp(-x - y))", False),
        (FREE, "x * exp(x)", False),
        (FREE, "sqrt(1 + x^2 + y^2)", True),
        (FREE, "-sqrt(x^2)", False),
        (FREE, "-log(x^2)", False),
        (FREE, "x^(-2)", False),
        (FREE, "x^2 + sin(x)", True),
        (FREE, "x^2 + 2.1 * sin(x)", False),
        (FREE, "x^4 - x^3 + x^2", True),
        (FREE, "log(exp(x) + exp(y) + exp(z))", True),
        (BOX, "x^4 + y^4 + z^4 + x * y * z", True),
        (BOX, "x * y * z", False),
    ],
)
def test_known_curvatures(columns, cost, is_convex):
    assert is_proved(f"{columns}minimize cost: {cost}") == is_convex


def test_no_proof_is_refuted_by_a_chord():
    random, proved = np.random.default_rng(0), 0
    parts = ["x * y", "x^2 / y", "x / (1 + x)", "exp(x - y)", "x * log(y)", "sqrt(x * y)", "y^3", "sin(x + y)"]
    for _ in range(80):
        cost = " + ".join(f"({random.uniform(-1, 3):.2f}) * {part}" for part in random.choice(parts, 3))
        text = f"var x in [0.5, 3]\nvar y in [0.5, 3]\nminimize cost: {cost}"
        if is_proved(text):
            program, proved = compiled(text).program, proved + 1
            one = random.uniform(0.6, 2.9, (500, program.width))
            step = random.uniform(-0.1, 0.1, one.shape)
            a, b, c = (program.cost.at(evaluate_definitions(program, one + k * step)) for k in (-1, 0, 1))
            assert (a + c - 2 * b).min() > -1e-10, cost
    assert proved > 2


@pytest.mark.parametrize(
    ("price", "is_convex"),
    [("50 * (total / 5e6)^(-1 / 1.2)", True), ("1 / total", True), ("total^(-2)", False), ("9 - total^1.5", True)],
)
def test_firms_facing_curved_demand(price, is_convex):
    text = f"""set F = 1..3
let total = sum(q[f] for f in F)
player Firm[f in F]
  var q[f] >= 0
  maximize profit: ({price} - f) * q[f]
end"""
    assert convex_players(level_of(compiled(text), "player")).tolist() == [is_convex] * 3

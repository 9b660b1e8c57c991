"""A player's convexity, against second differences in its own decision over a grid of both."""

import numpy as np
import pytest
from support.models import compiled

from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.rewrites.convexity import convex_players

X, Y = np.meshgrid(np.linspace(0.5, 3, 41), np.linspace(-1, 2, 13))
COSTS = {
    "x^2 - 9 * x * y - y^2": X**2 - 9 * X * Y - Y**2,
    "x * y - x^2": X * Y - X**2,
    "exp(x - y) + abs(x - y)": np.exp(X - Y) + abs(X - Y),
    "-(y + 1) * log(x)": -(Y + 1) * np.log(X),
    "-y * log(x)": -Y * np.log(X),
    "x * sin(y) + 1 / x": X * np.sin(Y) + 1 / X,
    "sqrt(x + y + 1)": np.sqrt(X + Y + 1),
    "-tanh(x + y + 1)": -np.tanh(X + Y + 1),
    "-tanh(x + y)": -np.tanh(X + Y),
}


def convex(lines):
    text = f"player A\nvar x in [0.5, 3]\n{lines}\nend\nplayer B\nvar y in [-1, 2]\nminimize g: y^2\nend"
    return convex_players(level_of(compiled(text), "player")).tolist()


@pytest.mark.parametrize("cost", COSTS)
def test_costs(cost):
    assert convex(f"minimize f: {cost}") == [(np.diff(COSTS[cost], 2, axis=1) >= -1e-12).all(), True]


@pytest.mark.parametrize(
    ("constraint", "is_convex"),
    [("x^2 <= y", True), ("x^2 >= y", False), ("x^2 == y", False), ("x * y == 1", True), ("exp(x) >= y", False)],
)
def test_constraints(constraint, is_convex):
    assert convex(f"minimize f: x\nconstraint c: {constraint}") == [is_convex, True]

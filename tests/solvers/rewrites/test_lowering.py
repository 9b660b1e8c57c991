"""What each kind of model becomes, and that its optimum is still that of a grid over the model itself."""

import numpy as np
import pytest
from support.models import compiled
from support.programs import optimum

from saddlepoint.solvers.rewrites.lowering import Style, lower_program

X, Y = np.meshgrid(np.linspace(0, 3, 601), np.linspace(0, 2, 401))
MODELS = [
    ("abs(x - 1) + max(y, 2 - x)", "", abs(X - 1) + np.maximum(Y, 2 - X), "linear"),
    ("x - 2 * abs(x - y)", "", X - 2 * abs(X - Y), "integer"),
    ("x + y", "x >= 2 or y >= 1.5", np.where((X >= 2) | (Y >= 1.5), X + Y, np.inf), "integer"),
    ("exp(x - y) - 3 * log10(x + 1)", "", np.exp(X - Y) - 3 * np.log10(X + 1), "conic"),
    ("-x - y", "x^2 + y^2 <= 2", np.where(X**2 + Y**2 <= 2, -X - Y, np.inf), "conic"),
    ("x + y", "x * y >= 1", np.where(X * Y >= 1, X + Y, np.inf), "conic"),
    ("-x * y", "x + 2 * y <= 4", np.where(X + 2 * Y <= 4, -X * Y, np.inf), "conic"),
    ("sin(2 * x) + y", "", np.sin(2 * X) + Y, "global"),
    ("x + y - exp(x / 2)", "", X + Y - np.exp(X / 2), "global"),
]


def lower(cost, constraint="", **style):
    text = f"var x in [0, 3]\nvar y in [0, 2]\nminimize f: {cost}\n" + f"constraint c: {constraint}" * bool(constraint)
    return lower_program(compiled(text).program, Style(**style))


@pytest.mark.parametrize(("cost", "constraint", "grid", "kind"), MODELS, ids=[m[0] + " " + m[1] for m in MODELS])
def test_form_and_optimum(cost, constraint, grid, kind):
    form = lower(cost, constraint)
    assert (form.obstacles is not None) == (kind == "global")
    assert (form.program.integer.any(), bool(form.program.cones)) == (kind == "integer", kind == "conic")
    assert form.back(optimum(form.program)).cost == pytest.approx(grid.min(), abs=1e-3)


def test_a_concave_function_without_a_cone_is_left_for_the_search():
    form = lower("x - 2 * tanh(x)")
    assert [part.function for part in form.obstacles.definitions] == ["tanh"]


def test_a_smooth_target_keeps_the_function_and_notes_its_side():
    (kept,) = lower("x - log(x + y + 1)", target="smooth").program.definitions
    assert kept.function == "log" and [side.tolist() for side in kept.sides] == [[False], [True]]


def test_a_hyperbolic_constraint_gets_its_own_multiplier_back():
    form = lower("x + y", "x * y >= 1.44")  # the optimum is 2 sqrt(b), whose derivative is 1 / 1.2
    assert form.back(optimum(form.program)).multipliers == pytest.approx([1 / 1.2], abs=1e-4)


@pytest.mark.parametrize("cost", ["sqrt(abs(x - y) - 1)", "(abs(x - y) - 1)^1.5", "((x - y)^2 - 1)^1.5"])
def test_a_domain_holds_for_the_function_inside_and_not_only_for_its_epigraph(cost):
    form = lower(f"{cost} + x + y")
    assert form.back(optimum(form.program)).cost == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("cost", "constraint"), [("((x - y)^2 + (y - 1)^2)^1.5", ""), ("(abs(x - 1) + y - 1)^1.5", "y >= 1")]
)
def test_a_domain_that_cannot_be_left_keeps_the_model_convex(cost, constraint):
    form = lower(cost, constraint)
    assert form.obstacles is None and not form.program.integer.any()

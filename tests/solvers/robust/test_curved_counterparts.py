"""Norms, squares and doubtful matrices against a fine grid of the set, and against closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.models import listed, result_of

from saddlepoint.model.core.result import Status
from saddlepoint.model.unknowns.curved_rows import solve_trust_region

ANGLES, RADII = np.linspace(0, 2 * np.pi, 4001), np.linspace(0, 1, 41)
DISC = np.array([np.outer(RADII, np.cos(ANGLES)).ravel(), np.outer(RADII, np.sin(ANGLES)).ravel()])
CORNERS = np.array(list(product([-1, 1], repeat=2)), float).T
BALL, BOX = "uncertainty near: norm([(u - 1) / 2, v], 2) <= 1", "uncertainty near: -1 <= u <= 3 and -1 <= v <= 1"
ROUND = "uncertainty near: (u - 1)^2 / 4 + v^2 <= 1"
FORMS = [
    (BALL, "norm([u * x - {a}, v * x + u + {b}, x - 2], 2)"),
    (ROUND, "(u * x - {a})^2 + (v * x + {b} * u - x)^2 + v * x"),
    (BALL, "(x - u - {a})^2 + {b} * u * v - v^2"),
    (BALL, "(x - {a})^2 - (u - 1.2)^2 - 3 * v^2 + 0.1 * v * x"),
    (BOX, "norm([u * x - {a}, v * x + {b}, x - 2], 3)"),
    (BOX, "(u * x - {a})^2 + (v + x - {b})^2"),
]


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "form"), list(product(range(2), FORMS)))
@pytest.mark.parametrize("method", ["counterpart", "cutting-plane"])
def test_against_a_grid(seed, form, method):
    (line, formula), (a, b) = form, np.random.default_rng(seed).uniform(0.5, 3, 2).round(2)
    formula = formula.format(a=a, b=b)
    u, v = (CORNERS if line is BOX else DISC) * [[2], [1]] + [[1], [0]]

    def worst(x):
        names = {"norm": lambda parts, p: sum(np.abs(part) ** p for part in parts) ** (1 / p), "x": x, "u": u, "v": v}
        return eval(formula.replace("^", "**"), names).max()  # noqa: S307

    result = result_of(f"uncertain u\nuncertain v\n{line}\nvar x in [-5, 5]\nminimize f: {formula}", method)
    assert result.status is Status.OPTIMAL
    expected = minimize_scalar(worst, bounds=(-5, 5), options={"xatol": 1e-7}).fun
    assert result.objective == pytest.approx(expected, abs=2e-3)


def test_a_doubtful_table_adds_the_norm_of_the_fit():
    table, wanted = np.random.default_rng(0).normal(size=(2, 40)).round(2)
    result = result_of(
        f"set R = 1..40\nparam a[R] = {listed(table)}\nparam b[R] = {listed(table + wanted)}\nuncertain slip[R]\n"
        "uncertainty small: norm(slip, 2) <= 2\nvar x\nminimize miss: norm([(a[i] + slip[i]) * x - b[i] for i in R], 2)"
    )
    expected = minimize_scalar(lambda x: np.linalg.norm(table * x - table - wanted) + 2 * abs(x)).fun
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(expected, rel=1e-6)
    assert "A doubtful table in a norm" in [step.title for step in result.steps]


MATRIX = (
    "uncertain c in [-3, 3]\nuncertainty proper: psd([[{first}, c], [c, 4]])\nvar x in [-2, 2]\nvar y in [-2, 2]\n"
    "constraint whole: x + y == 1\nminimize variance: x^2 + {product} + 4 * y^2"
)


@pytest.mark.parametrize("written", ["2 * c * x * y", "2 * x * y * c"])
def test_a_doubtful_covariance(written):
    """With |c| <= 2 the worst variance is (|x| + 2 |y|)^2."""
    result = result_of(MATRIX.format(first=1, product=written))
    assert (result.status, result.method) == (Status.OPTIMAL, "counterpart")
    assert result.objective == pytest.approx(1, abs=1e-5)


def test_a_matrix_that_may_be_indefinite_is_still_answered_rightly():
    text = MATRIX.format(first=1, product="2 * c * x * y").replace("x^2 +", "-3 * x^2 +")
    x = np.linspace(-1, 2, 30001)
    result = result_of(text)
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx((-3 * x**2 + 4 * np.abs(x * (1 - x)) + 4 * (1 - x) ** 2).min(), abs=1e-3)


@pytest.mark.parametrize(
    ("diagonal", "gradient", "most"),
    [([2, 1], [0, 0.5], 2.25), ([-2, -2], [1, 0], 0.5), ([-1, -1], [0, 3], 5), ([0, 0], [0, 0], 0)],
)
def test_the_trust_region_in_its_hard_and_interior_cases(diagonal, gradient, most):
    move = solve_trust_region(np.diag(np.array(diagonal, float)), np.array(gradient, float))
    assert move @ move <= 1 + 1e-12
    assert move @ (diagonal * move) + 2 * move @ gradient == pytest.approx(most)


@pytest.mark.slow
def test_many_kinks_are_climbed_and_then_searched():
    """The first kink never turns, and must still be held to its piece."""
    slopes = np.random.default_rng(1).normal(size=(10, 12)).round(1)
    shifts = np.append(40, np.linspace(-2, 2, 9))
    result = result_of(
        f"set K = 1..10\nset J = 1..12\nparam a[K, J] = {listed(slopes)}\nparam b[K] = {listed(shifts)}\n"
        "uncertain w[J] in [-1, 1]\nvar x in [-3, 3]\n"
        "minimize f: sum(abs(sum(a[k, j] * w[j] for j in J) + b[k] - x) for k in K)",
        "cutting-plane",
    )
    entries = np.array(list(product([-1, 1], repeat=12))) @ slopes.T + shifts
    best = minimize_scalar(lambda x: np.abs(entries - x).sum(axis=1).max(), bounds=(-3, 3), options={"xatol": 1e-8})
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(best.fun, rel=1e-5)

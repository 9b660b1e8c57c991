import numpy as np
import pytest
from support.models import listed, result_of, solved
from support.quadratic_models import over_polytope

from saddlepoint.solvers.rewrites import breakpoints


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("method", "options"),
    [("piecewise", {"segments": 12}), ("separable", {"error": 0.02}), ("expansion", {"bits": 6}), ("dc-piecewise", {})],
)
def test_quadratics_come_close_and_are_never_called_optimal(method, options, seed):
    text, least = over_polytope(seed)
    result = solved(text, method, **options)
    assert result["status"] == "feasible" and least - 1e-6 <= result["objective"] <= least + 1.5
    assert result["bound"] <= least + 1e-5 if method == "dc-piecewise" else result["bound"] is None


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("levels", [1, 3, 6])
def test_polyhedra_contain_the_ball_and_stay_within_their_error(size, levels):
    slopes = np.random.default_rng(size).normal(size=size)
    text = f"param c[1..{size}] = {listed(slopes)}\nvar x[1..{size}]\nconstraint ball: norm(x, 2) <= 2\n"
    bound = solved(text + f"maximize f: sum(c[i] * x[i] for i in 1..{size})", "polyhedral", levels=levels)["bound"]
    ratio = bound / (2 * np.linalg.norm(slopes))
    assert 1 - 1e-9 <= ratio <= np.cos(np.pi / 2 ** (levels + 1)) ** -np.ceil(np.log2(size)) + 1e-9


def test_a_square_needs_as_many_segments_as_theory_says():
    assert len(breakpoints.within(np.square, 0, 1, 1e-4, False)) - 1 == 50


@pytest.mark.parametrize("curve", [np.sin, np.exp, np.sqrt, lambda x: (x - 2) ** 3])
@pytest.mark.parametrize(("is_level", "error"), [(False, 1e-3), (True, 0.1)])
def test_an_error_target_is_met_between_the_samples_too(curve, is_level, error):
    points, xs = breakpoints.within(curve, 0, 5, error, is_level), np.linspace(0, 5, 100_001)
    heights = curve(points)
    levels = ((heights[1:] + heights[:-1]) / 2)[np.searchsorted(points, xs).clip(1, len(points) - 1) - 1]
    assert np.abs((levels if is_level else np.interp(xs, points, heights)) - curve(xs)).max() <= 1.01 * error


def test_the_grid_of_an_expansion_reaches_the_upper_bound():
    text = "var x in [0, 1]\nvar y in [0, 1]\nmaximize f: x * y\nconstraint high: y >= 0.9"
    assert solved(text, "expansion", bits=3)["objective"] == pytest.approx(1)


SIGNOMIALS = [
    (
        "minimize f: 2 * x^0.5 * y - 3 * x / y + y^2",
        "x * y >= 2",
        lambda x, y: (2 * x**0.5 * y - 3 * x / y + y**2, x * y >= 2),
    ),
    ("maximize f: x^0.3 * y^0.6", "x + 2 * y <= 6", lambda x, y: (-(x**0.3) * y**0.6, x + 2 * y <= 6)),
    ("minimize f: (x + y)^1.5 + 9 / x", "x^2 + y^2 >= 5", lambda x, y: ((x + y) ** 1.5 + 9 / x, x**2 + y**2 >= 5)),
]


@pytest.mark.parametrize(("objective", "rule", "formula"), SIGNOMIALS)
@pytest.mark.parametrize("method", ["log-sum", "separable"])
def test_sums_of_powers_against_a_grid(method, objective, rule, formula):
    costs, allowed = formula(*np.meshgrid(*[np.linspace(1, 4, 601)] * 2))
    result = solved(f"var x in [1, 4]\nvar y in [1, 4]\n{objective}\nconstraint c: {rule}", method, segments=32)
    assert abs(result["objective"]) == pytest.approx(abs(costs[allowed].min()), rel=0.03)


def test_a_norm_held_from_below_is_tabulated():
    text = "var x in [0, 3]\nvar y in [0, 3]\nminimize f: x + 2 * y\nconstraint far: norm([x, y], 2) >= 3.5"
    assert solved(text, "piecewise", segments=40)["objective"] == pytest.approx(3 + 2 * 3.25**0.5, abs=0.03)


def test_an_approximating_model_with_no_plan_does_not_make_the_model_infeasible():
    text = "var x in [0, 3]\nminimize f: x\nconstraint peak: sin(x) >= 0.999"
    assert solved(text, "piecewise", segments=3)["status"] == "not_converged"


@pytest.mark.parametrize("method", ["piecewise", "separable", "expansion", "log-sum", "dc-piecewise"])
def test_a_missing_bound_is_named(method):
    result = solved("var x in [1, 2]\nvar y >= 1\nminimize f: x * y - y^2", method)
    assert result["status"] == "error" and "`y` (line 2)" in result["message"]


def test_each_curve_comes_with_its_pieces():
    (curve,) = result_of("var x in [0, 4]\nminimize f: sin(2 * x + 1)", "piecewise", segments=8).curves
    assert (curve.title, len(curve.corner_xs)) == ("sin(2 x + 1)", 9)
    assert curve.corner_ys == pytest.approx(np.sin(np.linspace(1, 9, 9))) and curve.at == pytest.approx(5)

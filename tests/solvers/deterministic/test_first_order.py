"""Convex models that have no cone, against closed forms; and what must not be certified."""

import numpy as np
import pytest
from support.models import compiled, lets, result_of

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends.scip import solve_globally
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.deterministic import first_order


def is_certified(result):
    return result.status is Status.OPTIMAL and any("tangent" in item.detail for item in result.check)


@pytest.mark.parametrize("unit", [1e-7, 1, 1e9])
def test_saturating_channels_in_any_unit(unit):
    """With equal marginal returns, 1 + x is in proportion to the root of the ceiling."""
    text = f"set C = 1..40\nvar x[C] >= 0\nmaximize sum((20 + c) * x[c] / ({unit} + x[c]) for c in C)\n"
    result, ceilings = result_of(text + f"constraint sum(x[c] for c in C) <= 80 * {unit}"), 20 + np.arange(1, 41)
    assert is_certified(result)
    assert result.objective == pytest.approx(ceilings.sum() - np.sqrt(ceilings).sum() ** 2 / 120)


def test_an_equation_that_curves_the_right_way():
    text = "var k >= 0\nvar l >= 0\nvar y\nmaximize y\nconstraint y == k^0.3 * l^0.7\nconstraint k + l <= 10"
    result = result_of(text)
    assert is_certified(result) and result.objective == pytest.approx(3**0.3 * 7**0.7)


WELLS = "var x in [-3, 3] start 2\nminimize x^4 - 8 * x^2 + sin(x)"


def test_a_shallow_well_is_not_certified():
    grid, result = np.linspace(-3, 3, 100_001), result_of(WELLS)
    assert not is_certified(result)
    assert result.objective == pytest.approx((grid**4 - 8 * grid**2 + np.sin(grid)).min())


def test_the_check_refutes_a_false_proof_of_convexity(monkeypatch):
    monkeypatch.setattr(first_order, "proves_convex", lambda *_: True)
    result = result_of(WELLS)
    assert result.status is not Status.OPTIMAL
    assert any("below the tangent" in item.detail for item in result.check)


def test_scip_has_the_start_before_its_first_node():
    program = compiled("var x in [0, 9]\nvar y in [0, 9]\nminimize x * y\nconstraint sin(x + 2 * y) == sin(5)").program
    start = evaluate_definitions(program, np.pad([1.0, 2.0], (0, program.width - 2)))
    assert solve_globally(program, SolveControl(deadline=0)).point is None
    assert solve_globally(program, SolveControl(deadline=0, start=start)).point == pytest.approx(start)


def test_zero_log_zero_is_zero():
    text = "var x in [0, 0]\nvar y in [1, 1]\nvar z in [0, 1]\nminimize x * log(x) + (1 - y) * log(1 - y) + z * log(z)"
    result = result_of(text)
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(-1 / np.e)
    data = "set C = 1..3\nparam p[C] = [0, 0.5, 0.5]\nlet bits = -sum(p[c] * log2(p[c]) for c in C)"
    assert lets(data)["bits"] == pytest.approx(1)


@pytest.mark.parametrize("cost", ["log(x)", "(y + 1) * log(x)", "y * log(x - 1)", "log(x) - log(y) + x * y"])
def test_other_logarithms_of_zero_have_no_value(cost):
    assert result_of(f"var x in [0, 0]\nvar y in [0, 0]\nmaximize {cost}").status is not Status.OPTIMAL

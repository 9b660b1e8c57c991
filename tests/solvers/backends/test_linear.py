import pytest
from support.models import compiled, result_of

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends import linear
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.backends.linear import suits_interior_point

TRACKING = """uncertain w[1..3] in [-1, 1]
var y[1..3] recourse
var reach
minimize least: reach
constraint above[i in 1..3]: y[i] >= w[i]
constraint total: sum(y) - sum(w) + 2 * w[1] <= reach"""


def test_the_slopes_of_a_rule_go_to_interior_point(monkeypatch):
    calls, use = [], LinearSolver.use_interior_point
    monkeypatch.setattr(linear, "_LEAST_FREE", 5)
    monkeypatch.setattr(LinearSolver, "use_interior_point", lambda solver: calls.append(use(solver)))
    assert result_of(TRACKING, "affine").objective == pytest.approx(2)
    assert calls


def test_free_columns_that_stand_in_no_row_do_not_call_for_interior_point():
    model = "set N = 1..3000\nvar free[N]\nvar x >= 0\nminimize x\n"
    assert not suits_interior_point(compiled(model).program)
    assert suits_interior_point(compiled(model + "constraint c[i in N]: free[i] <= x").program)


def test_an_option_that_highs_refuses_is_noticed(monkeypatch):
    monkeypatch.setattr("saddlepoint.solvers.backends.highs._SMALLEST_COEFFICIENT", -1.0)
    result = result_of("var x >= 1\nminimize f: x")
    assert result.status is Status.NOT_CONVERGED and "small_matrix_value" in result.message

"""`local`, the first point of `global`, and `log_det`, against closed forms."""

import numpy as np
import pytest
from support.models import faults, lets, result_of

from saddlepoint.model.core.result import Guarantee, Status

WELLS = "var x in [-3, 3] start 1.5\nminimize (x^2 - 1)^2 + 0.3 * abs(x + 1)"


def test_one_start_finds_the_nearest_well_and_several_the_deepest():
    near, deep = result_of(WELLS, "local", starts=1), result_of(WELLS, "local", starts=8)
    assert (near.status, near.guarantee, near.bound) == (Status.FEASIBLE, Guarantee.LOCAL, None)
    assert near.values[0].values[0] == pytest.approx(0.9601, abs=1e-3) and near.checked
    assert deep.objective == pytest.approx(0, abs=1e-7)


def test_a_chain_of_a_thousand_links():
    """Links of length 1 in a straight line reach furthest along (3, 4)."""
    text = "set N = 1..1000\nvar x[N] start 1\nvar y[N]\nconstraint link[i in N]: x[i]^2 + y[i]^2 == 1\n"
    result = result_of(text + "maximize sum(3 * x[i] + 4 * y[i] for i in N)", "local", starts=1)
    assert result.checked and result.objective == pytest.approx(5000)


@pytest.mark.parametrize(("start", "root"), [(3, np.pi), (6, 2 * np.pi)])
def test_a_system_of_equations_gives_the_root_near_its_start(start, root):
    result = result_of(f"var x start {start}\nvar y start 1\nconstraint sin(x) == 0\nconstraint y * x == 2")
    assert result.status is Status.FEASIBLE
    assert [table.values[0] for table in result.values] == pytest.approx([root, 2 / root])


def test_no_local_optimum_proves_nothing():
    assert result_of("var x\nconstraint x^2 == -1", "local", starts=1).status is Status.NOT_CONVERGED


@pytest.mark.parametrize("kind", ["", "integer"])
def test_log_det(kind):
    result = result_of(f"var a {kind} >= 0\nvar b >= 0\nmaximize log_det([[a, 1], [1, b]])\nconstraint a + 2 * b <= 8")
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(np.log(7), abs=1e-5)


def test_log_det_of_data_and_on_its_wrong_side():
    assert lets("let v = log_det([[2, 1], [1, 2]])")["v"] == pytest.approx(np.log(3))
    assert "not positive definite" in faults("var x\nlet v = log_det([[1, 2], [2, 1]])")[0]
    assert "`log_det`" in result_of("var a in [2, 3]\nminimize log_det([[a, 1], [1, a]])").message


def test_more_equations_than_unknowns():
    text = "var x start 5\nvar y start 1\nconstraint x^2 + y^2 == 25\nconstraint x * y == 12\nconstraint x + y == 7"
    assert sorted(table.values[0] for table in result_of(text, "local").values) == pytest.approx([3, 4])


@pytest.mark.parametrize("columns", ["var v start 0.6\nvar i start 1e-3", "var v\nvar i"])
def test_a_diode_whose_numbers_span_fourteen_orders(columns):
    text = columns + "\nconstraint i == 1e-14 * (exp(v / 0.02585) - 1)"
    text += "\nconstraint 1000 * i + v == 5"
    volts = 0.6
    for _ in range(20):
        volts = 0.02585 * np.log1p((5 - volts) / 1e-11)
    assert result_of(text).values[0].values[0] == pytest.approx(volts)


def test_a_rule_that_holds_only_in_the_limit_gives_no_plan():
    assert result_of("var x\nvar y\nconstraint x * y == 1\nconstraint x == 0").status is not Status.FEASIBLE

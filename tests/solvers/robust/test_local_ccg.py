"""Nonconvex recourse, against closed forms, and Ipopt beneath it."""

import numpy as np
import pytest
from support.models import compiled, result_of, solved

from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver
from saddlepoint.solvers.robust import local_ccg

PIPE = """
uncertain flow in [{low}, {high}] nominal {low}
var size {kind} in [1, 50]
var drop >= 0 recourse
minimize cost: {cost}
constraint friction: drop * size == {load}
constraint head: drop <= 2
"""


def pipe(cost="size", kind="", load="flow^2", low=3, high=5):
    return (
        PIPE.format(cost=cost, kind=kind, load=load, low=low, high=high)
        + "constraint state: drop^2 == spare\nvar spare recourse"
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("text", "best"),
    [
        (pipe(), 12.5),
        (pipe(kind="integer"), 13),
        (pipe(cost="size + 16 * drop"), 40),
        (pipe(cost="nominal(size + 25 * drop)"), 30),
        (pipe(load="20 - (flow - 3.7)^2"), 10),  # worst between the corners
        (pipe(load="(flow / 1e6)^2", low=3e6, high=5e6, cost="1e-5 * size"), 12.5e-5),
    ],
)
def test_closed_forms(monkeypatch, text, best):
    monkeypatch.setattr(local_ccg, "_SEARCH_SECONDS", 60.0)  # so that a busy machine gets the bound too
    result = result_of(text)
    assert (result.status, result.method, result.guarantee) == (Status.FEASIBLE, "local-ccg", Guarantee.LOCAL)
    assert result.checked and result.objective == pytest.approx(best, rel=1e-4)
    assert result.bound == pytest.approx(best, rel=1e-3)


def test_it_claims_only_the_outcomes_that_it_tried():
    answer = solved(pipe())
    assert answer["outcomes_tried"] >= 3
    assert "not proved" in answer["message"] and "every outcome" not in answer["message"]


@pytest.mark.slow
def test_no_plan_is_proved_by_the_global_search():
    result = result_of(pipe(high=11))
    assert result.status is Status.INFEASIBLE and result.checked


def test_ipopt_keeps_to_a_logarithms_domain_and_gives_sensitivities():
    program = compiled("var x\nvar cap in [4, 4]\nminimize f: -log(x - 1) + x / 10\nconstraint c: x <= cap").program
    found = nonlinear_solver(program, SolveControl()).solve(np.zeros(program.width))
    assert found.has_converged and found.point[0] == pytest.approx(4, abs=1e-6)
    assert found.sensitivities[1] == pytest.approx(0.1 - 1 / 3, abs=1e-6)


def test_ipopt_heeds_stop():
    program = compiled("var x\nminimize f: (x - 3)^4").program
    with pytest.raises(Halted):
        nonlinear_solver(program, SolveControl(lambda: Status.CANCELLED)).solve(np.zeros(program.width))


def test_a_worst_case_between_the_corners_is_climbed_to_its_top():
    text = "uncertain w in [0, 40]\nvar x in [0, 1]\nvar y recourse\nminimize f: x + y\n"
    result = result_of(text + "constraint state: y^3 + y == 2 - 2 * log(1 + (w - 13.7)^2)")
    assert result.method == "local-ccg" and result.objective == pytest.approx(1, rel=1e-5)

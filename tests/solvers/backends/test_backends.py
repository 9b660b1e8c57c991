"""What each solver is assumed to mean by its statuses and prices, tried on one shelf of tiny programs."""

from dataclasses import replace

import pytest
from support.models import compiled

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends import conic, highs, scip
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program

SOLVERS = {
    "highs": lambda program, control: highs.LinearSolver(program, control).solve(),
    "highs again": lambda program, control: highs.LinearSolver(program, control, presolves=False).solve_again(),
    "clarabel": conic.solve_conic,
    "scs": conic.solve_on_scs,
    "scip": scip.solve_globally,
}
PLANE = "var x >= 0\nvar y >= 0\n"
PRICED = PLANE + "minimize f: 2 * x + 3 * y\nconstraint a: x + y >= 4\nconstraint b: 1e4 * (x - y) == 1e4"


def run(solver, text, control=None):
    return SOLVERS[solver](compiled(text).program, control or SolveControl())


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_multiplier_is_the_rise_of_the_cost_with_the_rows_constant(solver):
    found = run(solver, PRICED)
    assert found.status is Status.OPTIMAL and found.cost == pytest.approx(9.5) == pytest.approx(found.bound)
    if solver in ("highs", "clarabel", "scs"):
        assert found.multipliers == pytest.approx([2.5, 0.5e-4], rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_contradiction_beside_a_ray_is_never_unbounded(solver):
    text = PLANE + "var z\nmaximize f: z\nconstraint a: x + y <= 1\nconstraint b: x + y >= 2"
    program = compiled(text).program
    if solver == "scs":  # its word is only ever taken through `solve_conic`, which then seeks a point
        program = replace(program, cost=program.cost * 0.0)
    assert SOLVERS[solver](program, SolveControl()).status in (
        Status.INFEASIBLE,
        *[Status.NOT_CONVERGED] * (solver == "scip"),
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_ray_is_never_optimal(solver):
    wanted = Status.NOT_CONVERGED if solver == "scip" else Status.UNBOUNDED
    assert run(solver, PLANE + "maximize f: x + y\nconstraint a: x - y <= 1").status is wanted


HARD = """var b[1..40] binary
maximize f: sum((100 + sin(j)) * b[j] for j in 1..40)
constraint c[i in 1..4]: sum((50 + 40 * sin(i * j * j)) * b[j] for j in 1..40) <= 900"""


@pytest.mark.parametrize("status", [Status.CANCELLED, Status.LIMIT])
@pytest.mark.parametrize(("solver", "text"), [("highs", HARD), ("scip", HARD), ("clarabel", PRICED)])
def test_a_stop_comes_back_as_what_it_was(solver, text, status):
    assert run(solver, text, SolveControl(halted=lambda: status)).status is status


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_loose_tolerance_leaves_a_true_bound_within_it(solver):
    found = run(solver, HARD, SolveControl(tolerance=0.1))
    assert found.status is Status.OPTIMAL and found.bound < found.cost <= found.bound + 0.1 * abs(found.cost)


def test_an_inaccurate_answer_is_not_optimal():
    weak = "var x\nvar y\nminimize f: x\nconstraint c: psd([[x, 1], [1, 0 * y]])"
    assert solve_program(compiled(weak).program, SolveControl()).status is not Status.OPTIMAL

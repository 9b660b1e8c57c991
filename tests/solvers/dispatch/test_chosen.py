"""A solver that the user chose: it gets the work, agrees with the usual ones, and claims only what is proved."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.models import compiled, result_of

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.backends import conic
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_lowered, solve_program

REAL, INTEGER = "var x >= 0\nvar y >= 0\n", "var x integer in [0, 9]\nvar y >= 0\n"
# A model and its least cost.
SHELF = {
    "LP": (REAL + "minimize f: 2 * x + 3 * y + 1\nconstraint c: x + y >= 4\nconstraint d: x == 3 * y", 10),
    "infeasible": (REAL + "minimize f: x\nconstraint c: x + 2 * y <= 1\nconstraint d: x + y >= 2", np.inf),
    "unbounded": (REAL + "minimize f: -x\nconstraint c: x - y <= 1", -np.inf),
    "MILP": (INTEGER + "minimize f: x + 3 * y - 2\nconstraint c: x + y >= 2.5", 1),
    "QP": (REAL + "minimize f: x^2 + x * y + y^2\nconstraint c: x + y >= 2", 3),
    "SOCP": (REAL + "minimize f: -3 * x - 4 * y\nconstraint c: norm([x, y], 2) <= 1", -5),
    "exponential": (REAL + "minimize f: exp(x) - 2 * x", 2 - 2 * np.log(2)),
    "power": (REAL + "minimize f: x^1.5 - 3 * x", -4),
    "SDP": (REAL + "minimize f: x + 4 * y\nconstraint c: psd([[x, 2], [2, y]])", 8),
    "MIQP": (INTEGER + "minimize f: (x - 1.3)^2 + (y - 1)^2", 0.09),
    "MISOCP": (INTEGER + "minimize f: -x - y\nconstraint c: norm([x, y], 2) <= 2.5", -3.5),
}
CONVEX = ("LP", "infeasible", "unbounded", "QP", "SOCP", "exponential", "power", "SDP")
TAKES = {
    "scip": ("SCIP", ("LP", "infeasible", "MILP", "MIQP", "MISOCP")),
    "clarabel": ("Clarabel", CONVEX),
    "scs": ("SCS", CONVEX),
    "ipopt": ("Ipopt", ("LP", "QP", "exponential")),
    "cvxpy:CLARABEL": ("CLARABEL through cvxpy", CONVEX),
    "cvxpy:SCIP": ("SCIP through cvxpy", ("LP", "infeasible", "MILP", "MIQP", "MISOCP")),
    "cvxpy:HIGHS": ("HIGHS through cvxpy", ("LP", "infeasible", "unbounded", "MILP")),
    "cvxpy:SCIPY": ("SCIPY through cvxpy", ("LP", "MILP")),
}
TWO_VALLEYS = "var x in [-3, 3] start 2\nminimize f: x^4 - 4 * x^2 + x"


def who(result):
    return next(step.reason for step in result.steps if step.title == "Who solved what")


def market_split():
    """Easy to find a plan for, and very hard to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (5, 45))
    sums = [(" + ".join(f"{w} * x[{j}]" for j, w in enumerate(row, 1)), row.sum() // 2) for row in weights]
    rows = "".join(f"constraint c{i}: {total} + s[{i}] == {half}\n" for i, (total, half) in enumerate(sums, 1))
    return f"var x[1..45] binary\nvar s[1..5] >= 0\nminimize f: s[1] + s[2] + s[3] + s[4] + s[5]\n{rows}"


@pytest.mark.sweep
@pytest.mark.parametrize(("solver", "name"), [(solver, name) for solver in TAKES for name in TAKES[solver][1]])
def test_a_solver_settles_what_it_takes(solver, name):
    (text, least), title = SHELF[name], TAKES[solver][0]
    result = result_of(text, solver=solver)
    if np.isfinite(least):
        assert result.status is Status.OPTIMAL and result.objective == pytest.approx(least, abs=1e-5)
        assert "without a proof" not in who(result)
    else:
        assert result.status is (Status.INFEASIBLE if least > 0 else Status.UNBOUNDED)
    assert who(result).startswith(f"{title} took")
    assert all(item.passed for item in result.check)


def test_the_choice_holds_inside_a_decomposition():
    result = engine.solve(Job(open_model("depots"), "ccg", {"solver": "cvxpy:SCIP"}))
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(33680)
    assert "mixed-integer linear programs" in who(result) and "HiGHS" not in who(result)


def test_what_it_cannot_take_goes_to_the_usual_solver():
    result = result_of(SHELF["SDP"][0], solver="highs")
    assert result.objective == pytest.approx(8)
    assert who(result).startswith("HiGHS could take no part of this work. Clarabel took 1 conic program.")


def test_a_local_solver_proves_nothing_on_a_nonconvex_model():
    result = result_of(TWO_VALLEYS, solver="ipopt")
    assert result.status is Status.FEASIBLE and result.bound is None and who(result).startswith("Ipopt took")


def test_a_false_optimum_is_not_believed(monkeypatch):
    def lie(program, control):
        point = np.zeros(program.width)
        point[:2] = 6, 2
        return Solution(Status.OPTIMAL, point, 19, 19, np.zeros(len(program.rows)))

    monkeypatch.setattr(conic, "solve_on_scs", lie)
    control = SolveControl(solver="scs")
    assert solve_program(compiled(SHELF["LP"][0]).program, control).cost == pytest.approx(10)
    assert "without a proof" in control.log.step("SCS").reason


def test_a_search_needs_the_solvers_own_bound(monkeypatch):
    from saddlepoint.solvers.backends.through_cvxpy.dialects import DIALECTS

    monkeypatch.setitem(DIALECTS, "SCIP", replace(DIALECTS["SCIP"], bound=lambda raw: -5.0))
    result = result_of(SHELF["MILP"][0], solver="cvxpy:SCIP")
    assert result.objective == pytest.approx(1) and "HiGHS took 1 mixed-integer" in who(result)


def test_a_row_without_terms_still_counts():
    program = compiled(SHELF["MILP"][0]).program
    impossible = replace(program, rows=Rows.stacked([program.rows, Rows.of_numbers([1.0])]), equal=np.zeros(2, bool))
    assert solve_lowered(impossible, SolveControl(solver="cvxpy:SCIP")).status is Status.INFEASIBLE


def test_a_time_limit_keeps_the_plan():
    result = result_of(market_split(), solver="cvxpy:SCIP", time_limit=0.7)
    assert result.status is Status.LIMIT and result.objective > result.bound


def test_stop_keeps_the_plan_of_the_first_look(monkeypatch):
    monkeypatch.setattr("saddlepoint.solvers.backends.through_cvxpy.solving._FIRST_LOOK", 0.3)
    heard = []
    control = SolveControl(lambda: Status.CANCELLED if heard else None, on_bounds=lambda *news: heard.append(news))
    found = solve_program(compiled(market_split()).program, replace(control, solver="cvxpy:SCIP"))
    assert found.status is Status.CANCELLED and found.cost == pytest.approx(heard[0][1]) and found.point is not None


@pytest.mark.parametrize(
    ("complaint", "words"),
    [
        ("Model too large for size-limited license", "has a size limit"),
        ("License cannot be located", "no valid licence"),
    ],
)
def test_a_licence_fault_is_one_sentence(monkeypatch, complaint, words):
    def refuse(*_):
        raise RuntimeError(complaint)

    monkeypatch.setattr("cvxpy.reductions.solvers.solving_chain.SolvingChain.solve_via_data", refuse)
    result = result_of(SHELF["LP"][0], solver="cvxpy:SCIPY")
    assert result.status is Status.ERROR and words in result.message


@pytest.mark.parametrize(
    ("name", "mend"),
    [("higs", "`highs`"), ("gurobi", "`cvxpy:GUROBI`"), ("cvxpy:SCIB", "`cvxpy:SCIP`"), ("cvxpy:CBC", "pip install")],
)
def test_a_solver_that_is_not_here_is_refused(name, mend):
    result = result_of(SHELF["LP"][0], solver=name)
    assert result.status is Status.ERROR and mend in result.message


@pytest.mark.parametrize("written", ["cvxpy:scipy", '"cvxpy:SCIPY"'])
def test_the_model_may_choose(written):
    assert who(result_of(f"{SHELF['LP'][0]}\noption solver = {written}")).startswith("SCIPY through cvxpy took")


@pytest.mark.slow
def test_cvxpy_is_loaded_only_when_chosen():
    script = (
        "import sys\nfrom saddlepoint.solvers import engine\n"
        "from saddlepoint.model.authoring.templates import open_model\n"
        "assert engine.solve(engine.Job(open_model('depots'), None, {'solver': 'scip'})).objective\n"
        "assert 'cvxpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

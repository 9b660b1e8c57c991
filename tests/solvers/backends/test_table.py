"""The table of backends: who gets which program, that each solves what it accepts, and adding one."""

import subprocess
import sys

import numpy as np
import pytest
from support.models import compiled, result_of

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends import table
from saddlepoint.solvers.backends.backend import Backend, Feature, features_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, solve_lowered, solver_step
from saddlepoint.solvers.rewrites.lowering import Style

REAL, INTEGER = "var x >= 0\nvar y >= 0\n", "var x integer in [0, 9]\nvar y >= 0\n"
SIMPLEX, INTERIOR = "Simplex method on HiGHS", "Interior-point method on Clarabel"
ON_HIGHS, ON_SCIP = "Branch and bound on HiGHS", "Branch and bound on SCIP"
SPATIAL, CUTS = "Spatial branch and bound on SCIP", "Branch and bound with cuts around the cones"
# A model, its least cost, and what Explain says.
SHELF = {
    "LP": (REAL + "minimize f: 2 * x + 3 * y\nconstraint c: x + y >= 4", 8, SIMPLEX),
    "fixed column": (REAL + "var z in [2, 2]\nminimize f: x + y - z\nconstraint c: x >= 2 * z", 2, SIMPLEX),
    "infeasible LP": (REAL + "minimize f: x\nconstraint c: x + y <= -1", np.inf, SIMPLEX),
    "unbounded LP": (REAL + "minimize f: -x\nconstraint c: x - y <= 1", -np.inf, SIMPLEX),
    "MILP": (INTEGER + "minimize f: x + 3 * y\nconstraint c: x + y >= 2.5", 3, ON_HIGHS),
    "infeasible MILP": (INTEGER + "minimize f: y\nconstraint c: 2 * x == 3", np.inf, ON_HIGHS),
    "unbounded MILP": (INTEGER + "minimize f: -y\nconstraint c: y >= x", -np.inf, ON_HIGHS),
    "QP": (REAL + "minimize f: x^2 + y^2\nconstraint c: x + y >= 2", 2, INTERIOR),
    "unbounded QP": (REAL + "minimize f: x^2 - y", -np.inf, INTERIOR),
    "SOCP": (REAL + "minimize f: -3 * x - 4 * y\nconstraint c: norm([x, y], 2) <= 1", -5, INTERIOR),
    "exponential": (REAL + "minimize f: exp(x) - 2 * x", 2 - 2 * np.log(2), INTERIOR),
    "SDP": (REAL + "minimize f: x + y\nconstraint c: psd([[x, 2], [2, y]])", 4, INTERIOR),
    "MIQP": (INTEGER + "minimize f: (x - 1.3)^2 + (y - 1)^2", 0.09, ON_SCIP),
    "indicator": (REAL + "minimize f: x - y\nconstraint c: x >= y + 2 or x >= 2 * y + 1", 1, ON_SCIP),
    "MISDP": (INTEGER + "minimize f: x + y\nconstraint c: psd([[x, 1.5], [1.5, y]])", 3.125, CUTS),
    "bilinear": (REAL + "minimize f: y - x * y - x^2\nconstraint c: x + y <= 2", -4, SPATIAL),
    "sine": ("var x in [0, 9]\nminimize f: sin(x)", -1, SPATIAL),
}


def lowered_program(name):
    form = lower_for_backend(compiled(SHELF[name][0]).program, SolveControl(), Style())
    return form.program, form.obstacles is None


@pytest.mark.parametrize("name", SHELF)
def test_every_backend_solves_what_it_accepts(name, monkeypatch):
    (program, is_convex), least = lowered_program(name), SHELF[name][1]
    features = features_of(program, is_convex)
    tables = [[backend, *table.BACKENDS] for backend in table.BACKENDS if features in backend.accepts]
    for backends in tables or [table.BACKENDS]:
        monkeypatch.setattr(table, "BACKENDS", backends)
        found = solve_lowered(program, SolveControl(), is_convex)
        if np.isfinite(least):
            assert found.status is Status.OPTIMAL, backends[0].name
            assert (found.cost, found.bound) == pytest.approx((least, least), abs=1e-5), backends[0].name
        else:
            assert found.status is (Status.INFEASIBLE if least > 0 else Status.UNBOUNDED), backends[0].name


@pytest.mark.parametrize("name", SHELF)
def test_explain_names_the_backend(name):
    assert solver_step(*lowered_program(name)).title == SHELF[name][2]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("LP", "HiGHS", "HiGHS"), ("MILP", "HiGHS", "SCIP"), ("QP", "Clarabel", "Clarabel"), ("MIQP", "SCIP", "SCIP")],
)
def test_a_second_opinion_on_a_milp_is_another_solvers(name, first, second):
    features = features_of(*lowered_program(name))
    assert [table.choose_backend(features, is_second).name for is_second in (False, True)] == [first, second]


def test_choosing_imports_no_solver():
    script = (
        "import sys, saddlepoint.solvers.dispatch.dispatch\n"
        "from saddlepoint.solvers.backends.table import BACKENDS, choose_backend\n"
        "assert all(choose_backend(backend.accepts) for backend in BACKENDS)\n"
        "assert not {'highspy', 'clarabel', 'scs', 'pyscipopt'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


NEW_BACKEND = """
import numpy as np
from scipy.optimize import linprog

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status, Step

costs = []


def solve(program, control):
    columns = np.arange(program.width)
    matrix, rhs, equal = program.rows.dense(columns), -program.rows.constant, program.equal
    bounds = np.column_stack([program.lower, program.upper])
    found = linprog(program.cost.dense(columns)[0], matrix[~equal], rhs[~equal], matrix[equal], rhs[equal], bounds)
    if not found.success:
        return Solution(Status.NOT_CONVERGED, note=found.message)
    multipliers = np.zeros(len(rhs))
    multipliers[~equal], multipliers[equal] = -found.ineqlin.marginals, -found.eqlin.marginals
    costs.append(float(program.cost.at(found.x)[0]))
    return Solution(Status.OPTIMAL, found.x, costs[-1], costs[-1], multipliers)


def explain(features):
    return Step("LP on scipy", "The program is linear.")
"""


def test_a_backend_is_one_file_and_one_line(tmp_path, monkeypatch):
    (tmp_path / "scipy_backend.py").write_text(NEW_BACKEND)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(table, "BACKENDS", [Backend("scipy", Feature.NONE, "scipy_backend:solve"), *table.BACKENDS])

    assert ON_HIGHS in [step.title for step in result_of(SHELF["MILP"][0]).steps]
    result = result_of(SHELF["LP"][0])
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(8)
    assert "LP on scipy" in [step.title for step in result.steps]
    assert pytest.approx(8) in sys.modules.pop("scipy_backend").costs

"""Matrices, domains, logic and rays over a set. Each value is worked out by hand."""

import numpy as np
import pytest
from support.models import compiled, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.robust.stages import typical_recourse

PAIR = "set I = 1..2\nuncertain w[I] in [-1, 1]\n"
STIFF = "var x >= 0\nminimize cost: x\nconstraint c: psd([[x, w[1] + 2 * w[2]], [w[1] + 2 * w[2], 1]])"
STORE = "uncertain w in [0, 100]\nvar x in [0, 1000]\nmaximize kept: x\n"
SPILL = STORE + "var y in [0, 30] recourse\n"
ONE = "uncertain w in [0, 1]\n"
OPTIMA = {
    "psd-box": (PAIR + STIFF, 9),
    "psd-budget": (PAIR + "uncertainty u: abs(w[1]) + abs(w[2]) <= 1.5\n" + STIFF, 6.25),
    "psd-polytope": (PAIR + "uncertainty u: w[1] + w[2] <= 1\nuncertainty v: w[1] + w[2] >= -0.5\n" + STIFF, 4),
    "psd-ball": (PAIR + "uncertainty u: norm(w, 2) <= 1\n" + STIFF, 5),
    "psd-inside": (ONE + "var x\nminimize cost: x\nconstraint c: psd([[x - 4 * w * (1 - w), 1], [1, 1]])", 2),
    "psd-recourse": (ONE + "var y recourse\nminimize cost: y\nconstraint c: psd([[y, 1 + w], [1 + w, 1]])", 4),
    "root": (STORE + "constraint c: sqrt(200 - x - w) <= 50", 100),
    "log": (STORE + "constraint c: log(200 - x - w) <= 50", 100),
    "log-binding": (STORE + "constraint c: log(200 - x - w) >= 0", 99),
    "root-in-logic": (STORE + "var z binary\nconstraint c: z or sqrt(200 - x - w) <= 1", 100),
    "root-in-cost": (ONE + "var x in [-5, 5]\nminimize cost: x + sqrt(x - w)", 2),
    "queue": (
        "uncertain w in [20, 50]\nvar x in [0, 100]\nminimize cost: x\n"
        "constraint c: 1 / (x - w) <= 0.1\nconstraint d: x >= w",
        60,
    ),
    "table-two-stages": (SPILL + "constraint c: piecewise(x + w - y, [0, 100, 200], [0, 1, 3]) <= 10", 130),
    "wavy-table-two-stages": (SPILL + "constraint c: piecewise(x + w - y, [0, 100, 200], [0, 2, 3]) <= 10", 130),
    "root-two-stages": (SPILL + "constraint c: sqrt(200 - x - w + y) >= -1", 130),
    "table-beside-recourse": (SPILL + "constraint c: piecewise(x + w, [0, 100, 200], [0, 1, 3]) <= y", 100),
    "whole-logic": (
        "uncertain w in [0, 100001] integer\nvar z binary\nminimize cost: z\nconstraint c: z or w <= 100000",
        1,
    ),
    "logic-at-its-edge": ("uncertain w in [0, 5]\nvar z binary\nminimize cost: z\nconstraint c: z or w <= 5", 0),
    "either-side": (
        "uncertain w in [0, 6]\nvar x in [0, 9]\nvar y in [0, 9]\nminimize cost: x + 2 * y\n"
        "constraint c: w <= x or w >= 6 - y",
        6,
    ),
    "logic-two-stages": (
        "uncertain w in [0, 5]\nvar x in [0, 9]\nvar z binary recourse\nminimize cost: x + 7 * z\n"
        "constraint c: z or x >= w",
        5,
    ),
    "sign-by-plan": (
        ONE + "var z binary\nvar y recourse\nminimize cost: 4 * z + y\n"
        "constraint c: y >= 10 * (1 - 2 * z) * min(w, 1 - w)",
        4,
    ),
    "two-guards": (
        ONE + "var a binary\nvar b binary\nvar y >= 0 recourse\nminimize cost: 3 * a + b + y\n"
        "constraint c: y >= 20 * (b - a) * min(w, 1 - w) + 2 * (1 - b)",
        2,
    ),
    "master-lacks-scenarios": (
        "uncertain w in [0, 2]\nvar x >= 0\nvar y >= 0 recourse\nmaximize gain: x - y\nconstraint c: y >= w * x - 3",
        1.5,
    ),
    "curved-master-lacks-scenarios": (
        "uncertain w in [0, 2]\nvar x >= 0\nvar v\nvar y >= 0 recourse\nmaximize gain: x - y - v^2\n"
        "constraint c: y >= w * x - 3",
        1.5,
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize(("text", "best"), OPTIMA.values(), ids=OPTIMA)
def test_known_optimum(text, best):
    result = solved(text, time_limit=20)
    assert result["status"] == "optimal", result["message"]
    assert result["objective"] == pytest.approx(best, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("function", ["sqrt(w - 0.5)", "log(w)", "1 / w", "piecewise(w, [0, 0.5], [1, 2])"])
def test_function_with_no_value_in_one_outcome(function):
    result = solved(f"{ONE}var x in [0, 9]\nminimize cost: x\nconstraint c: {function} <= 100 + x", time_limit=20)
    assert result["status"] == "infeasible"


def test_domain_holds_under_a_factor_of_zero():
    text = SPILL + "var z binary\nconstraint c: z * piecewise(x + w - y, [0, 100, 200], [0, 1, 3]) <= 0.1"
    assert solved(text)["objective"] == pytest.approx(130)


def test_ray_in_every_outcome():
    text = "uncertain w in [1, 2]\nvar x >= 0\nvar y >= 0 recourse\nmaximize gain: 10 * y - x\n"
    assert solved(text + "constraint c: w * y <= x")["status"] == "unbounded"


def test_ray_without_a_plan():
    text = ONE + "var x\nvar y >= 0 recourse\nmaximize gain: x\nconstraint c: y <= 0.5 - w"
    assert solved(text)["status"] == "infeasible"


def test_shape_is_judged_at_generic_plans():
    text = ONE + "var z binary\nvar y recourse\nminimize cost: y\nconstraint c: y >= (1 - z) * min(w, 1 - w)"
    assert typical_recourse(compiled(text)).program.integer.any()


def test_least_eigenvalue_pushed_down():
    builder = ProgramBuilder()
    x = builder.add_variables(1, -1, 2)
    one = Rows.of_numbers([1.0])
    builder.cost = builder.define("psd", Rows.stacked([one * 3.0, x, x, one]), np.zeros(4, np.int64))
    found = solve_program(builder.program(), SolveControl())
    assert found.status is Status.OPTIMAL
    assert found.cost == pytest.approx(2 - 5**0.5, abs=1e-5)


def test_counterpart_offers_its_incumbents():
    text = (
        "set I = 1..12\nuncertain w[I] in [0, 1]\nuncertainty u: sum(w[i] for i in I) <= 2\nvar x[I] binary\n"
        "maximize gain: sum((9 + mod(7 * i, 11) - 3 * w[i]) * x[i] for i in I)\n"
        "constraint c: sum((5 + mod(5 * i, 13) + w[i]) * x[i] for i in I) <= 47"
    )
    reports = []
    result = engine.solve(Job(Source(text)), reports.append)
    offered = [report.best.objective for report in reports if report.best and report.phase == "Searching"]
    assert offered and max(offered) <= result.objective + 1e-6

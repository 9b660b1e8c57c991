from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.models import solved, vector

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.complementarity import branching, patience
from saddlepoint.solvers.complementarity.scholtes import find_local_optimum
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.engine import compile_job

# The reply is y = max(0, 2 - x²), and the cost has a local minimum on each piece.
CURVED = """var x in [0, 3]
var y >= 0
minimize cost: (x - 1.5)^2 + (y - 1)^2
constraint reply: y >= 0 complements y + x^2 - 2 >= 0"""
LEAST = minimize_scalar(lambda x: (x - 1.5) ** 2 + (1 - x**2) ** 2, bounds=(0, 2**0.5)).fun


def test_the_relaxation_ends_exactly_on_the_best_piece():
    program = compile_job(Job(Source(CURVED)))[1].program
    plan = find_local_optimum(program, None, SolveControl())
    x, y = plan.point[:2]
    assert plan.status is Status.FEASIBLE and plan.cost == pytest.approx(LEAST, abs=1e-7)
    assert y == pytest.approx(2 - x**2, abs=1e-8)


def test_a_search_from_the_first_plan_proves_it(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_TRIED", 0)
    result = solved(CURVED)
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(LEAST, abs=1e-6)


def test_a_search_improves_on_a_poor_first_plan(monkeypatch):
    def poor_plan(program, *_):
        return Solution(Status.FEASIBLE, np.pad([1.5, 0.0], (0, program.width - 2)), 1.0)

    monkeypatch.setattr(branching, "_MOST_TRIED", 0)
    monkeypatch.setattr(branching, "find_local_optimum", poor_plan)
    result = solved(CURVED)
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(LEAST, abs=1e-6)


def test_a_plan_stands_as_feasible_when_no_proof_comes(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_TRIED", 0)
    monkeypatch.setattr(patience, "_FAIR_SECONDS", 0.0)
    result = solved(CURVED)
    assert result["status"] == "feasible" and result["objective"] == pytest.approx(LEAST, abs=1e-6)
    assert "time_limit" in result["message"]


@pytest.mark.parametrize(("pace", "gives_up"), [(0.001, True), (0.02, False)])
def test_only_a_gap_that_hardly_closes_ends_the_search(monkeypatch, pace, gives_up):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(patience, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    control = patience.Patience(SolveControl(), 1.0, True).control
    for second in range(40):
        clock.now = second
        control.on_bounds(pace * second, np.inf, None)
        assert (control.halted() is Status.LIMIT) == (gives_up and second >= 30)


def test_a_tree_of_quadratic_programs_agrees_with_enumeration_from_a_first_plan(monkeypatch):
    monkeypatch.setattr(branching, "_MOMENT", 0.0)
    result = solved("""set I = 1..4
    var a[I] >= 0
    var b[I] >= 0
    minimize cost: sum((a[i] - i)^2 + (b[i] - 2.4)^2 for i in I)
    constraint pair[i in I]: a[i] >= 0 complements b[i] >= 0""")
    least = min(map(sum, product(*[(i**2, 2.4**2) for i in range(1, 5)])))
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(least)


def test_a_kink_inside_a_side_is_exact():
    result = solved("""var x in [0, 5]
    var y in [0, 5]
    var z in [-1, 1]
    maximize gain: x + y
    constraint pair: x >= 0 complements y - abs(z) >= 0""")
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(6)


def test_a_local_method_takes_a_thousand_decisions():
    text = """set I = 1..500
    var a[I] >= 0
    var b[I] >= 0
    minimize cost: sum((a[i] - 3)^2 + (b[i] + 1)^2 for i in I)
    constraint pair[i in I]: a[i] >= 0 complements b[i] >= 0"""
    result = solved(text, "regularize")
    assert result["objective"] == pytest.approx(500, rel=1e-6)


def test_newton_takes_over_from_an_exponential_path():
    result = solved("""set I = 1..40
    param M[i in I, j in I] = if i == j then 4 * i - 3 else 4 * min(i, j) - 2
    var z[I] >= 0
    constraint pair[i in I]: z[i] >= 0 complements sum(M[i, j] * z[j] for j in I) - 1 >= 0""")
    assert vector(result, "z", 40) == pytest.approx(np.eye(40)[0], abs=1e-7)

"""An oracle that never finishes leaves a checked plan, between the bounds of the rules and of the optimum."""

import numpy as np
import pytest
from support.models import result_of

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.robust import master, oracles, safe_plans

STORES = """set S = 1..5
uncertain demand[S] in [0, 20]
uncertainty total: sum(demand) <= 45
var stock[S] in [0, 20]
var move[S, S] >= 0 recourse
minimize cost: 20 * sum(stock) + sum((1 + abs(sin(i * i + 3 * j)) * 9) * move[i, j] for i in S, j in S)
constraint served[i in S]: stock[i] + sum(move[j, i] - move[i, j] for j in S) >= demand[i]"""


def slow_oracle(monkeypatch, finishes):
    exact = oracles.Oracle.worst

    def worst(self, recourse, known, seconds=np.inf):
        if np.isfinite(seconds):
            raise oracles.Overdue(known)
        if not finishes:
            raise Halted(Status.LIMIT)
        return exact(self, recourse, known)

    monkeypatch.setattr(oracles, "_FEW_VERTICES", 1)
    monkeypatch.setattr(oracles.Oracle, "worst", worst)
    monkeypatch.setattr(safe_plans, "_WAIT", 0.0)


def test_a_limit_leaves_the_affine_plan_and_a_bound(monkeypatch):
    best, affine = result_of(STORES).objective, result_of(STORES, "affine").objective
    slow_oracle(monkeypatch, finishes=False)
    found = result_of(STORES)
    assert found.objective == pytest.approx(affine)
    assert found.bound == pytest.approx(best)
    assert found.check and all(item.passed for item in found.check)


def test_the_proof_follows(monkeypatch):
    best = result_of(STORES).objective
    slow_oracle(monkeypatch, finishes=True)
    found = result_of(STORES)
    assert (found.status, found.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("method", ["affine", "static"])
@pytest.mark.parametrize("sense", ["minimize cost: 20", "maximize gain: 5000 - 20"])
def test_a_rule_comes_with_the_bound_of_its_scenarios(method, sense):
    text = STORES.replace("minimize cost: 20", sense).replace(
        ") + sum((1", ") - sum((1" if "max" in sense else ") + sum((1"
    )
    found = result_of(text, method)
    assert (found.status, found.bound) == ("feasible", pytest.approx(result_of(text).objective))


@pytest.mark.parametrize("first_seconds", [0.0, 60.0])
def test_loose_masters_end_at_the_same_optimum(first_seconds, monkeypatch):
    text = STORES.replace("var stock[S] in [0, 20]", "var stock[S] in [0, 20] integer")
    best = result_of(text).objective
    monkeypatch.setattr(master, "_MANY_INTEGERS", 1)
    monkeypatch.setattr(master, "_FIRST_GAP", 0.3)
    monkeypatch.setattr(master, "_FIRST_SECONDS", first_seconds)
    found = result_of(text)
    assert (found.status, found.objective) == ("optimal", pytest.approx(best))

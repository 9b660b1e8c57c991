"""Whatever a result holds comes back in the model's own units, not only the plan."""

import numpy as np
import pytest
from support.restating import Restating, solve_restated

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

QUANTITY, MONEY = 1e6, 1e-6
HOW = Restating(QUANTITY, MONEY)
SHARED = """player P[i in 1..2]
  var q[i] >= 0
  maximize profit: (20 - q[1] - q[2] - i) * q[i] + 5000
end
shared cap: q[1] + q[2] <= 8"""
CHANCE = """param seen[1..4] = [3, 9, 5, 7]
random d
distribution d ~ wasserstein(samples = seen, radius = 0.2)
var x >= 0
minimize cost: x
constraint enough: prob(x >= d) >= 0.6"""


def both(model, method=None):
    job = Job(Source(model) if "\n" in model else open_model(model), method)
    plain, other = engine.solve(job), solve_restated(job, HOW)
    assert plain.checked and other.checked and "Natural units" in [step.title for step in other.steps]
    return plain, other


def close(values, factor):
    return pytest.approx(np.asarray(values, float) * factor, rel=1e-4, abs=1e-6 * factor)


def numbers(tables):
    return np.concatenate([table.values for table in tables])


def test_prices_and_their_ranges():
    plain, other = both("production")
    assert numbers(other.duals) == close(numbers(plain.duals), MONEY / QUANTITY)
    for mine, theirs in zip(plain.sensitivity, other.sensitivity, strict=True):
        assert [*theirs.slack, *theirs.fall, *theirs.rise] == close([*mine.slack, *mine.fall, *mine.rise], QUANTITY)


def test_the_worst_case_and_the_trace():
    plain, other = both("depots")
    assert numbers(other.worst_case + other.nominal) == close(numbers(plain.worst_case + plain.nominal), QUANTITY)
    mine, theirs = plain.trace[-1], other.trace[-1]
    assert [theirs.lower, theirs.upper] == close([mine.lower, mine.upper], MONEY)
    assert max(theirs.plan.values()) == close(max(mine.plan.values()), QUANTITY)
    assert sum(theirs.worst_case.values()) == close(sum(mine.worst_case.values()), QUANTITY)


def test_a_decision_rule_gives_the_recourse_shown():
    other = both("inventory")[1]
    recourse = numbers([table for table in other.values if table.role == "recourse"])
    assert other.rule.constants + other.rule.slopes @ numbers(other.worst_case) == close(recourse, 1)


@pytest.mark.parametrize(("model", "unit"), [("newsvendor", MONEY), (CHANCE, QUANTITY)])
def test_the_worst_distribution(model, unit):
    mine, theirs = (result.distribution for result in both(model))
    assert theirs.weights @ theirs.points == close(mine.weights @ mine.points, QUANTITY)
    assert theirs.weights @ theirs.outcomes == close(mine.weights @ mine.outcomes, unit)


def test_payoffs_and_shared_prices_on_the_way():
    plain, other = both(SHARED, "proximal-pricing")
    assert numbers(other.duals) == close(numbers(plain.duals), MONEY / QUANTITY)
    last = other.trace[-1]
    assert list(last.payoffs.values()) == close(numbers(plain.payoffs), MONEY)
    assert last.prices["cap"] == close(numbers(plain.duals)[0], MONEY / QUANTITY)
    assert list(last.values.values()) == close(numbers(plain.values), QUANTITY)


def test_the_least_loosening_of_a_defeated_plan():
    text = "uncertain d in [1e7, 3e7]\nvar x in [0, 2e7]\nminimize cost: x\nconstraint enough: x >= d"
    result = engine.solve(Job(Source(text)))
    assert result.status == "infeasible" and result.defeating.points.tolist() == [[3e7]]
    assert [found.amount for found in result.findings if found.kind == "loosening"] == [pytest.approx(1e7)]


def test_numbers_in_words_are_in_the_models_units():
    model = """param seen[1..4] = [3e9, 9e9, 5e9, 7e9]
random d in [0, 1e10]
distribution d ~ wasserstein(samples = seen, radius = 1e8, mean = 8e9)
var x >= 0
minimize cost: x + expect(max(d - x, 0))"""
    assert "2,000,000,000 from the samples" in engine.solve(Job(Source(model))).message
    model = """param seen[1..2] = [3e9, 9e9]
random d
distribution d ~ scenarios(samples = seen)
var x >= 0
minimize cost: x + expect(log(d - 4e9) * x)"""
    assert "at the sample 3,000,000,000" in engine.solve(Job(Source(model))).message

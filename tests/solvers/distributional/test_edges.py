"""Plans with no variance, equal and weightless samples, and what is known before the worst distributions."""

import numpy as np
import pytest
from support.models import result_of, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle

PROJECT = "set S = 1..4\nparam seen[S] = [28, 29, 31, 32]\nrandom w\nvar go binary\nminimize cost: 5 * go\n"
CONTINUOUS = [
    "normal(mean = 30, covariance = 4)",
    "uniform(mean = 30, covariance = 4)",
    "moments(samples = seen)",
    "divergence(kind = kl, radius = 0.01, mean = 30, covariance = 4)",
    "wasserstein(samples = seen, radius = 0.1)",
    "wasserstein(samples = seen, radius = 0)",
]
SAMPLED = [
    "scenarios(samples = seen)",
    "histogram(samples = seen, l1 = 0)",
    "divergence(kind = kl, radius = 0, samples = seen)",
]


@pytest.mark.parametrize("family", CONTINUOUS + SAMPLED)
@pytest.mark.parametrize(
    ("rule", "best"),
    [
        ("prob(w * go <= 0) <= 0.05", 5),
        ("prob(w * go >= 0) >= 0.95", 0),
        ("prob(w * go + 7 <= 7) <= 0.05", 5),
        ("prob(w * go <= -1) <= 0.05", 0),
    ],
)
def test_plan_with_no_variance(family, rule, best):
    result = solved(f"{PROJECT}distribution w ~ {family}\nconstraint c: {rule}")
    assert result["status"] == "optimal", result["message"]
    assert result["objective"] == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("family", CONTINUOUS)
@pytest.mark.parametrize("rule", ["2 * prob(w * go >= 29) - 1 >= 1", "2 * prob(w * go >= 29) + 1 >= 0"])
def test_certainty_in_disguise(family, rule):
    result = solved(f"{PROJECT}distribution w ~ {family}\nconstraint c: {rule}", "counterpart")
    assert result["status"] == "error" and "between 0 and 1" in result["message"]


def test_domain_holds_at_a_weightless_sample():
    result = solved(
        "set S = 1..3\nparam seen[S] = [1, 2, 9]\nparam often[S] = [0.5, 0.5, 0]\nrandom w\n"
        "distribution w ~ scenarios(samples = seen, weights = often)\nvar x in [0, 20]\n"
        "minimize cost: x - expect(sqrt(x - w))"
    )
    assert (result["status"], result["values"]["x"]) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize("family", [*SAMPLED, "histogram(samples = seen, l1 = 0.1)"])
def test_equal_samples_share_their_recourse(family):
    result = solved(
        f"set S = 1..4\nparam seen[S] = [10, 2, 10, 10]\nrandom w\ndistribution w ~ {family}\n"
        "var y >= 0 recourse\nminimize cost: expect(y)\nconstraint c: prob(y >= w) >= 0.5"
    )
    assert result["objective"] == pytest.approx(8 if "0.1" in family else 7.5)


@pytest.mark.parametrize("family", ["scenarios(", "histogram(l1 = 0, ", "divergence(kind = kl, radius = 0.1, "])
def test_weightless_sample_is_possible(family):
    result = solved(
        "set S = 1..3\nparam seen[S] = [1, 2, 9]\nparam often[S] = [0.5, 0.5, 0]\nrandom w\n"
        f"distribution w ~ {family}samples = seen, weights = often)\nvar x\nminimize cost: x\nconstraint c: x >= w"
    )
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize("place", ["minimize cost: expect(x * F)", "minimize cost: x\nconstraint c: x >= F"])
@pytest.mark.parametrize("function", ["sqrt(w)", "log(w)", "1 / (w + 1)", "piecewise(w, [0, 5], [1, 2])"])
def test_function_with_no_value_at_a_sample(place, function):
    result = solved(
        "set S = 1..2\nparam seen[S] = [-1, 2]\nrandom w\ndistribution w ~ scenarios(samples = seen)\n"
        f"var x in [1, 9]\n{place.replace('F', function)}"
    )
    assert result["status"] == "error" and "no value at the sample -1" in result["message"]


@pytest.mark.parametrize(("rule", "best"), [("x <= w", 4), ("x / 3 <= w / 3", 4), ("x + 100000 <= w + 100000", 4)])
def test_whole_numbers_need_no_margin(rule, best):
    result = solved(
        "set S = 1..4\nparam seen[S] = [1, 2, 3, 4]\nrandom w\ndistribution w ~ scenarios(samples = seen)\n"
        f"var x in [0, 9] integer\nminimize cost: x\nconstraint c: prob({rule}) <= 0.25"
    )
    assert (result["status"], result["objective"]) == ("optimal", best)


def test_margin_follows_the_size_of_the_terms():
    result = solved(
        "set S = 1..4\nparam seen[S] = [1, 2, 3, 4]\nrandom w\ndistribution w ~ scenarios(samples = seen)\n"
        "var x in [0, 2000]\nvar y in [0, 2000]\nminimize cost: x + abs(y - 1000)* 2\n"
        "constraint c: prob(x - y <= w) <= 0.25"
    )
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(1003, rel=1e-5))


MOMENTS = (
    "set I = 1..3\nparam usual[I] = [1, 2, 3]\nparam scatter[I, I] = [[2, 1, 0], [1, 2, 0], [0, 0, 1]]\nrandom w[I]\n"
    "distribution w ~ moments(mean = usual, covariance = scatter)\nvar x\nminimize cost: x\n"
    "constraint c: prob(w[1] + w[2] <= x) >= LEVEL"
)


@pytest.mark.parametrize("level", [0.9, 0.2])
def test_cantelli_distribution_has_the_moments(level):
    result = result_of(MOMENTS.replace("LEVEL", str(level)))
    found = result.distribution
    assert result.objective == pytest.approx(3 + (6 * level / (1 - level)) ** 0.5)
    points, weights = np.asarray(found.points), np.asarray(found.weights)
    assert len(weights) == 5
    assert weights @ points == pytest.approx([1, 2, 3])
    assert np.cov(points.T, aweights=weights, bias=True) == pytest.approx(np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]]))
    assert weights @ (points[:, :2].sum(axis=1) > result.objective) == pytest.approx(1 - level, abs=1e-4)


def test_plan_is_offered_before_its_worst_distribution():
    reports = []
    result = engine.solve(Job(Source(MOMENTS.replace("LEVEL", "0.9"))), reports.append)
    phases = [report.phase for report in reports]
    early = [report.best for report in reports[: phases.index("Finding the worst distribution")] if report.best]
    assert early[-1].objective == pytest.approx(result.objective)
    assert early[-1].bound == pytest.approx(result.objective)


def test_stop_among_the_worst_distributions_keeps_the_plan(monkeypatch):
    def stopped(*_):
        raise Halted(Status.CANCELLED)

    monkeypatch.setattr(PrimalOracle, "continuous", stopped)
    result = solved(MOMENTS.replace("LEVEL", "0.9"))
    assert result["status"] == "cancelled"
    assert result["objective"] == result["values"]["x"] == pytest.approx(3 + 54**0.5)

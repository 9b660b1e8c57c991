"""Families stated by `ambiguity` lines, against closed forms, named families and an LP over a grid of atoms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.distributional.stated import methods
from saddlepoint.solvers.engine import solve
from saddlepoint.solvers.studies.requests import stress_job

NEWS = "var x >= 0\nmaximize gain: expect(3 * min(x, z) - x)\n"
BY_RECOURSE = "var x >= 0\nvar s in [0, z] recourse\nconstraint stock: s <= x\nmaximize gain: expect(3 * s) - x\n"


def solved(text, method=None):
    return solve(Job(Source(text), method, {"time_limit": "20"}))


def moments(mean=100.0, deviation=20.0, sign="<="):
    return (
        f"random z >= 0\nambiguity m: expect(z) == {mean}\nambiguity v: expect((z - {mean})^2) {sign} {deviation}^2\n"
    )


@pytest.mark.parametrize(
    ("mean", "deviation", "sign", "model"),
    [
        (100, 20, "<=", NEWS),
        (100, 20, "==", BY_RECOURSE),
        (100, 0, "<=", NEWS),
        (1e8, 2e7, "<=", BY_RECOURSE),
        (1e-5, 2e-6, "<=", NEWS),
        (1e6, 20, "<=", NEWS),
    ],
)
def test_scarfs_newsvendor_in_any_units(mean, deviation, sign, model):
    result = solved(moments(mean, deviation, sign) + model)
    assert result.status is Status.OPTIMAL
    assert 2 * mean - result.objective == pytest.approx(2**0.5 * deviation, abs=1e-4 * (deviation or 1))
    assert result.distribution.weights @ result.distribution.points[:, 0] == pytest.approx(mean)


@pytest.mark.parametrize(
    "line",
    [
        "ambiguity c[i in I, j in I if i <= j]: expect((z[i] - mu[i]) * (z[j] - mu[j])) == S[i, j]",
        "ambiguity c: psd([[S[i, j] - expect((z[i] - mu[i]) * (z[j] - mu[j])) for j in I] for i in I])",
    ],
)
def test_a_covariance_restates_moments(line):
    model = """set I = 1..3
param mu[I] = [1, 2, 3]
param S[I, I] = [[4, 1, 0], [1, 9, -2], [0, -2, 16]]
random z[I]
var w[I] >= 0
constraint all: sum(w[i] for i in I) == 1
minimize risk: cvar(-sum(w[i] * z[i] for i in I), 0.1)
"""
    named = solved(model + "distribution z ~ moments(mean = mu, covariance = S)")
    stated = solved(f"{model}ambiguity m[i in I]: expect(z[i]) == mu[i]\n{line}")
    assert stated.status is Status.OPTIMAL
    assert stated.objective == pytest.approx(named.objective, rel=1e-5)


def test_regimes_of_one_point_restate_scenarios():
    model = "set K = 1..3\nparam odds[K] = [0.2, 0.5, 0.3]\nparam d[K] = [50.5, 100.5, 150.5]\nrandom z\n"
    model += BY_RECOURSE.replace("recourse", "integer recourse")
    named = solved(model + "distribution z ~ scenarios(samples = d, weights = odds)")
    stated = solved(model + "event e[K] weights odds\nuncertainty at[k in K] given e[k]: z == d[k]")
    assert (stated.status, stated.distribution.regimes) == (Status.OPTIMAL, ("e[1]", "e[2]", "e[3]"))
    assert stated.objective == pytest.approx(named.objective)


TERMS = {
    "(z[1] - 2)^2": lambda a, b: (a - 2) ** 2,
    "abs(z[2] - 2)": lambda a, b: abs(b - 2),
    "max(z[1] - z[2], 0)": lambda a, b: np.maximum(a - b, 0),
    "(z[1] + z[2] - 4)^2": lambda a, b: (a + b - 4) ** 2,
    "norm([z[1] - 2, z[2] - 2], 2)": lambda a, b: np.hypot(a - 2, b - 2),
}


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_small_models_agree_with_an_lp_over_a_grid(seed):
    random = np.random.default_rng(seed)
    means, slopes = random.uniform(1.7, 2.3, (2, 2)).round(2), random.uniform(-1, 3, (3, 2)).round(1)
    terms, limits = random.choice(list(TERMS), 2, replace=False), random.uniform(0.7, 1.2, 2).round(2)
    share = (1, 0.4)[seed % 2]
    pieces = [f"{a} * z[1] + {b} * z[2] - {k} * x" for k, (a, b) in enumerate(slopes)]
    result = solved(f"""set K = 1..2
param mu[K, K] = {means.tolist()}
event e[K] weights [0.3, 0.7]
random z[K] in [0, 4]
uncertainty cut given e[1]: z[1] + z[2] <= 6
ambiguity m[k in K, j in K] given e[k]: expect(z[j]) == mu[k, j]
ambiguity one given e[2]: expect({terms[0]}) <= {limits[0]}
ambiguity both: expect({terms[1]}) <= {limits[1]}
var x in [0, 4] integer
var y recourse
constraint covers: {" and ".join(f"y >= {piece}" for piece in pieces)}
minimize cost: 0.7 * x + cvar(y, {share})""")

    line = np.linspace(0, 4, 41)
    k, a, b = np.array([p for p in product((0, 1), line, line) if p[0] or p[1] + p[2] <= 6 + 1e-9]).T
    chances = np.array([0.3, 0.7])
    equal = [((k == r) * f, chances[r] * m) for r in (0, 1) for f, m in ((1, 1), (a, means[r, 0]), (b, means[r, 1]))]
    upper = np.array([(k == 1) * TERMS[terms[0]](a, b) / 0.7, TERMS[terms[1]](a, b)])
    rows, sides = np.array([row for row, _ in equal], float), [side for _, side in equal]

    def worst(x):
        """Each atom's weight is split into its part in the tail and the rest."""
        loss = (slopes @ [a, b] - np.arange(3)[:, None] * x).max(axis=0)
        in_tail = np.append(np.ones(len(k)), np.zeros(len(k)))
        whole = np.vstack([np.tile(rows, 2), in_tail])
        return (
            0.7 * x - linprog(-np.append(loss / share, 0 * loss), np.tile(upper, 2), limits, whole, [*sides, share]).fun
        )

    on_grid = min(map(worst, range(5)))
    assert result.status is Status.OPTIMAL
    assert on_grid - 1e-5 <= result.objective <= on_grid + 0.03


def test_a_line_that_does_not_bind_has_its_worst_distribution_too():
    rules = "constraint short: expect(max(z - x, 0)) <= 2\nconstraint slack: cvar(z - x, 0.5) <= 100"
    result = solved(moments() + "var x\nminimize stock: x\n" + rules)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(100 + (20**2 - 4 * 2**2) / (4 * 2)))
    assert [case.name for case in result.by_line] == ["short", "slack"]


def test_a_chance_is_safe_and_meets_cantelli():
    result = solved(moments() + "var x\nminimize stock: x\nconstraint served: prob(z <= x) >= 0.95")
    assert (result.status, result.guarantee) == (Status.FEASIBLE, Guarantee.CONSERVATIVE)
    assert result.objective == pytest.approx(100 + 20 * 19**0.5)


def test_rules_see_only_their_own_unknowns_and_terms():
    result = solved("""set T = 1..2
random z[T] in [-1, 1]
ambiguity m[t in T]: expect(z[t]) == 0
ambiguity d[t in T]: expect(abs(z[t])) <= 0.25
var y recourse(z[1])
constraint covers: y >= abs(z[1]) + abs(z[2])
minimize cost: expect(y)""")
    assert (result.status, result.objective) == (Status.FEASIBLE, pytest.approx(1.25))
    assert result.lifted_rule.unknowns == ("abs(z[1])",)


@pytest.mark.parametrize(
    ("lines", "sentence"),
    [
        ("uncertainty u: z <= 50", "no distribution on the support meets"),
        ("ambiguity n: expect(z^2) - expect(z)^2 <= 4", "`n` is not convex in its expectations"),
        ("ambiguity n: expect(sin(z)) <= 0.4", "neither convex nor concave"),
        ("ambiguity n: z <= 4", "holds an unknown outside `expect(…)`"),
        ("ambiguity n: expect(z) <= x", "holds a decision"),
        ("uncertainty n: z <= x", "holds a decision"),
        ("follower F\nvar y >= 0\nminimize own: y\nend", "is for one decision maker"),
        ("ambiguity n: prob(z >= 150) <= 0.1", "can bound only `expect(…)`"),
        ("ambiguity n given e[1]: expect(z) <= 4", "is no `event`"),
        ("event e[1..2] weights [0.5, 0.6]", "sums to 1.1"),
        ("distribution z ~ normal(mean = 1, covariance = 1)", "keep one of the two"),
    ],
)
def test_faults_get_a_sentence(lines, sentence):
    result = solved(moments() + NEWS + lines)
    assert result.status is Status.ERROR and sentence in result.message


def test_the_new_words_remain_names():
    text = "param given = 2\nparam weights = 3\nvar event in [0, given]\nlet ambiguity = event * weights\n"
    assert solved(text + "maximize ambiguity").objective == pytest.approx(6)


@pytest.mark.parametrize("fault", ["value", "member"])
def test_the_check_refutes_a_wrong_worst_case(monkeypatch, fault):
    honest = methods.answer_at

    def at_the_mean(form, solution, run):
        answer = honest(form, solution, run)
        found = answer.worst_distributions[0]
        cases = np.tile(found.weights @ found.cases, (len(found.cases), 1))
        cases[:, run.problem.unknown] *= 1.1 if fault == "member" else 1
        return replace(answer, worst_distributions=(replace(found, cases=cases, is_loose=True),))

    def hopeful(*arguments, **options):
        found = honest_search(*arguments, **options)
        return replace(found, cost=found.cost - 0.05 * abs(found.cost) * (fault == "value"))

    honest_search = methods.search
    monkeypatch.setattr(methods, "answer_at", at_the_mean)
    monkeypatch.setattr(methods, "search", hopeful)
    result = solved(moments() + NEWS)
    failed = {item.name for item in result.check if not item.passed}
    assert f"The worst distribution is {'as reported' if fault == 'value' else 'in the family'}" in failed


def test_a_stress_test_draws_around_the_worst_distribution():
    job = Job(Source(moments() + BY_RECOURSE))
    result = solve(job)
    stress = solve(stress_job(job, result, 200, 0, "model", 1.0, None)).stress
    assert result.objective < stress.plan.values.mean() < 200

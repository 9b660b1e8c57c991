"""Several `random`s, independent entries and named laws, against the written-out product and closed forms."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats
from support.models import compiled, faults, listed, result_of, solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.distributions.laws import cube_size, draw_from
from saddlepoint.model.runs.job import StressJob
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.studies.sampling import draw_scenarios
from saddlepoint.views.common.distribution_cases import unknown_titles

LAWS = {
    "gamma(3, 2)": stats.gamma(3, scale=2),
    "gamma(shape = 0.7, rate = 4)": stats.gamma(0.7, scale=0.25),
    "gamma(mean = 6e6, sd = 3e6)": stats.gamma(4, scale=1.5e6),
    "lognormal(mu = 1, sigma = 0.5)": stats.lognorm(0.5, scale=np.e),
    "lognormal(mean = 2e-5, deviation = 2e-5)": stats.lognorm(np.log(2) ** 0.5, scale=2e-5 / 2**0.5),
    "exponential(rate = 0.1)": stats.expon(scale=10),
    "poisson(7.5)": stats.poisson(7.5),
    "triangular(1000000, 1000002, 1000007)": stats.triang(2 / 7, 1e6, 7),
    "beta(2, 5, low = -3, high = 1)": stats.beta(2, 5, -3, 4),
    "uniform(2, 6)": stats.uniform(2, 4),
    "normal(mean = 5, sd = 2)": stats.norm(5, 2),
}


def assert_optimal(result, expected, tolerance=2e-5):
    assert result.status.value == "optimal", result.message
    assert result.objective == pytest.approx(expected, rel=tolerance)


@pytest.mark.sweep
@pytest.mark.parametrize("law", LAWS)
def test_a_single_chance_uses_the_quantile(law):
    head, exact = f"random w\ndistribution w ~ {law}\nvar x\n", LAWS[law]
    assert_optimal(result_of(head + "minimize x\nconstraint prob(w <= x) >= 0.9"), exact.ppf(0.9))
    assert_optimal(result_of(head + "maximize x\nconstraint prob(w >= x) >= 0.8"), exact.ppf(0.2))
    assert_optimal(result_of(head + "minimize x\nconstraint prob(w <= x) >= 0.3"), exact.ppf(0.3))


@pytest.mark.parametrize("law", LAWS)
def test_a_law_has_its_moments_and_its_draws(law):
    problem = compiled(f"random w\ndistribution w ~ {law}\nvar x\nminimize x")
    (found,), exact = problem.families[0].laws, LAWS[law]
    assert [found.mean[0], found.covariance[0, 0]] == pytest.approx([exact.mean(), exact.var()])
    draws = draw_from([found], np.full((1, cube_size([found])), 0.37))
    assert draws[0, 0] == pytest.approx(exact.ppf(0.37))


@pytest.mark.parametrize("gain", [1, -1])
def test_a_slope_of_either_sign_takes_its_own_quantile(gain):
    model = f"random w\ndistribution w ~ beta(2, 3, -1, 2)\nvar x\nmaximize {gain} * x\n"
    quantile = stats.beta(2, 3, -1, 3).ppf(0.9 if gain > 0 else 0.1)
    assert_optimal(result_of(model + "constraint prob(w * x <= 1) >= 0.9"), 1 / abs(quantile))


def test_each_line_takes_only_the_laws_that_it_holds():
    result = result_of(
        """random a[1..2]\nrandom b\nrandom c[1..2]
        distribution a[i in 1..2] ~ normal(mean = i, deviation = i + 2)
        distribution b ~ poisson(4)
        distribution c[i in 1..2] ~ scenarios(samples = [k * i for k in 1..4])
        var x[1..3]\nminimize sum(x[i] for i in 1..3) + expect(b * c[1])
        constraint prob(a[1] + a[2] <= x[1]) >= 0.95
        constraint prob(b <= x[2]) >= 0.95
        constraint prob(c[1] + c[2] <= x[3]) >= 0.75"""
    )
    assert_optimal(result, stats.norm(3, 5).ppf(0.95) + stats.poisson(4).ppf(0.95) + 9 + 4 * 2.5)


def test_the_rest_is_sampled_and_says_so():
    result = result_of(
        """random d\nrandom p\ndistribution d ~ gamma(4, 25)\ndistribution p ~ triangular(3, 4, 11)
        var x >= 0\nminimize 2 * x + expect(p * max(d - x, 0))"""
    )
    best = stats.gamma(4, scale=25).ppf(1 - 2 / 6)
    expected = 2 * best + 6 * integrate.quad(stats.gamma(4, scale=25).sf, best, np.inf)[0]
    assert (result.status.value, result.method) == ("approximate", "sample-average")
    assert result.objective == pytest.approx(expected, rel=5e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_independent_scenarios_agree_with_their_product(seed):
    random = np.random.default_rng(seed)
    values, odds = random.integers(1, 30, (3, 3)) * 10.0 ** (seed - 2), random.dirichlet(np.ones(3), 3).T
    body = f"""var x >= 0\nvar y[1..3] >= 0 recourse\nconstraint met[i in 1..3]: x / i + y[i] >= w[i]
        minimize 2 * x + {["expect(y[1] + 3 * y[2] + 2 * y[3])", "cvar(y[1] + y[2] + 2 * y[3], 0.3)"][seed % 2]}"""
    apart = f"""param v[1..3, 1..3] = {listed(values)}\nparam p[1..3, 1..3] = {listed(odds)}\nrandom w[1..3]
        distribution w[i in 1..3] ~ scenarios(samples = v, weights = [p[k, i] for k in 1..3])\n"""
    points, weights = list(itertools.product(*values.T)), np.prod(list(itertools.product(*odds.T)), axis=1)
    whole = f"""param v[1..27, 1..3] = {listed(points)}\nparam p[1..27] = {listed(weights)}\nrandom w[1..3]
        distribution w ~ scenarios(samples = v, weights = p)\n"""
    assert_optimal(result_of(apart + body), solved(whole + body)["objective"])


@pytest.mark.parametrize("relation", ["w > x", "w >= x + 1"])
def test_a_count_on_the_edge_falls_on_the_written_side(relation):
    model = (
        f"random w integer\ndistribution w ~ poisson(4)\nvar x integer\nminimize x\nconstraint prob({relation}) <= 0.05"
    )
    assert_optimal(result_of(model), stats.poisson(4).isf(0.05))


def test_a_stress_test_draws_from_the_laws_themselves():
    problem = compiled(SHOPS + "minimize expect(sum(x[i] + 3 * y[i] for i in I))")
    drawn = draw_scenarios(
        StressJob(Source(""), plan={}, samples=4000), UncertaintySet(problem, None), SolveControl()
    ).scenarios
    assert np.abs(np.corrcoef(drawn.T) - np.eye(12)).max() < 0.08
    assert drawn.mean(axis=0) == pytest.approx([i * (i + 4) / 2 for i in range(1, 13)], rel=0.05)


def test_each_unknown_is_shown_under_its_own_label():
    result = result_of(
        """random b "Price"\nrandom a[1..2] "Need"\ndistribution b ~ scenarios(samples = [7, 8])
        distribution a[i in 1..2] ~ scenarios(samples = [1, 2])\nvar x >= 0\nminimize x + expect(b * a[1])"""
    )
    assert unknown_titles(result.distribution) == ("Price", "1 · Need", "2 · Need")
    assert set(result.distribution.points[:, 0]) == {7, 8}


SHOPS = """set I = 1..12\nrandom d[I]\ndistribution d[i in I] ~ scenarios(samples = [i * k for k in 1..(i + 3)])
var x[I] >= 0\nvar y[I] >= 0 recourse\nconstraint met[i in I]: x[i] + y[i] >= d[i]\n"""


def test_parts_that_nothing_ties_are_not_multiplied_out():
    model = SHOPS + "minimize sum(x[i] for i in I) + expect(sum(3 * y[i] for i in I))"
    demands = [i * np.arange(1, i + 4) for i in range(1, 13)]
    assert len(compiled(model).families[0].arrays["weights"]) < sum(map(len, demands))
    assert_optimal(result_of(model), sum(min(x + 3 * (d - x).clip(0).mean() for x in d) for d in demands))


@pytest.mark.parametrize(
    "ending",
    [
        "minimize cvar(sum(3 * y[i] + x[i] for i in I), 0.2)",
        "minimize expect(sum(y[i] + x[i] for i in I))\nconstraint sum(y[i] for i in I) <= 50",
        "minimize expect(sum(y[i] for i in I)^2)",
        "minimize expect(max(d[i] - x[i] for i in I))",
    ],
)
def test_a_tied_product_that_is_too_large_is_left_to_sampling(ending):
    assert compiled(SHOPS + ending).families[0].name == "independent"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("random w\ndistribution w ~ lognormal(1, 2)", "more than one way"),
        ("random w\ndistribution w ~ gamma(shape = 1)", "wrong arguments"),
        ("random w\ndistribution w ~ gamma(0, 2)", "must be positive"),
        ("random w\ndistribution w ~ triangular(1, 5, 3)", "not between the ends"),
        ("random w in [0, 3]\ndistribution w ~ gamma(2, 2)", "outside its bounds"),
        ("random w[1..2]\ndistribution w ~ poisson(3)", "one entry at a time"),
        ("random w[1..2]\ndistribution w[i in 1..1] ~ poisson(3)", "`w[2]` has no distribution"),
        ("random w[1..2]\ndistribution w[i in 1..3] ~ poisson(3)", "no entry where i = 3"),
        ("random w[1..2]\ndistribution w[i in 1..2] ~ poisson(3)\ndistribution w[i in 2..2] ~ poisson(1)", "second"),
        ("random w\nrandom v\ndistribution w ~ poisson(3)", "`v` has no distribution"),
        ("random w\nrandom v\ndistribution w ~ scenarios(samples = [1, 2])", "`v` has no distribution"),
        (
            "random w\nrandom v\ndistribution w ~ poisson(3)\ndistribution v ~ moments(mean = 1, covariance = 1)",
            "cannot be independent",
        ),
    ],
)
def test_bad_laws_get_one_sentence(lines, words):
    (found,) = faults(lines + "\nvar x >= 0\nminimize x")
    assert words in found

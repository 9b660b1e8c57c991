"""Many samples, huge units and whole-number recourse."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.models import result_of

from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.solvers.distributional import primal_oracle


def fare(distances, share):
    """The least that it costs to move that share of equally likely samples their distances."""
    return -share * tail_mean(-distances.clip(0), np.full(len(distances), 1 / len(distances)), share)


def chance_model(samples, radius, share):
    count, size = samples.shape
    return f"""param s[1..{count}, 1..{size}] = {samples.tolist()}
random d[1..{size}]
distribution d ~ wasserstein(samples = s, radius = {radius}, norm = 1)
var x[1..{size}] in [0, 1000]
minimize c: sum(i * x[i] for i in 1..{size})
constraint k: prob(all(2 * d[i] <= 2 * x[i] for i in 1..{size})) >= {1 - share}"""


@pytest.mark.parametrize(("radius", "share"), [(0.05, 0.1), (3, 0.013), (0.4, 0.6)])
def test_one_wasserstein_chance_needs_no_search(radius, share):
    samples = np.random.default_rng(0).gamma(4, 10, (2000, 1)).round(1)
    result = result_of(chance_model(samples, radius, share))
    assert result.checked and result.status == "optimal"
    assert result.objective == pytest.approx(brentq(lambda x: fare(x - samples[:, 0], share) - radius, 0, 1000))
    assert "A margin beyond the worst samples" in [step.title for step in result.steps]


@pytest.mark.parametrize(("count", "radius", "share"), [(12, 0.2, 0.3), (12, 1, 0.05), (60, 0.1, 0.2), (9, 0.01, 0.5)])
def test_joint_wasserstein_chance_against_a_search(count, radius, share):
    samples = np.random.default_rng(count).integers(5, 40, (count, 2))

    def cost(first):
        def spare(second):
            return fare((np.array([first, second]) - samples).min(axis=1), share) - radius

        return first + 2 * brentq(spare, 0, 1000) if spare(1000) > 0 else np.inf

    result = result_of(chance_model(samples, radius, share))
    assert result.checked and result.status == "optimal"
    best = min(map(cost, np.arange(5, 70, 0.05)))
    assert best - 0.1 <= result.objective <= best + 1e-4


@pytest.mark.parametrize("family", ["moments(samples = s)", "divergence(kind = kl, samples = s, radius = 0.1)"])
@pytest.mark.parametrize("unit", [1e4, 1e6, 1e8])
def test_huge_units_pass_the_check(family, unit):
    def profit(unit):
        result = result_of(f"""param s[1..5] = {[unit * sold for sold in (10, 20, 30, 45, 60)]}
random d >= 0\ndistribution d ~ {family}\nvar x in [0, {100 * unit}]\nmaximize p: expect(5 * min(x, d)) - 2 * x""")
        assert result.checked and result.status == "optimal", result.message
        return result.objective

    assert profit(unit) == pytest.approx(unit * profit(1), rel=1e-5)


def test_whole_recourse_on_an_open_support_says_what_to_change():
    result = result_of("""param s[1..2] = [10, 20]\nrandom d >= 0\ndistribution d ~ moments(samples = s)
var x in [0, 100]\nvar y >= 0 integer recourse\nminimize c: 2 * x + expect(5 * y)\nconstraint k: x + y >= d""")
    assert result.status == "not_converged"
    assert "`y`" in result.message and "bound the `random`" in result.message


@pytest.mark.parametrize("norm", ["1", "2", "inf"])
@pytest.mark.parametrize("support", ["", "in [0, 12]"])
def test_nearest_samples_agree_with_the_transport_program(monkeypatch, norm, support):
    text = f"""param s[1..5, 1..2] = [[1, 9], [4, 4], [8, 2], [3, 11], [11, 9]]\nrandom d[1..2] {support}
distribution d ~ wasserstein(samples = s, radius = 0.6, norm = {norm})\nvar x in [28, 28]\nminimize c: x
constraint k: prob(d[1] + 2 * d[2] <= x) >= 0.01"""
    quick = result_of(text)
    monkeypatch.setattr(primal_oracle, "worst_crossing", lambda *_: None)
    assert quick.checked
    assert quick.distribution.chance.worst == pytest.approx(result_of(text).distribution.chance.worst, abs=1e-6)

"""Coverage by simulation."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import wasserstein_distance
from support.models import faults, result_of

from saddlepoint.model.distributions import radii
from saddlepoint.model.distributions.divergences import KINDS, Divergence

TRUTH = np.array([0.1, 0.15, 0.2, 0.25, 0.3])


@pytest.mark.parametrize("observations", [30, 200, 5_000])
def test_a_histogram_holds_the_truth(observations):
    misses = np.abs(np.random.default_rng(0).multinomial(observations, TRUTH, 4_000) / observations - TRUTH)
    l1, linf = radii.histogram_radii(5, observations, 0.95)
    assert ((misses.sum(axis=1) <= l1) & (misses.max(axis=1) <= linf)).mean() >= 0.95


@pytest.mark.parametrize("kind", KINDS)
def test_a_divergence_holds_the_truth_about_as_often_as_promised(kind):
    shape, seen = Divergence(kind, 0.0, 0.5), np.random.default_rng(1).multinomial(2_000, TRUTH, 3_000) / 2_000
    radius = radii.divergence_radius(shape, 4, 2_000, 0.95)
    covered = np.mean([shape.between(TRUTH, reference) <= radius for reference in seen])
    assert 0.94 <= covered <= (1 if kind == "variation" else 0.96)


def test_a_wasserstein_ball_holds_two_far_points():
    draws = np.random.default_rng(2).integers(0, 2, (2_000, 25))
    distances = [wasserstein_distance(sample, [0, 1]) for sample in draws]
    assert (np.array(distances) <= radii.transport_radius(1.0, 1, 25, 0.95)).mean() >= 0.95


def test_a_wasserstein_ball_holds_the_corners_of_a_cube():
    random, corners = np.random.default_rng(3), (np.arange(256)[:, None] >> np.arange(8)) & 1
    for _ in range(20):
        costs = np.abs(np.repeat(corners[random.integers(0, 256, 64)], 4, axis=0)[:, None] - corners).max(axis=2)
        assert costs[linear_sum_assignment(costs)].mean() <= radii.transport_radius(1.0, 8, 64, 0.95)


def test_an_asymptotic_confidence_says_so():
    text = "random d\ndistribution d ~ divergence(kind = kl, confidence = 0.9, samples = [1, 2, 2, 4])\n"
    assert "asymptotic" in result_of(text + "var x >= 0\nminimize c: expect(abs(x - d))").message


@pytest.mark.parametrize(
    ("family", "rule", "words"),
    [
        ("normal(mean = [0, 0], covariance = [[1, 2], [2, 1]])", "", "not positive semidefinite"),
        ("moments(mean = [0, 0], covariance = [[1, 0.5], [0, 1]])", "", "not symmetric"),
        ("scenarios(samples = [[1, 2], [3, 4]], weights = [0.5, 0.6])", "", "sums to 1.1"),
        ("wasserstein(samples = [[1, 2], [3, 40]], radius = 1)", "", "sample 2 (3, 40) is outside"),
        ("wasserstein(samples = [[1, 2]], radius = -1)", "", "`radius` cannot be -1"),
        ("divergence(kind = alpha, radius = 1, samples = [[1, 2]])", "", "`order = …`"),
        ("scenarios(samples = [[1, 2]])", "constraint c: prob(d[1] <= x) >= 95", "compares a probability with 95"),
        ("moments(samples = [[1, 2]])", "constraint c: prob(d[1] <= x) >= 1", "compares a probability with 1"),
    ],
)
def test_bad_input_gets_its_own_sentence(family, rule, words):
    (found,) = faults(f"random d[1..2] in [-9, 9]\nvar x\ndistribution d ~ {family}\n{rule}")
    assert words in found and f"line {4 if rule else 3}" in found

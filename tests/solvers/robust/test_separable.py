"""A budget for each hour, with ramps or a store between the hours, against every vertex of the whole set."""

import numpy as np
import pytest
from support.models import listed, result_of

from saddlepoint.solvers.robust import block_policy, oracles, separable


def hours(seed):
    random = np.random.default_rng(seed)
    store = "constraint kept[t in T if t > 1]: level[t] == level[t - 1] - drawn[t]" if seed % 3 == 2 else ""
    return f"""set T = 1..3
    set F = 1..2
    set G = 1..2
    param load[T] = {listed(random.integers(10, 30, 3))}
    param swing[F, T] = {listed(random.integers(-4 * (seed % 2), 9, (2, 3)))}
    param fuel[G] = {listed(random.integers(1, 9, 2))}
    param ramp[G] = {listed(random.integers(2, 25, 2))}
    uncertain w[F, T] in [0, 1]
    uncertainty few[t in T]: sum(w[f, t] for f in F) <= 1
    var size[G] in [0, 40]
    var p[G, T] >= 0 recourse
    var shed[T] in [0, {0 if seed % 4 == 3 else 100}] recourse
    var level[T] in [0, 5] recourse
    var drawn[T] in [-2, 2] recourse
    minimize cost: 3 * sum(size) + sum(fuel[g] * p[g, t] for g in G, t in T) + 40 * sum(shed)
    constraint cap[g in G, t in T]: p[g, t] <= size[g]
    constraint change[g in G, t in T if t > 1]: -ramp[g] <= p[g, t] - p[g, t - 1] <= ramp[g]
    constraint met[t in T]: sum(p[g, t] for g in G) + shed[t] + drawn[t] == load[t] +
        sum(swing[f, t] * w[f, t] for f in F)
    {store}"""


@pytest.fixture
def no_listing(monkeypatch):
    monkeypatch.setattr(oracles, "_FEW_VERTICES", 1)


@pytest.mark.sweep
@pytest.mark.parametrize("few_terms", [0, 10**6])
@pytest.mark.parametrize("seed", range(18))
def test_the_optimum_is_that_over_all_vertices(seed, few_terms, monkeypatch, no_listing):
    monkeypatch.setattr(block_policy, "_FEW_TERMS", few_terms)
    found, exact = result_of(hours(seed)), result_of(hours(seed), oracle="vertices")
    assert (found.status, found.objective) == (exact.status, pytest.approx(exact.objective, rel=2e-6))


def test_no_milp_is_needed(monkeypatch, no_listing):
    monkeypatch.delattr(oracles.Oracle, "_maximize")
    found = result_of(hours(0))
    assert found.status == "optimal"
    assert separable.STEP.title in [step.title for step in found.steps]

"""The dual MILP, whatever bounds its prices, against the recourse at every vertex."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, solved

from saddlepoint.solvers.robust.oracles import Oracle

SITES, TOWNS, BUDGET = 4, 6, 2


def shipping(seed):
    """The model and its worst cost. Supply is ample, just enough or too little; some seeds meet demand exactly."""
    random = np.random.default_rng(seed)
    haul, base = random.integers(0, 20, (SITES, TOWNS)), random.integers(5, 30, TOWNS)
    swing, gain = random.integers(1, 15, TOWNS), random.choice([1.0, 1.0, 0.8], (SITES, TOWNS)) ** (seed % 5 == 4)
    peak = base.sum() + np.sort(swing)[-BUDGET:].sum()
    supply = random.dirichlet(np.full(SITES, 3)) * (peak + [0, 3, 100, -1][seed % 4])
    text = f"""set S = 1..{SITES}
    set T = 1..{TOWNS}
    param haul[S, T] = {listed(haul)}
    param gain[S, T] = {listed(gain)}
    param base[T] = {listed(base)}
    param swing[T] = {listed(swing)}
    param supply[S] = {listed(supply)}
    uncertain w[T] in [0, 1]
    uncertainty few: sum(w) <= {BUDGET}
    var ship[S, T] >= 0 recourse
    minimize cost: sum(haul[s, t] * ship[s, t] for s in S, t in T)
    constraint room[s in S]: sum(ship[s, t] for t in T) <= supply[s]
    constraint met[t in T]: sum(gain[s, t] * ship[s, t] for s in S) {">=" if seed % 3 else "=="}
        base[t] + swing[t] * w[t]
    """
    rows = np.vstack([np.kron(np.eye(SITES), np.ones(TOWNS)), -np.tile(np.eye(TOWNS), SITES) * gain.ravel()])
    demands = (base + swing * np.isin(range(TOWNS), high) for high in combinations(range(TOWNS), BUDGET))
    found = [linprog(haul.ravel(), rows, np.append(supply, -demand)) for demand in demands]
    return text, max(each.fun if each.success else np.inf for each in found)


@pytest.mark.sweep
@pytest.mark.parametrize("oracle", ["budget", "kkt"])
@pytest.mark.parametrize("seed", range(20))
def test_the_worst_case_is_that_of_the_worst_vertex(seed, oracle):
    text, worst = shipping(seed)
    result = solved(text, "ccg", oracle=oracle)
    expected = ("optimal", pytest.approx(worst)) if worst < np.inf else ("infeasible", None)
    assert (result["status"], result["objective"]) == expected


@pytest.mark.parametrize("seed", [0, 1, 2, 8])
def test_a_network_needs_no_elastic_recourse(seed, monkeypatch):
    monkeypatch.delattr(Oracle, "_worst_by_elastic")
    text, worst = shipping(seed)
    assert solved(text, "ccg", oracle="budget")["objective"] == pytest.approx(worst)

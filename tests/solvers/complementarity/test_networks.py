"""Equilibria of large monotone problems, against shortest paths and solutions that are planted."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from support.models import listed, result_of, solved, vector

from saddlepoint.solvers.complementarity import methods
from saddlepoint.solvers.complementarity.interior import INTERIOR
from saddlepoint.solvers.complementarity.symmetric import POTENTIAL

TRAFFIC = (Path(__file__).parents[3] / "benchmarks" / "models" / "traffic.saddle").read_text("utf-8")
WARDROP = """var reach[Nodes, Nodes]
constraint home[o in Nodes]: reach[o, o] == 0
constraint quickest[o in Nodes, i in Nodes, w in Ways]: flow[o, i, w] >= 0 complements
    reach[o, i] + delay[i, w] >= reach[o, head[i, w]]"""


def titles(text):
    return [step.title for step in result_of(text).steps]


@pytest.mark.parametrize("step", [POTENTIAL, INTERIOR])
def test_all_drivers_take_shortest_paths(step):
    text, n = TRAFFIC.replace("n = 20", "n = 9"), 9
    text = text if step is POTENTIAL else text.split("constraint wardrop")[0] + WARDROP
    values = solved(text)["values"]
    i, w = np.ogrid[1 : n + 1, 1:4]
    volume = np.array([[values[f"volume[{a},{b}]"] for b in (1, 2, 3)] for a in range(1, n + 1)])
    delay = (2 + w + np.sin(i * i + w)) * (1 + 0.15 * (volume / (n * n * (1 + 0.4 * np.cos(i * w)))) ** 4)
    lengths = np.zeros((n, n))
    lengths[i - 1, (i - 1 + np.array([1, n - 1, 4])) % n] = delay
    trips = 10 + 6 * np.sin(i * i.T + i)
    assert (delay * volume).sum() == pytest.approx((trips * shortest_path(lengths)).sum(), rel=1e-6)
    assert step.title in titles(text)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(18))
def test_a_planted_solution_is_found_with_its_price(seed, monkeypatch):
    monkeypatch.setattr(methods, "_LEAST_LARGE", 0)
    random, is_symmetric = np.random.default_rng(seed), seed % 2 == 0
    root, skew = random.integers(-2, 3, (2, 4, 4))
    matrix = root @ root.T + np.eye(4) + (0 if is_symmetric else skew - skew.T)
    planted = np.append(random.integers(0, 3, 3), 1)
    shift = (planted == 0) - matrix @ planted - planted**3 - 2
    text = f"""set I = 1..4
    param M[I, I] = {listed(matrix)}
    param q[I] = {listed(shift)}
    var x[I] >= 0
    constraint cap: sum(x[i] for i in I) <= {planted.sum()}
    constraint rest: variational([sum(M[i, j] * x[j] for j in I) + x[i]^3 + q[i] for i in I], [x[i] for i in I])"""
    result = solved(text)
    assert vector(result, "x", 4) == pytest.approx(planted, abs=1e-5)
    assert result["duals"]["cap"] == pytest.approx(-2, abs=1e-4)
    assert (POTENTIAL if is_symmetric else INTERIOR).title in titles(text)

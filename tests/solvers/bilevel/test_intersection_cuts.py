"""`intersection-cuts` against trying every point."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import listed, solved

from saddlepoint.solvers.backends.intersection import intersection_cut

MODEL = """
set X = 1..3
set Y = 1..3
set R = 1..4
param a[R, X] = {a}
param b[R, Y] = {b}
param limit[R] = {limit}
param c[X] = {c}
param mine[Y] = {mine}
param theirs[Y] = {theirs}
var x[X] integer in [0, 3]
minimize loss: sum(c[i] * x[i] for i in X) + sum(mine[j] * y[j] for j in Y) + {tilt} * rest
constraint joint: x[1] + y[1] - y[2] <= {cap}
follower Other
  var y[Y] integer in [-1, 3]
  var rest in [0, {most}]
  minimize cost: sum(theirs[j] * y[j] for j in Y) - 1.5 * rest
  constraint rule[r in R]: sum(a[r, i] * x[i] for i in X) + sum(b[r, j] * y[j] for j in Y) + (if r == 1 then 0.7 else 0) * rest <= limit[r]
  {equation}
end
"""  # noqa: E501


def instance(seed):
    random = np.random.default_rng(seed)
    a, b = random.integers(-6, 9, (2, 4, 3)) * (0.3 if seed % 3 == 2 else 1)
    c, mine, theirs = random.integers(-9, 10, (3, 3))
    limit, cap, most, has_equation = (
        random.integers(3, 20, 4) + 0.05,
        random.integers(0, 6),
        2 * (seed % 2),
        seed % 5 == 4,
    )
    ys, least = np.array(list(product(range(-1, 4), repeat=3))), np.inf
    for x in product(range(4), repeat=3):
        room = limit - a @ x - ys @ b.T
        is_open = (room >= -1e-9).all(axis=1) & ((ys[:, 0] + ys[:, 2] == x[1]) | (not has_equation))
        rest = (room[:, 0] / 0.7).clip(0, most)
        costs = np.where(is_open, ys @ theirs - 1.5 * rest, np.inf)
        is_wanted = is_open & (costs <= costs.min() + 1e-9) & (x[0] + ys[:, 0] - ys[:, 1] <= cap)
        least = min(least, (c @ x + ys @ mine + 2 * rest)[is_wanted].min(initial=np.inf))
    numbers = {"a": a, "b": b, "limit": limit, "c": c, "mine": mine, "theirs": theirs}
    equation = "constraint even: y[1] + y[3] == x[2]" * has_equation
    texts = {name: listed(value) for name, value in numbers.items()}
    return MODEL.format(**texts, tilt=2, cap=cap, most=most, equation=equation), least


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_trying_every_point(seed):
    text, least = instance(seed)
    result = solved(text, "intersection-cuts")
    assert result["status"] == ("optimal" if np.isfinite(least) else "infeasible")
    assert result["objective"] == (pytest.approx(least, abs=1e-5) if np.isfinite(least) else None)


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_removes_the_vertex_and_nothing_outside_the_set(seed):
    random = np.random.default_rng(seed)
    active, facets, point = random.normal(size=(3, 3)), random.normal(size=(4, 3)), random.uniform(-1, 1, 3)
    levels, box = facets @ point + random.uniform(0.5, 1, 4), (np.full(3, -5.0), np.full(3, 5.0))
    cut, least = intersection_cut(facets, levels, point, active, np.linalg.inv(active), box)
    assert cut @ point < least
    for facet, level in zip(facets, levels, strict=True):
        outside = linprog(cut, -np.vstack([active, facet]), -np.append(active @ point, level), bounds=(-5, 5))
        assert outside.status == 2 or outside.fun >= least


def test_a_follower_with_no_limit_is_named():
    text = "var x binary\nminimize a: x\nfollower F\n var y integer >= 0\n maximize b: y\n constraint c: y >= x\nend"
    assert "can improve without limit" in solved(text, "intersection-cuts")["message"]

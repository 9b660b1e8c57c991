"""Rows that fall with a corner of the parameters, against a fine grid of the set."""

from itertools import product

import numpy as np
import pytest
from support.models import listed, result_of

from saddlepoint.model.core.result import Status

U, V = np.array(list(product(np.linspace(-1, 1, 401), repeat=2))).T
SETS = [
    ("", np.ones(len(U), bool)),
    ("uncertainty few: abs(u) + abs(v) <= 1.5", abs(U) + abs(V) <= 1.5 + 1e-9),
    ("uncertainty near: u^2 + v^2 <= 1", U**2 + V**2 <= 1),
]
ALLOWANCES = [
    ("abs(u) + 2 * abs(v - 0.5)", abs(U) + 2 * abs(V - 0.5)),
    ("norm([u, v - 0.5], 1)", abs(U) + abs(V - 0.5)),
    ("norm([u, u + v, 0.5], 2)", np.sqrt(U**2 + (U + V) ** 2 + 0.25)),
    ("norm([u, v], 3) + norm([u, 2 * v], inf)", np.cbrt(abs(U) ** 3 + abs(V) ** 3) + np.maximum(abs(U), abs(2 * V))),
    ("max(abs(u), v, 0.2) - min(u, v, 0)", np.maximum(abs(U), V).clip(0.2) - np.minimum(U, V).clip(max=0)),
]
HEAD = "uncertain u in [-1, 1]\nuncertain v in [-1, 1]\nvar k >= 0\nminimize f: k\n"


@pytest.mark.sweep
@pytest.mark.parametrize(("region", "allowance"), list(product(SETS, ALLOWANCES)))
def test_the_least_fragility(region, allowance):
    (line, inside), (formula, values) = region, allowance
    result = result_of(f"{HEAD}{line}\nconstraint c: 3 * u + v - 2 <= k * ({formula})")
    excess = 3 * U + V - 2
    assert (result.status, result.method) == (Status.OPTIMAL, "counterpart")
    assert result.objective == pytest.approx((excess / values.clip(1e-9))[inside].max(), rel=5e-3)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("uncertain u in [-1, 1] integer\nvar k\nminimize f: k\nconstraint c: k >= -abs(u - 0.5)", -0.5),
        ("uncertain u in [-1, 1]\nuncertainty far: abs(u) >= 0.5\nminimize f: -abs(u)\nvar k", -0.5),
        ("uncertain u in [-1, 1]\nvar k in [-5, 5]\nminimize f: k\nconstraint c: k * abs(u) >= -2", -2),
        ("uncertain u in [-1, 1]\nvar k\nminimize f: k\nconstraint c: k >= 2 * abs(u) - abs(u - 0.5)", 1.5),
    ],
)  # fmt: skip
def test_where_one_line_would_not_serve_every_outcome(text, best):
    result = result_of(text)
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(best, abs=1e-5)


def test_a_long_sum_of_corners_beside_binaries():
    weights = np.random.default_rng(0).integers(10, 40, 40)
    result = result_of(
        f"""set I = 1..40\nparam a[I] = {listed(weights)}\nuncertain z[I] in [-1, 1]\nvar x[I] binary\nvar k >= 0
minimize f: k\nconstraint enough: sum(x[i] for i in I) >= 30
constraint load: sum(a[i] * (1 + 0.2 * z[i]) * x[i] for i in I) - {np.sort(weights)[:30].sum()} <= k * sum(abs(z[i]) for i in I)"""  # noqa: E501
    )
    assert result.method == "counterpart" and result.objective == pytest.approx(0.2 * np.sort(weights)[29])

"""Entropies and log-sum-exp are proved best by `direct`, at their closed forms."""

import numpy as np
import pytest
from support.models import result_of

from saddlepoint.model.core.result import Status

SHARES = "set N = 1..3\nparam q[N] = [1, 2, 5]\nvar x[N] >= 0\nconstraint total: sum(x[i] for i in N) == 1\n"
PAIR = "var x >= 0\nvar y in [0, 2]\n"


@pytest.mark.parametrize(
    ("text", "best"),
    [
        (SHARES + "maximize f: -sum(x[i] * log(x[i]) for i in N)", np.log(3)),
        (SHARES + "maximize f: -sum(x[i] * log2(x[i]) for i in N)", np.log2(3)),
        (SHARES + "minimize f: sum(x[i] * log(x[i] / q[i]) for i in N)", -np.log(8)),
        (SHARES + "minimize f: sum(x[i] * (log(x[i]) - log(q[i])) for i in N)", -np.log(8)),
        ("var p in [0, 1]\nmaximize f: -p * log(p) - (1 - p) * log(1 - p)", np.log(2)),
        (PAIR + "minimize f: x * log(x / y)", -2 / np.e),
        (PAIR + "minimize f: 3 * x * (log(x) - log(y))", -6 / np.e),
        (PAIR + "maximize f: y * log(1 + x / y) - x / 2", 2 * np.log(2) - 1),
        ("var x >= 0\nmaximize f: x\nconstraint c: max(x * log(x), -5) <= exp(1)", np.e),
        ("var z\nminimize f: log(1 + exp(z)) - z / 2", np.log(2)),
        ("var z\nminimize f: log(4 * exp(z) + exp(-z))", np.log(4)),
    ],
)
def test_closed_forms(text, best):
    result = result_of(text)
    assert (result.status, result.method) == (Status.OPTIMAL, "direct")
    assert result.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var x in [0.1, 2]\nmaximize f: x * log(x)", 2 * np.log(2)),
        ("var x in [0.5, 2]\nvar y in [1, 3]\nminimize f: x * log(y) - x", -2),
        ("var z in [-1, 2]\nmaximize f: log(1 + exp(z)) - z / 2", np.log(1 + np.exp(2)) - 1),
        ("var x in [-2, -1]\nvar y in [-2, -1]\nminimize f: x * log(x / y)", -2 * np.log(2)),
    ],
)
def test_what_only_looks_like_one_is_searched(text, best):
    result = result_of(text)
    assert (result.status, result.method) == (Status.OPTIMAL, "global")
    assert result.objective == pytest.approx(best, abs=1e-4)


def test_an_entropy_set_has_a_counterpart():
    """The worst mean within a relative entropy is that of an exponential tilt."""
    losses, tilted = np.array([1, 2, 5]), np.exp(0.3 * np.array([1, 2, 5]))
    tilted /= tilted.sum()
    result = result_of(
        "set N = 1..3\nparam loss[N] = [1, 2, 5]\nuncertain p[N] in [0, 1]\nvar x >= 1\n"
        f"uncertainty near: sum(p[i] * log(3 * p[i]) for i in N) <= {tilted @ np.log(3 * tilted)}\n"
        "uncertainty total: sum(p[i] for i in N) == 1\nminimize f: sum(p[i] * loss[i] * x for i in N)"
    )
    assert (result.status, result.method) == (Status.OPTIMAL, "counterpart")
    assert result.objective == pytest.approx(tilted @ losses, rel=1e-5)

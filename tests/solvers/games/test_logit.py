import json

import numpy as np
import pytest
from support.models import solved

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.engine import solve


def table_game(tables):
    players = range(len(tables))
    cell, over = ", ".join(f"a{i}" for i in players), ", ".join(f"a{i} in S{i}" for i in players)
    chance, sets = " * ".join(f"x{i}[a{i}]" for i in players), ", ".join(f"S{i}" for i in players)
    lines = [f"set S{i} = 1..{size}" for i, size in enumerate(tables[0].shape)]
    for i in players:
        lines += [f"param u{i}[{sets}] = {json.dumps(tables[i].tolist())}", f"player P{i}", f"var x{i}[S{i}] >= 0"]
        lines += [f"constraint one{i}: sum(x{i}[a] for a in S{i}) == 1"]
        lines += [f"maximize gain{i}: sum(u{i}[{cell}] * {chance} for {over})", "end"]
    return "\n".join(lines)


def without_pure_equilibrium(shape, levels, seed):
    random = np.random.default_rng(seed)
    while True:
        tables = random.integers(levels, size=(len(shape), *shape))
        if not np.all([table == table.max(i, keepdims=True) for i, table in enumerate(tables)], axis=0).any():
            return tables


def largest_gain(tables, mixtures):
    gains = []
    for i, table in enumerate(tables):
        payoffs = np.moveaxis(table, i, 0)
        for mixture in reversed(mixtures[:i] + mixtures[i + 1 :]):
            payoffs = payoffs @ mixture
        gains.append((payoffs.max() - payoffs @ mixtures[i]) / np.ptp(table))
    return max(gains)


@pytest.mark.sweep
@pytest.mark.parametrize("levels", [3, 1000])
@pytest.mark.parametrize("shape", [(2,) * 6, (3,) * 4, (8, 2, 2)])
def test_a_mixed_equilibrium_is_found_with_ties_and_in_any_units(shape, levels):
    tables = [table * 100.0 ** (i - 2) for i, table in enumerate(without_pure_equilibrium(shape, levels, 0))]
    result = solve(Job(Source(table_game(tables))))
    assert (result.status, result.method) == ("equilibrium", "logit")
    assert largest_gain(tables, [mixture.shares for mixture in result.mixtures]) < 1e-9


def test_a_pure_equilibrium_comes_first():
    common = np.zeros((2, 2, 2))
    common[0, 0, 0] = common[1, 1, 1] = 1
    result = solve(Job(Source(table_game([common] * 3))))
    assert [mixture.shares.tolist() for mixture in result.mixtures] == [[1, 0]] * 3


def test_two_strategies_may_be_written_as_one_probability():
    goals = {"p": "p * (q * r - 0.25)", "q": "q * (r - 0.5)", "r": "r * (0.3 - p)"}
    text = "\n".join(f"player P{x}\nvar {x} in [0, 1]\nmaximize g{x}: {goal}\nend" for x, goal in goals.items())
    result = solved(text)
    assert result["method"] == "logit" and result["values"] == pytest.approx({"p": 0.3, "q": 0.5, "r": 0.5})

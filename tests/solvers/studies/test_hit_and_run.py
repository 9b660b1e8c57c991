"""Uniform sampling, against moments in closed form."""

import numpy as np
import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.compile import compile_problem
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.studies.hit_and_run import sample_uniformly


@pytest.mark.parametrize(
    ("size", "kind", "rule", "mean"),
    [
        (3, "in [0, 1]", "sum(w[i] for i in I) <= 1", 1 / 4),
        (12, "in [0, 1]", "sum(w[i] for i in I) <= 1", 1 / 13),
        (4, "in [0, 1]", "sum(w[i] for i in I) == 1", 1 / 4),
        (2, "", "norm(w, 2) <= 1", 4 / (3 * np.pi)),
        (30, "binary", "sum(w[i] for i in I) <= 2", (30 + 2 * 435) / 466 / 30),
    ],
)
def test_points_are_even_over_a_set(size, kind, rule, mean):
    text = f"set I = 1..{size}\nuncertain w[I] {kind}\nuncertainty u: {rule}\nvar x\nconstraint c: x >= w[1]"
    uncertainty_set = UncertaintySet(
        compile_problem(Source(text)), lambda program: solve_program(program, SolveControl())
    )
    points, _ = sample_uniformly(uncertainty_set, 1000, np.random.default_rng(0), SolveControl())
    assert all(map(uncertainty_set.holds, points[:50]))
    assert np.abs(points).mean() == pytest.approx(mean, rel=0.04)
    if "<= 1" in rule and kind:  # a share of a simplex is a beta variable
        assert points.var() == pytest.approx(size / (size + 1) ** 2 / (size + 2), rel=0.12)

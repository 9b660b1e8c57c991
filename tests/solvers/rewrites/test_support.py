"""The robust counterpart against the support function of each set, worked out by hand."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import compiled
from support.tiny_programs import holding, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shape import Shape
from saddlepoint.solvers.rewrites.rewriter import Rewriter
from saddlepoint.solvers.rewrites.support import add_robust_counterpart


def budget(c):
    return np.sort(np.abs(c))[::-1] @ [1, 0.5, 0]


def polytope(c):
    return -linprog(-c, [[1, 2, 0], [0, 1, 3]], [2, 1], bounds=(-1, 2)).fun


def few_integers(c):
    return max(c @ w for w in product(range(3), repeat=3) if w[0] + 2 * w[1] <= 3 and w[1] + w[2] >= 1)


SETS = {
    "box": ("in [-1, 2]", [], lambda c: np.maximum(-c, 2 * c).sum()),
    "budget": ("in [-1, 1]", ["abs(w[1]) + abs(w[2]) + abs(w[3]) <= 1.5"], budget),
    "ball": ("", ["norm([w[1] - 1, w[2], w[3]], 2) <= 2"], lambda c: c[0] + 2 * np.linalg.norm(c)),
    "3-ball": ("", ["norm(w, 3) <= 2"], lambda c: 2 * np.linalg.norm(c, 1.5)),
    "polytope": ("in [-1, 2]", ["w[1] + 2 * w[2] <= 2", "w[2] + 3 * w[3] <= 1"], polytope),
    "integers": ("integer in [0, 2]", ["w[1] + 2 * w[2] <= 3", "w[2] + w[3] >= 1"], few_integers),
    "disc and interval": (
        "in [-5, 5]",
        ["w[1]^2 + w[2]^2 <= 1"],
        lambda c: np.linalg.norm(c[:2]) + 5 * abs(c[2]),
    ),
}


@pytest.mark.parametrize("knows_signs", [False, True])
@pytest.mark.parametrize("name", SETS)
def test_the_least_value_is_the_support_function(name, knows_signs):
    domain, constraints, support = SETS[name]
    text = f"var w[1..3] {domain}\n" + "".join(f"constraint c{k}: {line}\n" for k, line in enumerate(constraints))
    shape = Shape(compiled(text).program, 3)
    for c in np.random.default_rng(0).normal(size=(3, 3)):
        work = Rewriter(ProgramBuilder().program())
        x = work.add_columns(3, *((c, c) if knows_signs else (-9, 9)))
        w = work.add_columns(3, 0, 0)
        row = (Rows.of_columns(x) * Rows.of_columns(w)).total() + 7.0
        worst = add_robust_counterpart(work, shape, row, np.arange(6) >= 3)
        assert not np.isin(w, worst.columns()).any()
        assert optimum(holding(work.program(), x, c), worst).cost == pytest.approx(7 + support(c), abs=1e-5)

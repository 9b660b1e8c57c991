"""The hull of a disjunction against an LP for each polytope."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import compiled
from support.tiny_programs import affine, holding, is_feasible, optimum

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.solvers.rewrites.disjunctions import add_disjunctions
from saddlepoint.solvers.rewrites.rewriter import Rewriter

CHOICE = "constraint c: (x + y <= -3 and x >= -4) or (x - y >= 4 and y >= -1) or x + 2 * y >= 11"
POLYTOPES = (([[1, 1], [-1, 0]], [-3, 4]), ([[-1, 1], [0, -1]], [-4, 1]), ([[-1, -2]], [-11]))


def rewrite(form, bounds="in [-5, 5]"):
    program = compiled(f"var x {bounds}\nvar y {bounds}\n{CHOICE}").program
    work = Rewriter(replace(program.keeping(np.zeros(len(program.rows), bool)), definitions=()))
    assert add_disjunctions(work, program, form).sum() == 3
    return replace(work.program(), integer=work.integer)


@pytest.mark.parametrize("form", ["hull", "lifted"])
def test_the_relaxation_is_the_convex_hull(form):
    relaxation = rewrite(form).relaxed()
    for cost in np.random.default_rng(0).normal(size=(8, 2)):
        least = min(linprog(cost, *polytope, bounds=(-5, 5)).fun for polytope in POLYTOPES)
        assert optimum(relaxation, affine(cost, [0, 1])).cost == pytest.approx(least)


@pytest.mark.parametrize("form", ["hull", "lifted"])
def test_the_milp_is_the_union(form):
    program = rewrite(form)
    for point in product((-5, -2, 0, 4), repeat=2):
        is_inside = any((np.dot(matrix, point) <= rhs).all() for matrix, rhs in POLYTOPES)
        assert is_feasible(holding(program, [0, 1], point)) == is_inside


@pytest.mark.parametrize("form", ["hull", "lifted"])
def test_a_missing_bound_is_refused(form):
    with pytest.raises(InputError, match="needs bounds"):
        rewrite(form, ">= -5")

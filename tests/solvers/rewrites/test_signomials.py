"""Signomials against plain arithmetic, and their logarithmic form against optima known in closed form."""

import numpy as np
import pytest
from support.models import compiled
from support.programs import optimum

from saddlepoint.solvers.rewrites.approximation import Fineness
from saddlepoint.solvers.rewrites.signomials import Logarithms, signomials
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

HEAD = "var x in [0.5, 4]\nvar y in [0.5, 4]\n"


def value(signomial, point):
    return sum(c * np.prod([point[column] ** power for column, power in term]) for term, c in signomial.items())


def test_expansion():
    found = signomials(compiled(HEAD + "minimize f: (x + 2 * y) * x^1.5 / y - sqrt(4 * x * y) + 3").program)
    x, y = 1.3, 2.1
    assert found.columns.tolist() == [0, 1] and not found.rows
    assert value(found.cost, [x, y]) == pytest.approx((x + 2 * y) * x**1.5 / y - np.sqrt(4 * x * y) + 3)


def test_a_power_of_a_sum_is_tied_by_an_equation():
    found = signomials(compiled(HEAD + "minimize f: (x + y)^1.5").program)
    assert found.equal == [True] and value(found.rows[0], [1, 3, 8]) == pytest.approx(0)


@pytest.mark.parametrize(
    ("text", "cost", "best"),
    [
        ("minimize f: x + 4 * y\nconstraint c: x * y >= 2", lambda x, y: x + 4 * y, 2 * 8**0.5),
        ("maximize f: x * y\nconstraint c: x + 2 * y <= 4", lambda x, y: x * y, 2),
        ("minimize f: x^2 - 3 * x * y\nconstraint c: y <= 1", lambda x, y: x**2 - 3 * x * y, -2.25),
    ],
)
def test_optimum(text, cost, best):
    program = compiled(HEAD + text).program
    form = Logarithms(program, signomials(program), propagate_bounds(program), Fineness(32))
    assert cost(*form.point(optimum(form.work.program()).point)[:2]) == pytest.approx(best, rel=0.02)

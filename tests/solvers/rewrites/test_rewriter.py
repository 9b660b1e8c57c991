"""Big-M rows against the implication that they stand for."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.models import solved
from support.tiny_programs import affine, holding, is_feasible

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten


def implication(upper):
    """z = 1 implies x <= 2, for x from 0 to `upper`."""
    work = Rewriter(ProgramBuilder().program())
    x, z = work.add_variables(1, 0, upper), Rows.of_columns(work.add_binaries(1))
    work.add_big_m(z, x - 2.0)
    return work.program()


def test_the_row_allows_exactly_what_the_implication_does():
    program = implication(5)
    for x, z in product(np.linspace(0, 5, 11), (0, 1)):
        assert (program.rows.at(np.array([x, z])) <= 0).all() == (z == 0 or x <= 2)
    assert program.rows.at(np.array([5.0, 0])) == 0  # no smaller M would do


@pytest.mark.parametrize("upper", [1e7, np.inf])
def test_without_a_small_bound_it_is_an_indicator(upper):
    program = implication(upper)
    assert not len(program.rows) and len(program.indicators) == 1
    assert [is_feasible(holding(program, [0, 1], point)) for point in ([1e6, 0], [2, 1], [3, 1])] == [True, True, False]


def test_a_row_that_always_holds_adds_nothing():
    assert implication(2).size.constraints == 0


def test_one_of_two_rows():
    work = Rewriter(ProgramBuilder().program())
    x = work.add_columns(1, -4, 4)
    work.add_disjunction(affine([[1], [-1]], x, [2, 1]), np.zeros(2, int))
    for value in range(-4, 5):
        assert is_feasible(holding(work.program(), x, value)) == (value <= -2 or value >= 1)


def test_an_inner_step_keeps_its_own_growth():
    start = ProgramBuilder().program()
    work, outer, inner = Rewriter(start), Step("Outer", ""), Step("Inner", "")
    with work.step(outer):
        work.add_columns(3)
        with work.step(inner):
            work.add_binaries(2)
    steps = work.steps(start.size)
    assert {step.title: step.after.variables - step.before.variables for step in steps} == {"Outer": 3, "Inner": 2}
    assert steps[-1].after == work.program().size


def test_a_chain_is_undone_in_reverse():
    program = implication(5)
    first = Rewritten(program, lambda found: replace(found, cost=found.cost + 1))
    second = Rewritten(program, lambda found: replace(found, cost=found.cost * 10))
    assert first.then(second).back(Solution(Status.OPTIMAL, cost=2)).cost == 21


@pytest.mark.parametrize("size", [1e3, 1e7, 1e10])
def test_no_guessed_bound_cuts_off_a_distant_optimum(size):
    text = "var x >= 0\nvar on binary\nminimize f: x + on\nconstraint off: on or x <= 0\n"
    text += f"constraint c: x >= {size}"
    assert solved(text)["values"] == {"x": pytest.approx(size), "on": 1}

import numpy as np
import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch import replies
from saddlepoint.solvers.engine import compile_job


def program_of(text):
    return compile_job(Job(Source(text)))[1].program


def reply(program, start):
    with np.errstate(all="ignore"):
        return replies.solve_reply(program, np.pad(start, (0, program.width - len(start))), SolveControl())


def least_on_grid(program, *axes):
    grid = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    points = evaluate_definitions(program, np.pad(grid, ((0, 0), (0, program.width - len(axes)))))
    return program.cost.at(points).min()


@pytest.mark.parametrize(
    "profit",
    ["x * (9 * (x + 2)^-0.8 - 1)", "(x - 2) * exp(3 - x) / (2 + exp(3 - x))", "9 * x^1.5 / (x^1.5 + 5) - x"],
)
def test_a_reply_is_proved_without_a_search(profit, monkeypatch):
    monkeypatch.setattr(replies, "solve_program", None)
    program = program_of(f"var x >= 0\nmaximize f: {profit}")
    found, least = reply(program, [3.0]), least_on_grid(program, np.linspace(0, 20, 20_001))
    assert found.status == "optimal" and found.bound <= least and found.cost == pytest.approx(least, 1e-6)


def test_two_prices_under_logit_demand_are_proved_together(monkeypatch):
    monkeypatch.setattr(replies, "solve_program", None)
    profit = "((x - 1) * exp(2 - x) + (y - 2) * exp(4 - y)) / (1 + exp(2 - x) + exp(4 - y))"
    program, axis = program_of(f"var x >= 0\nvar y >= 0\nmaximize f: {profit}"), np.linspace(0, 6, 301)
    assert reply(program, [3.0, 3.0]).cost == pytest.approx(least_on_grid(program, axis, axis), 1e-4)


@pytest.mark.parametrize(
    ("profit", "start"),
    [("exp(-(x - 1)^2) + 1.01 * exp(-(x - 8)^2)", 1.0), ("3 * x^3 / (x^3 + 8) - x", 2.6)],
)
def test_a_lower_peak_is_not_taken_for_the_best(profit, start):
    program = program_of(f"var x in [0, 10]\nmaximize f: {profit}")
    assert reply(program, [start]).cost == pytest.approx(least_on_grid(program, np.linspace(0, 10, 1001)), abs=1e-5)


def test_an_entrant_with_no_upper_limit_leaves_the_peak_at_zero():
    program = program_of("var x >= 0\nmaximize f: x^2 / (x^2 + 0.1) - 1.1 * x")
    found, least = reply(program, [0.0]), least_on_grid(program, np.linspace(0, 1, 10_001))
    assert found.status == "optimal" and found.cost == pytest.approx(least, abs=1e-6)


def test_a_distant_higher_peak_is_not_fenced_off():
    program = program_of("var x >= 0\nmaximize f: x / (x + 0.1) + 90 * exp(-(x - 60)^2 / 50) - 0.3 * x")
    assert reply(program, [0.5]).cost == pytest.approx(least_on_grid(program, np.linspace(0, 100, 10_001)), 1e-5)

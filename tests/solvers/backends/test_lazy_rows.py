"""A small grid with its angles and flows projected out, against HiGHS on the program as it stands."""

from dataclasses import replace

import pytest
from support.models import compiled

from saddlepoint.model.core.result import Status
from saddlepoint.solvers.backends import lazy_rows, projection
from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(projection, "_LEAST_STATES", 1)
    monkeypatch.setattr(projection, "_LEAST_INTEGERS", 1)


def grid(seed, limit=30):
    """Odd seeds have no reference angle, so that one angle is no state, and write the limits as rows."""
    ends = "" if seed % 2 else " in [-limit[l], limit[l]]"
    rule = "[l in L, t in T]: -limit[l] <= flow[l, t] <= limit[l]" if seed % 2 else "[t in T]: angle[1, t] == 0"
    return compiled(f"""set B = 1..6
    set L = 1..12
    set T = 1..2
    param from[l in L] = 1 + mod(l - 1, 6)
    param to[l in L] = 1 + mod(l + floor((l - 1) / 6), 6)
    param limit[l in L] = {limit} * (1 + 0.6 * sin(l * l + {seed}))
    var on[B, T] binary
    var p[B, T] >= 0
    var angle[B, T]
    var flow[l in L, T]{ends}
    minimize cost: sum(900 * on[b, t] + (20 + 9 * sin(b * {seed + 1})) * p[b, t] for b in B, t in T)
    constraint most[b in B, t in T]: p[b, t] <= 130 * on[b, t]
    constraint least[b in B, t in T]: p[b, t] >= 60 * on[b, t]
    constraint ohm[l in L, t in T]: (2 + sin(l)) * flow[l, t] == angle[from[l], t] - angle[to[l], t]
    constraint other{rule}
    constraint met[b in B, t in T]: p[b, t] + sum(flow[l, t] for l in L if to[l] == b) -
        sum(flow[l, t] for l in L if from[l] == b) == 40 + 20 * cos(b * t + {seed})""").program


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_the_same_and_every_incumbent_is_feasible(seed):
    program, points = grid(seed), []
    control = SolveControl(on_bounds=lambda _lower, _upper, point: points.append(point))
    found, plain = lazy_rows.solve_projected(program, control), LinearSolver(program, SolveControl()).solve()
    if plain.status is Status.INFEASIBLE:
        assert found is None
        return
    assert (found.status, found.cost, found.bound) == (Status.OPTIMAL, *[pytest.approx(plain.cost)] * 2)
    assert all(is_feasible_point(program, point) for point in [*points, found.point] if point is not None)


def test_only_the_total_balance_is_left_of_the_network():
    found = projection.project_states(grid(0))
    assert (len(found.states), found.core.equal.sum()) == (2 * (6 + 12), 2)


def test_a_stop_keeps_the_first_plan():
    program = grid(0, limit=45)
    found = lazy_rows.solve_projected(program, SolveControl().until_incumbent(0.0))
    assert found.status is Status.LIMIT
    assert is_feasible_point(program, found.point)
    assert found.bound <= LinearSolver(program, SolveControl()).solve().cost <= found.cost + 1e-6


def test_a_second_opinion_is_on_the_program_as_it_stands():
    assert lazy_rows.solve_projected(grid(0), replace(SolveControl(), is_second_opinion=True)) is None

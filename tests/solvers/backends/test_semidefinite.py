"""The Schur-complement method against Clarabel and closed forms, and the choice by size."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import compiled, listed, result_of

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.backends import conic, semidefinite
from saddlepoint.solvers.backends.conic_form import conic_form
from saddlepoint.solvers.backends.schur.orientation import orient
from saddlepoint.solvers.check.optimality import lagrangian_gap
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend

MATRIX = "set N = 1..{n}\nvar X[N, N] symmetric\nconstraint cone: psd(X)\n"
UNIT = "constraint unit[i in N]: X[i, i] == 1\n"
RING = MATRIX + UNIT + "maximize cut: sum(1 - X[i, mod(i, {n}) + 1] for i in N) / 2\n"


def lowered(text):
    return lower_for_backend(compiled(text).program, SolveControl()).program


def by_schur(program, control=None):
    form = conic_form(program)
    return semidefinite._solve_by_schur(form, orient(form), control or SolveControl())


def random_model(seed):
    """A matrix variable or a matrix inequality, with equations, bounds, norms and squares by turns."""
    random = np.random.default_rng(seed)
    slopes = random.normal(size=(4, 6, 6)).round(2) * (random.random((4, 6, 6)) < (0.15, 1)[seed % 2])
    text = f"set N = 1..6\nset K = 1..4\nparam a[K, N, N] = {listed(slopes + slopes.transpose(0, 2, 1))}\n"
    text += f"param c[K] = {listed(random.normal(size=4).round(2))}\nvar x[K] in [-3, 3]\nvar spare\n"
    text += "constraint tie: spare == x[1] + x[2]\n" * (seed % 3 == 0)
    text += "constraint ball: norm(x, 2) <= 1\nconstraint disc: norm([x[1], x[2] - 0.1], 2) <= 0.5\n" * (seed % 5 < 2)
    cost = "sum(c[k] * x[k] for k in K)" + " + x[1]^2 + (x[2] - x[3])^2" * (seed % 7 == 0)
    if seed % 4 < 2:
        entry = "(if i == j then 1 else 0) + sum(a[k, i, j] * x[k] for k in K)"
        return text + f"let M[i in N, j in N] = {entry}\nconstraint cone: psd(M)\nminimize f: {cost}"
    text += "var X[N, N] symmetric\nconstraint cone: psd(X)\n" + UNIT
    text += "constraint link[k in K]: sum(a[k, i, j] * X[i, j] for i in N, j in N if i != j) <= x[k]\n"
    return text + f"minimize f: {cost} + X[1, 2] - X[3, 5]"


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(42))
def test_it_agrees_with_clarabel_and_its_prices_prove_it(seed):
    program = lowered(random_model(seed))
    found, expected = by_schur(program), conic.solve_conic(program, SolveControl())
    assert found.status is expected.status is Status.OPTIMAL
    assert found.cost == pytest.approx(expected.cost, abs=1e-6)
    assert lagrangian_gap(program, found) <= 1e-6 * max(1, abs(found.cost))


def test_a_matrix_variable_is_solved_through_its_few_constraints():
    oriented = orient(conic_form(lowered(RING.format(n=30))))
    assert oriented.is_dual and oriented.order <= 30 + 2


def test_the_cut_of_an_odd_ring_has_its_closed_form():
    result = result_of(RING.format(n=61))
    assert result.status is Status.OPTIMAL and result.checked
    assert result.objective == pytest.approx(61 * (1 + np.cos(np.pi / 61)) / 2, rel=1e-6)
    assert "A method for large matrices" in [step.title for step in result.steps]


def test_a_partition_with_no_interior():
    """The best even halves of a ring follow its second Laplacian eigenvalue."""
    text = RING.format(n=60).replace("maximize", "minimize") + "constraint even: sum(X[i, j] for i in N, j in N) == 0"
    result = result_of(text)
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(30 * (1 - np.cos(2 * np.pi / 60)), abs=1e-5)


SHIFTED = "set N = 1..30\nvar t\nlet M[i in N, j in N] = if i == j then t - i else 0.1\nconstraint cone: psd(M)\n"


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (RING.format(n=30) + "constraint far: X[1, 2] >= 1.5", Status.INFEASIBLE),
        (
            MATRIX.format(n=30) + "constraint one: X[1, 1] == 1\nmaximize f: X[2, 2] - X[1, 3] - X[3, 3]",
            Status.UNBOUNDED,
        ),
        (SHIFTED + "constraint low: t <= 5\nminimize f: t", Status.INFEASIBLE),
        (SHIFTED + "maximize f: t", Status.UNBOUNDED),
    ],
)
def test_no_answer_is_told_in_either_orientation(text, status):
    assert by_schur(lowered(text)).status is status


def test_stop_is_heeded():
    control = replace(SolveControl(), halted=lambda: Status.CANCELLED)
    assert semidefinite.solve_semidefinite(lowered(RING.format(n=30)), control).status is Status.CANCELLED


def test_a_shortage_of_memory_is_told_before_the_start(monkeypatch):
    monkeypatch.setattr(semidefinite, "available_memory", lambda: 0.0)
    phases = []
    result = engine.solve(Job(Source(RING.format(n=26))), lambda progress: phases.append(progress.phase))
    assert any("GB are free" in phase for phase in phases)
    assert result.objective == pytest.approx(26, rel=1e-5)

    monkeypatch.setattr(conic, "_SCS_ITERATIONS", 2)
    result = result_of(RING.format(n=26))
    assert result.status is Status.NOT_CONVERGED and "GB are free" in result.message

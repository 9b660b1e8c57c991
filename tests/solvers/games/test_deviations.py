import numpy as np
import pytest
from support.models import compiled

from saddlepoint.model.games.levels import level_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.games import deviations

DUOPOLY = """player F[i in 1..2]
  var q[i] >= 0
  maximize profit: (12 - q[1] - q[2]) * q[i]
end"""


def cournot_gains(quantities):
    return ((12 - quantities[::-1]) / 2 - quantities) ** 2


def test_a_deviation_is_solved_again_only_for_another_point_or_tolerance(monkeypatch):
    solves, honest = [], deviations.solve_for_step
    monkeypatch.setattr(deviations, "solve_for_step", lambda *args: solves.append(1) or honest(*args))
    level, point = level_of(compiled(DUOPOLY), "player"), np.array([1.0, 2.0])

    def assert_gains(count, tolerance=1e-6):
        found = deviations.best_deviations(level, point, SolveControl(tolerance=tolerance))
        assert found.gains == pytest.approx(cournot_gains(point))
        assert len(solves) == count

    assert_gains(1)
    assert_gains(1)
    point[0] += 1e-9
    assert_gains(2)
    assert_gains(3, tolerance=1e-8)

import numpy as np
import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.runs.job import BestResponseJob
from saddlepoint.solvers import engine

CONTEST = """player Lobby[k in 1..2]
  var spend[k] in [1, 100]
  maximize net: 100 * spend[k] / (spend[1] + spend[2]) - spend[k]
end
"""


def test_replies_in_a_contest_follow_their_formula():
    plan = {"spend[1]": 25.0, "spend[2]": 25.0}
    curve = engine.solve(BestResponseJob(Source(CONTEST), plan=plan, names=tuple(plan))).responses[0]
    assert curve.series["spend[2]"] == pytest.approx((np.sqrt(100 * curve.xs) - curve.xs).clip(1), abs=0.01)

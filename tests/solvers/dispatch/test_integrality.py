"""A solver that lets something through a big-M row is put right."""

import numpy as np
import pytest
from support.models import compiled

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import fix_integers_and_resolve

MODEL = """var on binary
var x in [0, 10]
var bought in [0, 10]
minimize f: {fixed} * on + bought
constraint link: x <= 1e9 * on
constraint demand: x + bought >= 10"""


@pytest.mark.parametrize("on", [1e-8, 0], ids=["fractional", "within the row's tolerance"])
@pytest.mark.parametrize(("fixed", "least"), [(3, 3), (30, 10)])
def test_a_leak_is_branched_on(on, fixed, least):
    leaky = Solution(Status.OPTIMAL, np.array([on, 10, 0.0]), 0.0, 0.0)
    found = fix_integers_and_resolve(compiled(MODEL.format(fixed=fixed)).program, leaky, SolveControl())
    assert found.status is Status.OPTIMAL and (found.cost, found.bound) == pytest.approx((least, least))


def test_a_stopped_search_keeps_its_bound_and_gets_a_true_point():
    leaky = Solution(Status.LIMIT, np.array([1e-8, 10, 0.0]), 0.0, -1.0)
    found = fix_integers_and_resolve(compiled(MODEL.format(fixed=3)).program, leaky, SolveControl())
    assert (found.status, found.bound, found.point.tolist()) == (Status.LIMIT, -1, [0, 0, 10])

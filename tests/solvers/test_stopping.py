"""Stop and the time limit keep the best plan and the best bound, and the plan is checked."""

import time

import pytest
from support.models import compiled

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine
from saddlepoint.solvers.backends import conic, highs, scip
from saddlepoint.solvers.core.control import SolveControl

HARD = """var b[1..60] binary
var spare >= 0
maximize f: sum((100 + sin(j)) * b[j] for j in 1..60) - spare
constraint c[i in 1..5]: sum((50 + 40 * sin(i * j * j)) * b[j] for j in 1..60) <= 1200 + spare / 1e3"""


def stopped_after(job, is_enough):
    news = []
    return engine.solve(
        job, news.append, lambda: any(progress.best and is_enough(progress.best) for progress in news)
    ), news


def test_a_plan_goes_out_checked_so_that_a_kill_loses_nothing():
    result, news = stopped_after(Job(Source(HARD)), lambda best: best.values and best.bound is not None)
    sent = [progress.best for progress in news if progress.best and progress.best.values]
    assert sent and all(best.checked for best in sent)
    assert result.status == "cancelled" and result.has_answer
    assert max(best.objective for best in sent) - 1e-6 <= result.objective <= result.bound


def test_the_first_masters_bound_is_kept():
    result, _ = stopped_after(Job(open_model("depots")), lambda best: best.bound is not None)
    assert result.status == "cancelled" and 0 < result.bound < 33680


def test_the_supervisor_is_told_when_only_the_check_is_left():
    news = []
    engine.solve(Job(open_model("depots")), news.append)
    assert [progress.is_finishing for progress in news if not progress.best][-2:] == [False, True]


@pytest.mark.parametrize(
    "solve", [lambda program, control: highs.LinearSolver(program, control).solve(), scip.solve_globally]
)
def test_a_search_has_the_time_left_as_its_own_limit(solve):
    assert solve(compiled(HARD).program, SolveControl(deadline=time.perf_counter())).status is Status.LIMIT


def test_an_interior_point_has_the_time_left_as_its_own_limit():
    program = compiled(HARD).program.relaxed()
    assert conic.solve_conic(program, SolveControl(deadline=time.perf_counter())).status is Status.LIMIT

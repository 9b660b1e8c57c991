from dataclasses import replace

import numpy as np
import pytest

from saddlepoint.model.base.source import Source
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import choice, engine
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.deterministic.exact import DIRECT
from saddlepoint.solvers.framework import turns


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(turns, "_clocks", lambda: (now[0], now[0]))
    return now


def working(name, clock, seconds, narrows=False, plan=None):
    """A method that needs so long, in one piece."""

    def solve(problem, run):
        if plan:
            point = run.scaling.units.scaled(np.array([plan]))
            run.offer_incumbent(Answer(Status.FEASIBLE, point, float(problem.program.cost.at(point)[0])))
        for second in range(seconds):
            clock[0] += 1
            run.control.check()
            run.record(1 - 0.5 ** (second * narrows), 1)
        return DIRECT.solve(problem, run)

    return replace(DIRECT, name=name, solve=solve)


def outcome(monkeypatch, first, *others, method=None, stop=lambda: False):
    monkeypatch.setattr(choice, "METHODS", (replace(first, successors=others),))
    return engine.solve(Job(Source("var x in [1, 3]\nminimize f: x"), method), stop=stop)


def test_a_stalled_method_hands_over(monkeypatch, clock):
    result = outcome(monkeypatch, working("slow", clock, 500), working("quick", clock, 1))
    assert (result.status, result.method, result.objective) == ("optimal", "quick", 1)
    assert "From `slow` on to `quick`" in [step.title for step in result.steps]


def test_progress_keeps_the_turn(monkeypatch, clock):
    assert outcome(monkeypatch, working("steady", clock, 15, True), working("quick", clock, 1)).method == "steady"


def test_a_named_method_keeps_all_the_time(monkeypatch, clock):
    assert outcome(monkeypatch, working("slow", clock, 15), working("quick", clock, 1), method="slow").method == "slow"


def test_impatience_does_not_weaken_the_guarantee(monkeypatch, clock):
    local = replace(working("quick", clock, 1), guarantee=Guarantee.LOCAL)
    assert outcome(monkeypatch, working("slow", clock, 15), local).method == "slow"


def test_the_first_comes_back_when_the_others_fail_or_stall(monkeypatch, clock):
    failing = replace(DIRECT, name="failing", solve=lambda *_: Answer(Status.NOT_CONVERGED))
    result = outcome(monkeypatch, working("slow", clock, 15), failing, working("slower", clock, 500))
    assert (result.status, result.method) == ("optimal", "slow")


def test_stop_keeps_the_plan_of_an_earlier_turn(monkeypatch, clock):
    first, second = working("first", clock, 500, plan=2.0), working("second", clock, 500, plan=3.0)
    result = outcome(monkeypatch, first, second, stop=lambda: clock[0] > 8)
    assert (result.status, result.objective) == ("cancelled", 2)

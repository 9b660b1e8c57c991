"""Incumbents and bounds of a bilevel search.

A point of a single-level reformulation need not be bilevel feasible. So the search gives only the
lower bound, and the incumbent is always the leader's choice with a true best response.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import SearchMonitor
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_GRACE = 0.25  # seconds, after a Stop or a limit
_GAP_REMAINS = "the followers' conditions allow a little more than their true reply gives, so the bound is not met"


def update_incumbent(answer: Answer | None, run: Run) -> None:
    if answer and (run.incumbent is None or answer.cost < run.incumbent.cost):
        run.offer_incumbent(replace(answer, bound=min(run.bound, answer.cost)))


def incumbent_callback(
    run: Run, form: Rewritten, evaluate: Callable[[Floats], Answer | None], is_bound: bool
) -> SolveControl:
    """For a search of `form`: only what `evaluate` makes of its points is traced and kept."""
    unchanged = Rewritten(form.program, lambda solution: solution)
    trace = SearchMonitor(run, unchanged, is_bound, False).control().on_bounds
    assert trace

    def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
        found = form.back(Solution(Status.FEASIBLE, point, upper, lower))
        if found.point is not None and (run.incumbent is None or found.cost < run.incumbent.cost):
            with suppress(Halted):
                update_incumbent(evaluate(found.point), run)
        incumbent = run.incumbent or Answer(Status.FEASIBLE)
        trace(found.bound, incumbent.cost, incumbent.point)

    return replace(run.control, on_bounds=on_bounds)


def evaluate_last_point(found: Solution, evaluate: Callable[[Run], Answer | None], run: Run) -> Answer | None:
    """At the end of a search. After a Stop or a limit, only if that takes just a moment."""
    if found.point is None:
        return None
    if not run.control.halted():
        return evaluate(run)
    hurried = run.subrun(run.problem)
    hurried.control = run.control.unstoppable().within(_GRACE)
    with suppress(Halted):
        return evaluate(hurried)
    return None


def better_of(*answers: Answer | None) -> Answer | None:
    return min(filter(None, answers), key=lambda answer: answer.cost, default=None)


def with_bound(answer: Answer, bound: float, run: Run, note: str = _GAP_REMAINS) -> Answer:
    """A bilevel feasible point is optimal just when it meets the bound."""
    is_closed = run.control.closes(bound, answer.cost)
    status, note = (Status.OPTIMAL, "") if is_closed else (Status.FEASIBLE, note)
    return replace(answer, status=status, bound=min(bound, answer.cost), note=note)


def conclude_search(answer: Answer | None, search: Solution, run: Run, note: str = _GAP_REMAINS) -> Answer:
    """The better of this answer and the incumbent, with the bound of a search that may have stopped."""
    best, bound = better_of(answer, run.incumbent), max(search.bound, run.bound)
    run.record(bound, best.cost if best else np.inf)
    if search.status is Status.OPTIMAL:
        if best:
            return with_bound(best, bound, run, note)
        return Answer(Status.BOUND, bound=bound, note=note)
    best = best or Answer(search.status)
    is_empty = search.status is Status.FEASIBLE and best.point is None
    status = Status.NOT_CONVERGED if is_empty else search.status
    return replace(best, status=status, bound=min(bound, best.cost), note=search.note)

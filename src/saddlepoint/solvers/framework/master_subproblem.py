"""The loop of a master problem and an oracle, which C&CG and its relatives share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Iteration, Status
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run


@dataclass(frozen=True, eq=False)
class Verdict:
    """What an oracle makes of the master's plan.

    `answer` is given only when the plan was evaluated exactly and holds, since only that is an upper bound.
    `cut` adds what was learned to the master, and says whether any of it was new.
    `is_last` ends the search with this answer, whatever the gap.
    """

    answer: Answer | None
    cut: Callable[[], bool]
    details: Iteration | None = None
    worst_distribution: WorstCaseDistribution | None = None
    is_last: bool = False


def master_subproblem_loop(
    master: Callable[[], Solution], oracle: Callable[[Solution], Verdict], run: Run, is_bound: bool = True
) -> Answer:
    """The best plan so far is kept, as a later one can be worse. Without `is_bound`, the model is a restriction."""
    lower, best = -np.inf, Answer(Status.LIMIT)
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        try:
            plan = master()
        except Halted as halt:
            run.prove(halt.bound if is_bound else -np.inf)
            raise
        if plan.status is not Status.OPTIMAL:
            return Answer(plan.status)
        lower = max(lower, plan.bound)
        run.prove(lower if is_bound else -np.inf)
        run.phase(f"Round {number}: seeking the worst case")
        verdict = oracle(plan)
        if verdict.answer and verdict.answer.cost < best.cost:
            best = verdict.answer
            if is_bound:
                run.offer(replace(best, bound=min(lower, best.cost)))
        run.record(
            lower,
            best.cost,
            verdict.details and replace(verdict.details, iteration=number),
            verdict.worst_distribution,
            is_bound,
        )
        if run.control.closes(lower, best.cost):
            return replace(best, status=Status.OPTIMAL, bound=min(lower, best.cost))
        if verdict.is_last:
            return replace(best, bound=lower)
        if not verdict.cut():
            return replace(best, status=Status.NOT_CONVERGED, bound=lower, note="rounding keeps the bounds apart")
    return replace(
        best, status=Status.LIMIT, bound=lower, note=f"the bounds had not met after {len(run.rounds)} rounds"
    )

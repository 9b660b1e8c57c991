"""The loop that C&CG, Benders and the cutting-plane methods share.

repeat:  solve the master, a relaxation            -> x, and the lower bound LB
         solve the subproblem at x                 -> if it is exact, an upper bound UB
         stop if UB - LB <= tolerance, else add the subproblem's cut to the master
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Iteration, Status
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run


@dataclass(frozen=True, eq=False)
class SubproblemResult:
    """What the subproblem makes of the master's solution.

    `answer` is given only if that was evaluated exactly and is feasible: only that bounds the cost.
    `add_cut` extends the master, and says whether anything was new.
    `is_last` ends the loop, whatever the gap.
    `traced_upper` goes on the trace in place of the incumbent's cost.
    `margin` is by how much the answer's true cost may pass the one that it states. It counts towards the gap.
    """

    answer: Answer | None
    add_cut: Callable[[], bool]
    details: Iteration | None = None
    worst_distribution: WorstCaseDistribution | None = None
    is_last: bool = False
    traced_upper: float | None = None
    margin: float = 0.0


def master_subproblem_loop(
    master: Callable[[], Solution],
    subproblem: Callable[[Solution], SubproblemResult],
    run: Run,
    is_bound: bool = True,
    sought: str = "the worst case",
) -> Answer:
    """Returns the incumbent, as a later iterate can be worse.

    Without `is_bound` the model may be a restriction, so the run gets no bound and no incumbent.
    `sought` names what the subproblem looks for, in the progress line.
    """
    lower, incumbent, margin = -np.inf, Answer(Status.LIMIT), 0.0
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        try:
            solution = master()
        except Halted as halt:
            run.update_bound(halt.bound if is_bound else -np.inf)
            raise
        if solution.status not in (Status.OPTIMAL, Status.FEASIBLE):
            return Answer(solution.status)
        lower = max(lower, solution.bound)
        run.update_bound(lower if is_bound else -np.inf)

        run.phase(f"Round {number}: seeking {sought}")
        result = subproblem(solution)
        if result.answer and result.answer.cost + result.margin < incumbent.cost + margin:
            incumbent, margin = result.answer, result.margin
            if is_bound:
                run.offer_incumbent(replace(incumbent, bound=min(lower, incumbent.cost)))
        upper = incumbent.cost if result.traced_upper is None else result.traced_upper
        details = result.details and replace(result.details, iteration=number)
        run.record(lower, upper, details, result.worst_distribution, is_bound)

        if run.control.closes(lower, incumbent.cost + margin):
            return replace(incumbent, status=Status.OPTIMAL, bound=min(lower, incumbent.cost))
        if result.is_last:
            return replace(incumbent, bound=lower)
        if not result.add_cut():
            note = "rounding keeps the bounds apart"
            return replace(incumbent, status=Status.NOT_CONVERGED, bound=lower, note=note)
    note = f"the bounds had not met after {len(run.rounds)} rounds"
    return replace(incumbent, status=Status.LIMIT, bound=lower, note=note)

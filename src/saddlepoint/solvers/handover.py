"""Under `auto`, the chosen method and its successors take turns until one settles the model.

A method that does not converge drops out. One that makes no progress for a while waits for another turn, which is
longer. The last one left keeps all the time, and so does any method when too little is left to share.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from saddlepoint.model.base.phrases import capitalised
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers.attempts import Attempt
from saddlepoint.solvers.choice import read_options
from saddlepoint.solvers.core.control import STOPPED
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.turns import Turn
from saddlepoint.solvers.recentring import solve_centred
from saddlepoint.solvers.scaling.problems import Scaling

_GROWTH = 4  # from one of a method's turns to its next
_TERMS = 20_000  # so many of the model's terms earn a method its patience once more
_TURNS_LEFT = 3  # the time limit must hold so many turns, or starting afresh would not pay
_UNSETTLED = "it did not settle on an answer that passes its check"
_STALLED = "it was making no progress"
_SHORT_OF_PROOF = (Status.LIMIT, Status.NOT_CONVERGED, Status.FEASIBLE)


def solve_with_fallbacks(problem: Problem, method: Method, scaling: Scaling, run: Run, job: Job) -> Attempt:
    """If no method converges, the first one's attempt stands."""
    successors = method.successors if job.method in (None, "auto") else ()
    waiting, tried = deque((each, each.patience) for each in (method, *successors)), list[Attempt]()
    program, why = scaling.problem.program, ""
    terms = sum(len(rows.value) for rows in (program.cost, program.rows, *(p.arguments for p in program.definitions)))

    def is_peer(other: Method) -> bool:
        """Impatience is no reason to settle for a weaker guarantee."""
        return other.guarantee in (Guarantee.EXACT, method.guarantee)

    while waiting:
        current, patience = entry = next((each for each in waiting if is_peer(each[0])), waiting[0])
        waiting.remove(entry)
        if tried:
            if current.obstacle(scaling.problem):
                continue
            run.explain(Step(f"From `{tried[-1].method.name}` on to `{current.name}`", f"{capitalised(why)}."))
        turn = Turn(patience * (1 + terms / _TERMS))
        has_time = run.control.seconds_left >= _TURNS_LEFT * turn.seconds
        has_rival = any(is_peer(other) and not other.obstacle(scaling.problem) for other, _ in waiting)
        run.turn = turn if has_time and has_rival else None
        tried.append(last := _solve_by(current, problem, scaling, run, job.options))
        run.turn = None
        if turn.is_over and last.status in _SHORT_OF_PROOF and not run.control.halted():
            waiting.append((current, _GROWTH * patience))
            why = _STALLED
        elif last.status is Status.NOT_CONVERGED:
            why = last.found.answer.note or _UNSETTLED
        else:
            break
    best = _best_of(tried)
    run.options = read_options(best.method, job.options)
    return best


def _solve_by(method: Method, problem: Problem, scaling: Scaling, run: Run, options: Mapping[str, str]) -> Attempt:
    run.options = read_options(method, options)
    return solve_centred(problem, method, scaling if run.options.are_unit_free else scaling.as_written(), run)


def _best_of(tried: list[Attempt]) -> Attempt:
    """The last attempt, unless it proved nothing and an interrupted one had got further."""
    last = tried[-1]
    if last.status not in (*STOPPED, *_SHORT_OF_PROOF):
        return last
    interrupted = [each for each in tried[:-1] if each.status is not Status.NOT_CONVERGED]
    plans = [each for each in (last, *interrupted) if each.found.has_plan]
    if last.status is Status.NOT_CONVERGED and not plans:
        return next(each for each in tried if each.status is Status.NOT_CONVERGED)
    if not interrupted:
        return last
    with_point = (each for each in (last, *interrupted) if each.found.answer.point is not None)
    best = min(plans, key=lambda each: each.found.answer.cost) if plans else next(with_point, last)
    bounds = [each.found.answer.bound for each in (last, *interrupted) if each.method.guarantee is Guarantee.EXACT]
    answer = best.found.answer
    status = Status.FEASIBLE if last.status is Status.NOT_CONVERGED else last.status
    answer = replace(answer, status=status, bound=min(max([answer.bound, *bounds]), answer.cost))
    return replace(best, found=replace(best.found, answer=answer))

"""The loop that the best-response family shares: take a round, record it, and see whether anything still moves."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, flat, payoffs
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import traced
from saddlepoint.solvers.games.acceleration import Acceleration

_RUNAWAY = 1e12  # natural units
ORDER = Option("order", "Who replies when.", "sequential", "choice", ("sequential", "simultaneous", "async"))
DAMPING = Option(
    "damping", "Share of each reply that is taken. Without it, the share adapts.", None, least=1e-3, most=1
)
_DAMPING = Step(
    "Shorter steps",
    "Full replies went round in circles, so players move only part of the way. The resting points are the same.",
    formula=r"x \leftarrow x + \alpha\, (B(x) - x)",
)
_EXTRAPOLATION = Step(
    "Extrapolation",
    "Replies were settling slowly, so each round starts from the mix of recent points whose steps cancel best.",
    formula=r"x \leftarrow \sum_k \gamma_k B(x^k), \quad \min_\gamma \| \sum_k \gamma_k (B(x^k) - x^k) \|",
)


class Play(ABC):
    """A state is a whole point of the model, followed by whatever else the method moves."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run

    @abstractmethod
    def round(self, number: int, state: Floats) -> tuple[Floats, bool]:
        """The next state, and whether everyone replied: only then can it show that nobody moves."""

    @abstractmethod
    def tidy(self, state: Floats) -> Floats:
        """A mix of states, within its bounds and completed."""

    @abstractmethod
    def settled(self, state: Floats, residual: float, pace: Acceleration) -> Answer | None: ...

    def metric(self) -> Floats:
        """The weight of each entry of a state in the length of a step."""
        return self.problem.decision.astype(np.float64)

    def details(self, state: Floats, residual: float | None) -> Iteration:
        point = state[: self.problem.program.width]
        entry = traced(self.problem, len(self.run.trace), point, residual)
        return replace(entry, payoffs=flat(payoffs(self.problem, point), MOST_TRACED))

    def payoffs(self, state: Floats) -> Floats:
        """Without their constants, beside which any change would look small."""
        payoffs = (objective.rows.varying().at(state) for objective in self.problem.objectives)
        return np.concatenate([np.zeros(0), *payoffs])


def change(before: Floats, after: Floats) -> float:
    return float(np.nan_to_num(np.abs(after - before) / size_of(after), nan=0.0).max(initial=0))


def played(play: Play, state: Floats, pace: Acceleration) -> Answer:
    run = play.run
    run.record(details=play.details(state, None))
    for number in run.rounds:
        run.control.check()
        reply, is_full = play.round(number, state)
        residual = max(change(state, reply), change(play.payoffs(state), play.payoffs(reply)))
        if not np.abs(reply[np.flatnonzero(play.problem.decision)]).max() < _RUNAWAY:
            raise Halted(Status.NOT_CONVERGED, "the replies grow without limit")
        run.record(details=play.details(reply, residual))
        run.offer(Answer(Status.NOT_CONVERGED, reply))
        if is_full and (answer := play.settled(reply, residual, pace)):
            return answer
        pace.measure_by(play.metric())
        state, reply = (np.nan_to_num(part, posinf=0, neginf=0) for part in (state, reply))
        state = play.tidy(pace.next(state, reply) if is_full else state + pace.share * (reply - state))
        if trouble := pace.trouble():
            raise Halted(Status.NOT_CONVERGED, trouble)
        run.explain(*[_DAMPING] * pace.is_shortened, *[_EXTRAPOLATION] * pace.extrapolated)
    raise Halted(Status.NOT_CONVERGED, f"players were still moving after {len(run.rounds)} rounds")

"""The fixed-point iteration that best response, proximal methods, pricing and diagonalization share.

    x <- x + α (T(x) - x)

T is one round of best responses, and `Acceleration` chooses the damping α or extrapolates. A small
residual only makes a candidate: each map confirms the equilibrium itself.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, flatten_tables, payoffs
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.games.acceleration import DIVERGES, Acceleration

_DIVERGED = 1e12  # natural units
ORDER = Option("order", "Who replies when.", "sequential", "choice", ("sequential", "simultaneous", "async"))
DAMPING = Option(
    "damping",
    "Share of each reply that is taken. Without it, the share adapts.",
    None,
    least=1e-3,
    most=1,
)
_DAMPING = Step(
    "Shorter steps",
    "Full replies went round in circles, so players move only part of the way. The resting points are the same.",
    formula=r"x \leftarrow x + \alpha\, (B(x) - x)",
)
_ANDERSON = Step(
    "Extrapolation",
    "Replies were settling slowly, so each round starts from the mix of recent points whose steps cancel best.",
    formula=r"x \leftarrow \sum_k \gamma_k B(x^k), \quad \min_\gamma \| \sum_k \gamma_k (B(x^k) - x^k) \|",
)


class FixedPointMap(ABC):
    """T. A state is a point of the model, followed by whatever else the method iterates on."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run

    @abstractmethod
    def apply(self, number: int, state: Floats) -> tuple[Floats, bool]:
        """T(state), and whether every player responded: only then can it show a fixed point."""

    @abstractmethod
    def project(self, state: Floats) -> Floats:
        """A combination of states, within its bounds and with its definitions evaluated."""

    @abstractmethod
    def confirm(self, state: Floats, residual: float, acceleration: Acceleration) -> Answer | None:
        """The equilibrium at this state, or None to go on."""

    def metric(self) -> Floats:
        """The weight of each entry of a state in the length of a step."""
        return self.problem.decision.astype(np.float64)

    def details(self, state: Floats, residual: float | None) -> Iteration:
        point = state[: self.problem.program.width]
        entry = trace_entry(self.problem, len(self.run.trace), point, residual)
        return replace(entry, payoffs=flatten_tables(payoffs(self.problem, point), MOST_TRACED))

    def payoffs(self, state: Floats) -> Floats:
        """Without their constants, beside which any change would look small."""
        values = (objective.rows.varying().at(state) for objective in self.problem.objectives)
        return np.concatenate([np.zeros(0), *values])


def relative_change(before: Floats, after: Floats) -> float:
    return float(np.nan_to_num(np.abs(after - before) / size_of(after), nan=0.0).max(initial=0))


def find_fixed_point(mapping: FixedPointMap, state: Floats, acceleration: Acceleration) -> Answer:
    run, decisions = mapping.run, np.flatnonzero(mapping.problem.decision)
    run.record(details=mapping.details(state, None))
    for number in run.rounds:
        run.control.check()
        image, is_full = mapping.apply(number, state)
        payoff_change = relative_change(mapping.payoffs(state), mapping.payoffs(image))
        residual = max(relative_change(state, image), payoff_change)
        if not np.abs(image[decisions]).max() < _DIVERGED:
            raise Halted(Status.NOT_CONVERGED, DIVERGES)
        run.record(details=mapping.details(image, residual))
        run.offer_incumbent(Answer(Status.NOT_CONVERGED, image))
        if is_full and (answer := mapping.confirm(image, residual, acceleration)):
            return answer

        acceleration.set_metric(mapping.metric())
        state, image = (np.nan_to_num(part, posinf=0, neginf=0) for part in (state, image))
        if is_full:
            state = mapping.project(acceleration.advance(state, image))
        else:
            state = mapping.project(state + acceleration.damping * (image - state))
        if failure := acceleration.failure():
            raise Halted(Status.NOT_CONVERGED, failure)
        run.explain(*[_DAMPING] * acceleration.is_damped)
        run.explain(*[_ANDERSON] * acceleration.has_extrapolated)
    raise Halted(Status.NOT_CONVERGED, f"players were still moving after {len(run.rounds)} rounds")

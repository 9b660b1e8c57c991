"""One solve in progress: its options, its clock, its trace and the best answer so far."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Iteration, Result, Status, Step
from saddlepoint.model.runs.job import Progress
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.naming import distribution
from saddlepoint.solvers.core.options import Options
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.scaling.problems import Scaling
from saddlepoint.solvers.scaling.restoring import restored_round, restored_worst_distribution

_SENDING_SHARE = 0.05  # of the time that may go to sending out answers
_SENDING_START = 0.1  # seconds of that which are granted at once

Describe = Callable[[Answer, "Run"], Result | None]  # None for an answer that fails its check


class Run:
    """Methods see `problem`, which is in natural units. The trace and all that is sent out are in the model's own."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        report: Callable[[Progress], None],
        stop: Callable[[], bool],
        started: float,
        sends_answers: bool = False,
    ) -> None:
        self.options, self._sends_answers = options, sends_answers
        self.steps: list[Step] = []
        self.trace: list[Iteration] = []
        self._report, self._stop, self._started = report, stop, started
        self._limit = options.number("time_limit", np.inf)
        self.control = SolveControl(
            self._halted, options.number("tolerance"), options.whole("seed"), deadline=started + self._limit
        )
        self._phase = "Solving"
        self._sending_seconds = 0.0
        self.begin(Scaling.none(problem))
        self.centring = self.scaling  # from the model as written to `scaling.original`, which the check sees

    def begin(self, scaling: Scaling, describe: Describe | None = None) -> None:
        """Starts an attempt in those units."""
        self.scaling, self.problem = scaling, scaling.problem
        self.best: Answer | None = None
        self.bound = -np.inf
        self._describe, self._has_news = describe if self._sends_answers else None, False

    @property
    def is_scaled(self) -> bool:
        return not (self.scaling.is_identity and self.centring.is_identity)

    @property
    def written(self) -> Problem:
        """The model as written, with the sizes of its columns where they are known."""
        centred, written = self.scaling.original, self.centring.original
        if self.centring.is_identity:
            return centred
        return replace(written, program=replace(written.program, sizes=centred.program.sizes))

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def rounds(self) -> range:
        return range(1, self.options.whole("iterations") + 1)

    def _halted(self) -> Status | None:
        return Status.CANCELLED if self._stop() else Status.LIMIT if self.seconds >= self._limit else None

    def aside(self, problem: Problem) -> "Run":
        """A run for a side question: it shares the clock and Stop, and keeps its trace and answers to itself."""
        run = Run(problem, self.options, lambda _: None, self._stop, self._started)
        run.control = self.control
        return run

    def unstoppable(self) -> "Run":
        """For winding up after a Stop or a limit. If that takes long, the supervisor ends it."""
        run = self.aside(self.problem)
        run.control = self.control.unstoppable() if self.control.halted() else self.control
        return run

    def solve(self, program: Program, control: SolveControl | None = None) -> Solution:
        """An inner problem: optimal, infeasible or unbounded. Anything else ends the method."""
        return require_conclusive(solve_program(program, control or self.control))

    def phase(self, text: str) -> None:
        self.control.check()
        self.announce(text)

    def announce(self, text: str, is_finishing: bool = False) -> None:
        self.send_news()
        if text != self._phase:
            self._phase = text
            self._report(Progress(text, is_finishing=is_finishing))

    def explain(self, *steps: Step) -> None:
        self.steps += [step for step in steps if step.title not in {known.title for known in self.steps}]

    def record(
        self,
        lower: float = -np.inf,
        upper: float = np.inf,
        details: Iteration | None = None,
        worst_distribution: WorstCaseDistribution | None = None,
        proved: bool = True,
    ) -> None:
        """Adds a round to the trace. The bounds are on the cost, and are turned round for a maximum."""
        if proved:  # the bounds of an approximating model are worth watching, but say nothing of this one
            self.prove(min(lower, upper))
        ends = (min(lower, upper), upper) if self.problem.sign > 0 else (-upper, -min(lower, upper))
        low, high = (float(end) + 0.0 if np.isfinite(end) and self.problem.objective else None for end in ends)
        entry = replace(details or Iteration(len(self.trace) + 1, 0), seconds=self.seconds, lower=low, upper=high)
        self.trace.append(restored_round(self.centring, restored_round(self.scaling, entry)))
        worst_distribution = worst_distribution and restored_worst_distribution(
            self.centring, restored_worst_distribution(self.scaling, worst_distribution)
        )
        shown = distribution(self.written, worst_distribution) if worst_distribution else None
        self._report(Progress(self._phase, iteration=self.trace[-1], distribution=shown))

    def prove(self, bound: float) -> None:
        """Keeps a bound on the cost for a Stop or a limit. It goes out with the next news."""
        if bound > self.bound and self.problem.objective:
            self.bound, self._has_news = bound, True

    def offer(self, answer: Answer) -> None:
        """Keeps the answer for a Stop or a limit, and sends it out in case the process must be killed."""
        self.best = replace(answer, point=None if answer.point is None else answer.point[: self.problem.program.width])
        self._has_news = True
        self.send_news()

    def known(self, status: Status, note: str = "") -> Answer:
        """The best plan and the best bound so far."""
        best = self.best or Answer(status)
        return replace(best, status=status, bound=min(max(best.bound, self.bound), best.cost), note=note)

    def send_news(self) -> None:
        """Sends what is known, if it has changed and sending has not taken more than its share of the time."""
        began = self.seconds
        if self._describe and self._has_news and self._sending_seconds <= _SENDING_START + _SENDING_SHARE * began:
            self._has_news = False
            if result := self._describe(self.known(Status.CANCELLED), self):
                self._report(Progress(self._phase, best=result))
            self._sending_seconds += self.seconds - began

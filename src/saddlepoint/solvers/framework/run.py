"""One solve in progress: its options, its clock, its trace, its incumbent and its best bound."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Iteration, Result, Status, Step
from saddlepoint.model.runs.job import Progress
from saddlepoint.solvers.backends.chosen import chosen_backend
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.naming import distribution
from saddlepoint.solvers.core.options import Options
from saddlepoint.solvers.core.solver_names import AUTO
from saddlepoint.solvers.core.workers import Threads, Workers
from saddlepoint.solvers.dispatch.dispatch import require_conclusive, solve_program
from saddlepoint.solvers.framework.turns import Turn
from saddlepoint.solvers.scaling.problems import Scaling
from saddlepoint.solvers.scaling.restoring import restore_iteration, restore_worst_distribution

_SENDING_SHARE = 0.05  # of the time that may go to sending out answers
_SENDING_START = 0.1  # seconds of that which are granted at once

Describe = Callable[[Answer, "Run"], Result | None]  # None for an answer that fails its check


class Run:
    """Methods see `problem` in natural units. The trace and all reports are in the model's own."""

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
        tolerance, seed = options.number("tolerance"), options.integer("seed")
        solver = options.word("solver", AUTO)
        self._chosen = chosen_backend(solver)  # refuses one that is not installed
        self.control = SolveControl(
            self._halted, tolerance, seed, deadline=started + self._limit, announce=self.announce, solver=solver
        )
        self.start_workers: Callable[[], Workers] = Threads
        self.turn: Turn | None = None  # while another method waits
        self._phase = "Solving"
        self._sending_seconds = 0.0
        self.begin(Scaling.none(problem))
        # From the model as written to `scaling.original`, which the check sees.
        self.centring = self.scaling

    def begin(self, scaling: Scaling, describe: Describe | None = None) -> None:
        """Starts an attempt in those units."""
        self.scaling, self.problem = scaling, scaling.problem
        self.incumbent: Answer | None = None
        self.bound = -np.inf
        self._describe, self._is_unsent = describe if self._sends_answers else None, False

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
    def explanation(self) -> tuple[Step, ...]:
        return (*self.steps, self.control.log.step(self._chosen.name)) if self._chosen else tuple(self.steps)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def must_yield(self) -> bool:
        return self.turn is not None and self.turn.is_over

    @property
    def rounds(self) -> range:
        return range(1, self.options.integer("iterations") + 1)

    def _halted(self) -> Status | None:
        if self._stop():
            return Status.CANCELLED
        return Status.LIMIT if self.seconds >= self._limit else None

    def subrun(self, problem: Problem) -> "Run":
        """A run for an auxiliary problem, with the same clock and Stop but its own trace."""
        run = Run(problem, self.options, lambda _: None, self._stop, self._started)
        run.control = self.control
        return run

    def unstoppable(self) -> "Run":
        """For winding up after a Stop or a limit. If that takes long, the supervisor ends it."""
        run = self.subrun(self.problem)
        run.control = self.control.unstoppable() if self.control.halted() else self.control
        return run

    def solve(self, program: Program, control: SolveControl | None = None) -> Solution:
        """An inner problem: optimal, infeasible or unbounded. Anything else ends the method."""
        return require_conclusive(solve_program(program, control or self.control))

    def phase(self, text: str) -> None:
        self.control.check()
        self.announce(text)

    def announce(self, text: str, is_finishing: bool = False) -> None:
        self.send_incumbent()
        if text != self._phase:
            self._phase = text
            self._report(Progress(text, is_finishing=is_finishing))

    def explain(self, *steps: Step) -> None:
        """Adds steps to Explain. One whose title is there already is left out."""
        titles = {step.title for step in self.steps}
        self.steps += [step for step in steps if step.title not in titles]

    def record(
        self,
        lower: float = -np.inf,
        upper: float = np.inf,
        details: Iteration | None = None,
        worst_distribution: WorstCaseDistribution | None = None,
        proved: bool = True,
    ) -> None:
        """Adds an iteration to the trace. The bounds are on the cost, and negated for a maximum.

        Those of an approximating model are not `proved`: they are shown, but not kept.
        """
        lower = min(lower, upper)
        if proved:
            self.update_bound(lower)
        ends = (lower, upper) if self.problem.sign > 0 else (-upper, -lower)
        has_objective = self.problem.objective is not None
        low, high = (float(end) + 0.0 if has_objective and np.isfinite(end) else None for end in ends)
        entry = details or Iteration(len(self.trace) + 1, 0)
        entry = replace(entry, seconds=self.seconds, lower=low, upper=high)
        self.trace.append(restore_iteration(self.centring, restore_iteration(self.scaling, entry)))
        if self.turn:
            self.turn.note(self.trace[-1])
        shown = None
        if worst_distribution:
            unscaled = restore_worst_distribution(self.scaling, worst_distribution)
            shown = distribution(self.written, restore_worst_distribution(self.centring, unscaled))
        self._report(Progress(self._phase, iteration=self.trace[-1], distribution=shown))

    def update_bound(self, bound: float) -> None:
        """Keeps a lower bound on the cost for a Stop or a limit. The next report has it."""
        if bound > self.bound and self.problem.objective:
            self.bound, self._is_unsent = bound, True

    def offer_incumbent(self, answer: Answer) -> None:
        """Makes the answer the incumbent, and sends it out in case the process must be killed."""
        point = None if answer.point is None else answer.point[: self.problem.program.width]
        self.incumbent, self._is_unsent = replace(answer, point=point), True
        self.send_incumbent()

    def best_known(self, status: Status, note: str = "") -> Answer:
        """The incumbent with the best bound."""
        incumbent = self.incumbent or Answer(status)
        bound = min(max(incumbent.bound, self.bound), incumbent.cost)
        return replace(incumbent, status=status, bound=bound, note=note)

    def send_incumbent(self) -> None:
        """Sends the incumbent and the bound, if they changed and sending is within its budget."""
        began = self.seconds
        is_in_budget = self._sending_seconds <= _SENDING_START + _SENDING_SHARE * began
        if self._describe and self._is_unsent and is_in_budget:
            self._is_unsent = False
            if result := self._describe(self.best_known(Status.CANCELLED), self):
                self._report(Progress(self._phase, best=result))
            self._sending_seconds += self.seconds - began

"""`diagonalize`: leaders reply to one another, each by solving its own bilevel program globally."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.bilevel import epec, shape
from saddlepoint.solvers.bilevel.hierarchy import hierarchy_of
from saddlepoint.solvers.bilevel.leaders import is_equilibrium, lead, leaders_of, replied
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.acceleration import Acceleration
from saddlepoint.solvers.games.iteration import DAMPING, ORDER, Play, played
from saddlepoint.solvers.games.shape import member_line, start_of
from saddlepoint.solvers.rewrites.kkt.joint import KKT

_TURNS = Step(
    "Leaders reply in turn",
    "Each leader solves its own problem globally, with the followers replying and the other leaders held. A point at "
    "which none of them moves is an equilibrium. There need not be one.",
    formula=r"x_i \leftarrow \arg\min_{x_i, y} \{ F_i(x_i, x_{-i}, y) : y \in S(x_i, x_{-i}) \}",
)


class _Leaders(Play):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._leaders, self._last = leaders_of(problem), Answer(Status.NOT_CONVERGED)

    def round(self, number: int, state: Floats) -> tuple[Floats, bool]:
        point, at_once = state, self.run.options.word("order") == "simultaneous"
        for member in range(self._leaders.count):
            self.run.phase(f"Round {number}: leaders reply")
            point = np.where(self._leaders.member == member, self._reply(member, state if at_once else point), point)
        self._last = replied(self.problem, point, self.run) or Answer(Status.NOT_CONVERGED, point)
        assert self._last.point is not None
        return self._last.point, True

    def _reply(self, member: int, point: Floats) -> Floats:
        """A leader who is indifferent, or whom the others leave no room, stays put."""
        best = require_conclusive(lead(self.problem, self.run.control, member, point))
        if best.status is Status.UNBOUNDED:
            name = member_line(self.problem, self._leaders, np.arange(self._leaders.count) == member)
            raise Halted(Status.NOT_CONVERGED, f"{name} can improve without limit; give its decisions bounds")
        staying = require_conclusive(lead(self.problem, self.run.control, member, point, stays=True))
        if best.point is None:
            return point
        hierarchy = hierarchy_of(self.problem)
        found = hierarchy.answer(best).point
        assert found is not None
        if staying.point is None:
            return found
        cost = self._leaders.costs[[member]]
        before, after = cost.terms_at(hierarchy.answer(staying).point), cost.terms_at(found)  # type: ignore[arg-type]
        return point if (before - after).sum() <= EXACT * np.abs(before[before != after]).sum() else found

    def tidy(self, state: Floats) -> Floats:
        program = self.problem.program
        state = state.clip(program.lower, program.upper)
        found = None if np.array_equal(state, self._last.point) else replied(self.problem, state, self.run)  # type: ignore[arg-type]
        return state if found is None or found.point is None else found.point

    def metric(self) -> Floats:
        return self._leaders.own.astype(np.float64)

    def settled(self, state: Floats, residual: float, pace: Acceleration) -> Answer | None:
        if residual > self.run.control.tolerance:
            return None
        if self._last.status is not Status.EQUILIBRIUM:
            raise Halted(Status.NOT_CONVERGED, "the followers have no best reply to any choice that was tried")
        if is_equilibrium(self.problem, self._last, self.run):
            return self._last
        raise Halted(
            Status.NOT_CONVERGED, "the leaders stand still, but want different replies from indifferent followers"
        )


def _solve(problem: Problem, run: Run) -> Answer:
    run.explain(replace(KKT, before=problem.program.size, after=hierarchy_of(problem).program.size), _TURNS)
    play, damping = _Leaders(problem, run), run.options.number("damping")
    share = 1.0 if problem.program.integer.any() else None if np.isnan(damping) else damping
    return played(play, play.tidy(start_of(problem)), Acceleration(share, eager=True, least_share=0.5))


METHOD = Method(
    *("diagonalize", "Leaders reply in turn", Guarantee.EXACT, (*shape.EPEC, needs.one_objective), _solve),
    (replace(ORDER, choices=("sequential", "simultaneous")), DAMPING),
    successors=(epec.STATIONARY,),
)

"""`diagonalize`: Gauss-Seidel or Jacobi diagonalization of an EPEC.

    x_i <- argmin over x_i, y of F_i(x_i, x_-i, y)   s.t.   y in S(x_i, x_-i)

Each leader's MPEC is solved globally, and a fixed point is verified as an equilibrium. The
iteration need not converge, and a pure equilibrium need not exist.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.solvers.bilevel import epec
from saddlepoint.solvers.bilevel.applicability import EPEC
from saddlepoint.solvers.bilevel.leaders import (
    is_epec_equilibrium,
    leaders_of,
    respond_to_leaders,
    solve_leader_mpec,
)
from saddlepoint.solvers.bilevel.single_level import single_level_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.dispatch import require_conclusive
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.acceleration import Acceleration
from saddlepoint.solvers.games.fixed_point import DAMPING, ORDER, FixedPointMap, find_fixed_point
from saddlepoint.solvers.games.players import name_player, start_point
from saddlepoint.solvers.rewrites.kkt.joint import KKT

_LEAST_DAMPING = 0.5
_DIAGONALIZATION = Step(
    "Leaders reply in turn",
    "Each leader solves its own problem globally, with the followers replying and the other "
    "leaders held. A point at which none of them moves is an equilibrium. There need not be one.",
    formula=r"x_i \leftarrow \arg\min_{x_i, y} \{ F_i(x_i, x_{-i}, y) : y \in S(x_i, x_{-i}) \}",
)


class _Diagonalization(FixedPointMap):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._leaders, self._last = leaders_of(problem), Answer(Status.NOT_CONVERGED)

    def apply(self, number: int, state: Floats) -> tuple[Floats, bool]:
        point, is_jacobi = state, self.run.options.word("order") == "simultaneous"
        for leader in range(self._leaders.count):
            self.run.phase(f"Round {number}: leaders reply")
            response = self._respond(leader, state if is_jacobi else point)
            point = np.where(self._leaders.player == leader, response, point)
        found = respond_to_leaders(self.problem, point, self.run)
        self._last = found or Answer(Status.NOT_CONVERGED, point)
        assert self._last.point is not None
        return self._last.point, True

    def _respond(self, leader: int, point: Floats) -> Floats:
        """A leader who is indifferent, or whom the others leave no room, stays put."""
        problem, control = self.problem, self.run.control
        moving = require_conclusive(solve_leader_mpec(problem, control, leader, point))
        if moving.status is Status.UNBOUNDED:
            name = name_player(problem, self._leaders, np.arange(self._leaders.count) == leader)
            note = f"{name} can improve without limit; give its decisions bounds"
            raise Halted(Status.NOT_CONVERGED, note)
        staying = require_conclusive(solve_leader_mpec(problem, control, leader, point, stays=True))
        if moving.point is None:
            return point
        best = self._model_point(moving)
        if staying.point is None:
            return best
        cost = self._leaders.costs[[leader]]
        before, after = cost.terms_at(self._model_point(staying)), cost.terms_at(best)
        is_tie = (before - after).sum() <= EXACT * np.abs(before[before != after]).sum()
        return point if is_tie else best

    def _model_point(self, found: Solution) -> Floats:
        point = single_level_of(self.problem).answer(found).point
        assert point is not None
        return point

    def project(self, state: Floats) -> Floats:
        state = state.clip(self.problem.program.lower, self.problem.program.upper)
        if self._last.point is not None and np.array_equal(state, self._last.point):
            return state
        found = respond_to_leaders(self.problem, state, self.run)
        return state if found is None or found.point is None else found.point

    def metric(self) -> Floats:
        return self._leaders.own.astype(np.float64)

    def confirm(self, state: Floats, residual: float, acceleration: Acceleration) -> Answer | None:
        if residual > self.run.control.tolerance:
            return None
        if self._last.status is not Status.EQUILIBRIUM:
            note = "the followers have no best reply to any choice that was tried"
        elif is_epec_equilibrium(self.problem, self._last, self.run):
            return self._last
        else:
            note = "the leaders stand still, but want different replies from indifferent followers"
        raise Halted(Status.NOT_CONVERGED, note)


def _solve(problem: Problem, run: Run) -> Answer:
    kkt = replace(KKT, before=problem.program.size, after=single_level_of(problem).program.size)
    run.explain(kkt, _DIAGONALIZATION)
    mapping, given = _Diagonalization(problem, run), run.options.number("damping")
    damping = None if np.isnan(given) else given
    if problem.program.integer.any():
        damping = 1.0
    acceleration = Acceleration(damping, eager=True, least_damping=_LEAST_DAMPING)
    return find_fixed_point(mapping, mapping.project(start_point(problem)), acceleration)


METHOD = Method(
    "diagonalize",
    "Leaders reply in turn",
    Guarantee.EXACT,
    (*EPEC, needs.one_objective),
    _solve,
    (replace(ORDER, choices=("sequential", "simultaneous")), DAMPING),
    successors=(epec.STATIONARY,),
)

"""Plans for a two-stage model whose exact subproblem is slow: a decision rule proves a plan safe with no oracle.

The integers of the first stage are held at the master's values, so each rule is one LP. A constant rule comes as
soon as the user has had to wait, and an affine one before the oracle is given all the time that it needs.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.unknowns.what_if import fix_decisions
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.decision_rules import apply_decision_rule
from saddlepoint.solvers.robust.one_stage_methods import solve_by_rule

_WAIT = 2.0  # seconds without a plan, and the least that an oracle or a rule is given
_ORACLE_SHARE = 0.25  # of the time so far
_AFFINE_SECONDS = 60.0
_MOST_TRIES = 3  # of a constant rule, which may not suit the master's integers
_MOST_SLOPES = 100_000  # of an affine rule
_STEP = Step(
    "A safe plan first",
    "The exact worst case was slow to find, so a plan was also sought whose recourse follows a simple rule. It holds "
    "in every outcome, and stands until a better plan has been evaluated exactly.",
    formula=r"y(w) = y^0 + Y w",
)


class SafePlans:
    def __init__(self, run: Run, is_wanted: bool) -> None:
        """Without `is_wanted` there are no rules, and the oracle has no limit."""
        self._run, self._began = run, run.seconds
        problem = run.problem
        self._tries_left = _MOST_TRIES * is_wanted
        self._is_affine_small = problem.recourse.sum() * problem.unknown.sum() <= _MOST_SLOPES
        self._is_last_resort = not is_wanted

    @property
    def _seconds(self) -> float:
        return self._run.seconds - self._began

    @property
    def oracle_seconds(self) -> float:
        return np.inf if self._is_last_resort else max(_WAIT, _ORACLE_SHARE * self._seconds)

    def while_climbing(self, first_stage: Floats) -> Answer | None:
        if not self._tries_left or self._run.incumbent or self._seconds < _WAIT:
            return None
        self._tries_left -= 1
        return self._by_rule(first_stage, False, self._seconds)

    def before_proof(self, first_stage: Floats) -> Answer | None:
        """For when only the oracle can take the search further, and it has run out of time."""
        if constant := self.while_climbing(first_stage):
            return constant
        self._is_last_resort = True
        return self._by_rule(first_stage, True, _AFFINE_SECONDS) if self._is_affine_small else None

    def _by_rule(self, first_stage: Floats, is_affine: bool, seconds: float) -> Answer | None:
        run, problem = self._run, self._run.problem
        run.phase("Seeking a safe plan")
        held = fix_decisions(problem, problem.decision & problem.program.integer, first_stage[: problem.program.width])
        aside = run.subrun(held)
        aside.control = run.control.within(seconds)
        try:
            answer = solve_by_rule(apply_decision_rule(held, is_affine), held, aside, wants_bound=False)
        except (Halted, InputError):
            return None
        if answer.status is not Status.FEASIBLE or answer.point is None or not np.isfinite(answer.cost):
            return None
        run.explain(_STEP)
        return replace(answer, point=answer.point[: problem.program.width], bound=-np.inf)

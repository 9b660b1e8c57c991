"""Hands the check its tools, and lets its findings decide what an answer may claim."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.check import Tools, check, check_plain_point, cost_slack
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.distributions import check_distributions
from saddlepoint.solvers.check.outcome_games import check_members
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import nonlinear_solver, solve_program
from saddlepoint.solvers.dispatch.replies import solve_reply
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.robust.region import Region

SolveAgain = Callable[[Problem, SolveControl], tuple[Status, float]]

_LEAST_PATIENCE, _PATIENCE = 20.0, 5  # for a second opinion: seconds, and times the first solve
_SHORT_SEARCH = 2.0  # seconds
_CLAIMS = (Status.OPTIMAL, Status.EQUILIBRIUM, Status.FEASIBLE)
_UNCONFIRMED = {
    Status.INFEASIBLE: "it found no plan, but that there is none could not be confirmed",
    Status.UNBOUNDED: "it found no limit to the objective, but that there is none could not be confirmed",
    Status.BOUND: "its bound could not be confirmed",
}


@dataclass(frozen=True, eq=False)
class Verified:
    """An answer in the model's own units, with no more of a claim than its check bears out."""

    answer: Answer
    items: tuple[CheckItem, ...] = ()
    slack: float = 0.0  # what rounding may do to its cost

    @property
    def has_passed(self) -> bool:
        return bool(self.items) and all(item.passed for item in self.items)

    @property
    def has_failed(self) -> bool:
        return not all(item.passed for item in self.items)

    @property
    def has_plan(self) -> bool:
        return self.has_passed and self.answer.point is not None and self.answer.status not in _UNCONFIRMED


def _tools(run: Run, solve_again: SolveAgain) -> Tools:
    """What was found is checked even after a Stop. Only second opinions heed it; they and replies have a limit."""
    tolerance, natural = min(run.control.tolerance, ROUNDING), run.scaling.unapplied or run.scaling
    control = SolveControl(tolerance=tolerance)
    second = replace(run.control, tolerance=tolerance, is_second_opinion=True)
    patience = max(_LEAST_PATIENCE, _PATIENCE * run.seconds)

    def list_vertices(problem: Problem, most: int) -> Floats | None:
        is_own = problem is natural.original
        uncertainty_set = UncertaintySet(natural.problem if is_own else problem, partial(_try_solving, control))
        found = Region(uncertainty_set).vertices(most)
        return found if found is None or not is_own else found * natural.units.columns[problem.unknown]

    return Tools(
        solve=partial(_try_solving, control),
        search=lambda program: _try_solving(control.within(_SHORT_SEARCH), program),
        solve_near=lambda program, near: _try_solving(control.within(patience), program, near),
        solve_locally=lambda program, start: nonlinear_solver(program, control).solve(start).point,
        solve_otherwise=lambda program: _try_solving(second.within(patience), program),
        solve_again=lambda problem: solve_again(problem, second.within(patience)),
        list_vertices=list_vertices,
        is_linear=lambda program: lower_program(program.inlined(), Style("corners")).program.is_linear,
        tolerance=run.control.tolerance,
        seed=run.control.seed,
        row_units=natural.row_units,
        cost_unit=natural.cost_unit,
    )


def _try_solving(control: SolveControl, program: Program, near: Floats | None = None) -> Solution:
    try:
        return solve_program(program, control) if near is None else solve_reply(program, near, control)
    except Halted as halt:
        return Solution(halt.status)
    except InputError:
        return Solution(Status.NOT_CONVERGED)


def verify_quickly(answer: Answer, run: Run) -> Verified:
    """For an answer that goes out while its method is still at work."""
    tools = _tools(run, lambda *_: (Status.NOT_CONVERGED, -np.inf))
    return Verified(answer, check_plain_point(run.scaling.original, answer, tools))


def verify(answer: Answer, run: Run, solve_again: SolveAgain) -> Verified:
    """A failed check lowers the status, and a passed one lets an approximate point be called feasible."""
    problem, tools = run.scaling.original, _tools(run, solve_again)
    found = Verified(answer, check(problem, answer, tools))
    if found.has_plan:
        is_promoted = answer.status is Status.APPROXIMATE and not answer.is_estimate
        answer = replace(answer, status=Status.FEASIBLE) if is_promoted else answer
        return Verified(answer, found.items, cost_slack(problem, answer, tools))
    if found.has_passed:
        return found
    if answer.status in _UNCONFIRMED:
        return replace(
            found, answer=Answer(run.control.halted() or Status.NOT_CONVERGED, note=_UNCONFIRMED[answer.status])
        )
    if answer.status in _CLAIMS:
        return replace(found, answer=replace(answer, status=Status.NOT_CONVERGED, bound=-np.inf, note=""))
    return found


def check_over_outcomes(problem: Problem, outcomes: Outcomes, answer: Answer, run: Run) -> list[CheckItem]:
    """Of leaders or players under `random` unknowns. The run is that of their extensive form, whose rows are others."""
    assert answer.point is not None and answer.cases is not None
    tools = replace(_tools(run, lambda *_: (Status.NOT_CONVERGED, -np.inf)), row_units=np.zeros(0))
    audit = Audit(problem, answer.point, tools)
    return [*check_distributions(audit, answer), *check_members(audit, outcomes, answer.cases)]

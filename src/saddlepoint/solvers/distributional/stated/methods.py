"""The methods for stated families: one conic program, with the recourse by its pieces or by lifted rules."""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend
from saddlepoint.solvers.distributional.applicability import plain_measures
from saddlepoint.solvers.distributional.stated.answering import answer_at
from saddlepoint.solvers.distributional.stated.branching import branch_on_cones
from saddlepoint.solvers.distributional.stated.formulation import Formulation, formulate
from saddlepoint.solvers.distributional.stated.stages import stages_of, with_stand_in
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import no_tie_break, search

_BRANCHING = Step(
    "Branch on the whole numbers",
    "The cone program is solved with fractions allowed, and split at a fraction until no part can beat the best plan.",
)


def _stated(problem: Problem) -> str | None:
    if not problem.has_stated_family:
        return "it is for `ambiguity` lines or an `event`, and the model has none"
    return needs.one_decision_maker(problem)


def _linear_stages(problem: Problem) -> str | None:
    if (problem.unknown & problem.program.integer).any():
        return "it needs a convex support; remove `integer` or `binary` from the `random`, which is safe"
    if problem.objective and problem.objective.criterion != "worst":
        return f"it cannot take `{problem.objective.criterion}` in {needs.cost_line(problem)}; use `expect` or `cvar`"
    stages = stages_of(problem)
    for line in (line for line in stages.lines if len(line.prob_terms.value)):
        mend = "write `prob(…) >= 0.95` of relations that must all hold, or use `cvar`"
        return f"it cannot take this use of `prob` in {needs.at(line.span)}; {mend}"
    for part in stages.late.definitions:
        mend = "keep to sums and to `max`, `min` and `abs` that can only hurt, or use `scenarios`"
        return f"it cannot take {needs.function_line(part)} of unknowns or recourse; {mend}"
    return None


def _solve(problem: Problem, run: Run, lists_pieces: bool) -> Answer:
    form = formulate(problem, run, lists_pieces)
    lowered = lower_for_backend(form.program, run.control)
    program, is_convex, found = lowered.program, lowered.obstacles is None, None
    if is_convex and program.cones and program.integer.any() and not program.indicators:
        run.phase("Searching")
        found = branch_on_cones(program, run)
        run.explain(*(*lowered.steps, _BRANCHING) * bool(found))
    solution = lowered.back(found or search(run, lowered, is_convex, is_bound=form.is_exact, offers=False))
    guarantee = Guarantee.EXACT if form.is_exact else Guarantee.CONSERVATIVE
    if solution.status is Status.INFEASIBLE:
        return _without_plan(form, run)
    if solution.point is None or solution.status is Status.UNBOUNDED:
        return Answer(solution.status, note=solution.note, guarantee=guarantee)
    run.announce("Finding the worst distribution", is_finishing=True)
    answer = answer_at(form, solution, run.unstoppable())
    if answer.point is None:
        return answer
    is_exact = form.is_exact and answer.status is Status.OPTIMAL
    status = Status.FEASIBLE if solution.status is Status.OPTIMAL and not is_exact else solution.status
    bound = min(solution.bound, solution.cost) if is_exact else -np.inf
    guarantee, note = guarantee if is_exact else Guarantee.CONSERVATIVE, form.caution or answer.note
    return replace(answer, status=status, cost=solution.cost, bound=bound, guarantee=guarantee, note=note)


def _without_plan(form: Formulation, run: Run) -> Answer:
    """The rules may clash, or the objective's worst mean may be infinite for every plan."""
    program, goal = form.program, run.problem.objective
    rules_alone = program.keeping(~np.isin(np.arange(len(program.rows)), form.cost_rows))
    if goal and run.solve(replace(rules_alone, cost=Rows.of_numbers([0.0]))).point is not None:
        mend = "give the unknowns a range, or limit their spread by an `ambiguity` line"
        verdict = "has no limit" if form.is_exact else "could not be limited"
        raise fault(f"the worst case of `{goal.name}` {verdict} for any plan; {mend}.", goal.span)
    if form.is_exact:
        return Answer(Status.INFEASIBLE)
    return Answer(Status.NOT_CONVERGED, note=f"it found no plan, but there may be one, since {form.caution}")


def _method(name: str, title: str, lists_pieces: bool) -> Method:
    return Method(
        name,
        title,
        Guarantee.EXACT if lists_pieces else Guarantee.CONSERVATIVE,
        (_stated, no_tie_break, lambda problem: plain_measures(with_stand_in(problem)), _linear_stages),
        partial(_solve, lists_pieces=lists_pieces),
        form=lambda problem, run: formulate(problem, run, lists_pieces).program,
    )


METHODS = (
    _method("lifted", "Lifted moments, by duality", lists_pieces=True),
    _method("lifted-rule", "Lifted linear decision rules", lists_pieces=False),
)

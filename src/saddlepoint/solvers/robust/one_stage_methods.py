"""`counterpart`, `cutting-plane`, `affine` and `static`: the methods that solve one stage."""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import following
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import counterpart, cutting_plane, pareto
from saddlepoint.solvers.robust.decision_rules import Ruled, ruled
from saddlepoint.solvers.robust.infeasibility import defeated, equality_hint
from saddlepoint.solvers.robust.one_stage import Engine, OneStage, as_written, at_its_worst, counted, with_tie_break

_PARETO = Option("pareto", "Among the robust optima, take one that no plan betters in every outcome.", False, "flag")


def explored(problem: Problem, run: Run) -> UncertaintySet:
    run.phase("Studying the set of unknowns")
    uncertainty_set = UncertaintySet(problem, run.solve)
    uncertainty_set.require_bounded()
    return uncertainty_set


def _exactly(engine: Engine, problem: Problem, run: Run) -> Answer:
    uncertainty_set = explored(problem, run)
    stage = counted(as_written(problem), uncertainty_set)
    wants_pareto = bool(run.options.number("pareto", 0))
    if wants_pareto and (counterpart.pieces(stage).owner == len(stage.program.rows)).sum() != 1:
        raise fault(f"`pareto` needs {needs.cost_line(problem)} to be linear in the unknowns; remove the option.")
    answer = engine(stage, uncertainty_set, run)
    if answer.status is Status.INFEASIBLE:
        return _why(answer, stage, uncertainty_set, run)
    answer = with_tie_break(answer, stage, engine, uncertainty_set, run)
    answer = pareto.efficient(answer, stage, uncertainty_set, run) if wants_pareto else answer
    return at_its_worst(replace(answer, note=answer.note or equality_hint(problem)), stage, uncertainty_set, run)


def _why(answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    if answer.defeating is None:
        costless = OneStage(replace(stage.program, cost=Rows.of_numbers([0.0])), stage.unknowns)
        try:
            answer = replace(
                answer, defeating=cutting_plane.solve(costless, uncertainty_set, run.aside(run.problem)).defeating
            )
        except Halted:
            return answer
    return answer if answer.defeating is None else defeated(run.problem, answer.defeating, run)


def _by_rule(form: Ruled, problem: Problem, run: Run) -> Answer:
    uncertainty_set = explored(problem, run)
    stage = counted(form.stage, uncertainty_set)
    run.explain(*form.steps)
    is_dual = not (counterpart.obstacle(problem, stage) or counterpart.pieces(stage).too_many.any())
    engine: Engine = partial(counterpart.solve if is_dual else cutting_plane.solve, is_bound=False)
    answer = with_tie_break(engine(stage, uncertainty_set, run), stage, engine, uncertainty_set, run)
    if answer.status is Status.INFEASIBLE:
        return Answer(Status.NOT_CONVERGED, note="no plan works under so simple a rule, though a freer one might")
    if answer.point is None:
        return Answer(answer.status, note=answer.note)
    status = Status.FEASIBLE if answer.status is Status.OPTIMAL else answer.status
    found = Answer(
        status, answer.point, rule=form.rule_at(answer.point), guarantee=Guarantee.CONSERVATIVE, note=answer.note
    )
    return _as_carried_out(found, uncertainty_set, run)


def _as_carried_out(answer: Answer, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The value of the rule itself, which a cautious treatment of corners would overstate."""
    assert answer.point is not None and answer.rule is not None
    problem, written = run.problem, as_written(run.problem)
    stage = counted(
        replace(written, program=following(written.program, problem.recourse, answer.rule)), uncertainty_set
    )
    point = np.zeros(stage.program.width)
    point[: problem.program.width] = answer.point[: problem.program.width]
    return at_its_worst(
        replace(answer, point=point, rule=answer.rule if problem.recourse.any() else None), stage, uncertainty_set, run
    )


def _solve_counterpart(problem: Problem, run: Run) -> Answer:
    if _few_pieces(problem):
        return _by_rule(ruled(problem, False), problem, run)
    return _exactly(counterpart.solve, problem, run)


def by_cutting_planes(problem: Problem, run: Run) -> Answer:
    return _exactly(cutting_plane.solve, problem, run)


def _form(is_affine: bool, problem: Problem, run: Run) -> Program:
    uncertainty_set, stage = explored(problem, run), ruled(problem, is_affine).stage
    if found := counterpart.obstacle(problem, stage):
        raise fault(f"there is no single program for this model, as {found}.")
    return exact.for_export(
        problem, counterpart.counterpart(counted(stage, uncertainty_set), uncertainty_set).program, run
    )


def _no_recourse(problem: Problem) -> str | None:
    later = problem.recourse
    return f"it is for one stage, and {needs.column_line(problem, later)} is recourse" if later.any() else None


def _has_recourse(problem: Problem) -> str | None:
    return None if problem.recourse.any() else "it is for recourse, and the model has none"


def _no_regret(problem: Problem) -> str | None:
    goal = next((goal for goal in (problem.objective, problem.tie_break) if goal and goal.criterion == "regret"), None)
    return f"it cannot take the `regret` in {needs.at(goal.span)}" if goal else None


def _dualizable(problem: Problem) -> str | None:
    return counterpart.obstacle(problem, as_written(problem))


def _few_pieces(problem: Problem) -> str | None:
    return "it would be conservative" if counterpart.pieces(as_written(problem)).too_many.any() else None


_FAMILY = (needs.robust, needs.plain_functions, _no_regret)
COUNTERPART = Method(
    "counterpart",
    "Robust counterpart",
    Guarantee.EXACT,
    (*_FAMILY, _no_recourse, _dualizable),
    _solve_counterpart,
    (_PARETO,),
    preferred=(_few_pieces,),
    form=partial(_form, False),
)
CUTTING_PLANE = Method("cutting-plane", "Cutting planes", Guarantee.EXACT, (*_FAMILY, _no_recourse), by_cutting_planes)


def _rule_method(name: str, title: str, is_affine: bool) -> Method:
    def solve(problem: Problem, run: Run) -> Answer:
        return _by_rule(ruled(problem, is_affine), problem, run)

    return Method(name, title, Guarantee.CONSERVATIVE, (*_FAMILY, _has_recourse), solve, form=partial(_form, is_affine))


RULES = (
    _rule_method("affine", "Linear decision rules", True),
    _rule_method("static", "Recourse fixed beforehand", False),
)

"""`counterpart`, `cutting-plane`, `affine` and `static`: the methods that solve a static model.

The first two are exact. The decision rules make a two-stage model static and hand it to one of
them, which gives a feasible policy and its true worst-case cost. A few scenarios give a bound.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.model.unknowns.shorthands import without_cost
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.worst_case import substitute_rule
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import exact
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.lowering import Style, lower_program
from saddlepoint.solvers.robust import counterpart, cutting_plane, pareto
from saddlepoint.solvers.robust.curved_counterparts import straighten
from saddlepoint.solvers.robust.decision_rules import RuleModel, apply_decision_rule
from saddlepoint.solvers.robust.infeasibility import equality_hint, explain_infeasibility
from saddlepoint.solvers.robust.one_stage import (
    Engine,
    OneStage,
    apply_criteria,
    evaluate_worst_case,
    one_stage_of,
    with_tie_break,
)
from saddlepoint.solvers.robust.rule_bounds import with_scenario_bound

_PARETO = Option("pareto", "Among the robust optima, take one that no plan betters in every outcome.", False, "flag")


def bounded_set(problem: Problem, run: Run) -> UncertaintySet:
    run.phase("Studying the set of unknowns")
    uncertainty_set = UncertaintySet(problem, run.solve)
    uncertainty_set.require_bounded()
    return uncertainty_set


def _solve_exactly(engine: Engine, problem: Problem, run: Run) -> Answer:
    uncertainty_set = bounded_set(problem, run)
    stage = apply_criteria(one_stage_of(problem), uncertainty_set)
    wants_pareto = bool(run.options.number("pareto", 0))
    if wants_pareto and (counterpart.pieces(stage).owner == len(stage.program.rows)).sum() != 1:
        where = needs.cost_line(problem)
        raise fault(f"`pareto` needs {where} to be linear in the unknowns; remove the option.")
    answer = engine(stage, uncertainty_set, run)
    if answer.status is Status.INFEASIBLE:
        return _explain_infeasible(answer, stage, uncertainty_set, run)
    answer = with_tie_break(answer, stage, engine, uncertainty_set, run)
    if wants_pareto:
        answer = pareto.make_efficient(answer, stage, uncertainty_set, run)
    answer = replace(answer, note=answer.note or equality_hint(problem))
    return evaluate_worst_case(answer, stage, uncertainty_set, run)


def _explain_infeasible(answer: Answer, stage: OneStage, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The counterpart names no scenarios, so cutting planes find them."""
    scenarios = answer.defeating
    if scenarios is None:
        costless = OneStage(without_cost(stage.program), stage.uncertain_columns)
        with suppress(Halted):
            found = cutting_plane.solve(costless, uncertainty_set, run.subrun(run.problem))
            scenarios = found.defeating
    return answer if scenarios is None else explain_infeasibility(run.problem, scenarios, run)


def solve_by_rule(form: RuleModel, problem: Problem, run: Run, wants_bound: bool = True) -> Answer:
    uncertainty_set = bounded_set(problem, run)
    stage = apply_criteria(form.stage, uncertainty_set)
    run.explain(*form.steps)
    needs_cuts = counterpart.straightened_obstacle(problem, stage) or counterpart.pieces(stage).too_many.any()
    solve = cutting_plane.solve if needs_cuts else counterpart.solve
    engine: Engine = partial(solve, is_bound=False)
    answer = engine(stage, uncertainty_set, run)
    answer = with_tie_break(answer, stage, engine, uncertainty_set, run)
    if answer.status is Status.INFEASIBLE:
        note = "no plan works under so simple a rule, though a freer one might"
        return Answer(Status.NOT_CONVERGED, note=note)
    if answer.point is None:
        return Answer(answer.status, note=answer.note)
    status = Status.FEASIBLE if answer.status is Status.OPTIMAL else answer.status
    found = Answer(status, answer.point, guarantee=Guarantee.CONSERVATIVE, note=answer.note)
    found = _evaluate_rule(found, form.rule_at(answer.point), uncertainty_set, run)
    return with_scenario_bound(found, uncertainty_set, run) if wants_bound else found


def _evaluate_rule(answer: Answer, rule: Rows, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    """The value of the rule itself, which a conservative treatment of kinks would overstate."""
    assert answer.point is not None
    problem, written = run.problem, one_stage_of(run.problem)
    program = substitute_rule(written.program, problem.recourse, rule)
    stage = apply_criteria(replace(written, program=program), uncertainty_set)
    point = np.zeros(stage.program.width)
    point[: problem.program.width] = answer.point[: problem.program.width]
    answer = replace(answer, point=point, rule=rule if problem.recourse.any() else None)
    return evaluate_worst_case(answer, stage, uncertainty_set, run)


def _solve_counterpart(problem: Problem, run: Run) -> Answer:
    if _few_pieces(problem):
        return solve_by_rule(apply_decision_rule(problem, False), problem, run)
    return _solve_exactly(counterpart.solve, problem, run)


def solve_by_cutting_planes(problem: Problem, run: Run) -> Answer:
    return _solve_exactly(cutting_plane.solve, problem, run)


def _form(is_affine: bool, problem: Problem, run: Run) -> Program:
    uncertainty_set = bounded_set(problem, run)
    stage = apply_decision_rule(problem, is_affine).stage
    if found := counterpart.straightened_obstacle(problem, stage):
        raise fault(f"there is no single program for this model, as {found}.")
    form = counterpart.straightened_counterpart(apply_criteria(stage, uncertainty_set), uncertainty_set)
    return exact.for_export(problem, form.program, run)


def _has_recourse(problem: Problem) -> str | None:
    return None if problem.recourse.any() else "it is for recourse, and the model has none"


def _no_regret(problem: Problem) -> str | None:
    for goal in (problem.objective, problem.tie_break):
        if goal and goal.criterion == "regret":
            return f"it cannot take the `regret` in {needs.at(goal.span)}"
    return None


def _dualizable(problem: Problem) -> str | None:
    return counterpart.straightened_obstacle(problem, one_stage_of(problem))


def _few_pieces(problem: Problem) -> str | None:
    too_many = counterpart.pieces(one_stage_of(problem)).too_many
    return "it would be conservative" if too_many.any() else None


def _no_searched_matrix(problem: Problem) -> str | None:
    """Inside a search, cuts at scenarios do better than cuts around a matrix."""
    stage = one_stage_of(problem)
    has_matrix = straighten(stage, shape_of(problem)).stage.program.cones
    if not has_matrix:
        return None
    is_searched = stage.certain.integer.any() or lower_program(stage.certain, Style()).obstacles
    return "it would search over a matrix" if is_searched else None


_FAMILY = (needs.robust, needs.plain_functions, _no_regret)
CUTTING_PLANE = Method(
    "cutting-plane", "Cutting planes", Guarantee.EXACT, (*_FAMILY, needs.no_recourse), solve_by_cutting_planes
)
COUNTERPART = Method(
    "counterpart",
    "Robust counterpart",
    Guarantee.EXACT,
    (*_FAMILY, needs.no_recourse, _dualizable),
    _solve_counterpart,
    (_PARETO,),
    preferred=(_few_pieces, _no_searched_matrix),
    form=partial(_form, False),
    successors=(CUTTING_PLANE,),
)


def _rule_method(name: str, title: str, is_affine: bool) -> Method:
    def solve(problem: Problem, run: Run) -> Answer:
        return solve_by_rule(apply_decision_rule(problem, is_affine), problem, run)

    required, form = (*_FAMILY, _has_recourse), partial(_form, is_affine)
    return Method(name, title, Guarantee.CONSERVATIVE, required, solve, form=form)


RULES = (
    _rule_method("affine", "Linear decision rules", True),
    _rule_method("static", "Recourse fixed beforehand", False),
)

"""An answer in columns and rows as a result in the model's own names."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_tables
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import (
    CheckItem,
    Criterion,
    Distribution,
    Equilibrium,
    Goal,
    LineCase,
    Mixture,
    Result,
    Rule,
    Scenarios,
    Status,
    Table,
)
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.structure import summary
from saddlepoint.model.distributions.ambiguity_sets import family_for
from saddlepoint.model.distributions.measures import MEASURES
from saddlepoint.model.games.strategies import mixtures
from saddlepoint.model.runs.wording import in_words
from saddlepoint.solvers.core.answer import Answer, whole_point
from saddlepoint.solvers.core.naming import distribution, flat, named, payoffs, players, tiers
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.scaling.restoring import restored_answer


def build_result(
    answer: Answer, run: Run, method: Method, check: tuple[CheckItem, ...] = (), slack: float = 0
) -> Result:
    """The answer is in the model's own units, from the run's origin. `slack` is what rounding may do to its cost."""
    problem, answer = run.written, restored_answer(run.centring, answer)
    result = Result(
        Status.FEASIBLE
        if answer.status is Status.OPTIMAL and not (problem.objective or problem.tie_break)
        else answer.status,
        "",
        title=problem.title,
        summary=summary(problem),
        method=method.name,
        guarantee=answer.guarantee or method.guarantee,
        goal=_goal(problem),
        bound=_objective(problem, answer.bound),
        trace=tuple(run.trace),
        check=check,
        steps=tuple(run.steps),
        findings=answer.findings,
        sensitivity=answer.sensitivity,
        curves=answer.curves,
        assurances=answer.assurances,
        efficiency=answer.efficiency,
        defeating=None if answer.defeating is None else Scenarios(tuple(problem.names("unknown")), answer.defeating),
    )
    if answer.point is not None and answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        result = _with_point(result, problem, answer, whole_point(problem, answer))
    elif answer.defeating is not None and answer.nominal is not None:
        result = replace(result, nominal=_unknowns(problem, answer.nominal))
    result = result.without_beaten_bounds(slack)
    return replace(result, message=in_words(result, answer.note), seconds=run.seconds)


def _objective(problem: Problem, cost: float) -> float | None:
    return float(cost * problem.sign) + 0.0 if problem.objective and np.isfinite(cost) else None


def _goal(problem: Problem) -> Goal | None:
    objective = problem.objective
    if objective is None:
        return None
    criterion: Criterion = objective.criterion if problem.unknown.any() else "plain"
    if problem.is_random:
        program, family = problem.program, family_for(problem, objective.name) or problem.families[0]
        kinds = {part.function for part in program.pruned_for(program.cost).definitions} & set(MEASURES)
        is_known = family.name in ("scenarios", "normal", "uniform")
        if kinds == {"expect"}:
            criterion = "expected" if is_known else "worst-expected"
        elif kinds or not program.cost.touching(program.dependents(problem.unknown | problem.recourse))[0]:
            criterion = "worst-measured" if kinds and not is_known else "plain"
    return Goal(objective.name, objective.label, "minimize" if objective.sign > 0 else "maximize", criterion)


def _with_point(result: Result, problem: Problem, answer: Answer, point: Floats) -> Result:
    is_robust = problem.unknown.any() and not answer.worst_distributions
    distributions = [distribution(problem, worst_distribution) for worst_distribution in answer.worst_distributions]
    return replace(
        result,
        objective=_objective(problem, answer.cost),
        interval=_interval(problem, answer),
        values=_values(problem, answer, point),
        duals=() if answer.multipliers is None else dual_tables(problem, answer.multipliers),
        mixtures=_mixtures(problem, answer, point),
        equilibria=()
        if answer.equilibria is None
        else tuple(
            _equilibrium(problem, answer, evaluate_definitions(problem.program, found)) for found in answer.equilibria
        ),
        players=players(problem) or None,
        tiers=tiers(problem),
        pessimistic=None if answer.pessimistic is None else answer.pessimistic * problem.sign,
        payoffs=payoffs(problem, *_cases(answer, point)),
        worst_case=_unknowns(problem, point) if is_robust else (),
        nominal=_unknowns(problem, answer.nominal) if is_robust and answer.nominal is not None else (),
        distribution=distributions[0] if distributions else None,
        by_line=_by_line(problem, answer, distributions, point),
        rule=None if answer.rule is None else _rule(problem, answer.rule),
    )


def _by_line(
    problem: Problem, answer: Answer, distributions: list[Distribution], point: Floats
) -> tuple[LineCase, ...]:
    if answer.line_cases:
        names = problem.names("unknown")
        return tuple(
            LineCase(line, dict(zip(names, (case + 0.0).tolist(), strict=True))) for line, case in answer.line_cases
        )
    if problem.objective and problem.unknown.any() and not answer.worst_distributions:
        return (LineCase(problem.objective.name, named(problem, point, "unknown")),)
    return tuple(
        LineCase(w.line, distribution=found) for w, found in zip(answer.worst_distributions, distributions, strict=True)
    )


def _interval(problem: Problem, answer: Answer) -> tuple[float, float] | None:
    middle = _objective(problem, answer.cost)
    return None if answer.margin is None or middle is None else (middle - answer.margin, middle + answer.margin)


def _rule(problem: Problem, rule: Rows) -> Rule:
    slopes = rule.dense(np.flatnonzero(problem.unknown))
    names = tuple(problem.names("recourse")), tuple(problem.names("unknown"))
    later, seen = (problem.program.column_units[columns] for columns in (problem.recourse, problem.unknown))
    return Rule(*names, _tidy(rule.constant, 1e3 * later), _tidy(slopes, 1e3 * later[:, None] / seen))


def _tidy(values: Floats, scale: Floats | float) -> Floats:
    """Rounding noise shown as zero."""
    return np.where(np.abs(values) <= 1e-13 * scale, 0.0, values)


def _mixtures(problem: Problem, answer: Answer, point: Floats) -> tuple[Mixture, ...]:
    return answer.lottery.mixtures if answer.lottery else mixtures(problem, point)


def _equilibrium(problem: Problem, answer: Answer, point: Floats) -> Equilibrium:
    return Equilibrium(flat(_values(problem, answer, point)), flat(payoffs(problem, point)), mixtures(problem, point))


def _cases(answer: Answer, point: Floats) -> tuple[Floats, Floats]:
    if answer.lottery:
        drawn = answer.lottery.weights > 0
        return answer.lottery.cases[drawn], answer.lottery.weights[drawn]
    return (
        (answer.worst_distributions[0].cases, answer.worst_distributions[0].weights)
        if answer.worst_distributions
        else (point[None], np.ones(1))
    )


def _values(problem: Problem, answer: Answer, point: Floats) -> tuple[Table, ...]:
    """Under a distribution, whatever varies with the sample is given as its mean."""
    cases, weights = _cases(answer, point)
    point = np.where(problem.decision, point, weights @ cases) if answer.worst_distributions else point
    largest = np.abs(point[problem.decision | problem.recourse]).max(initial=0)
    point = _tidy(point, np.minimum(largest, problem.program.column_units))
    tables = [
        found.table(found.role, point[found.columns], found.kind) for found in problem.having("decision", "recourse")
    ]
    for formula in problem.formulas:
        tables.append(formula.table("let", _tidy(weights @ formula.rows.at(cases), formula.rows.magnitude(point))))
    return tuple(tables)


def _unknowns(problem: Problem, point: Floats) -> tuple[Table, ...]:
    return tuple(found.table("unknown", point[found.columns], found.kind) for found in problem.having("unknown"))

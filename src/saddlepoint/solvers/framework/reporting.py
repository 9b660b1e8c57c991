"""An answer in columns and rows as a result in the model's own names."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.duals import dual_tables
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.laws import KNOWN_FAMILIES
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
from saddlepoint.model.games.matrix_games import mixed_strategies_at
from saddlepoint.model.runs.wording import with_message
from saddlepoint.solvers.core.answer import Answer, evaluate_answer
from saddlepoint.solvers.core.lifted_rules import named_rule
from saddlepoint.solvers.core.naming import (
    distribution,
    flatten_tables,
    own_payoffs,
    payoffs,
    players,
    tiers,
    values_by_name,
)
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.scenario_tree import build_tree
from saddlepoint.solvers.scaling.restoring import restore_answer

_SHOWN_AS_ZERO = 1e-13  # of a value's scale
_RULE_SCALE = 1e3  # natural units: a decision rule's coefficients carry a solver's noise


def build_result(
    answer: Answer, run: Run, method: Method, check: tuple[CheckItem, ...] = (), slack: float = 0
) -> Result:
    """The answer is in the model's units, from the run's origin. `slack` is its cost's rounding."""
    problem, answer = run.written, restore_answer(run.centring, answer)
    status, defeating = answer.status, None
    if status is Status.OPTIMAL and not (problem.objective or problem.tie_break):
        status = Status.FEASIBLE
    if answer.defeating is not None:
        defeating = Scenarios(tuple(problem.names("unknown")), answer.defeating)
    result = Result(
        status,
        "",
        title=problem.title,
        summary=summary(problem),
        method=method.name,
        guarantee=answer.guarantee or method.guarantee,
        goal=_goal(problem),
        bound=_objective(problem, answer.bound),
        trace=tuple(run.trace),
        check=check,
        steps=run.explanation,
        findings=answer.findings,
        no_equilibrium=answer.no_equilibrium,
        outcomes_tried=answer.outcomes_tried,
        sensitivity=answer.sensitivity,
        curves=answer.curves,
        assurances=answer.assurances,
        efficiency=answer.efficiency,
        defeating=defeating,
        readings=problem.readings,
    )
    if answer.point is not None and answer.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        result = _with_point(result, problem, answer, evaluate_answer(problem, answer))
    elif answer.defeating is not None and answer.nominal is not None:
        result = replace(result, nominal=_scenario_tables(problem, answer.nominal))
    result = result.without_beaten_bounds(slack)
    return replace(with_message(result, _note(problem, answer)), seconds=run.seconds)


def _note(problem: Problem, answer: Answer) -> str:
    if not problem.soft_edges or answer.point is None or answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return answer.note
    names = listed([f"`{name}`" for name in problem.soft_edges])
    return "; ".join(filter(None, [answer.note, f"on its very edge, a condition in {names} may count as met or not"]))


def _objective(problem: Problem, cost: float) -> float | None:
    return float(cost * problem.sign) + 0.0 if problem.objective and np.isfinite(cost) else None


def _goal(problem: Problem) -> Goal | None:
    objective = problem.objective
    if objective is None:
        return None
    criterion: Criterion = objective.criterion if problem.unknown.any() else "plain"
    if problem.is_random:
        program = problem.program
        family = family_for(problem, objective.name) or next(iter(problem.families), None)
        functions = {part.function for part in program.pruned_for(program.cost).definitions}
        measures = functions & set(MEASURES)
        is_known = family is not None and family.name in KNOWN_FAMILIES
        varying = program.dependents(problem.unknown | problem.recourse)
        if measures == {"expect"}:
            criterion = "expected" if is_known else "worst-expected"
        elif measures or not program.cost.touching(varying)[0]:
            criterion = "worst-measured" if measures and not is_known else "plain"
    if objective.sign > 0:
        return Goal(objective.name, objective.label, "minimize", criterion)
    return Goal(objective.name, objective.label, "maximize", criterion)


def _with_point(result: Result, problem: Problem, answer: Answer, point: Floats) -> Result:
    is_robust = problem.unknown.any() and not answer.worst_distributions
    distributions = [distribution(problem, worst) for worst in answer.worst_distributions]
    nominal = answer.nominal if is_robust else None
    own = answer.owner_cases
    points = () if answer.equilibria is None else answer.equilibria
    equilibria = [evaluate_definitions(problem.program, found) for found in points]
    return replace(
        result,
        objective=_objective(problem, answer.cost),
        interval=_interval(problem, answer),
        values=_values(problem, answer, point),
        duals=() if answer.multipliers is None else dual_tables(problem, answer.multipliers),
        mixtures=_mixtures(problem, answer, point),
        equilibria=tuple(_equilibrium(problem, answer, found) for found in equilibria),
        players=players(problem) or None,
        tiers=tiers(problem),
        pessimistic=None if answer.pessimistic is None else answer.pessimistic * problem.sign,
        payoffs=payoffs(problem, *_cases(answer, point)) if own is None else own_payoffs(problem, own),
        worst_case=_scenario_tables(problem, point) if is_robust else (),
        nominal=() if nominal is None else _scenario_tables(problem, nominal),
        distribution=distributions[0] if distributions else None,
        by_line=_by_line(problem, answer, distributions, point),
        rule=None if answer.rule is None else _rule(problem, answer.rule),
        lifted_rule=named_rule(problem, answer.lifted_rules),
        tree=build_tree(problem, answer.worst_distributions[0]) if distributions else (),
    )


def _by_line(
    problem: Problem, answer: Answer, distributions: list[Distribution], point: Floats
) -> tuple[LineCase, ...]:
    """The worst-case scenario, or distribution, of the objective and of each constraint."""
    if answer.line_cases:
        names = problem.names("unknown")
        return tuple(
            LineCase(line, dict(zip(names, (case + 0.0).tolist(), strict=True))) for line, case in answer.line_cases
        )
    if problem.objective and problem.unknown.any() and not answer.worst_distributions:
        return (LineCase(problem.objective.name, values_by_name(problem, point, "unknown")),)
    pairs = zip(answer.worst_distributions, distributions, strict=True)
    return tuple(LineCase(worst.line, distribution=shown) for worst, shown in pairs)


def _interval(problem: Problem, answer: Answer) -> tuple[float, float] | None:
    middle = _objective(problem, answer.cost)
    if answer.margin is None or middle is None:
        return None
    return middle - answer.margin, middle + answer.margin


def _rule(problem: Problem, rule: Rows) -> Rule:
    units = problem.program.column_units
    scale = _RULE_SCALE * units[problem.recourse]
    slopes = rule.dense(np.flatnonzero(problem.unknown))
    slopes = _denoise(slopes, scale[:, None] / units[problem.unknown])
    names = tuple(problem.names("recourse")), tuple(problem.names("unknown"))
    return Rule(*names, _denoise(rule.constant, scale), slopes)


def _denoise(values: Floats, scale: Floats | float) -> Floats:
    """Rounding noise shown as zero."""
    return np.where(np.abs(values) <= _SHOWN_AS_ZERO * scale, 0.0, values)


def _mixtures(problem: Problem, answer: Answer, point: Floats) -> tuple[Mixture, ...]:
    return answer.lottery.mixtures if answer.lottery else mixed_strategies_at(problem, point)


def _equilibrium(problem: Problem, answer: Answer, point: Floats) -> Equilibrium:
    values = flatten_tables(_values(problem, answer, point))
    return Equilibrium(values, flatten_tables(payoffs(problem, point)), mixed_strategies_at(problem, point))


def _cases(answer: Answer, point: Floats) -> tuple[Floats, Floats]:
    """The points that reported values are averaged over, and their weights."""
    if answer.lottery:
        drawn = answer.lottery.weights > 0
        return answer.lottery.cases[drawn], answer.lottery.weights[drawn]
    if answer.worst_distributions:
        return answer.worst_distributions[0].cases, answer.worst_distributions[0].weights
    return point[None], np.ones(1)


def _values(problem: Problem, answer: Answer, point: Floats) -> tuple[Table, ...]:
    """Under a distribution, whatever varies with the sample is given as its mean."""
    cases, weights = _cases(answer, point)
    if answer.worst_distributions:
        point = np.where(problem.decision, point, weights @ cases)
    largest = np.abs(point[problem.decision | problem.recourse]).max(initial=0)
    point = _denoise(point, np.minimum(largest, problem.program.column_units))
    variables = problem.having("decision", "recourse")
    tables = [found.table(found.role, point[found.columns], found.kind) for found in variables]
    for formula in problem.formulas:
        means = weights @ formula.rows.at(cases)
        tables.append(formula.table("let", _denoise(means, formula.rows.magnitude(point))))
    return tuple(tables)


def _scenario_tables(problem: Problem, point: Floats) -> tuple[Table, ...]:
    parameters = problem.having("unknown")
    return tuple(found.table("unknown", point[found.columns], found.kind) for found in parameters)

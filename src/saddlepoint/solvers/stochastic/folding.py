"""From a result of the extensive form back to the model as written."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import Iteration, Result, Status, Table
from saddlepoint.model.distributions.measures import evaluate_measures
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.naming import payoffs
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.reporting import build_result
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.scenario_tree import build_tree
from saddlepoint.solvers.stochastic.copies import ADDED, TAIL
from saddlepoint.solvers.stochastic.extensive import ExtensiveForm
from saddlepoint.solvers.stochastic.weighing import value_of, weigh_lines


def fold_answer(form: ExtensiveForm, result: Result) -> Answer:
    """Its cost is worked out on the written model, under the worst weights."""
    problem, cases = form.written, form.cases(result)
    bound = -np.inf if result.bound is None else result.bound * problem.sign
    if cases is None:
        return Answer(result.status, bound=bound)
    lines = weigh_lines(problem, form.outcomes, cases, SolveControl())
    cases = evaluate_measures(problem.program, cases, form.outcomes.belief(lines[0].line).spread(lines[0].weights))
    cost = value_of(problem, lines[0]) if problem.objective else np.inf
    return Answer(result.status, cases[0], cost, min(bound, cost), cases=cases, worst_distributions=lines)


def fold_result(form: ExtensiveForm, result: Result, answer: Answer, method: Method, run: Run) -> Result:
    """With the written model's names and the answer's numbers. The message is still that of the extensive form."""
    problem = form.written
    shown = build_result(answer, run.subrun(problem), method)
    folded = replace(
        result,
        summary=shown.summary,
        goal=shown.goal,
        bound=shown.bound,
        trace=tuple(map(fold_iteration, result.trace)),
        equilibria=(),
        pessimistic=None if has_leader_tail(form.problem) else result.pessimistic,
    )
    if answer.cases is None or answer.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return folded
    tiers = shown.tiers
    if tiers and result.tiers:
        tiers = replace(tiers, following=tuple(name for name in result.tiers.following if not name.startswith(ADDED)))
    return replace(
        folded,
        objective=shown.objective,
        values=shown.values,
        duals=_mean_duals(form, result.duals),
        payoffs=_payoffs(form, answer.cases),
        distribution=shown.distribution,
        by_line=shown.by_line,
        tree=build_tree(_with_stages(problem), answer.worst_distributions[0]),
        players=shown.players,
        tiers=tiers,
    )


def has_leader_tail(certain: Problem) -> bool:
    """Its threshold suits the optimistic replies alone, so it would misstate the value of any others."""
    return any(v.name.startswith(TAIL) and (certain.owner[v.columns] == TOP).any() for v in certain.variables)


def fold_iteration(entry: Iteration) -> Iteration:
    """Recourse keeps a name for each outcome, so that its trajectories can be drawn."""
    values = entry.values and {name: value for name, value in entry.values.items() if not name.startswith(ADDED)}
    return replace(entry, values=values, point=None)


def _payoffs(form: ExtensiveForm, cases: Floats) -> tuple[Table, ...]:
    """Each under its own weights. For an objective that differs between outcomes, its mean."""
    problem, tables = form.written, list[Table]()
    for goal in problem.objectives:
        weights = form.outcomes.belief(goal.name).nominal
        tables += payoffs(
            replace(problem, objectives=(goal,)), evaluate_measures(problem.program, cases, weights), weights
        )
    return tuple(tables)


def _mean_duals(form: ExtensiveForm, duals: tuple[Table, ...]) -> tuple[Table, ...]:
    rules, tables = {rule.name: rule for rule in form.written.constraints}, list[Table]()
    for table in (table for table in duals if table.name in rules):
        weights = form.price_weights.get(table.name, np.ones(1))
        tables.append(rules[table.name].table("constraint", table.values.reshape(-1, len(weights)) @ weights))
    return tuple(tables)


def _with_stages(problem: Problem) -> Problem:
    """With plain recourse written as seeing every unknown, so that the tree has its value in each outcome."""
    unknowns, variables = np.flatnonzero(problem.unknown), []
    for variable in problem.variables:
        count = len(variable.columns)
        sees = np.arange(count).repeat(len(unknowns)), np.tile(unknowns, count)
        is_plain = variable.role == "recourse" and variable.sees is None
        variables.append(replace(variable, sees=sees) if is_plain else variable)
    return replace(problem, variables=tuple(variables))

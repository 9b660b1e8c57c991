"""Questions about a robust run that are worked out only when asked.

what if               the first stage fixed, and the recourse solved in one scenario
price of robustness   the robust plan against the nominal one, in the nominal and worst cases
outline               the uncertainty set's projection on two parameters, by support points
extremes              its support points in given directions
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isclose

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.result import PriceOfRobustness, Result, Role, Scenarios, Scene, Status, Table
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.model.runs.job import OUTSIDE, ExtremesJob, OutlineJob, PriceOfRobustnessJob, WhatIfJob
from saddlepoint.model.runs.wording import with_message
from saddlepoint.model.unknowns.moving_sets import with_set_of_plan
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.what_if import at_scenario, fix_decisions
from saddlepoint.solvers.core.naming import flatten_tables, values_by_name
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.ccg import maximum_regret

Solve = Callable[[Problem], Result]  # by the automatic method
_DIRECTIONS = 96


def answer_robust_question(
    job: WhatIfJob | PriceOfRobustnessJob | OutlineJob | ExtremesJob, run: Run, solve: Solve
) -> Result:
    problem = run.problem
    if not problem.unknown.any():
        raise fault("the model has no unknowns to ask about; declare one with `uncertain`.")
    uncertainty_set = UncertaintySet(with_set_of_plan(problem, job.plan), run.solve)
    if isinstance(job, OutlineJob):
        return Result(Status.FEASIBLE, "", outline=_outline(uncertainty_set, job.names))
    if isinstance(job, ExtremesJob):
        return Result(Status.FEASIBLE, "", outline=_extremes(uncertainty_set, job))
    if isinstance(job, PriceOfRobustnessJob):
        price = _price_of_robustness(uncertainty_set, job, run, solve)
        return Result(Status.FEASIBLE, "", price=price)
    outcome = _values(problem, "unknown", job.outcome, uncertainty_set.nominal)
    result = _solve_in_scenario(problem, job.plan, outcome, solve)
    return (
        result
        if uncertainty_set.holds(outcome)
        else replace(result, message=f"{OUTSIDE} {result.message}", outside_set=True)
    )


def _criterion(problem: Problem) -> str:
    return problem.objective.criterion if problem.objective else "worst"


def _solve_in_scenario(problem: Problem, plan: Mapping[str, float], scenario: Floats, solve: Solve) -> Result:
    """Under `regret` the objective is the gap to the best plan for that scenario."""
    deterministic = at_scenario(problem, scenario)
    result = solve(_fix_plan(deterministic, problem, plan, "decision", "recourse"))
    if _criterion(problem) != "regret" or result.objective is None:
        return result
    best = solve(deterministic).objective
    regret = None if best is None else _regret(result.objective, best)
    result = replace(result, objective=regret, bound=None)
    return with_message(result)


def _regret(value: float, best: float) -> float:
    return 0.0 if isclose(value, best, rel_tol=NOISE) else abs(value - best)


def _values(problem: Problem, role: Role, given: Mapping[str, float], default: Floats | float) -> Floats:
    names = problem.names(role)
    values = np.array([given.get(name, np.nan) for name in names], np.float64)
    if role == "unknown" and (strange := given.keys() - set(names)):
        advice = suggestion(min(strange), names, "name one of the model.")
        raise fault(f"`{min(strange)}` is no unknown; {advice}")
    return np.where(np.isfinite(values), values, default)


def _fix_plan(target: Problem, problem: Problem, plan: Mapping[str, float], *roles: Role) -> Problem:
    """`target` with those of the plan's values fixed that have one of the roles in `problem`."""
    point = np.full(problem.program.width, np.nan)
    for role in roles:
        columns = problem.decision if role == "decision" else problem.recourse
        point[columns] = _values(problem, role, plan, np.nan)
    return fix_decisions(target, ~np.isnan(point), point)


def _price_of_robustness(
    uncertainty_set: UncertaintySet, job: PriceOfRobustnessJob, run: Run, solve: Solve
) -> PriceOfRobustness:
    problem, criterion = run.problem, _criterion(run.problem)
    nominal = solve(at_scenario(problem, uncertainty_set.nominal))
    robust = _solve_in_scenario(problem, job.plan, uncertainty_set.nominal, solve)
    first_stage = {variable.name for variable in problem.having("decision")}
    plan = flatten_tables(tuple(table for table in nominal.values if table.name in first_stage))
    robust_worst = job.objective
    if criterion == "nominal":
        robust_worst = solve(_worst_case_problem(problem, job.plan)).objective
    nominal_value = 0.0 if criterion == "regret" and nominal.has_answer else nominal.objective
    price = PriceOfRobustness(nominal_value, None, robust.objective, robust_worst, plan, {})
    if not nominal.has_answer:
        return price
    roles = {variable.name: variable.role for variable in problem.variables}
    values = tuple(replace(table, role=roles.get(table.name, table.role)) for table in nominal.values)
    scene = Scene(values, _scenario(problem, uncertainty_set.nominal), nominal.duals, nominal.objective)
    return _with_worst_case(replace(price, naive_at_nominal=scene), run, solve)


def _scenario(problem: Problem, scenario: Floats) -> tuple[Table, ...]:
    point = np.zeros(problem.program.width)
    point[problem.unknown] = scenario
    return tuple(found.table("unknown", point[found.columns], found.kind) for found in problem.having("unknown"))


def _worst_case_problem(problem: Problem, plan: Mapping[str, float]) -> Problem:
    objectives = tuple(replace(objective, criterion="worst") for objective in problem.objectives)
    owners = problem.owner[problem.decision].tolist()  # followers still choose for themselves
    own = {
        name: plan[name]
        for name, owner in zip(problem.names("decision"), owners, strict=True)
        if owner == TOP and name in plan
    }
    return _fix_plan(replace(problem, objectives=objectives), problem, own, "decision")


def _with_worst_case(price: PriceOfRobustness, run: Run, solve: Solve) -> PriceOfRobustness:
    """With the nominal plan's worst case, or with a scenario in which it is infeasible."""
    fixed = _worst_case_problem(run.problem, price.naive_plan)
    worst = solve(fixed)
    if worst.has_answer:
        price = replace(price, naive_at_worst=Scene(worst.values, worst.worst_case, worst.duals, worst.objective))
    if worst.has_answer and _criterion(run.problem) == "regret":
        return _with_regret(price, run)
    if worst.has_answer:
        return replace(price, naive_worst=worst.objective, outcome=flatten_tables(worst.worst_case))
    if any(variable.sees is not None for variable in fixed.variables):
        # That no decision rule was found proves nothing. Infeasibility with foresight does.
        with_foresight = tuple(replace(variable, sees=None) for variable in fixed.variables)
        worst = solve(replace(fixed, variables=with_foresight))
    if worst.defeating is None or not len(worst.defeating.points):
        return price
    scenario = dict(zip(worst.defeating.names, worst.defeating.points[0].tolist(), strict=True))
    violated = tuple(finding for finding in worst.findings if finding.kind == "loosening")
    planned = price.naive_at_nominal.values if price.naive_at_nominal else ()
    values = tuple(t if t.role == "decision" else replace(t, values=t.values * np.nan) for t in planned)
    scene = Scene(values, _scenario(run.problem, worst.defeating.points[0]))
    return replace(price, outcome=scenario, broken=violated, naive_at_worst=scene)


def _with_regret(price: PriceOfRobustness, run: Run) -> PriceOfRobustness:
    problem = run.problem
    worst = maximum_regret(_fix_plan(problem, problem, price.naive_plan, "decision"), run)
    if worst.point is None:
        return price
    scenario = values_by_name(problem, worst.point, "unknown")
    return replace(price, naive_worst=abs(worst.cost), outcome=scenario)


def _outline(uncertainty_set: UncertaintySet, names: tuple[str, str]) -> Scenarios:
    """Directions are spread evenly on the chart, whatever the two units are."""
    known = uncertainty_set.problem.names("unknown")
    if not set(names) <= set(known):
        raise fault("the outline needs two unknowns; choose them from the model's.")
    uncertainty_set.require_bounded()
    pair = np.array([known.index(name) for name in names])
    low, high = (end[pair] for end in uncertainty_set.ranges)
    if names[0] == names[1]:
        return Scenarios(names, np.array([low, high]))
    angles = (np.arange(_DIRECTIONS) + 0.5) * 2 * np.pi / _DIRECTIONS
    widths = np.where(high > low, high - low, 1.0)
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) / widths
    points = uncertainty_set.towards(directions, pair)[:, pair]
    moves = np.abs(points - np.roll(points, 1, axis=0))
    is_new = (moves > SOLVER_SLACK * (high - low)).any(axis=1)
    return Scenarios(names, points[is_new] if is_new.any() else points[:1])


def _extremes(uncertainty_set: UncertaintySet, job: ExtremesJob) -> Scenarios:
    places = {name: place for place, name in enumerate(uncertainty_set.problem.names("unknown"))}
    if not set(job.names) <= set(places):
        raise fault("a direction names an unknown that the model lacks; solve the model again.")
    uncertainty_set.require_bounded()
    parameters = np.array([places[name] for name in job.names])
    directions = np.array(job.directions).reshape(-1, len(parameters))
    points = uncertainty_set.towards(directions, parameters)[:, parameters] if len(directions) else directions
    return Scenarios(job.names, points)

"""Questions about a robust run that are worked out only when asked."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isclose

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import PriceOfRobustness, Result, Role, Scenarios, Status
from saddlepoint.model.runs.job import OUTSIDE, OutlineJob, PriceOfRobustnessJob, WhatIfJob
from saddlepoint.model.runs.wording import in_words
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.what_if import at_outcome, with_plan
from saddlepoint.solvers.core.naming import flat, named
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.ccg import regret_of

Solve = Callable[[Problem], Result]  # by the automatic method
_DIRECTIONS = 96


def answered(job: WhatIfJob | PriceOfRobustnessJob | OutlineJob, run: Run, solve: Solve) -> Result:
    problem = run.problem
    if not problem.unknown.any():
        raise fault("the model has no unknowns to ask about; declare one with `uncertain`.")
    uncertainty_set = UncertaintySet(problem, run.solve)
    if isinstance(job, OutlineJob):
        return Result(Status.FEASIBLE, "", outline=_outline(uncertainty_set, job.names))
    if isinstance(job, PriceOfRobustnessJob):
        return Result(Status.FEASIBLE, "", price=_price(uncertainty_set, job, run, solve))
    outcome = _values(problem, "unknown", job.outcome, uncertainty_set.nominal)
    result = _faced(problem, job.plan, outcome, solve)
    return result if uncertainty_set.holds(outcome) else replace(result, message=f"{OUTSIDE} {result.message}")


def _criterion(problem: Problem) -> str:
    return problem.objective.criterion if problem.objective else "worst"


def _faced(problem: Problem, plan: Mapping[str, float], outcome: Floats, solve: Solve) -> Result:
    """Under `regret` the objective is the gap to the best plan for that outcome, as the model's label promises."""
    known = at_outcome(problem, outcome)
    result = solve(_holding(known, problem, plan, "decision", "recourse"))
    if _criterion(problem) != "regret" or result.objective is None:
        return result
    best = solve(known).objective
    result = replace(result, objective=None if best is None else _gap(result.objective, best), bound=None)
    return replace(result, message=in_words(result))


def _gap(value: float, best: float) -> float:
    return 0.0 if isclose(value, best, rel_tol=1e-9) else abs(value - best)


def _values(problem: Problem, role: Role, given: Mapping[str, float], otherwise: Floats | float) -> Floats:
    names = problem.names(role)
    values = np.array([given.get(name, np.nan) for name in names], np.float64)
    if role == "unknown" and (strange := given.keys() - set(names)):
        raise fault(f"`{min(strange)}` is no unknown; {suggestion(min(strange), names, 'name one of the model.')}")
    return np.where(np.isfinite(values), values, otherwise)


def _holding(target: Problem, problem: Problem, plan: Mapping[str, float], *roles: Role) -> Problem:
    point = np.full(problem.program.width, np.nan)
    for role in roles:
        point[problem.decision if role == "decision" else problem.recourse] = _values(problem, role, plan, np.nan)
    return with_plan(target, ~np.isnan(point), point)


def _price(uncertainty_set: UncertaintySet, job: PriceOfRobustnessJob, run: Run, solve: Solve) -> PriceOfRobustness:
    problem, criterion = uncertainty_set.problem, _criterion(uncertainty_set.problem)
    naive, robust = (
        solve(at_outcome(problem, uncertainty_set.nominal)),
        _faced(problem, job.plan, uncertainty_set.nominal, solve),
    )
    decided = {variable.name for variable in problem.having("decision")}
    plan = flat(tuple(table for table in naive.values if table.name in decided))
    promised = solve(_at_its_worst(problem, job.plan)).objective if criterion == "nominal" else job.objective
    usual = 0.0 if criterion == "regret" and naive.has_answer else naive.objective
    price = PriceOfRobustness(usual, None, robust.objective, promised, plan, {})
    return _tried(price, run, solve) if naive.has_answer else price


def _at_its_worst(problem: Problem, plan: Mapping[str, float]) -> Problem:
    objectives = tuple(replace(objective, criterion="worst") for objective in problem.objectives)
    return _holding(replace(problem, objectives=objectives), problem, plan, "decision")


def _tried(price: PriceOfRobustness, run: Run, solve: Solve) -> PriceOfRobustness:
    """The price with the naive plan's worst case, or with an outcome that breaks it."""
    problem, held = run.problem, _at_its_worst(run.problem, price.naive_plan)
    tried = solve(held)
    if tried.has_answer and _criterion(problem) == "regret":
        return _with_regret(price, run)
    if tried.has_answer:
        return replace(price, naive_worst=tried.objective, outcome=flat(tried.worst_case))
    if any(variable.sees is not None for variable in held.variables):
        # That no rule was found proves nothing. An outcome that breaks the plan even with foresight does.
        tried = solve(replace(held, variables=tuple(replace(variable, sees=None) for variable in held.variables)))
    if tried.defeating is None or not len(tried.defeating.points):
        return price
    outcome = dict(zip(tried.defeating.names, tried.defeating.points[0].tolist(), strict=True))
    return replace(price, outcome=outcome, broken=tuple(found for found in tried.findings if found.kind == "loosening"))


def _with_regret(price: PriceOfRobustness, run: Run) -> PriceOfRobustness:
    problem = run.problem
    worst = regret_of(_holding(problem, problem, price.naive_plan, "decision"), run)
    if worst.point is None:
        return price
    return replace(price, naive_worst=abs(worst.cost), outcome=named(problem, worst.point, "unknown"))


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
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) / np.where(high > low, high - low, 1.0)
    points = uncertainty_set.towards(directions, pair)[:, pair]
    is_new = (np.abs(points - np.roll(points, 1, axis=0)) > 1e-7 * (high - low)).any(axis=1)
    return Scenarios(names, points[is_new] if is_new.any() else points[:1])

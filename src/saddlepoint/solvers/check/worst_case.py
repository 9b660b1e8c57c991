"""A robust plan against its set: each constraint at its own worst, or each vertex with the recourse chosen afresh."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.base.smooth_functions import POSITIVE_DOMAIN
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions, grid_of
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import CheckItem, Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.moving_sets import with_set_of
from saddlepoint.model.unknowns.what_if import in_hindsight
from saddlepoint.solvers.check import feasibility
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.extremes import SetMaximizer, worst_values
from saddlepoint.solvers.core.answer import Answer

_MOST_VERTICES = 300
_MOST_SEARCHED = 40  # vertices, where each takes a search of its own
_MOST_TERMS = 60_000  # in all the copies of the recourse problem together
_MOST_SHARING_TERMS = 10_000  # of one copy; the simplex method slows down faster than a program grows
_SAMPLED_VERTICES, _FEW = 24, 4
_MOST_SAMPLED = 300  # unknowns up to which a one-stage plan is also tried at sampled scenarios
_FAR_BELOW = 1e3  # times the terms of a cost: a floor for one that has none
_SURVIVES, _AGREES = "The plan survives the set", "The worst case is as reported"


def set_of(audit: Audit) -> SetMaximizer:
    return SetMaximizer(audit.problem.support, int(audit.problem.unknown.sum()), audit.tools.solve)


def check_robust_plan(audit: Audit, answer: Answer) -> list[CheckItem]:
    found = [feasibility.check_constraints(audit, audit.point[None], " at the worst case, which lies in the set")]
    audit = replace(audit, problem=with_set_of(audit.problem, audit.point))
    problem, point, region = audit.problem, audit.point, set_of(audit)
    criterion = problem.objective.criterion if problem.objective else None
    if criterion != "regret" and (answer.rule is not None or not problem.recourse.any()):
        return found + _check_row_by_row(audit, answer, region)
    scenarios, covered = list_outcomes(audit, region)
    first = _nominal_scenario(problem, answer) if criterion == "nominal" else point[problem.unknown]
    scenarios = np.vstack([first, scenarios])
    cases = _local_recourse(audit, answer, scenarios) if answer.outcomes_tried else _best_recourse(audit, scenarios)
    if cases is None:
        return [*found, CheckItem(_SURVIVES, False, f"At one of {covered}, no recourse meets the rules.")]
    where = f" at {covered}, with the recourse solved afresh"
    found.append(
        replace(feasibility.check_constraints(audit, cases, where, problem.rows_of("uncertainty")), name=_SURVIVES)
    )
    costs = problem.program.cost.at(cases)[:, 0]
    if criterion == "regret":
        best = _optimize_columns(audit, in_hindsight(problem).plan, ~problem.unknown, cases)
        costs -= np.nan if best is None else problem.program.cost.at(best)[:, 0]
    if criterion == "nominal":
        return [*found, _nominal(audit, answer, costs[0])]
    return [*found, _compare_worst_case(audit, answer, costs[0], costs[1:].max(), covered)] if criterion else found


def _nominal_scenario(problem: Problem, answer: Answer) -> Floats:
    """As stated. Where none is, the method's central point is the one that the result shows."""
    stated = problem.start[problem.unknown]
    return np.where(np.isnan(stated), np.nan if answer.nominal is None else answer.nominal[problem.unknown], stated)


def _compare_worst_case(audit: Audit, answer: Answer, reported: float, worst: float, covered: str) -> CheckItem:
    allowance, sign = audit.cost_slack(answer.cost, audit.point), audit.problem.sign
    agrees = abs(reported - answer.cost) <= allowance and worst <= answer.cost + allowance
    first, second = number(reported * sign, 9), number(worst * sign, 9)
    detail = f"The reported worst case gives {first}, and the worst of {covered} gives {second}."
    return CheckItem(_AGREES, bool(agrees), detail)


def _nominal(audit: Audit, answer: Answer, cost: float) -> CheckItem:
    detail = f"The nominal values give {number(cost * audit.problem.sign, 9)}."
    return CheckItem("The objective is as reported", bool(audit.agree(cost, answer.cost, audit.point)), detail)


def _domains(program: Program) -> Rows:
    """Rows that are at most zero where every function has a value."""
    rows = []
    for part in program.definitions:
        if part.function in (*POSITIVE_DOMAIN, "power"):
            rows.append(-part.arguments[(part.function in POSITIVE_DOMAIN) | (part.parameter % 1 != 0)])
        elif part.function in ("piecewise", "surface"):
            count = 1 if part.function == "piecewise" else 2
            for span, first_axis in zip(part.slices(), part.parameter, strict=True):
                inputs = part.arguments[span.start + np.arange(count)]
                ends = np.array(
                    [axis[[0, -1]] for axis in grid_of(part.arguments.constant[span], first_axis, count)[0]]
                )
                rows += [-inputs + ends[:, 0], inputs - ends[:, 1]]
    return Rows.stacked(rows)


def _evaluate_in_scenarios(audit: Audit, answer: Answer, scenarios: Floats) -> Floats:
    """The plan's whole point at each scenario, with any recourse following its rule."""
    problem, cases = audit.problem, np.tile(audit.point, (len(scenarios), 1))
    cases[:, problem.unknown] = scenarios
    if answer.rule is not None:
        cases[:, problem.recourse] = answer.rule.at(cases)
    return evaluate_definitions(problem.program, cases)


def _check_row_by_row(audit: Audit, answer: Answer, region: SetMaximizer) -> list[CheckItem]:
    problem, point, plan = audit.problem, audit.point, audit.problem.plan
    recourse = np.flatnonzero(problem.recourse)
    bounds = Rows.stacked(
        [Rows.of_columns(recourse) - plan.upper[recourse], -Rows.of_columns(recourse) + plan.lower[recourse]]
    )
    extras = [bounds[np.isfinite(bounds.constant)], _domains(plan)]
    source = np.concatenate([np.arange(len(plan.rows)), np.flatnonzero(plan.equal)])
    constraints = Rows.stacked([plan.cost, plan.rows, -plan.rows[plan.equal], *extras])
    values = _maximize_rows(audit, answer, constraints, region)
    if region.count <= _MOST_SAMPLED:  # plain evaluation, which needs no solver to be right
        tried = _evaluate_in_scenarios(audit, answer, _sample(audit, region, 2 * _FEW))
        values = np.maximum(values, constraints.at(tried).max(axis=0, initial=-np.inf))

    def multiples(is_quick: bool) -> Floats:
        slack = np.append(
            audit.rule_slack(point, is_quick)[source], audit.slack(Rows.stacked(extras), point, None, is_quick)
        )
        return np.where(values[1:] <= 0, 0.0, np.nan_to_num(values[1:] / slack, nan=np.inf))

    misses = multiples(False) if multiples(True).max(initial=0) > 1 else np.zeros(0)
    how = "" if answer.rule is None else ", with the recourse following its rule"
    survives = CheckItem(_SURVIVES, True, f"Each rule's own worst case over the whole set was found afresh{how}.")
    if misses.max(initial=0) > 1:
        place, amount = int(misses.argmax()), values[1 + misses.argmax()]
        name = "A bound on the recourse" if place < len(source) + len(extras[0]) else "The range of a function"
        name = f"`{problem.constraint_at(int(source[place]))[1]}`" if place < len(source) else name
        fault = (
            "has no worst case that could be found"
            if np.isnan(amount)
            else f"is broken by {number(amount, 3)} at its worst"
        )
        survives = CheckItem(_SURVIVES, False, f"{name} {fault}.")
    found = [survives, *_check_nonanticipativity(problem, answer.rule)]
    if problem.objective is None:
        return found
    if problem.objective.criterion == "nominal":
        usual = _evaluate_in_scenarios(audit, answer, _nominal_scenario(problem, answer)[None])[0]
        return [*found, _nominal(audit, answer, plan.cost.at(usual)[0])]
    reported = plan.cost.at(_evaluate_in_scenarios(audit, answer, point[None, problem.unknown])[0])[0]
    return [*found, _compare_worst_case(audit, answer, reported, values[0], "the whole set")]


def _maximize_rows(audit: Audit, answer: Answer, constraints: Rows, region: SetMaximizer) -> Floats:
    problem, plan = audit.problem, audit.problem.plan
    varying = plan.dependents(problem.unknown | problem.recourse)
    functions = tuple(part.only(varying[part.columns]) for part in plan.definitions if varying[part.columns].any())
    given = replace(plan, rows=constraints, equal=np.zeros(len(constraints), bool), definitions=functions)
    given = given.pinned(~varying, np.nan_to_num(audit.point))
    if answer.rule is not None:
        formulas = Rows.of_columns(np.arange(plan.width)).replaced(np.flatnonzero(problem.recourse), answer.rule)
        given = given.with_rows(lambda rows: rows.substituted(formulas))
    given = given.inlined()
    has_matrix = any(part.function == "psd" for part in functions)
    vertices = audit.tools.list_vertices(problem, 10 * _MOST_VERTICES) if has_matrix else None
    return worst_values(given, given.rows, problem.unknown, region, vertices)


def _check_nonanticipativity(problem: Problem, rule: Rows | None) -> list[CheckItem]:
    limited = [variable for variable in problem.having("recourse") if variable.sees is not None]
    if rule is None or not limited:
        return []
    column, width = np.flatnonzero(problem.recourse)[rule.row], problem.program.width
    allowed = [found.columns[found.sees[0]] * width + found.sees[1] for found in limited if found.sees]
    watched = np.isin(column, np.concatenate([found.columns for found in limited]))
    is_fair = bool(np.isin((column * width + rule.left)[watched], np.concatenate(allowed)).all())
    detail = (
        "Each rule uses only the unknowns that its decision may see." if is_fair else "A rule uses a hidden unknown."
    )
    return [CheckItem("No decision sees too much", is_fair, detail)]


def in_set(audit: Audit, scenarios: Floats, share: float = 1.0) -> Mask:
    problem = audit.problem
    points = np.tile(
        np.clip(np.nan_to_num(audit.point), problem.program.lower, problem.program.upper), (len(scenarios), 1)
    )
    points[:, problem.unknown] = scenarios
    points = evaluate_definitions(problem.program, points)
    is_met = feasibility.excesses(audit, points)[1][:, problem.rows_of("uncertainty")] <= share
    return np.asarray(is_met.all(axis=1) & ~feasibility.outside(audit, points)[:, problem.unknown].any(axis=1))


def _sample(audit: Audit, region: SetMaximizer, count: int) -> Floats:
    """Vertices in random directions, and a few points between them: a loss need not be worst at a vertex."""
    random = np.random.default_rng(audit.tools.seed)
    slopes = random.normal(size=(max(count // 2, 1), region.count))
    vertices = np.unique(region.towards(np.vstack([slopes, -slopes])), axis=0)
    if not len(vertices):
        return vertices
    between = np.vstack([vertices.mean(axis=0), random.dirichlet(np.full(len(vertices), 0.5), _FEW - 1) @ vertices])
    between = np.where(region.support.integer[: region.count], between.round(), between)
    return np.vstack([vertices, between[in_set(audit, between, 0.0)]])


def list_outcomes(audit: Audit, region: SetMaximizer, limit: int = _MOST_VERTICES) -> tuple[Floats, str]:
    """All points or vertices if they are few, and always a sample of the check's own."""
    problem = audit.problem
    is_regret = problem.objective is not None and problem.objective.criterion == "regret"
    is_searched = is_regret or (problem.program.integer & problem.recourse).any()
    affordable = _MOST_TERMS // max(len(problem.plan.rows.value), 1)
    most = int(np.clip(affordable, 2 * _FEW, min(_MOST_SEARCHED, limit) if is_searched else limit))
    listed = audit.tools.list_vertices(problem, most)
    if listed is None:
        sample = _sample(audit, region, min(most, _SAMPLED_VERTICES) - _FEW)
        return sample, f"a sample of {counted(len(sample), 'outcome')} of the set"
    word = "point" if problem.program.integer[problem.unknown].all() else "corner"
    sample = _sample(audit, region, _FEW)
    is_close = np.abs(sample[:, None] - listed) <= audit.rounding * np.abs(listed).max(axis=0)
    is_new = ~np.asarray(is_close.all(axis=2)).any(axis=1)
    return np.vstack([listed, sample[is_new]]), f"all {counted(len(listed), word)} of the set"


def _best_recourse(audit: Audit, scenarios: Floats) -> Floats | None:
    """A whole point for each scenario of the uncertain parameters; None if one of them has no recourse."""
    problem, cases = audit.problem, np.tile(audit.point, (len(scenarios), 1))
    cases[:, problem.unknown] = scenarios
    own = problem.plan.dependents(problem.recourse)
    return _optimize_columns(audit, problem.plan, own, evaluate_definitions(problem.program, cases))


def _local_recourse(audit: Audit, answer: Answer, scenarios: Floats) -> Floats | None:
    """Any recourse that is good enough will do: the answer's own, a local solver's, or a short search's."""
    problem, plan = audit.problem, audit.problem.plan
    own, is_nominal = plan.dependents(problem.recourse), problem.objective and problem.objective.criterion == "nominal"
    inner, limit = plan.keeping(plan.rows.touching(own)), answer.cost + audit.cost_slack(answer.cost, audit.point)

    def candidates(given: Floats) -> Iterator[Floats]:
        yield given
        program = extract_subprogram(inner, own, given)
        yield _with_values(given, own, audit.tools.solve_locally(program, audit.point[own]))
        if (found := audit.tools.search(program).point) is not None:
            yield _with_values(given, own, found)
            yield _with_values(given, own, audit.tools.solve_locally(program, found))

    cases = []
    for place, scenario in enumerate(scenarios):
        best, least = None, np.inf
        for candidate in candidates(evaluate_definitions(plan, _with_values(audit.point, problem.unknown, scenario))):
            case = evaluate_definitions(problem.program, candidate)
            is_met = feasibility.check_constraints(audit, case[None], "", problem.rows_of("uncertainty")).passed
            if is_met and (cost := plan.cost.at(case)[0]) < least:
                best, least = case, cost
            if best is not None and (least <= limit or (is_nominal and place)):
                break
        if best is None:
            return None
        cases.append(best)
    return np.array(cases)


def _with_values(point: Floats, columns: Mask, values: Floats) -> Floats:
    changed = point.copy()
    changed[columns] = values
    return changed


def _optimize_columns(audit: Audit, plan: Program, own: Mask, cases: Floats) -> Floats | None:
    """The cases with the best values for those columns. Small continuous ones share a solve."""
    if not own.any():
        return cases
    cases, inner = cases.copy(), plan.keeping(plan.rows.touching(own))
    inner = replace(inner, cost=inner.cost.keeping(inner.cost.marked(own)).varying())
    is_searched = plan.integer[own].any() or not audit.tools.is_linear(inner.pinned(~own, np.nan_to_num(cases[0])))
    is_large = len(inner.rows.value) > _MOST_SHARING_TERMS
    for batch in np.split(cases, len(cases) if is_searched or is_large else 1):
        builder = ProgramBuilder()
        columns, costs = builder.add_copies(inner, own, np.full(plan.width, NONE), batch)
        builder.cost = costs.total()
        solved = audit.tools.solve(builder.program())
        if solved.status is Status.UNBOUNDED:  # in some scenario, which is then far from being the worst
            builder.add_rows(-costs - _FAR_BELOW * (inner.cost.magnitude(audit.sizes)[0] + audit.tools.cost_unit))
            solved = audit.tools.solve(builder.program())
        if solved.point is None:
            return None
        batch[:, own] = solved.point[columns[:, own]]
    return evaluate_definitions(audit.problem.program, np.where(plan.integer & own, cases.round(), cases))

"""A plan under distributions: each line as written, under a worst distribution whose membership is verified."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import CheckItem, Guarantee
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.measures import evaluate_measures, measure_columns
from saddlepoint.model.distributions.support import as_robust
from saddlepoint.solvers.check import feasibility, membership, worst_case
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.closed_forms import elliptical_value
from saddlepoint.solvers.check.half_spaces import check_half_spaces
from saddlepoint.solvers.check.linear_tails import check_linear_tails
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution

_MOST_NAMED = 6
_BATCH_ENTRIES = 1_000_000
_TYPICAL = 15  # of the likeliest cases
_LEAST_SPREAD = 1e-3  # of its size, for a parameter whose samples agree
_SPREADS = 20  # how far out an unbounded support is tried


def check_distributions(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem = audit.problem
    members = [membership.check_membership(audit, found) for found in answer.worst_distributions]
    linear = [found for found in answer.worst_distributions if found.is_linear]
    chances, tails = [found for found in linear if found.chance], [found for found in linear if not found.chance]
    items = (*check_half_spaces(audit, chances), *check_linear_tails(audit, tails))
    checked = dict(zip((*chances, *tails), items, strict=True))
    lines = [
        checked.get(found) or _check_risk_constraint(audit, answer, found.in_full(problem))
        for found in answer.worst_distributions
        if found.row >= 0 or problem.objective
    ]
    shown = lines if len(lines) <= _MOST_NAMED else sorted(lines, key=lambda item: item.passed)[:_MOST_NAMED]
    if problem.objective and all(found.row >= 0 for found in answer.worst_distributions) and not answer.is_estimate:
        shown += feasibility.check_objective(audit, answer, audit.point)
    return [
        *_check_constraints(audit, answer),
        min(members, key=lambda item: item.passed),
        *shown,
        *(_check_nonanticipativity(audit, answer) or _check_tree(audit, answer)),
    ]


def _check_nonanticipativity(audit: Audit, answer: Answer) -> list[CheckItem]:
    """Recourse sees the uncertain parameters alone, so in a chance constraint it may not tell equal samples apart."""
    problem, cases = audit.problem, answer.cases
    if cases is None or not problem.recourse.any() or not any(found.row >= 0 for found in answer.worst_distributions):
        return []
    _, first, same = np.unique(cases[:, problem.unknown], axis=0, return_index=True, return_inverse=True)
    recourse = cases[:, problem.recourse]
    sizes = np.maximum(np.abs(recourse), audit.yardsticks[problem.recourse])
    is_alike = np.abs(recourse - recourse[first[same]]) <= audit.rounding * sizes
    if is_alike.all():
        return []
    return [CheckItem("No decision sees too much", False, "Two equal samples are given different recourse.")]


def _check_tree(audit: Audit, answer: Answer) -> list[CheckItem]:
    """In the order of what a decision sees, neighbours that agree on all of it must take the same value."""
    cases, name = answer.cases, "No decision sees too much"
    limited = [(found, found.sees) for found in audit.problem.having("recourse") if found.sees is not None]
    if cases is None or not limited:
        return []
    for variable, (positions, parameters) in limited:
        for position, column in enumerate(variable.columns.tolist()):
            seen = cases[:, parameters[positions == position]]
            order = np.lexsort((np.zeros(len(cases)), *seen.T))
            agrees, values = ~np.diff(seen[order], axis=0).any(axis=1), cases[order, column]
            allowed = audit.rounding * np.maximum(np.abs(values[1:]), audit.yardsticks[column])
            if (agrees & ~(np.abs(np.diff(values)) <= allowed)).any():
                entry = variable.index.name(variable.name, position)
                return [CheckItem(name, False, f"`{entry}` differs between samples that agree on all that it sees.")]
    return [CheckItem(name, True, "Samples that agree on what a decision sees give it the same value.")]


def _check_constraints(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem, program = audit.problem, audit.problem.program
    if answer.cases is not None:
        skipped = program.rows.touching(program.dependents(measure_columns(program))) | problem.rows_of("uncertainty")
        lower = np.where(problem.unknown, -np.inf, program.lower)
        upper = np.where(problem.unknown, np.inf, program.upper)
        unlimited = replace(audit, problem=replace(problem, program=replace(program, lower=lower, upper=upper)))
        return [_check_samples(unlimited, answer.cases, skipped)]
    robust = _truncate_support(as_robust(problem), answer.worst_distributions[0])
    varies = robust.plan.rows.touching(robust.plan.dependents(robust.unknown | robust.recourse)).any()
    inside = np.where(problem.unknown, audit.point.clip(robust.program.lower, robust.program.upper), audit.point)
    audit = Audit(robust, evaluate_definitions(program, inside), audit.tools)
    skipped = robust.program.rows.touching(program.dependents(problem.unknown | problem.recourse))
    fixed = feasibility.check_constraints(audit, audit.point[None], "", skipped)
    return [fixed, *worst_case.check_robust_plan(audit, answer)[1:]] if varies or answer.rule is not None else [fixed]


def _check_samples(audit: Audit, cases: Floats, skipped: Mask) -> CheckItem:
    """In batches, so that many samples take little memory. It reports on one that fails, or else misses most."""
    problem, program = audit.problem, audit.problem.program
    count = len(cases) * (program.width + len(program.rows)) // _BATCH_ENTRIES + 1
    where, items = f" at all {counted(len(cases), 'sample')}", list[tuple[float, CheckItem]]()
    for batch in np.array_split(cases, min(count, len(cases))):
        points = evaluate_definitions(program, np.where(problem.decision, audit.point, batch))
        item = feasibility.check_constraints(audit, points, where, skipped)
        if not item.passed or count == 1:
            return item
        values = program.rows.at(points)
        items.append((float(np.where(program.equal, np.abs(values), values)[:, ~skipped].max(initial=0)), item))
    return max(items, key=lambda found: found[0])[1]


def _truncate_support(robust: Problem, found: WorstCaseDistribution) -> Problem:
    ambiguity, program = found.ambiguity, robust.program
    moments = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
    usual = moments.sigma_points if isinstance(moments, Moments) else moments.points
    unknown, lower, upper = robust.unknown, program.lower.copy(), program.upper.copy()
    sizes = np.abs(usual).max(axis=0) + program.column_units[unknown]
    reach = _SPREADS * np.maximum(np.ptp(usual, axis=0), _LEAST_SPREAD * sizes)
    lower[unknown] = np.where(np.isfinite(lower[unknown]), lower[unknown], usual.min(axis=0) - reach)
    upper[unknown] = np.where(np.isfinite(upper[unknown]), upper[unknown], usual.max(axis=0) + reach)
    return replace(robust, program=replace(program, lower=lower, upper=upper))


def _check_risk_constraint(audit: Audit, answer: Answer, found: WorstCaseDistribution) -> CheckItem:
    problem, program, cases = audit.problem, audit.problem.program, found.cases.copy()
    cases[:, problem.decision] = audit.point[problem.decision]
    row = program.cost if found.row < 0 else program.rows[[found.row]] * found.side
    ball = found.ambiguity
    moved = (
        membership.distance_moved(ball, cases[:, problem.unknown], found) if isinstance(ball, WassersteinBall) else 0.0
    )
    cases = evaluate_measures(program, cases, found.weights, moved)
    if isinstance(found.ambiguity, Elliptical):
        value = most = elliptical_value(audit, row, found.ambiguity, answer.rule, found.row >= 0)
        how = "Worked out from the distribution function"
    else:
        is_continuous = isinstance(found.ambiguity, Moments | WassersteinBall)
        value = float(row.at(cases[found.weights > 0] if is_continuous else cases).max())
        most = max(
            value, found.supremum if found.supremum is not None else _bound_over_weights(audit, found, row, cases)
        )
        how = "Under the worst distribution, found by a program of its own"
    typical = cases[np.argsort(-found.weights)[:_TYPICAL]]  # a speck of weight far out says nothing of sizes
    if found.row >= 0:
        allowance = audit.gap / audit.rounding * float(np.median(audit.slack(row, typical)))
        detail = f"{how}, it has {number(-most, 4)} to spare."
        return CheckItem(f"`{found.line}` holds under every distribution", bool(most <= allowance), detail)
    terms = float(np.median(row.varying().magnitude(typical)))
    allowance = max(audit.cost_slack(answer.cost, typical), audit.gap / 10 * terms)
    may_overstate = found.is_loose or answer.bound == -np.inf or answer.guarantee is Guarantee.CONSERVATIVE
    agrees = most <= answer.cost + allowance and (value >= answer.cost - allowance or may_overstate)
    ours, theirs = (number(cost * problem.sign, 9) for cost in (value, answer.cost))
    detail = f"{how}, the objective is {ours}, against {theirs} reported."
    if answer.is_estimate:
        return CheckItem(
            "The objective has a value",
            bool(np.isfinite(value)),
            f"On the samples planned for it is {number(value * problem.sign)}.",
        )
    return CheckItem("The worst distribution is as reported", bool(agrees), detail)


def _bound_over_weights(audit: Audit, found: WorstCaseDistribution, row: Rows, cases: Floats) -> float:
    """A bound over all allowed weights, from the row's slope in each weight at the reported ones."""
    ambiguity, program = found.ambiguity, audit.problem.program
    assert isinstance(ambiguity, Weighted)
    value = float(row.at(cases).max())
    if ambiguity.is_fixed:
        return value
    slopes = np.zeros(len(cases))
    weights = row.weighted_coefficients(np.ones(1), program.width)
    for part in (part for part in program.definitions if part.function in ("expect", "prob", "cvar")):
        for place in np.flatnonzero(weights[part.columns]).tolist():
            if part.function == "cvar":
                return value  # its slope is not unique, and the method's own bound speaks instead
            slopes += part.arguments[[place]].at(cases)[:, 0] * weights[part.columns[place]]
    return value + membership.most_gain(ambiguity, slopes, found.weights)

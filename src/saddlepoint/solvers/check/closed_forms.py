"""A line under a normal, uniform or merely two-moment distribution, from the values of its parts at a few points."""

from math import sqrt

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Independent, Moments
from saddlepoint.solvers.check import laws
from saddlepoint.solvers.check.audit import Audit

_LEVELS = (-9.0, 40.0, 490_001)  # deviations, for a tail's integral


def sigma_cases(audit: Audit, ambiguity: Moments, rule: Rows | None) -> Floats:
    """Whole points with the plan, at equally likely scenarios that have the distribution's mean and covariance."""
    problem, cases = audit.problem, np.tile(audit.point, (len(ambiguity.sigma_points), 1))
    cases[:, problem.unknown] = ambiguity.sigma_points
    if rule is not None:
        cases[:, problem.recourse] = rule.at(cases)
    return evaluate_definitions(problem.program, cases)


def _defining(program: Program, column: int) -> Definition | None:
    return next((part.only(part.columns == column) for part in program.definitions if column in part.columns), None)


def _spread(rows: Rows, cases: Floats) -> tuple[float, float]:
    values: Floats = rows.at(cases)[:, 0]
    return float(values.mean()), float(values.std())


def _chance_of_some(audit: Audit, rows: Rows, ambiguity: Elliptical, cases: Floats, is_rule: bool) -> float:
    """The worst chance that some of the linear rows is above zero."""
    from saddlepoint.solvers.check.unions import union_chance  # scipy.stats is slow to import

    if not ambiguity.is_normal:
        return np.nan
    values, slacks, rank = rows.at(cases), audit.slack(rows, cases).max(axis=0), ambiguity.moments.rank
    slopes, rooms = (values[:rank] - values[rank:]).T / (2 * sqrt(rank)), slacks * is_rule - values.mean(axis=0)
    is_certain = np.linalg.norm(slopes, axis=1) <= slacks / 10
    if (values.mean(axis=0) > slacks)[is_certain].any():
        return 1.0
    chance = union_chance(slopes[~is_certain], rooms[~is_certain], audit.tools.seed)
    return ambiguity.divergence.worst_chance(chance) if ambiguity.divergence else chance


def _chance(audit: Audit, truth: Rows, ambiguity: Elliptical, cases: Floats, weight: float, is_rule: bool) -> float:
    """The chance of a truth that rests on one relation, or on all or any of several, at its worst for that weight."""
    from saddlepoint.model.distributions.elliptical import tail_probability  # scipy.special is slow to import

    program = audit.problem.program
    varying = program.dependents(audit.problem.unknown | audit.problem.recourse)
    relations = [part for part in program.pruned_for(truth).definitions if part.function == "holds"]
    relations = [part.only(varying[part.columns]) for part in relations if varying[part.columns].any()]
    if not relations:
        return float(truth.at(cases[0])[0])
    written = Rows.stacked([part.arguments for part in relations])
    relation, truths = written[written.touching(varying)], np.concatenate([part.columns for part in relations])
    counts = [part for part in program.pruned_for(truth).definitions if part.function == "atleast"]
    ends = np.tile(cases[0], (2, 1))
    ends[:, truths] = [[1.0], [0.0]]
    for part in counts:
        ends[:, part.columns] = np.add.reduceat(part.arguments.at(ends), part.starts, axis=1) >= part.parameter
    if_held, if_broken = truth.at(ends)[:, 0]
    if len(written) > 1:
        is_any = len(truths) == len(written) and [part.parameter.tolist() for part in counts] == [[1]]
        if len(truths) > 1 and not is_any:
            return np.nan
        if len(relation) > 1 or len(truths) > 1:
            some, none = (if_held, if_broken) if is_any else (if_broken, if_held)
            hurts = weight * (some - none) > 0
            chance = _chance_of_some(audit, -written if is_any else written, ambiguity, cases, is_rule)
            return float(none + (some - none) * chance) if hurts else np.nan
        if (written[~written.touching(varying)].at(cases[0]) > audit.slack(written, cases[0]).max()).any():
            return float(if_broken)
    (mean, deviation), slack = _spread(relation, cases), float(audit.slack(relation, cases).max())
    if deviation <= slack / 10:
        return float(truth.at(cases[0])[0])
    way = 1.0 if weight * (if_broken - if_held) > 0 else -1.0  # whether breaking the relation is what hurts
    if isinstance(ambiguity, Independent):
        hurting = laws.chance_above(audit, relation * way, ambiguity, cases[0], slack, is_rule)
    else:
        hurting = float(tail_probability(ambiguity, (slack * is_rule - way * mean) / deviation))
    hurting = ambiguity.divergence.worst_chance(hurting) if ambiguity.divergence else hurting
    return float(if_held + (if_broken - if_held) * (hurting if way > 0 else 1 - hurting))


def elliptical_value(audit: Audit, row: Rows, ambiguity: Elliptical, rule: Rows | None, is_rule: bool) -> float:
    """It goes by the distribution function and by quadrature, where the method uses quantiles and formulas."""
    from saddlepoint.model.distributions.elliptical import tail_probability

    program, cases = audit.problem.program, sigma_cases(audit, ambiguity.moments, rule)
    row = row.substituted(program.sums())
    means, value, is_measure = Rows.of_numbers([0.0]), 0.0, np.zeros(len(row.left), bool)
    for place, (column, weight) in enumerate(zip(row.left.tolist(), row.value.tolist(), strict=True)):
        measure = _defining(program, column)
        if measure is None or measure.function not in ("expect", "cvar", "prob"):
            continue
        is_measure[place] = True
        if measure.function == "prob":
            value += weight * _chance(audit, measure.arguments, ambiguity, cases, weight, is_rule)
        elif measure.function == "expect" or measure.parameter[0] == 1:
            means += measure.arguments * weight
        elif isinstance(ambiguity, Independent):
            return np.nan
        else:
            (mean, deviation), levels = _spread(measure.arguments, cases), np.linspace(*_LEVELS)
            above = float(
                np.trapezoid(np.minimum(tail_probability(ambiguity, levels) / measure.parameter[0], 1), levels)
            )
            value += weight * (mean + deviation * (levels[0] + above))
    mean, deviation = _spread(means + row.keeping(~is_measure), cases)
    return value + mean + deviation * sqrt(2 * ambiguity.divergence.radius if ambiguity.divergence else 0.0)

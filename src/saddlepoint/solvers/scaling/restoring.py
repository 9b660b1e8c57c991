"""Unscaling: an answer, or an iteration of the trace, in the units of the model as written."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Constraint
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Iteration, Role, Sensitivity
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet, Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.risk_constraints import dro_model_of
from saddlepoint.model.unknowns.probabilistic_guarantees import probabilistic_guarantees
from saddlepoint.model.unknowns.shorthands import positions_in
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.core.naming import MOST_TRACED, flatten_tables, values_by_name
from saddlepoint.solvers.scaling.problems import Scaling
from saddlepoint.solvers.scaling.programs import Units


def restore_answer(scaling: Scaling, answer: Answer) -> Answer:
    if scaling.is_identity:
        return answer
    problem, unit = scaling.original, scaling.cost_unit
    uncertain = scaling.units.only(problem.unknown)

    def points(values: Floats | None) -> Floats | None:
        return None if values is None else scaling.units.restore(values)

    multipliers = None
    if answer.multipliers is not None and scaling.has_multipliers:
        multipliers = answer.multipliers * scaling.multiplier_units
    efficiency, pessimistic = answer.efficiency, answer.pessimistic
    return replace(
        answer,
        point=points(answer.point),
        cost=scaling.restore_cost(answer.cost),
        bound=scaling.restore_cost(answer.bound),
        multipliers=multipliers,
        certificate=answer.certificate and _certificate(*answer.certificate, unit),
        ray=None if answer.ray is None else answer.ray * scaling.units.columns,
        nominal=points(answer.nominal),
        cases=points(answer.cases),
        owner_cases=points(answer.owner_cases),
        worst_distributions=_restore_distributions(scaling, answer.worst_distributions)
        if answer.worst_distributions
        else (),
        sensitivity=tuple(_sensitivity(scaling, found) for found in answer.sensitivity),
        rule=None if answer.rule is None else _decision_rule(scaling, answer.rule),
        lifted_rules=tuple(_lifted_rule(scaling, rule) for rule in answer.lifted_rules),
        line_cases=tuple((line, uncertain.restore(case)) for line, case in answer.line_cases),
        assurances=probabilistic_guarantees(problem) if answer.assurances else (),
        efficiency=efficiency and replace(efficiency, gain=efficiency.gain * unit),
        defeating=None if answer.defeating is None else uncertain.restore(answer.defeating),
        margin=None if answer.margin is None else answer.margin * unit,
        equilibria=points(answer.equilibria),
        pessimistic=None if pessimistic is None else scaling.restore_cost(pessimistic),
    )


def _certificate(program: Program, solution: Solution, unit: float) -> tuple[Program, Solution]:
    """It stays in its own columns. Only its cost and multipliers are put in the model's units."""
    multipliers = None if solution.multipliers is None else solution.multipliers * unit
    cones = tuple(part * unit for part in solution.cone_multipliers)
    restored = replace(
        solution,
        cost=solution.cost * unit,
        bound=solution.bound * unit,
        multipliers=multipliers,
        cone_multipliers=cones,
    )
    return replace(program, cost=program.cost * unit), restored


def _decision_rule(scaling: Scaling, rule: Rows) -> Rows:
    units, recourse = scaling.units, scaling.units.only(scaling.original.recourse)
    unscaled = replace(rule, value=rule.value / units.columns[rule.left])
    return (unscaled - unscaled.varying().at(units.origins)) * recourse.columns + recourse.origins


def _lifted_rule(scaling: Scaling, rule: Rows) -> Rows:
    units, recourse = scaling.units, scaling.units.only(scaling.original.recourse)
    back = Units(1 / units.columns, -units.origins / units.columns)
    return back.applied(rule) * recourse.columns + recourse.origins


def _entry_units(constraint: Constraint, row_units: Floats) -> Floats:
    units = np.ones(constraint.index.size)
    units[constraint.entry] = row_units[constraint.rows]
    return units


def _sensitivity(scaling: Scaling, found: Sensitivity) -> Sensitivity:
    constraint = next(one for one in scaling.original.constraints if one.name == found.name)
    units = _entry_units(constraint, scaling.row_units)
    return Sensitivity(found.name, found.slack * units, found.fall * units, found.rise * units)


def _ambiguity(ambiguity: AmbiguitySet, units: Units) -> AmbiguitySet:
    def moments(found: Moments) -> Moments:
        return replace(found, mean=units.restore(found.mean), root=found.root * units.columns[:, None])

    match ambiguity:
        case Weighted():
            return replace(ambiguity, points=units.restore(ambiguity.points))
        case Moments():
            return moments(ambiguity)
        case Elliptical():
            return replace(ambiguity, moments=moments(ambiguity.moments))
        case WassersteinBall():
            mean = None if ambiguity.mean is None else units.restore(ambiguity.mean)
            radius = ambiguity.radius * float(units.columns[0])
            points = units.restore(ambiguity.points)
            return replace(ambiguity, points=points, radius=radius, mean=mean)


@lru_cache(maxsize=1)  # an answer is sent out before its check, and restored again for that
def _restore_distributions(
    scaling: Scaling, found: tuple[WorstCaseDistribution, ...]
) -> tuple[WorstCaseDistribution, ...]:
    return tuple(restore_worst_distribution(scaling, each) for each in found)


def restore_worst_distribution(scaling: Scaling, found: WorstCaseDistribution) -> WorstCaseDistribution:
    if scaling.is_identity:
        return found
    problem, plan = scaling.original, None if found.plan is None else scaling.units.restore(found.plan)
    cases = (scaling.units if plan is None else scaling.units.only(problem.unknown)).restore(found.cases)
    is_cost = found.row == NONE
    unit = scaling.cost_unit if is_cost else float(scaling.row_units[found.row])
    offset = float(scaling.cost_offsets[TOP]) if is_cost else 0.0
    outcomes = None if found.outcomes is None else found.outcomes * unit + offset * problem.sign
    if found.chance:  # how far an event is past its edge goes by the event's own rows
        model = dro_model_of(problem)
        event = model.events[found.row, found.side]
        if event and plan is not None:
            relation = event.rows.mapped(positions_in(problem.unknown), plan)
            outcomes = cases @ totals(relation.left, relation.value, cases.shape[1]) + relation.constant
        elif event:
            padded = np.pad(cases, ((0, 0), (0, model.program.width - cases.shape[1])))
            outcomes = event.rows.at(evaluate_definitions(model.program.pruned_for(event.rows), padded)).max(axis=1)
    return replace(
        found,
        ambiguity=_ambiguity(found.ambiguity, scaling.units.only(problem.unknown)),
        cases=cases,
        plan=plan,
        outcomes=outcomes,
        supremum=None if found.supremum is None else found.supremum * unit + offset,
    )


def _by_name(values: dict[str, float] | None, units: Mapping[str, float]) -> dict[str, float] | None:
    return values and {name: value * units[name] for name, value in values.items()}


def restore_iteration(scaling: Scaling, entry: Iteration) -> Iteration:
    if scaling.is_identity:
        return entry
    problem = scaling.original

    def objective(value: float | None) -> float | None:
        return None if value is None else scaling.restore_cost(value * problem.sign) * problem.sign

    def entries(values: dict[str, float] | None, role: Role) -> dict[str, float] | None:
        if not values:
            return values
        units = values_by_name(problem, scaling.units.columns, role, len(values))
        origins = values_by_name(problem, scaling.units.origins, role, len(values))
        return {name: value * units[name] + origins[name] for name, value in values.items()}

    return replace(
        entry,
        lower=objective(entry.lower),
        upper=objective(entry.upper),
        values=entries(entry.values, "decision"),
        plan=entries(entry.plan, "decision"),
        point=None if entry.point is None else scaling.units.restore(entry.point),
        worst_case=entries(entry.worst_case, "unknown"),
        inner=entry.inner and tuple((objective(low), objective(high)) for low, high in entry.inner),
        payoffs=entry.payoffs and _payoffs(scaling, entry.payoffs),
        prices=entry.prices and _by_name(entry.prices, _dual_units(scaling)),
    )


def _payoffs(scaling: Scaling, payoffs: dict[str, float]) -> dict[str, float]:
    problem, restored = scaling.original, {}
    for block in problem.blocks:
        for objective in problem.objectives:
            if not np.array_equal(objective.owners, block.owners):
                continue
            for place, owner in enumerate(block.owners[:MOST_TRACED].tolist()):
                if (name := block.index.name(block.name, place)) in payoffs:
                    offset = scaling.cost_offsets[owner] * objective.sign
                    restored[name] = float(payoffs[name] * scaling.cost_units[owner] + offset)
    return restored


def _dual_units(scaling: Scaling) -> dict[str, float]:
    tables = (
        constraint.table("constraint", _entry_units(constraint, scaling.multiplier_units))
        for constraint in scaling.original.constraints
    )
    return flatten_tables(tuple(tables))

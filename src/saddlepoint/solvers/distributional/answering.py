"""From a plan to an answer: each line's worst distribution, with the recourse at each of its points."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, Weighted
from saddlepoint.model.distributions.measures import under
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint, dro_model_of
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.sampled import first_of_equals
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.framework.run import Run


def best_recourse(risk: DroModel, line: RiskConstraint, cases: Floats, run: Run) -> Floats:
    """The cases with the recourse that is best for the line, also where they have no weight or lie outside a tail."""
    program, (first, copy) = risk.program, first_of_equals(cases[:, risk.unknowns])
    cases = cases[first]
    own = program.dependents(risk.recourse)
    builder = ProgramBuilder(program.keeping(program.rows.touching(own)))
    parts = [part for part in (line.mean + line.odds, *(tail.rows for tail in line.tails)) if part.touching(own).any()]
    if line.event and line.event.is_safe:
        builder.cost = builder.add_variables(1, 0)
        builder.add_rows(line.event.rows - builder.cost[np.zeros(len(line.event.rows), np.int64)])
    else:
        builder.cost = parts[0] if len(parts) == 1 and len(parts[0]) == 1 else line.loss(builder)
    second, batch = builder.program().pruned(), ProgramBuilder()
    own, wide = (
        np.pad(own, (0, builder.width - len(own)), constant_values=True),
        np.pad(evaluate_definitions(program, cases), ((0, 0), (0, builder.width - len(own)))),
    )
    columns, costs = batch.add_copies(second, own, np.full(builder.width, NONE), wide)
    batch.cost = costs.total()
    found = solve_program(batch.program(), run.control)
    if found.point is not None and found.status is not Status.UNBOUNDED:
        wide[:, own] = found.point[columns[:, own]]
    return evaluate_definitions(program, np.where(second.integer & own, wide.round(), wide)[:, : program.width])[copy]


def sample_cases(form: Formulation, point: Floats, run: Run) -> Floats | None:
    """A solver gives a weightless sample any recourse. Where only the cost holds recourse, each gets its best."""
    risk = form.risk
    if form.samples is None:
        return None
    cases = form.samples.cases_at(point)
    cases = evaluate_definitions(risk.program, np.where(risk.program.integer, cases.round(), cases))
    cost, later = risk.lines[0], risk.program.dependents(risk.recourse)
    is_coupled = any(risk.adapts(line) for line in risk.lines[1:]) or len(risk.ties[0])
    is_coupled = is_coupled or any(line.outside.touching(later)[0] for line in risk.lines)
    is_settled = (
        isinstance(cost.ambiguity, Weighted)
        and cost.ambiguity.is_fixed
        and cost.ambiguity.weights.all()
        and not cost.tails
    )
    return cases if is_coupled or is_settled or not risk.adapts(cost) else best_recourse(risk, cost, cases, run)


def plan_at(form: Formulation, point: Floats, witnesses: Witnesses) -> Floats:
    """The plan in the model's columns, at a typical outcome. It takes no solve, so that it can be offered at once."""
    risk, program, ambiguity = form.risk, witnesses.problem.program, form.risk.ambiguity
    if form.samples and isinstance(ambiguity, Weighted):
        plan = form.samples.cases_at(point)[form.samples.places(ambiguity)[ambiguity.weights.argmax()]]
    else:
        spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
        plan = point[: risk.program.width].copy()
        plan[risk.unknowns] = spread.mean if isinstance(spread, Moments) else spread.weights @ spread.points
    plan = evaluate_definitions(risk.program, plan)[: program.width]
    return evaluate_definitions(program, np.where(program.integer & ~witnesses.problem.unknown, plan.round(), plan))


def answer_for(
    form: Formulation, shown: DroModel, point: Floats, witnesses: Witnesses, run: Run, is_ruled: bool = False
) -> Answer:
    """`shown` has the lines as written. The formulation's may be cautious stand-ins for them."""
    problem, written = run.problem, dro_model_of(run.problem)
    width, cases = problem.program.width, sample_cases(form, point, run)
    plan = point[: shown.program.width]
    plan = evaluate_definitions(shown.program, np.where(shown.program.integer, plan.round(), plan))
    worst_distributions = []
    for place, line in enumerate(shown.lines):
        if place == 0 and not line.is_measured and len(shown.lines) > 1 and not line.outside.touching(shown.varying)[0]:
            continue
        if isinstance(line.ambiguity, Weighted) and form.samples and cases is not None:
            ambiguity = form.risk.lines[place].ambiguity
            assert isinstance(ambiguity, Weighted)
            found = witnesses.sampled(line, line.ambiguity, cases[form.samples.places(ambiguity)])
        else:
            found = witnesses.continuous(shown, line, plan)
            filled = (evaluate_definitions(shown.program, found.cases) if is_ruled else found.cases)[
                :, : written.program.width
            ]
            is_free = len(written.later) and not is_ruled
            found = replace(
                found, cases=best_recourse(written, written.lines[place], filled, run) if is_free else filled
            )
        outcomes = _outcomes(written, written.lines[place], found.cases, run)
        share = next((tail.share for tail in line.tails), None)
        worst_distributions.append(
            replace(
                found,
                cases=under(problem.program, found.cases[:, :width], found.weights),
                outcomes=outcomes,
                tail=share,
            )
        )
    worst_distributions.sort(key=lambda found: -_tightness(run, found))
    everywhere = None if cases is None or not isinstance(shown.ambiguity, Weighted) else cases[:, :width]
    return Answer(
        Status.FEASIBLE,
        worst_distributions[0].cases[int(worst_distributions[0].weights.argmax())],
        cases=everywhere,
        worst_distributions=tuple(worst_distributions),
    )


def _outcomes(risk: DroModel, line: RiskConstraint, cases: Floats, run: Run) -> Floats:
    """What the line measures at each point: its own value, or for an event how far it is past its edge."""
    cases = cases[:, : risk.program.width]
    if line.event:
        rows = line.event.rows
        return np.asarray(rows.at(evaluate_definitions(risk.program.pruned_for(rows), cases)).max(axis=1))
    cases = evaluate_definitions(risk.program, cases)
    whole = Rows.added([line.outside, line.mean, line.odds, *(tail.rows * tail.weight for tail in line.tails)])
    return np.asarray(whole.at(cases)[:, 0] * (run.problem.sign if line.row == NONE else 1.0))


def _tightness(run: Run, found: WorstCaseDistribution) -> float:
    if found.row == NONE:
        return np.inf
    if found.chance and found.chance.limit is not None:
        return found.chance.worst - found.chance.limit
    row = run.problem.program.rows[[found.row]]
    return float((row.at(found.cases) * found.side).max() / max(row.magnitude(found.cases).max(), 1e-300))

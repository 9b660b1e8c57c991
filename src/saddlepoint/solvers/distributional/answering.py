"""From a first-stage solution to an answer: each worst-case distribution, with its recourse."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import UNIT
from saddlepoint.model.distributions.ambiguity_sets import Elliptical, Moments, WassersteinBall, Weighted
from saddlepoint.model.distributions.measures import evaluate_measures
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint, dro_model_of
from saddlepoint.model.unknowns.shorthands import TINY, repeat_rows
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional.block_atoms import block_distributions
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.sampled import first_of_equals
from saddlepoint.solvers.framework.run import Run


def best_recourse(dro: DroModel, constraint: RiskConstraint, cases: Floats, run: Run) -> Floats:
    """The cases with their optimal recourse, also where they have no weight or miss a tail."""
    program, (first, copy) = dro.program, first_of_equals(cases[:, dro.uncertain_columns])
    own = program.dependents(dro.recourse)
    builder = ProgramBuilder(program.keeping(program.rows.touching(own)))
    terms = (constraint.mean + constraint.prob_terms, *(tail.rows for tail in constraint.tails))
    terms = tuple(term for term in terms if term.touching(own).any())
    if (event := constraint.event) and event.is_safe:
        builder.cost = builder.add_variables(1, 0)
        builder.add_rows(event.rows - repeat_rows(builder.cost, len(event.rows)))
    elif len(terms) == 1 and len(terms[0]) == 1:
        builder.cost = terms[0]
    else:
        builder.cost = constraint.loss(builder)

    # All distinct cases are solved as one block-diagonal program.
    second, batch, extra = builder.program().pruned(), ProgramBuilder(), builder.width - len(own)
    own = np.pad(own, (0, extra), constant_values=True)
    points = np.pad(evaluate_definitions(program, cases[first]), ((0, 0), (0, extra)))
    columns, costs = batch.add_copies(second, own, np.full(builder.width, NONE), points)
    batch.cost = costs.total()
    found = solve_program(batch.program(), run.control)
    if found.point is not None and found.status is not Status.UNBOUNDED:
        points[:, own] = found.point[columns[:, own]]
    points = np.where(second.integer & own, points.round(), points)
    return evaluate_definitions(program, points[:, : program.width])[copy]


def sample_cases(form: Formulation, point: Floats, run: Run) -> Floats | None:
    """A weightless sample gets any recourse. Where only the cost has recourse, it is optimized."""
    dro = form.dro
    if form.samples is None:
        return None
    cases = form.samples.cases_at(point)
    cases = evaluate_definitions(dro.program, dro.program.rounded(cases))
    (cost, *others), recourse = dro.constraints, dro.program.dependents(dro.recourse)
    is_coupled = any(map(dro.adapts, others)) or len(dro.ties[0]) > 0
    is_coupled |= any(constraint.outside.touching(recourse)[0] for constraint in dro.constraints)
    ambiguity = cost.ambiguity
    all_count = isinstance(ambiguity, Weighted) and ambiguity.is_fixed and ambiguity.weights.all()
    if is_coupled or (all_count and not cost.tails) or not dro.adapts(cost):
        return cases
    # What samples share in a tree stays as it is.
    shared = [variable.columns for variable in run.problem.having("recourse") if variable.sees is not None]
    free = np.setdiff1d(dro.recourse_columns, np.concatenate([dro.recourse_columns[:0], *shared]))
    return best_recourse(replace(dro, recourse_columns=free), cost, cases, run) if len(free) else cases


def plan_at(form: Formulation, point: Floats, primal: PrimalOracle) -> Floats:
    """The solution in the model's columns, in a typical scenario. It takes no solve."""
    dro, program, ambiguity = form.dro, primal.problem.program, form.dro.ambiguity
    if form.samples and isinstance(ambiguity, Weighted):
        likeliest = form.samples.places(ambiguity)[ambiguity.weights.argmax()]
        typical = form.samples.cases_at(point)[likeliest]
    else:
        spread = ambiguity.moments if isinstance(ambiguity, Elliptical) else ambiguity
        mean = spread.mean if isinstance(spread, Moments) else spread.weights @ spread.points
        typical = point[: dro.program.width].copy()
        typical[dro.uncertain_columns] = mean
    typical = evaluate_definitions(dro.program, typical)[: program.width]
    integer = program.integer & ~primal.problem.unknown
    return evaluate_definitions(program, np.where(integer, typical.round(), typical))


def answer_for(
    form: Formulation, shown: DroModel, point: Floats, primal: PrimalOracle, run: Run, has_rule: bool = False
) -> Answer:
    """`shown` has the constraints as written, which the formulation may have approximated."""
    problem, written = run.problem, dro_model_of(run.problem)
    width, cases = problem.program.width, sample_cases(form, point, run)
    solution = point[: shown.program.width]
    solution = shown.program.rounded(solution)
    solution = evaluate_definitions(shown.program, solution)
    distributions, closed_forms = [], block_distributions(shown, solution, primal, run.control.seed)
    for place, constraint in enumerate(shown.constraints):
        is_certain = not (constraint.is_measured or constraint.outside.touching(shown.varying)[0])
        if place == 0 and is_certain and len(shown.constraints) > 1:
            continue
        if place in closed_forms:
            distributions.append(closed_forms[place])
            continue
        original = written.constraints[place]
        if isinstance(constraint.ambiguity, Weighted) and form.samples and cases is not None:
            ambiguity = form.dro.constraints[place].ambiguity
            assert isinstance(ambiguity, Weighted)
            own = cases[form.samples.places(ambiguity)]
            found = primal.sampled(constraint, constraint.ambiguity, own)
            atoms = found.cases
        else:
            found = primal.continuous(shown, constraint, solution)
            atoms = evaluate_definitions(shown.program, found.cases) if has_rule else found.cases
            atoms = atoms[:, : written.program.width]
            if len(written.recourse_columns) and not has_rule:
                atoms = best_recourse(written, original, atoms, run)
        values = _values_at(written, original, atoms, run)
        share = next((tail.share for tail in constraint.tails), None)
        measured = evaluate_measures(problem.program, atoms[:, :width], found.weights, _distance(found, shown))
        distributions.append(replace(found, cases=measured, outcomes=values, tail=share))
    distributions.sort(key=lambda found: -_tightness(run, found))
    tightest = distributions[0] = distributions[0].in_full(problem)
    return Answer(
        Status.FEASIBLE,
        tightest.cases[int(tightest.weights.argmax())],
        cases=cases[:, :width] if cases is not None and isinstance(shown.ambiguity, Weighted) else None,
        worst_distributions=tuple(distributions),
    )


def _distance(found: WorstCaseDistribution, dro: DroModel) -> float:
    ball = found.ambiguity
    if not isinstance(ball, WassersteinBall) or found.origins is None:
        return 0.0
    moves = found.cases[:, dro.uncertain_columns] - ball.points[found.origins]
    return float(found.weights @ np.linalg.norm(moves, ball.norm, axis=1))


def answer_on_samples(dro: DroModel, cases: Floats, primal: PrimalOracle, run: Run) -> Answer:
    """For a model whose lines all weigh the same samples. `cases` has the solution at each."""
    program, distributions = run.problem.program, []
    for line in dro.constraints:
        assert isinstance(line.ambiguity, Weighted)
        if line.is_measured or line.row != NONE or len(dro.constraints) == 1:
            found, values = primal.sampled(line, line.ambiguity, cases), _values_at(dro, line, cases, run)
            measured = evaluate_measures(program, cases[:, : program.width], found.weights)
            share = next((tail.share for tail in line.tails), None)
            distributions.append(replace(found, cases=measured, outcomes=values, tail=share))
    distributions.sort(key=lambda found: -_tightness(run, found))
    tightest = distributions[0]
    point = tightest.cases[int(tightest.weights.argmax())]
    return Answer(Status.FEASIBLE, point, cases=tightest.cases, worst_distributions=tuple(distributions))


def _values_at(dro: DroModel, constraint: RiskConstraint, cases: Floats, run: Run) -> Floats:
    """The measured quantity at each atom or, for an event, its largest violation."""
    cases = cases[:, : dro.program.width]
    if constraint.event:
        rows = constraint.event.rows
        cases = evaluate_definitions(dro.program.pruned_for(rows), cases)
        return np.asarray(rows.at(cases).max(axis=1))
    tails = [tail.rows * tail.weight for tail in constraint.tails]
    total = Rows.added([constraint.outside, constraint.mean, constraint.prob_terms, *tails])
    sign = run.problem.sign if constraint.row == NONE else 1.0
    return np.asarray(total.at(evaluate_definitions(dro.program, cases))[:, 0] * sign)


def _tightness(run: Run, found: WorstCaseDistribution) -> float:
    if found.row == NONE:
        return np.inf
    if found.chance and found.chance.limit is not None:
        return found.chance.worst - found.chance.limit
    if found.plan is not None and found.supremum is not None and found.outcomes is not None:
        return found.supremum / max(float(np.abs(found.outcomes).max()), UNIT)
    row = run.problem.program.rows[[found.row]]
    return float((row.at(found.cases) * found.side).max() / max(row.magnitude(found.cases).max(), TINY))

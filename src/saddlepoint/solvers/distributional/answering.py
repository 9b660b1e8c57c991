"""From a plan to an answer: each line's worst distribution, with the recourse at each of its points."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.distributions.laws import Elliptical, Moments, Weighted
from saddlepoint.model.distributions.lines import Line, Risk, risk_of
from saddlepoint.model.distributions.measures import under
from saddlepoint.model.draft import Draft
from saddlepoint.model.functions import completed
from saddlepoint.model.result import Status
from saddlepoint.model.rows import NONE, Rows
from saddlepoint.solvers.answer import Answer, Weighing
from saddlepoint.solvers.dispatch import solve_program
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.sampled import first_of_equals
from saddlepoint.solvers.distributional.witness import Witnesses
from saddlepoint.solvers.run import Run


def best_recourse(risk: Risk, line: Line, cases: Floats, run: Run) -> Floats:
    """The cases with the recourse that is best for the line, also where they have no weight or lie outside a tail."""
    program, (first, copy) = risk.program, first_of_equals(cases[:, risk.unknowns])
    cases = cases[first]
    own = program.dependents(risk.recourse)
    draft = Draft(program.keeping(program.rows.touching(own)))
    parts = [part for part in (line.mean + line.odds, *(tail.rows for tail in line.tails)) if part.touching(own).any()]
    if line.event and line.event.is_safe:
        draft.cost = draft.add_variables(1, 0)
        draft.add_rows(line.event.rows - draft.cost[np.zeros(len(line.event.rows), np.int64)])
    else:
        draft.cost = parts[0] if len(parts) == 1 and len(parts[0]) == 1 else line.loss(draft)
    second, batch = draft.program().pruned(), Draft()
    own, wide = (
        np.pad(own, (0, draft.width - len(own)), constant_values=True),
        np.pad(completed(program, cases), ((0, 0), (0, draft.width - len(own)))),
    )
    columns, costs = batch.add_copies(second, own, np.full(draft.width, NONE), wide)
    batch.cost = costs.total()
    found = solve_program(batch.program(), run.watch)
    if found.point is not None and found.status is not Status.UNBOUNDED:
        wide[:, own] = found.point[columns[:, own]]
    return completed(program, np.where(second.integer & own, wide.round(), wide)[:, : program.width])[copy]


def sample_cases(form: Formulation, point: Floats, run: Run) -> Floats | None:
    """A solver gives a weightless sample any recourse. Where only the cost holds recourse, each gets its best."""
    risk = form.risk
    if form.samples is None:
        return None
    cases = form.samples.cases_at(point)
    cases = completed(risk.program, np.where(risk.program.integer, cases.round(), cases))
    cost, later = risk.lines[0], risk.program.dependents(risk.recourse)
    is_coupled = any(risk.adapts(line) for line in risk.lines[1:]) or len(risk.ties[0])
    is_coupled = is_coupled or any(line.outside.touching(later)[0] for line in risk.lines)
    is_settled = isinstance(cost.law, Weighted) and cost.law.is_fixed and cost.law.weights.all() and not cost.tails
    return cases if is_coupled or is_settled or not risk.adapts(cost) else best_recourse(risk, cost, cases, run)


def plan_at(form: Formulation, point: Floats, witnesses: Witnesses) -> Floats:
    """The plan in the model's columns, at a typical outcome. It takes no solve, so that it can be offered at once."""
    risk, program, law = form.risk, witnesses.problem.program, form.risk.law
    if form.samples and isinstance(law, Weighted):
        plan = form.samples.cases_at(point)[form.samples.places(law)[law.weights.argmax()]]
    else:
        spread = law.moments if isinstance(law, Elliptical) else law
        plan = point[: risk.program.width].copy()
        plan[risk.unknowns] = spread.mean if isinstance(spread, Moments) else spread.weights @ spread.points
    plan = completed(risk.program, plan)[: program.width]
    return completed(program, np.where(program.integer & ~witnesses.problem.unknown, plan.round(), plan))


def answer_for(
    form: Formulation, shown: Risk, point: Floats, witnesses: Witnesses, run: Run, is_ruled: bool = False
) -> Answer:
    """`shown` has the lines as written. The formulation's may be cautious stand-ins for them."""
    problem, written = run.problem, risk_of(run.problem)
    width, cases = problem.program.width, sample_cases(form, point, run)
    plan = point[: shown.program.width]
    plan = completed(shown.program, np.where(shown.program.integer, plan.round(), plan))
    weighings = []
    for place, line in enumerate(shown.lines):
        if place == 0 and not line.is_measured and len(shown.lines) > 1 and not line.outside.touching(shown.varying)[0]:
            continue
        if isinstance(line.law, Weighted) and form.samples and cases is not None:
            law = form.risk.lines[place].law
            assert isinstance(law, Weighted)
            found = witnesses.sampled(line, line.law, cases[form.samples.places(law)])
        else:
            found = witnesses.continuous(shown, line, plan)
            filled = (completed(shown.program, found.cases) if is_ruled else found.cases)[:, : written.program.width]
            is_free = len(written.later) and not is_ruled
            found = replace(
                found, cases=best_recourse(written, written.lines[place], filled, run) if is_free else filled
            )
        outcomes = _outcomes(written, written.lines[place], found.cases, run)
        share = next((tail.share for tail in line.tails), None)
        weighings.append(
            replace(
                found,
                cases=under(problem.program, found.cases[:, :width], found.weights),
                outcomes=outcomes,
                tail=share,
            )
        )
    weighings.sort(key=lambda found: -_tightness(run, found))
    everywhere = None if cases is None or not isinstance(shown.law, Weighted) else cases[:, :width]
    return Answer(
        Status.FEASIBLE,
        weighings[0].cases[int(weighings[0].weights.argmax())],
        cases=everywhere,
        weighings=tuple(weighings),
    )


def _outcomes(risk: Risk, line: Line, cases: Floats, run: Run) -> Floats:
    """What the line measures at each point: its own value, or for an event how far it is past its edge."""
    cases = cases[:, : risk.program.width]
    if line.event:
        rows = line.event.rows
        return np.asarray(rows.at(completed(risk.program.pruned_for(rows), cases)).max(axis=1))
    cases = completed(risk.program, cases)
    whole = Rows.added([line.outside, line.mean, line.odds, *(tail.rows * tail.weight for tail in line.tails)])
    return np.asarray(whole.at(cases)[:, 0] * (run.problem.sign if line.row == NONE else 1.0))


def _tightness(run: Run, found: Weighing) -> float:
    if found.row == NONE:
        return np.inf
    if found.chance and found.chance.limit is not None:
        return found.chance.worst - found.chance.limit
    row = run.problem.program.rows[[found.row]]
    return float((row.at(found.cases) * found.side).max() / max(row.magnitude(found.cases).max(), 1e-300))

"""From the solution of a formulation to an answer: the plan, its rule, and each line's worst distribution."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING, size_of
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.measures import evaluate_measures
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.distributional.answering import best_recourse
from saddlepoint.solvers.distributional.shown import SHORT, place_of
from saddlepoint.solvers.distributional.stated.atoms import candidates, weighing
from saddlepoint.solvers.distributional.stated.counterpart import AtomRows, add_worst_mean
from saddlepoint.solvers.distributional.stated.formulation import Formulation
from saddlepoint.solvers.distributional.stated.policies import Loss
from saddlepoint.solvers.framework.run import Run

_OTHER_POINTS = (60, 600)  # pairs in all regimes together: at first, and if those fall short
_BINDING = 1e-3  # a line's multiplier, from which the multipliers of its atoms are accurate
_ATTAINED = 2e-5  # of a worst mean
_UNATTAINED = "no distribution was found that is quite as bad as the plan allows for"
_NO_MEMBER = "no distribution that meets the `ambiguity` lines was found, and there may be none"


def answer_at(form: Formulation, solution: Solution, run: Run) -> Answer:
    """Optimal if the distributions attain the dual's values, which shows that duality has lost nothing."""
    assert solution.point is not None
    point = form.program.rounded(solution.point)
    point, lines = evaluate_definitions(form.program, point), form.stages.lines
    rules = _rules(form, point) if run.problem.recourse.any() else ()
    shown = [place for place, line in enumerate(lines) if line.is_measured] or [0]
    found = [_worst_distribution(form, place, replace(solution, point=point), rules, run) for place in shown]
    worst = tuple(each for each, _ in found if each)
    if len(worst) < len(found):
        return Answer(Status.NOT_CONVERGED, note=_NO_MEMBER)
    likeliest = worst[0].cases[int(worst[0].weights.argmax())]
    is_attained = max(shortfall for _, shortfall in found) <= _ATTAINED
    status, note = (Status.OPTIMAL, "") if is_attained else (Status.FEASIBLE, _UNATTAINED)
    return Answer(status, likeliest, worst_distributions=worst, lifted_rules=rules, note=note)


def _rules(form: Formulation, point: Floats) -> tuple[Rows, ...]:
    """For each regime, the recourse in the model's columns."""
    rules, is_chosen = [], ~np.isin(np.arange(len(point)), form.slots)
    for regime, policy in zip(form.family.regimes, form.policies, strict=True):
        if policy.rule is not None:
            rule = policy.rule.fixed(is_chosen, point).merged()
            rules.append(replace(rule, left=rule.left - form.slots[0]).substituted(regime.terms))
    return tuple(rules)


def _priced(form: Formulation, place: int, solution: Solution, run: Run) -> tuple[Solution, list[list[AtomRows]]]:
    """A line's worst mean with the multipliers of its atoms. One that does not bind is solved alone, at the plan."""
    point, multipliers = solution.point, solution.multipliers
    assert point is not None
    if multipliers is not None and len(multipliers) and multipliers[form.covers[place]] > _BINDING:
        return replace(solution, cost=float(point[form.stages.values[place]])), form.atoms[place]
    is_fixed = ~np.isin(np.arange(len(point)), np.append(form.slots, form.stages.lines[place].levels))
    builder, losses = ProgramBuilder(), (policy.losses[place] for policy in form.policies)
    builder.add_columns(int(form.slots[-1]) + 1)
    fixed = [
        Loss(loss.rest.fixed(is_fixed, point).merged(), tuple(rows.fixed(is_fixed, point) for rows in loss.maxima))
        for loss in losses
    ]
    if form.policies[0].rule is not None:  # the levels are part of the rules
        fixed = [Loss(loss.rest.fixed(~np.isin(np.arange(len(point)), form.slots), point)) for loss in fixed]
    builder.cost, atoms = add_worst_mean(builder, form.family, fixed, form.slots)
    return solve_program(builder.program(), run.control), atoms


def _cases(
    form: Formulation, point: Floats, scenarios: Floats, regimes: Ints, rules: tuple[Rows, ...], run: Run
) -> Floats:
    dro = form.stages.dro
    cases = np.tile(point[: dro.program.width], (len(scenarios), 1))
    cases[:, dro.uncertain_columns] = scenarios
    for number, rule in enumerate(rules):
        own = evaluate_definitions(form.family.regimes[number].support, cases[regimes == number])
        cases[np.ix_(regimes == number, dro.recourse_columns)] = rule.at(own)
    if len(dro.recourse_columns) and not rules:
        cases = best_recourse(dro, next(filter(dro.adapts, form.stages.lines), form.stages.lines[0]), cases, run)
    width = run.problem.program.width
    cases[:, :width] = np.nan_to_num(evaluate_definitions(run.problem.program, cases[:, :width]))
    return evaluate_definitions(dro.program, cases)


def _with_few_points(weighing: Program, means: Program, run: Run) -> Solution:
    """An interior point leaves some weight on every case. With its means held, a vertex does as well on few."""
    found = solve_program(weighing, run.control)
    if found.point is None or not weighing.cones:
        return found
    linear = replace(weighing.keeping(np.arange(len(weighing.rows)) >= len(means.rows)), cones=())
    vertex = solve_program(linear.pinned(np.arange(weighing.width) < means.width, found.point), run.control)
    return found if vertex.point is None else vertex


def _worst_distribution(
    form: Formulation, place: int, solution: Solution, rules: tuple[Rows, ...], run: Run
) -> tuple[WorstCaseDistribution | None, float]:
    """And the share by which it falls short of the dual's value."""
    problem, family, line = run.problem, form.family, form.stages.lines[place]
    (priced, atoms), found = _priced(form, place, solution, run), None
    if priced.multipliers is None or solution.point is None:
        return None, np.inf
    shortfall = np.inf
    random = np.random.default_rng(run.control.seed)
    for others in _OTHER_POINTS:
        each = max(others // len(family.regimes), 2)
        pairs = zip(family.regimes, atoms, strict=True)
        points = [candidates(family, regime, cells, priced.multipliers, each, random) for regime, cells in pairs]
        regimes = np.repeat(np.arange(len(points)), list(map(len, points)))
        cases = _cases(form, solution.point, np.vstack(points), regimes, rules, run)
        program, chances = weighing(family, line, cases, regimes)
        weighed = _with_few_points(program, family.means, run)
        if weighed.point is None:
            continue
        within = chances.at(weighed.point)
        cases, regimes, within = cases[within > 0], regimes[within > 0], within[within > 0]
        weights = within * np.array([regime.weight for regime in family.regimes])[regimes]
        shortfall = float((priced.cost + weighed.cost) / size_of(priced.cost))
        is_short = shortfall > ROUNDING
        is_loose = is_short or bool(line.outside.touching(form.stages.dro.varying)[0])
        tails = [tail.rows.at(cases).max(axis=1) * tail.weight for tail in line.tails]
        outcomes = sum(tails, (line.outside + line.mean).at(cases)[:, 0]) * (problem.sign if line.row == NONE else 1.0)
        measured = evaluate_measures(problem.program, cases[:, : problem.program.width], weights)
        found = WorstCaseDistribution(
            *place_of(line),
            Weighted(cases[:, form.stages.dro.uncertain_columns], weights),
            measured,
            np.zeros(len(weights)),
            weights,
            outcomes=None if line.event else outcomes,
            is_loose=is_loose,
            tail=None if line.event else next((tail.share for tail in line.tails), None),
            note=SHORT * is_loose,
            regimes=regimes,
        )
        if not is_short:
            break
    return found, shortfall

"""A plan under `ambiguity` lines and regimes.

Each reported distribution is put through the lines as written. The check then draws outcomes of its own from each
regime's support, works out the recourse in each, and seeks the worst weights on all of these that the lines allow.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import counted, number
from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import CheckItem, Guarantee
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.measures import MEASURES, evaluate_measures, measure_columns
from saddlepoint.solvers.check import feasibility
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.core.answer import Answer, WorstCaseDistribution

_PROBES, _HALVINGS = 240, 12
_MEMBER = "The worst distribution is in the family"
_ZERO = Rows.of_numbers([0.0])


def check_stated_family(audit: Audit, answer: Answer) -> list[CheckItem]:
    problem, program = audit.problem, audit.problem.program
    members = [_check_member(audit, found) for found in answer.worst_distributions]
    items = [next((item for item in members if not item.passed), members[0])]
    scenarios, regimes = _probes(audit, answer.worst_distributions)
    cases = _with_recourse(audit, answer, scenarios, regimes)
    if cases is None:
        return [*items, CheckItem("Every rule holds", False, "In some outcome of the support no recourse was found.")]
    skipped = problem.rows_of("uncertainty") | program.rows.touching(program.dependents(measure_columns(program)))
    where = f" in {counted(len(cases), 'outcome')} drawn from the support"
    items.append(feasibility.check_constraints(audit, cases, where, skipped))
    items += _check_information(problem, answer.lifted_rules)
    first = 0
    for found in answer.worst_distributions:
        weights = np.zeros(len(cases))
        weights[first : first + len(found.weights)] = found.weights
        first += len(found.weights)
        items.append(_check_line(audit, answer, found, cases, regimes, weights))
    return items


def _chances(problem: Problem) -> Floats:
    return problem.regimes.weights if problem.regimes else np.ones(1)


def _in_support(audit: Audit, cases: Floats, regimes: Ints) -> Mask:
    problem = audit.problem
    applies = (problem.row_regimes == NONE) | (problem.row_regimes == regimes[:, None])
    is_met = feasibility.excesses(audit, cases)[1] <= 1
    is_met |= ~(applies & problem.rows_of("uncertainty") & ~problem.mean_rows)
    return np.asarray(is_met.all(axis=1) & ~feasibility.outside(audit, cases)[:, problem.unknown].any(axis=1))


def _check_member(audit: Audit, found: WorstCaseDistribution) -> CheckItem:
    problem, program, regimes = audit.problem, audit.problem.program, found.regimes
    assert regimes is not None
    chances, cases = _chances(problem), evaluate_definitions(program, found.cases)
    if (found.weights < 0).any() or np.abs(
        totals(regimes, found.weights, len(chances)) - chances
    ).max() > audit.rounding:
        return CheckItem(_MEMBER, False, "Its weights do not add up to the stated chances.")
    if not _in_support(audit, cases, regimes).all():
        return CheckItem(_MEMBER, False, "One of its outcomes lies outside the support.")
    for given in np.unique(problem.row_regimes[problem.mean_rows]).tolist():
        weights = found.weights * ((regimes == given) | (given == NONE))
        if not weights.any():
            continue
        weights, chosen = weights / weights.sum(), np.flatnonzero(problem.mean_rows & (problem.row_regimes == given))
        part = program.pruned_for(program.rows[chosen])
        measured = evaluate_measures(part, cases, weights)
        values = part.rows.at(measured[0])
        excess = np.where(program.equal[chosen], np.abs(values), values)
        for row in chosen[~(excess <= weights @ audit.slack(part.rows, measured))][:1].tolist():
            return CheckItem(_MEMBER, False, f"It does not meet `{problem.constraint_at(row)[1]}`.")
    detail = f"It has {counted(len(cases), 'outcome')}, in the support, and meets every `ambiguity` line as written."
    return CheckItem(_MEMBER, True, detail)


def _probes(audit: Audit, worst: tuple[WorstCaseDistribution, ...]) -> tuple[Floats, Ints]:
    """The reported outcomes, and then others near and far, each drawn back until it is in the support."""
    problem, program, random = audit.problem, audit.problem.program, np.random.default_rng(audit.tools.seed + 1)
    atoms = np.vstack([found.cases[:, problem.unknown] for found in worst])
    regimes = np.concatenate([found.regimes for found in worst if found.regimes is not None])
    anchor = random.integers(len(atoms), size=_PROBES)
    shown, weights = worst[0].cases[:, problem.unknown], worst[0].weights
    spread = weights @ np.abs(shown - weights @ shown)
    reach = np.where(spread > audit.rounding * audit.sizes[problem.unknown], spread, audit.sizes[problem.unknown])
    steps = random.normal(size=(_PROBES, atoms.shape[1])) * reach * 2.0 ** random.uniform(-5, 3, (_PROBES, 1))
    steps[::2] *= random.random(steps[::2].shape) < 2 / atoms.shape[1]  # every other one moves few unknowns
    strict, cases = replace(audit, tools=replace(audit.tools, tolerance=0.0)), np.tile(audit.point, (_PROBES, 1))
    for _ in range(_HALVINGS):
        moved = (atoms[anchor] + steps).clip(program.lower[problem.unknown], program.upper[problem.unknown])
        cases[:, problem.unknown] = moved
        is_inside = _in_support(strict, evaluate_definitions(program, cases), regimes[anchor])
        if is_inside.all():
            break
        steps[~is_inside] /= 2
    return np.vstack([atoms, moved[is_inside]]), np.append(regimes, regimes[anchor][is_inside])


def _line_of(problem: Problem, found: WorstCaseDistribution) -> Rows:
    return problem.program.cost if found.row == NONE else problem.program.rows[[found.row]] * found.side


def _measures_in(program: Program, row: Rows) -> list[tuple[str, Rows, float]]:
    """Each measure in the row, with its argument times its weight there, and its share."""
    weights = row.weighted_coefficients(np.ones(1), program.width)
    return [
        (part.function, part.arguments[[place]] * float(weights[part.columns[place]]), float(part.parameter[place]))
        for part in program.definitions
        if part.function in MEASURES
        for place in np.flatnonzero(weights[part.columns]).tolist()
    ]


def _with_recourse(audit: Audit, answer: Answer, scenarios: Floats, regimes: Ints) -> Floats | None:
    """Full points: by the reported rules, or else with the best recourse, solved for here."""
    problem, program = audit.problem, audit.problem.program
    cases = np.tile(audit.point, (len(scenarios), 1))
    cases[:, problem.unknown] = scenarios
    cases = evaluate_definitions(program, cases)
    for regime, rule in enumerate(answer.lifted_rules):
        cases[np.ix_(regimes == regime, problem.recourse)] = rule.at(cases[regimes == regime])
    if problem.recourse.any() and not answer.lifted_rules:
        measured, lines = measure_columns(program), (_line_of(problem, found) for found in answer.worst_distributions)
        own = program.without_definitions(measured).dependents(problem.recourse)
        aims = [rows for line in lines for _, rows, _ in _measures_in(program, line) if rows.touching(own)[0]]
        second = replace(audit.sized(program).keeping(program.rows.touching(own)), cost=Rows.added([_ZERO, *aims]))
        builder = ProgramBuilder()
        columns, costs = builder.add_copies(second.pruned(), own, np.full(program.width, NONE), cases)
        builder.cost = costs.total()
        best = audit.tools.solve(builder.program()).point
        if best is None:
            return None
        cases[:, own] = best[columns[:, own]]
    return evaluate_definitions(program, cases)


def _check_information(problem: Problem, rules: tuple[Rows, ...]) -> list[CheckItem]:
    limited = [variable for variable in problem.having("recourse") if variable.sees is not None]
    if not (limited and rules):
        return []
    name, program, columns = "No decision uses what it cannot see", problem.program, np.flatnonzero(problem.recourse)
    for unknown in np.flatnonzero(problem.unknown).tolist():
        reached = program.dependents(np.arange(program.width) == unknown)
        users = columns[np.any([rule.touching(reached) for rule in rules], axis=0)]
        for variable in limited:
            assert variable.sees
            allowed = variable.columns[variable.sees[0][variable.sees[1] == unknown]]
            for column in np.setdiff1d(np.intersect1d(users, variable.columns), allowed)[:1].tolist():
                names = problem.variable_at(column)[1], problem.variable_at(unknown)[1]
                return [CheckItem(name, False, f"The rule for `{names[0]}` holds `{names[1]}`.")]
    return [CheckItem(name, True, "Each rule holds only the unknowns that its decision sees, and terms in those.")]


def _worst_weights(audit: Audit, row: Rows, cases: Floats, regimes: Ints) -> Floats | None:
    """Over all weights on the cases that meet the lines as written."""
    problem, program, chances = audit.problem, audit.sized(audit.problem.program), _chances(audit.problem)
    builder, count = ProgramBuilder(), len(cases)
    columns = builder.add_columns(count, 0, 1)
    weights, gain = Rows.of_columns(columns), _ZERO
    builder.add_rows(weights.summed(regimes, len(chances)) - chances, True)
    for given in np.unique(problem.row_regimes[problem.mean_rows]).tolist():
        share, inside = (1.0, np.ones(count, bool)) if given == NONE else (chances[given], regimes == given)
        if not share:
            continue
        lines = replace(program.keeping(problem.mean_rows & (problem.row_regimes == given)), cost=_ZERO).pruned()
        bare = lines.without_definitions(measure_columns(lines)).pruned()
        own = builder.add_copies(bare, bare.used(), np.full(bare.width, NONE), audit.point[None])[0][0]
        for part in (part for part in lines.definitions if part.function == "expect"):
            means = Rows.of_matrix(part.arguments.at(cases[inside]).T / share, columns[inside])
            builder.add_rows(means - Rows.of_columns(own[part.columns]), True)
    for function, argument, share in _measures_in(program, row):
        counting = weights
        if function == "cvar":
            counting = builder.add_variables(count, 0, 1)
            builder.add_rows(counting * share - weights)
            builder.add_rows(counting.total() - 1.0, True)
        values = argument.at(cases)[:, 0]
        gain += (counting * (values - np.median(values))).total()
    builder.cost = -gain
    weighing = builder.program()
    sizes = np.where(weighing.upper == 1, 1.0, weighing.column_sizes)
    point = audit.tools.search(replace(weighing, sizes=sizes)).point
    return None if point is None else point[columns].clip(0)


def _check_line(
    audit: Audit, answer: Answer, found: WorstCaseDistribution, cases: Floats, regimes: Ints, weights: Floats
) -> CheckItem:
    problem, row = audit.problem, _line_of(audit.problem, found)
    program = problem.program.pruned_for(row)
    for part in (part for part in program.definitions if part.function == "holds"):
        # A worst distribution sits on an event's very edge, where rounding must not decide.
        eased = replace(part, arguments=part.arguments - np.median(audit.slack(part.arguments, cases), axis=0))
        program = replace(program, definitions=tuple(eased if each is part else each for each in program.definitions))
    cases = evaluate_definitions(program, cases)

    def value_under(chances: Floats) -> float:
        return float(row.at(evaluate_measures(program, cases, chances)).max())

    value, rival = value_under(weights), _worst_weights(audit, row, cases, regimes)
    most = value
    if rival is not None and (other := value_under(rival)) > value:
        is_member = _check_member(audit, replace(found, cases=cases, weights=rival, regimes=regimes)).passed
        most = other if is_member else value
    typical = evaluate_measures(program, cases, weights)[weights >= np.median(weights[weights > 0])]
    tried = f"the worst weights on {counted(len(cases), 'outcome')}" if rival is not None else "it"
    if found.row != NONE:
        allowance = audit.gap / audit.rounding * float(np.median(audit.slack(row, typical)))
        detail = f"Under its worst distribution and under {tried}, it has {number(-most, 4)} to spare."
        return CheckItem(f"`{found.line}` holds under every distribution tried", bool(most <= allowance), detail)
    terms = float(np.median(row.varying().magnitude(typical)))
    allowance = max(audit.cost_slack(answer.cost, typical), audit.gap / 10 * terms)
    may_overstate = (
        found.is_loose or answer.guarantee is Guarantee.CONSERVATIVE or answer.bound < answer.cost - allowance
    )
    agrees = most <= answer.cost + allowance and (may_overstate or value >= answer.cost - allowance)
    ours, rivals, theirs = (number(cost * problem.sign, 9) for cost in (value, most, answer.cost))
    detail = f"Under it the objective is {ours}, against {theirs} reported. Under {tried} it is {rivals}."
    return CheckItem("The worst distribution is as reported", bool(agrees), detail)

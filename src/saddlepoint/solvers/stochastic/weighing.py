"""Each line's weights at an answer: the given ones or, where they are in doubt, the worst that are allowed."""

from collections.abc import Iterator

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Named, Problem
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.distributions.measures import evaluate_measures, measure_columns, tail_shares
from saddlepoint.model.distributions.outcomes import Outcomes
from saddlepoint.solvers.core.answer import WorstCaseDistribution
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.distributional.weights import worst_weights
from saddlepoint.solvers.stochastic.copies import measured_terms


def _measured_rows(problem: Problem) -> Iterator[tuple[Named, int, float, Rows]]:
    """Each with its number, or -1 for the objective, and the side on which it must not be too large."""
    program = problem.program
    is_measured = program.rows.touching(program.dependents(measure_columns(program)))
    if problem.objective:
        yield problem.objective, -1, 1.0, program.cost
    for rule in problem.constraints:
        for row in rule.rows[is_measured[rule.rows]].tolist():
            for side in (1.0, -1.0)[: 1 + int(program.equal[row])]:
                yield rule, row, side, program.rows[[row]] * side


def doubted_lines(problem: Problem, outcomes: Outcomes) -> list[str]:
    """Those whose weights may move. Their measures must be such that the worst weights can be found."""
    program, measures, names = problem.program, measure_columns(problem.program), list[str]()
    measured = program.dependents(measures)
    for line, _, _, row in _measured_rows(problem):
        if row.touching(measured)[0] and not outcomes.belief(line.name).ambiguity.is_fixed:
            rest, terms, arguments, shares = measured_terms(program, row, measures)
            if Rows.stacked([rest, arguments]).touching(measured).any() or ((shares < 1) & (terms.value < 0)).any():
                text = f"the worst weights for `{line.name}` can be found only for a sum of means, chances and"
                raise fault(f"{text} the `cvar`s of losses; write it so, or use `scenarios`.", line.span)
            names.append(line.name)
    return names


def weigh_lines(
    problem: Problem, outcomes: Outcomes, cases: Floats, control: SolveControl
) -> tuple[WorstCaseDistribution, ...]:
    """The objective's comes first. Without one, that is the first player's, to show how the outcomes treat it."""
    program, measures, found = problem.program, measure_columns(problem.program), list[WorstCaseDistribution]()
    lines = list(_measured_rows(problem))
    if problem.objective is None:
        goal = next(iter(problem.objectives), None)
        lines.insert(0, (goal or problem.blocks[0], -1, 1.0, goal.cost[[0]] if goal else program.cost))
    for line, number, side, row in lines:
        belief = outcomes.belief(line.name)
        ambiguity, samples = belief.ambiguity, evaluate_definitions(program, cases[belief.outcome])
        rest, terms, arguments, shares = measured_terms(program, row, measures)
        weights, values, is_tail = ambiguity.weights, arguments.at(samples) * terms.value, shares < 1
        if not ambiguity.is_fixed and (number >= 0 or problem.objective):
            tails = tuple(zip(values.T[is_tail], shares[is_tail].tolist(), strict=True))
            weights = worst_weights(ambiguity, values[:, ~is_tail].sum(axis=1), control, tails)
        samples = evaluate_measures(program, samples, weights)
        each = rest.at(samples)[:, 0] + arguments.at(samples) @ terms.value
        sign = next((goal.sign for goal in problem.objectives if goal is line), 1.0)
        tail = float(shares[is_tail][0]) if is_tail.any() else None
        worst = WorstCaseDistribution(
            line.name, number, side, ambiguity, samples, ambiguity.weights, weights, outcomes=each * sign, tail=tail
        )
        found.append(worst)
    return tuple(found)


def player_tails(problem: Problem, outcomes: Outcomes, cases: Floats | None = None) -> dict[int, Floats]:
    """For each CVaR in a player's objective, its tail at those cases as weights; at first, all the outcomes.

    There are none if a rule holds one too, as a mean in its place would loosen the rule.
    """
    program, measures, tails = problem.program, measure_columns(problem.program), dict[int, Floats]()
    has_rule = any(part.function == "cvar" for part in program.pruned_for(program.rows).definitions)
    if has_rule or problem.tie_break or any(block.keyword != "player" for block in problem.blocks):
        return tails
    for goal in problem.objectives:
        _, terms, arguments, shares = measured_terms(program, goal.cost, measures)
        weights = outcomes.belief(goal.name).nominal
        for term in np.flatnonzero(shares < 1).tolist():
            column, share = int(terms.left[term]), float(shares[term])
            tails[column] = weights
            if cases is not None:
                values = arguments[[term]].at(evaluate_measures(program, cases, weights))[:, 0]
                tails[column] = tail_shares(values, weights, share) / share
    return tails


def value_of(problem: Problem, worst: WorstCaseDistribution) -> float:
    """The cost, or the excess of a row, under its weights."""
    row = problem.program.cost if worst.row < 0 else problem.program.rows[[worst.row]] * worst.side
    return float(np.max(row.at(worst.cases)))

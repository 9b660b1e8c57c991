"""Points and weights under the model's names, for the trace as well as the result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Distribution, Role, Table, Tiers
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.core.answer import WorstCaseDistribution

MOST_TRACED = 200  # entries kept for each round, so that a trace stays small beside its model
_MOST_WRITTEN = 4  # terms of a row
_WRITTEN_DIGITS = 3
_LEAST_PER_PLAYER = 4

_PAIRED = (
    "Nothing in the model ties some unknowns to the others, so not all of their combinations are listed. "
    "The plan and the objective are exact, but a spread of totals over these outcomes is only a sample."
)


def flatten_tables(tables: tuple[Table, ...], most: int | None = None) -> dict[str, float]:
    found: dict[str, float] = {}
    for table in tables:
        room = table.index.size if most is None else min(table.index.size, most - len(found))
        if room == table.index.size:
            names = table.index.names(table.name)
        else:
            names = [table.index.name(table.name, k) for k in range(room)]
        found.update(zip(names, table.values[:room].tolist(), strict=True))
    return found


def values_by_name(problem: Problem, point: Floats, role: Role, most: int | None = None) -> dict[str, float]:
    tables = (variable.table(role, point[variable.columns]) for variable in problem.having(role))
    return flatten_tables(tuple(tables), most)


def payoffs(problem: Problem, point: Floats, weights: Floats | None = None) -> tuple[Table, ...]:
    """With `weights`, their means over the rows of points."""
    tables = []
    for block in problem.blocks:
        for goal in problem.objectives:
            if not np.array_equal(goal.owners, block.owners):
                continue
            label = goal.label or goal.name.replace("_", " ").capitalize()
            values = goal.rows.at(point) if weights is None else weights @ goal.rows.at(point)
            tables.append(replace(block.table("payoff", values), label=label))
    return tuple(tables)


def own_payoffs(problem: Problem, cases: Floats) -> tuple[Table, ...]:
    """Each owner's payoff at its own row of `cases`."""
    cases = evaluate_definitions(problem.program, cases)
    goals = {
        block.name: goal
        for block in problem.blocks
        for goal in problem.objectives
        if np.array_equal(goal.owners, block.owners)
    }
    return tuple(
        replace(table, values=goals[table.name].rows.at(cases[goals[table.name].owners]).diagonal() + 0.0)
        for table in payoffs(problem, cases[0])
    )


def _owners(problem: Problem, keyword: str) -> list[int]:
    blocks = (block for block in problem.blocks if block.keyword == keyword)
    return [owner for block in blocks for owner in block.owners.tolist()]


def players(problem: Problem) -> dict[str, str]:
    """The player of each decision, for a first few decisions of each."""
    owners = _owners(problem, "player")
    each = max(MOST_TRACED // max(len(owners), 1), _LEAST_PER_PLAYER)
    return {
        problem.variable_at(column)[1]: problem.owner_at(owner)[1]
        for owner in owners[: MOST_TRACED // each]
        for column in np.flatnonzero(problem.decision & (problem.owner == owner))[:each].tolist()
    }


def tiers(problem: Problem) -> Tiers | None:
    owners = _owners(problem, "follower")
    if not owners:
        return None
    follows = np.isin(problem.owner, owners)
    leading = np.flatnonzero(problem.decision & ~follows)[:MOST_TRACED].tolist()
    decisions = problem.having("decision")
    following = (variable.name for variable in decisions if follows[variable.columns].any())
    return Tiers(tuple(problem.variable_at(column)[1] for column in leading), tuple(following))


def distribution(problem: Problem, worst: WorstCaseDistribution) -> Distribution:
    unknowns, is_paired = problem.having("unknown"), any(family.kind == "paired" for family in problem.families)
    return Distribution(
        tuple(problem.names("unknown")),
        unknowns[0].label if len(unknowns) == 1 else "",
        worst.scenarios(problem.unknown),
        worst.weights,
        worst.nominal,
        worst.outcomes,
        worst.origins,
        worst.chance,
        worst.tail,
        worst.regions,
        worst.note or _PAIRED * is_paired,
        tuple(each.label for each in unknowns for _ in each.columns) if len(unknowns) > 1 else (),
        () if worst.regimes is None else tuple(regime_names(problem)[k] for k in worst.regimes if problem.regimes),
    )


def regime_names(problem: Problem) -> list[str]:
    return problem.regimes.index.names(problem.regimes.name) if problem.regimes else []


def format_row(problem: Problem, row: Rows, added: Callable[[int], str] = lambda _: "…") -> str:
    """One row as a user would write it. `added` names the columns of a rewrite."""

    def name(column: int) -> str:
        return _column_text(problem, column) if column < problem.program.width else added(column)

    row = row.merged()
    fields = (field[:_MOST_WRITTEN].tolist() for field in (row.value, row.left, row.right))
    terms = [
        _term_text(value, " × ".join(name(column) for column in factors if column != NONE))
        for value, *factors in zip(*fields, strict=True)
    ]
    if len(row.value) > _MOST_WRITTEN:
        terms.append("+ …")
    elif row.constant[0]:
        terms.append(_term_text(float(row.constant[0]), ""))
    return " ".join(terms).removeprefix("+ ") or "0"


def _term_text(coefficient: float, factors: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    if abs(coefficient) == 1 and factors:
        return f"{sign} {factors}"
    return f"{sign} {number(abs(coefficient), _WRITTEN_DIGITS)} {factors}".strip()


def _column_text(problem: Problem, column: int) -> str:
    definition = next((part for part in problem.program.definitions if column in part.columns), None)
    if definition is None:
        return problem.variable_at(column)[1]
    one = definition.only(definition.columns == column)
    if one.function == "dual":
        constraint = problem.constraints[int(one.parameter[0])]
        entry = constraint.index.name(constraint.name, int(one.arguments.constant[0]))
        return f"dual({entry})"
    inner = format_row(problem, one.arguments[[0]]) + ", …" * (len(one.group) > 1)
    return call_text(one.function, inner, float(one.parameter[0]))


def call_text(function: str, argument: str, parameter: float = 0) -> str:
    if function == "power":
        return f"{f'({argument})' if ' ' in argument else argument}^{number(parameter)}"
    return f"{'' if function == 'sum' else function}({argument})"

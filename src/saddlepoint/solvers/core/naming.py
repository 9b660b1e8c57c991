"""Points and weights under the model's names, for the trace as well as the result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Distribution, Role, Table, Tiers
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.core.answer import WorstCaseDistribution

MOST_TRACED = 200  # entries kept for each round, so that a trace stays small beside its model
_MOST_WRITTEN = 4


def flat(tables: tuple[Table, ...], most: int | None = None) -> dict[str, float]:
    found: dict[str, float] = {}
    for table in tables:
        room = table.index.size if most is None else min(table.index.size, most - len(found))
        is_whole = room == table.index.size
        names = table.index.names(table.name) if is_whole else [table.index.name(table.name, k) for k in range(room)]
        found.update(zip(names, table.values[:room].tolist(), strict=True))
    return found


def named(problem: Problem, point: Floats, role: Role, most: int | None = None) -> dict[str, float]:
    return flat(tuple(variable.table(role, point[variable.columns]) for variable in problem.having(role)), most)


def payoffs(problem: Problem, point: Floats, weights: Floats | None = None) -> tuple[Table, ...]:
    """With `weights`, their means over the rows of points."""
    tables = []
    for block in problem.blocks:
        for goal in (goal for goal in problem.objectives if np.array_equal(goal.owners, block.owners)):
            label = goal.label or goal.name.replace("_", " ").capitalize()
            values = goal.rows.at(point) if weights is None else weights @ goal.rows.at(point)
            tables.append(replace(block.table("payoff", values), label=label))
    return tuple(tables)


def players(problem: Problem) -> dict[str, str]:
    """No more decisions than a list can offer, with room left for the later players."""
    owners = [owner for block in problem.blocks if block.keyword == "player" for owner in block.owners.tolist()]
    each = max(MOST_TRACED // max(len(owners), 1), 4)
    return {
        problem.variable_at(column)[1]: problem.owner_at(owner)[1]
        for owner in owners[: MOST_TRACED // each]
        for column in np.flatnonzero(problem.decision & (problem.owner == owner))[:each].tolist()
    }


def tiers(problem: Problem) -> Tiers | None:
    owners = [owner for block in problem.blocks if block.keyword == "follower" for owner in block.owners.tolist()]
    if not owners:
        return None
    follows = np.isin(problem.owner, owners)
    leading = np.flatnonzero(problem.decision & ~follows)[:MOST_TRACED].tolist()
    following = (found.name for found in problem.having("decision") if follows[found.columns].any())
    return Tiers(tuple(problem.variable_at(column)[1] for column in leading), tuple(following))


def distribution(problem: Problem, worst_distribution: WorstCaseDistribution) -> Distribution:
    random = problem.having("unknown")[0]
    return Distribution(
        tuple(problem.names("unknown")),
        random.label,
        worst_distribution.cases[:, problem.unknown],
        *(
            worst_distribution.weights,
            worst_distribution.nominal,
            worst_distribution.outcomes,
            worst_distribution.origins,
        ),
        *(worst_distribution.chance, worst_distribution.tail, worst_distribution.regions, worst_distribution.note),
    )


def written(problem: Problem, row: Rows, added: Callable[[int], str] = lambda _: "…") -> str:
    """One row as a user would write it, with defined columns spelt out. `added` names the columns of a rewrite."""
    row = row.merged()
    terms = [
        (
            value,
            " × ".join(
                _column_text(problem, column) if column < problem.program.width else added(column)
                for column in (left, right)
                if column != NONE
            ),
        )
        for value, left, right in zip(
            *(part[:_MOST_WRITTEN].tolist() for part in (row.value, row.left, row.right)), strict=True
        )
    ]
    terms += [(1.0, "…")] if len(row.value) > _MOST_WRITTEN else [(float(row.constant[0]), "")] * bool(row.constant[0])
    words = [
        f"{'-' if v < 0 else '+'} {text if abs(v) == 1 and text else f'{number(abs(v), 3)} {text}'.strip()}"
        for v, text in terms
    ]
    return " ".join(words).removeprefix("+ ") or "0"


def _column_text(problem: Problem, column: int) -> str:
    definition = next((part for part in problem.program.definitions if column in part.columns), None)
    if definition is None:
        return problem.variable_at(column)[1]
    one = definition.only(definition.columns == column)
    if one.function == "dual":
        rule = problem.constraints[int(one.parameter[0])]
        return f"dual({rule.index.name(rule.name, int(one.arguments.constant[0]))})"
    inner = written(problem, one.arguments[[0]]) + ", …" * (len(one.group) > 1)
    return call_text(one.function, inner, float(one.parameter[0]))


def call_text(function: str, argument: str, parameter: float = 0) -> str:
    if function == "power":
        return f"{f'({argument})' if ' ' in argument else argument}^{number(parameter)}"
    return f"{'' if function == 'sum' else function}({argument})"

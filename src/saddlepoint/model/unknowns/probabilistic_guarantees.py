"""What the size of a budget or a ball promises if the unknowns are random, and the size that a promise needs.

For independent deviations that average zero and stay within one unit, Hoeffding's inequality lets a rule that is safe
over a ball of radius r fail with probability exp(-r^2 / 2) at most. A budget b over n unknowns does as well as a
radius of b / sqrt(n).
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import ProbabilisticGuarantee
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.model.unknowns.shape import Shape, shape_of

_MOST_LISTED = 50


def radius_for(probability: Floats) -> Floats:
    return np.asarray(np.sqrt(-2 * np.log1p(-probability)))


def budget_for(probability: Floats, count: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.minimum(radius_for(probability) * np.sqrt(count), count)


def size_for(assurance: ProbabilisticGuarantee, probability: float) -> float:
    """No set needs to be larger than the one that holds the whole box."""
    budget = float(budget_for(np.array(probability), np.array(float(assurance.count))))
    return budget if assurance.kind == "budget" else budget / assurance.count**0.5


def _promise(radius: float, count: int) -> float:
    return 1.0 if radius**2 >= count * (1 - EXACT) else float(-np.expm1(-(radius**2) / 2))


def probabilistic_guarantees(problem: Problem) -> tuple[ProbabilisticGuarantee, ...]:
    """One for each `uncertainty` entry that alone ties its unknowns together."""
    shape, found = shape_of(problem), []
    rows = np.flatnonzero(problem.rows_of("uncertainty"))[:_MOST_LISTED]
    for row, held in zip(rows.tolist(), _unknowns_in(problem, rows), strict=True):
        members = np.flatnonzero(shape.part[: shape.size] == shape.part[held[0]]) if len(held) > 1 else held
        if len(held) == len(members) > 1 and (sized := _sized(shape, members)):
            rule, name = problem.constraint_at(row)
            is_budget, size = sized
            promise = _promise(size / len(members) ** 0.5 if is_budget else size, len(members))
            found.append(
                ProbabilisticGuarantee(
                    name, rule.span.line, "budget" if is_budget else "ball", size, len(members), promise
                )
            )
    return tuple(found)


def _unknowns_in(problem: Problem, rows: Ints) -> list[Ints]:
    """The unknowns on which each of those rows depends, by their own numbers."""
    program, count = (
        problem.program.keeping(np.isin(np.arange(len(problem.program.rows)), rows)),
        int(problem.unknown.sum()),
    )
    member, binds = np.where(problem.unknown, np.cumsum(problem.unknown) - 1, NONE), np.full(len(rows), ALL)
    level = Level(program, member, Rows.of_numbers(np.zeros(count)), binds, np.ones(count), np.arange(count))
    term, unknown = level.moved(program.rows, binds)
    return [np.unique(unknown[program.rows.row[term] == row]) for row in range(len(rows))]


def _sized(shape: Shape, members: np.ndarray) -> tuple[bool, float] | None:
    """Sizes count in units of each unknown's distance to its bounds, which must be the same both ways."""
    part = shape.others.get(int(shape.part[members[0]]))
    low, high = shape.program.lower[members], shape.program.upper[members]
    if part is None:
        uses = shape.budget_set.rate[:, members] * np.array(
            [high - shape.budget_set.base[members], shape.budget_set.base[members] - low]
        )
        is_even = np.isfinite(uses).all() and uses.min() > 0 and np.allclose(uses, uses[0, 0])
        is_even &= np.allclose(*shape.budget_set.rate[:, members])
        return (True, float(shape.budget_set.room[shape.part[members[0]]] / uses[0, 0])) if is_even else None
    ball = part.ball
    if ball is None or ball.p != 2:
        return None
    units = np.array([high - ball.centre, ball.centre - low]) / ball.scale
    if np.isinf(units).all():
        return False, ball.radius
    return (False, float(ball.radius / units[0, 0])) if np.allclose(units, units[0, 0]) else None

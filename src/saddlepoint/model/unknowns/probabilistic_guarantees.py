"""A priori bounds on the probability that a robust constraint is violated, and their inverses.

For n independent deviations in [-1, 1] with mean zero, Hoeffding's inequality gives, for one
constraint that is linear in them:

    Euclidean ball of radius r:  P(violation) <= exp(-r^2 / 2)       (Ben-Tal and Nemirovski)
    budget b:                    P(violation) <= exp(-b^2 / (2 n))   (Bertsimas and Sim)
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import ProbabilisticGuarantee
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.levels import ALL, Level
from saddlepoint.model.unknowns.shape import Shape, shape_of
from saddlepoint.model.unknowns.shorthands import positions_in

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


def _safe_probability(radius: float, count: int) -> float:
    return 1.0 if radius**2 >= count * (1 - EXACT) else float(-np.expm1(-(radius**2) / 2))


def probabilistic_guarantees(problem: Problem) -> tuple[ProbabilisticGuarantee, ...]:
    """One for each `uncertainty` entry that alone couples its parameters."""
    shape, found = shape_of(problem), []
    rows, part = np.flatnonzero(problem.rows_of("uncertainty"))[:_MOST_LISTED], shape.part[: shape.size]
    for row, held in zip(rows.tolist(), _parameters_in(problem, rows), strict=True):
        count = len(held)
        members = np.flatnonzero(part == part[held[0]]) if count > 1 else held
        if count == len(members) > 1 and (sized := _set_size(shape, members)):
            (constraint, name), (is_budget, size) = problem.constraint_at(row), sized
            probability = _safe_probability(size / count**0.5 if is_budget else size, count)
            line = constraint.span.line
            found.append(
                ProbabilisticGuarantee(name, line, "budget" if is_budget else "ball", size, count, probability)
            )
    return tuple(found)


def _parameters_in(problem: Problem, rows: Ints) -> list[Ints]:
    """The uncertain parameters, numbered from 0, on which each of those rows depends."""
    program = problem.program.keeping(np.isin(np.arange(len(problem.program.rows)), rows))
    count, binds = int(problem.unknown.sum()), np.full(len(rows), ALL)
    # With each parameter as a player, a level knows who can move each term.
    no_costs, player = Rows.of_numbers(np.zeros(count)), positions_in(problem.unknown)
    level = Level(program, player, no_costs, binds, np.ones(count), np.arange(count))
    term, parameter = level.moved_terms(program.rows, binds)
    return [np.unique(parameter[program.rows.row[term] == row]) for row in range(len(rows))]


def _set_size(shape: Shape, members: Ints) -> tuple[bool, float] | None:
    """Whether it is a budget, and its size in units of the deviations, which must be symmetric."""
    number = int(shape.part[members[0]])
    low, high = shape.program.lower[members], shape.program.upper[members]
    if number not in shape.others:
        base, rate = shape.budget_set.base[members], shape.budget_set.rate[:, members]
        uses = rate * np.array([high - base, base - low])
        is_even = np.isfinite(uses).all() and uses.min() > 0 and np.allclose(uses, uses[0, 0])
        is_even &= np.allclose(*rate)
        return (True, float(shape.budget_set.room[number] / uses[0, 0])) if is_even else None
    ball = shape.others[number].ball
    if ball is None or ball.p != 2:
        return None
    units = np.array([high - ball.centre, ball.centre - low]) / ball.scale
    if np.isinf(units).all():
        return False, ball.radius
    return (False, float(ball.radius / units[0, 0])) if np.allclose(units, units[0, 0]) else None

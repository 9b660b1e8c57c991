"""A convex function of the uncertain parameters is largest at a vertex of the uncertainty set."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import jacobian
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, size_of
from saddlepoint.model.unknowns.polytopes import distinct_rows, vertices
from saddlepoint.model.unknowns.shape import BudgetSet, Part
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet

_RANDOM_STARTS, _MOST_STEPS = 4, 12


def is_convex_in(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet) -> bool:
    """Whether the one row is a sum of convex functions of affine arguments, over the set."""
    row = single.rows
    if not row.is_affine or any(part.arguments.touching(~uncertain).any() for part in single.definitions):
        return False
    lower, upper = single.lower.copy(), single.upper.copy()
    lower[uncertain], upper[uncertain] = uncertainty_set.ranges
    weights = row.weighted_coefficients(np.ones(1), single.width)
    for part in single.definitions:
        if part.function not in FUNCTIONS or not part.arguments.is_affine:
            return False
        shape = FUNCTIONS[part.function].shape(*row_ranges(part.arguments, lower, upper), part)
        if not np.where(weights[part.columns] > 0, shape.convex, shape.concave).all():
            return False
    return True


def climb(single: Program, uncertain: Mask, uncertainty_set: UncertaintySet, starts: Floats) -> Floats:
    """A local maximum of a convex row: from each start, to the point that is furthest along the gradient, and so on."""
    random, columns = np.random.default_rng(len(starts)), np.flatnonzero(uncertain)
    scenarios = np.vstack([starts, uncertainty_set.towards(random.normal(size=(_RANDOM_STARTS, len(columns))))])
    best, most, values = scenarios[0], -np.inf, np.full(len(scenarios), -np.inf)
    for _ in range(_MOST_STEPS):
        points = np.zeros((len(scenarios), single.width))
        points[:, uncertain] = scenarios
        points = evaluate_definitions(single, points)
        before, values = values, np.nan_to_num(single.rows.at(points)[:, 0], nan=-np.inf)
        if values.max() > most:
            best, most = scenarios[values.argmax()], values.max()
        is_rising = values - NOISE * size_of(values) > before
        if not is_rising.any():
            break
        gradients = np.vstack([jacobian(single, single.rows, point, columns) for point in points[is_rising]])
        scenarios, values = uncertainty_set.towards(gradients), values[is_rising]
    return np.asarray(best)


def vertices_in(uncertainty_set: UncertaintySet, parameters: Ints, most: int) -> Floats | None:
    """Scenarios whose hull is the set in those parameters. None if it is curved or too many."""
    shape, scenarios = uncertainty_set.shape, uncertainty_set.base[None]
    for number in np.unique(shape.part[parameters]).tolist():
        if number in shape.others:
            own = shape.others[number].parameters
            low, high = uncertainty_set.ranges
            found = _of_part(shape.others[number], low[own], high[own], most)
        else:
            own = parameters[shape.part[parameters] == number]
            found = _of_budget(shape.budget_set, own, float(shape.budget_set.room[number]), most)
        if found is None or not 0 < len(found) * len(scenarios) <= most:
            return None
        scenarios = np.repeat(scenarios, len(found), axis=0)
        scenarios[:, own] = np.tile(found, (len(scenarios) // len(found), 1))
    return np.where(shape.program.integer[: shape.size], scenarios.round(), scenarios)


def _of_budget(budget_set: BudgetSet, own: Ints, room: float, most: int) -> Floats | None:
    """The moves up and the moves down are separate columns, in which a budget is linear."""
    builder, base, (up, down) = ProgramBuilder(), budget_set.base[own], budget_set.reach[:, own]
    if not budget_set.rate[:, own].any():
        builder.add_columns(len(own), base - down, base + up)
        return vertices(builder.program(), most)
    moves = builder.add_columns(2 * len(own), 0, np.append(up, down))
    builder.add_rows(Rows.of_matrix(budget_set.rate[:, own].reshape(1, -1), moves) - room)
    found = vertices(builder.program(), most)
    return None if found is None else distinct_rows(base + found[:, : len(own)] - found[:, len(own) :])


def _of_part(part: Part, low: Floats, high: Floats, most: int) -> Floats | None:
    program = part.program
    if part.points is not None:
        return part.points
    if not program.is_linear or program.integer.any() or program.width != len(low):
        return None
    return vertices(replace(program, lower=low, upper=high), most)

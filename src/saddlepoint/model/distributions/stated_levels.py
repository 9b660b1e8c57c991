"""Where `ambiguity` lines place each unknown, roughly: enough to choose an origin."""

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.measures import measure_columns

_SHARES = 2.0 ** -np.arange(4, 44)  # of the level, by which an unknown is moved to see whether a line minds


def stated_ranges(problem: Problem) -> tuple[Floats, Floats]:
    """About each stated mean, as far as a sure value could stray within the limits on its spread. Else infinite."""
    program, unknowns = problem.program, np.flatnonzero(problem.unknown)
    rows = program.rows[problem.mean_rows]
    lines = program.pruned_for(rows)
    parts = [part for part in lines.definitions if part.function == "expect"]
    formulas = Rows.of_columns(np.arange(program.width))
    for part in parts:
        formulas = formulas.replaced(part.columns, part.arguments)
    sure = rows[~rows.quadratic()].substituted(formulas)
    is_level = (sure.lengths() == 1) & ~sure.quadratic() & sure.touching(problem.unknown)
    levels, spreads, centre = sure[is_level], sure[~is_level], np.zeros(program.width)
    centre[levels.left] = -levels.constant[levels.row] / levels.value
    lines, reach = lines.without_definitions(measure_columns(lines)), np.full(program.width, np.inf)
    is_one_regime = len(np.setdiff1d(problem.row_regimes[problem.mean_rows], NONE)) < 2
    for column in np.unique(levels.left).tolist() if is_one_regime else ():
        points = np.tile(centre, (len(_SHARES) + 1, 1))
        points[1:, column] *= 1 + _SHARES
        is_met = spreads.at(evaluate_definitions(lines, points)) <= 0
        is_minded = (is_met[0] & ~is_met[1:]).any(axis=1)
        if is_minded.any():
            reach[column] = abs(centre[column]) * _SHARES[is_minded][-1]
    return (centre - reach)[unknowns], (centre + reach)[unknowns]

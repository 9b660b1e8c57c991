"""A solver's point, pulled back onto the curved constraints that it misses within its tolerance.

Where two such constraints only touch, a miss of ε buys a move of √ε, and a gain that no feasible point has.
"""

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.derivatives import DERIVATIVES, jacobian
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program

_MOST_STEPS, _MOST_COLUMNS = 40, 200
_REACH = 3e-3  # of a decision's size: a few times the root of a solver's tolerance


def restore_feasibility(program: Program, point: Floats, own: Mask, sizes: Floats) -> Floats:
    """By Gauss-Newton steps in the columns `own`. The point stays as it is unless one close by misses less."""
    rules, columns = program.pruned_for(program.rows), np.flatnonzero(own & ~program.integer)
    is_curved = bool(rules.definitions) or not rules.rows.is_affine
    is_smooth = all(part.function in DERIVATIVES for part in rules.definitions)
    if not (is_curved and is_smooth and 0 < len(columns) <= _MOST_COLUMNS):
        return point
    best = trial = evaluate_definitions(rules, point)
    least, held = np.inf, program.equal.copy()
    for _ in range(_MOST_STEPS):
        values = rules.rows.at(trial)
        miss = float(np.where(program.equal, np.abs(values), values).max(initial=0))
        if not (np.abs(trial - point) <= _REACH * sizes)[columns].all() or not np.isfinite(miss):
            break
        if miss < least:
            best, least = trial, miss
        held |= values > 0
        slopes = jacobian(rules, rules.rows[held], trial, columns)
        if miss == 0 or not np.isfinite(slopes).all():
            break
        trial = trial.copy()
        trial[columns] -= np.linalg.lstsq(slopes, np.where(program.equal, values, values.clip(0))[held])[0]
        trial = evaluate_definitions(rules, np.where(own, trial.clip(program.lower, program.upper), trial))
    return np.where(own, best, point)

"""A primal-dual interior-point method for a square mixed complementarity problem.

    h(x) = 0,     a(x) = s,   b(x) = t,     s_k t_k = μ,   s, t > 0,     μ → 0

Each step factors one sparse matrix of the order of x, for Mehrotra's predictor and corrector. On a monotone
problem, such as Wardrop's conditions, the steps needed hardly grow with its size, and solutions need not be
unique. Inequalities that are in no pair are only tested at the end. A failure proves nothing.
"""

from collections.abc import Callable

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import linearize_at
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, ROUNDING, UNIT, size_of
from saddlepoint.solvers.complementarity.newton import PairSystem, has_gradients, if_solution
from saddlepoint.solvers.core.control import SolveControl

INTERIOR = Step(
    "An interior path through the pairs",
    "Both sides of every pair are kept positive, and Newton's method drives their products to zero together.",
    formula=r"a_k\, b_k = \mu, \quad \mu \to 0",
)
_MOST_STEPS, _MOST_HALVINGS = 100, 20
_TO_BOUNDARY = 0.99  # of the way that a step may go
_LEAST_CENTRING, _LAG_SHARE = 0.01, 0.1
_SHORT_STEP, _MOST_SHORT_STEPS = 1e-3, 6
_START = 100 * UNIT  # infeasible paths do best from well inside
_PERTURBATION = 100 * EXACT  # on a transversal, so that an equation which others imply does no harm
_PIVOT_THRESHOLD = 0.01


def follow_central_path(
    program: Program, start: Floats, control: SolveControl, inside: float = _START
) -> Floats | None:
    """A solution, or None. The cost is ignored. Each side starts at `inside` or more."""
    if program.integer.any() or program.cones or program.indicators or not has_gradients(program):
        return None
    system = PairSystem(program)
    count, height = int(system.ends[0]), int(system.ends[2] - system.ends[0])
    rows = system.rows[np.arange(system.ends[2])]
    if not count or height != system.variables.sum():
        return None
    point = np.nan_to_num(start, nan=UNIT).clip(system.program.lower, system.program.upper)
    point = evaluate_definitions(system.program, evaluate_definitions(program, point))
    sides, short_steps = np.fmax(np.abs(rows.at(point)[: 2 * count]), inside), 0
    for _ in range(_MOST_STEPS):
        control.check()
        values = rows.at(point)
        if not np.isfinite(values).all() or short_steps > _MOST_SHORT_STEPS:
            return None
        if (np.minimum(*np.split(sides, 2)) <= ROUNDING).all():
            is_zero = np.abs(point) < EXACT * size_of(float(np.abs(point).max()))
            if (solution := if_solution(program, np.where(is_zero, 0.0, point))) is not None:
                return solution
        steps = _predict_and_correct(system, linearize_at(system.program, rows, point).varying(), values, sides)
        if steps is None:
            return None
        length = min(1.0, _TO_BOUNDARY * _room(sides, steps[1]))
        for _ in range(_MOST_HALVINGS):
            trial = evaluate_definitions(system.program, point + length * steps[0])
            if np.isfinite(rows.at(trial)).all():
                break
            length /= 2
        point, sides, short_steps = trial, sides + length * steps[1], short_steps + (length < _SHORT_STEP)
    return None


def _room(sides: Floats, change: Floats) -> float:
    falls = change < 0
    return float((sides[falls] / -change[falls]).min(initial=np.inf))


def _predict_and_correct(
    system: PairSystem, slopes: Rows, values: Floats, sides: Floats
) -> tuple[Floats, Floats] | None:
    """The steps of the point and of the sides."""
    (s, t), equations = np.split(sides, 2), values[len(sides) :]
    weights = np.concatenate([t / (s + t), s / (s + t), np.ones(len(equations))])
    height = len(s) + len(equations)
    target = np.concatenate([np.arange(len(s)), np.arange(height)])
    solve = _factor(system, (slopes * weights).summed(target, height))
    if solve is None:
        return None
    misses = values[: len(sides)] - sides

    def step_to(products: Floats) -> tuple[Floats, Floats]:
        wanted = (products - s * t - t * misses[: len(s)] - s * misses[len(s) :]) / (s + t)
        step = np.zeros(len(system.variables))
        step[system.variables] = solve(np.concatenate([wanted, -equations]))
        return step, slopes.at(step)[: len(sides)] + misses

    _, change = step_to(np.zeros(len(s)))
    reach = min(1.0, _room(sides, change))
    mu, predicted = np.mean(s * t), np.mean(np.multiply(*np.split(sides + reach * change, 2)))
    centring = np.clip((predicted / mu) ** 3, _LEAST_CENTRING, 1.0)
    # Were μ to fall faster than a curved side is met, the path would jam at the boundary.
    lag = _LAG_SHARE * np.mean(t * np.abs(misses[: len(s)]) + s * np.abs(misses[len(s) :]))
    steps = step_to(max(centring * mu, min(mu, lag)) - reach * np.multiply(*np.split(change, 2)))
    return steps if np.isfinite(steps[0]).all() else None


def _factor(system: PairSystem, terms: Rows) -> Callable[[Floats], Floats] | None:
    from scipy import sparse  # slow to import, and most models never come here
    from scipy.sparse.csgraph import maximum_bipartite_matching
    from scipy.sparse.linalg import splu

    terms, order = terms.keeping(system.variables[terms.left]), len(terms)
    cells = terms.row.astype(np.int32), (np.cumsum(system.variables)[terms.left] - 1).astype(np.int32)
    matrix = sparse.csr_array((terms.value, cells), (order, order))
    if (matched := maximum_bipartite_matching(matrix, perm_type="column")).min() < 0:
        return None
    for perturbation in (0.0, _PERTURBATION):
        nudge = sparse.csr_array((np.full(order, perturbation), (np.arange(order), matched)), (order, order))
        try:
            factors = splu(sparse.csc_array(matrix + nudge), diag_pivot_thresh=_PIVOT_THRESHOLD)
        except RuntimeError:  # SuperLU's word for a singular matrix
            continue
        solve: Callable[[Floats], Floats] = factors.solve
        return solve
    return None

"""A local search from a given point, on scipy's SLSQP. It proves nothing: callers test the point it ends at."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import optimize

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import SLOPES, jacobian
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl

MOST_COLUMNS = 400  # SLSQP is dense


def solve_local_nlp(program: Program, start: Floats, control: SolveControl, steps: int = 200) -> Floats:
    """Whole numbers are rounded and stay. A program that is too large, or has logic, is left at the start."""
    program = program.pruned()
    start = np.clip(np.where(program.integer, start.round(), start), program.lower, program.upper)
    moves = program.used() & ~program.defined & ~program.integer & (program.lower < program.upper)
    columns = np.flatnonzero(moves)
    if not 0 < len(columns) <= MOST_COLUMNS or any(part.function not in SLOPES for part in program.definitions):
        return evaluate_definitions(program, start)
    live = program.rows.touching(program.dependents(moves))
    rows = Rows.stacked([program.cost, -program.rows[live]])
    rows = rows * (1 / np.maximum(largest_coefficients(rows), 1e-300 + (rows.lengths() == 0)))

    @lru_cache(maxsize=1)
    def whole(key: bytes) -> Floats:
        control.check()
        point = start.copy()
        point[columns] = np.frombuffer(key)
        return evaluate_definitions(program, point)

    slopes = lru_cache(maxsize=1)(lambda key: jacobian(program, rows, whole(key), columns))

    def part(chosen: np.ndarray | int) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
        return lambda x: rows.at(whole(x.tobytes()))[chosen], lambda x: slopes(x.tobytes())[chosen].copy()

    kinds = {"eq": 1 + np.flatnonzero(program.equal[live]), "ineq": 1 + np.flatnonzero(~program.equal[live])}
    constraints = [{"type": kind, "fun": part(at)[0], "jac": part(at)[1]} for kind, at in kinds.items() if len(at)]
    bounds = optimize.Bounds(program.lower[columns], program.upper[columns])
    with warnings.catch_warnings(action="ignore"):
        found = optimize.minimize(  # type: ignore[call-overload]
            part(0)[0],
            start[columns],
            jac=part(0)[1],
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options={"maxiter": steps, "ftol": 1e-13},
        )
    ended = np.clip(found.x, bounds.lb, bounds.ub) if np.isfinite(found.x).all() else start[columns]
    return whole(ended.tobytes())

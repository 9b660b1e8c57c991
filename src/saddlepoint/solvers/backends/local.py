"""A local NLP solve from a given point, by Ipopt.

It proves nothing, and so is not in the table of backends: callers test the point that it ends at. scipy's SLSQP, which
is dense, serves the method `sqp`, and tables and pairs, for which Ipopt has no smooth formula.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import DERIVATIVES, jacobian
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.core.control import SolveControl

IPOPT_FUNCTIONS = ("sum", "abs", "power", "max", "norm", *SMOOTH_FUNCTIONS)
_MOST_ITERATIONS = 200
_COST_TOLERANCE = 1e-13
_TINY = 1e-300  # keeps a divisor from zero


def suits_ipopt(program: Program) -> bool:
    has_formulas = all(part.function in IPOPT_FUNCTIONS for part in program.definitions)
    return has_formulas and not (program.cones or program.indicators)


def solve_local_nlp(program: Program, start: Floats, control: SolveControl, by_sqp: bool = False) -> Floats:
    """Integers are rounded and fixed. A program with logic keeps its start."""
    program = program.pruned()
    start = np.clip(program.rounded(start), program.lower, program.upper)
    is_free = program.used() & ~program.defined & ~program.integer & (program.lower < program.upper)
    columns = np.flatnonzero(is_free)
    if not len(columns) or any(part.function not in DERIVATIVES for part in program.definitions):
        return evaluate_definitions(program, start)
    is_live = program.rows.touching(program.dependents(is_free))
    if by_sqp or not suits_ipopt(program):
        return _solve_by_sqp(program, start, columns, is_live, control)
    from saddlepoint.solvers.backends.ipopt import NonlinearSolver

    lower, upper = (np.where(is_free, bound, start) for bound in (program.lower, program.upper))
    return NonlinearSolver(program.keeping(is_live), control).solve(start, lower, upper).point


def _solve_by_sqp(program: Program, start: Floats, columns: Ints, is_live: Mask, control: SolveControl) -> Floats:
    from scipy import optimize  # slow to import

    rows = Rows.stacked([program.cost, -program.rows[is_live]])
    rows = rows * (1 / np.maximum(largest_coefficients(rows), _TINY + (rows.lengths() == 0)))

    # SLSQP asks for the cost and the constraints in turn, at the same point.
    @lru_cache(maxsize=1)
    def full_point(key: bytes) -> Floats:
        control.check()
        point = start.copy()
        point[columns] = np.frombuffer(key)
        return evaluate_definitions(program, point)

    @lru_cache(maxsize=1)
    def gradients(key: bytes) -> Floats:
        return jacobian(program, rows, full_point(key), columns)

    def callbacks(chosen: Ints | int) -> dict[str, Any]:
        return {
            "fun": lambda x: rows.at(full_point(x.tobytes()))[chosen],
            "jac": lambda x: gradients(x.tobytes())[chosen].copy(),
        }

    equal = program.equal[is_live]
    places = {"eq": 1 + np.flatnonzero(equal), "ineq": 1 + np.flatnonzero(~equal)}
    constraints = [{"type": kind, **callbacks(at)} for kind, at in places.items() if len(at)]
    bounds = optimize.Bounds(program.lower[columns], program.upper[columns])
    with warnings.catch_warnings(action="ignore"):
        found = optimize.minimize(  # type: ignore[call-overload]
            **callbacks(0),
            x0=start[columns],
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options={"maxiter": _MOST_ITERATIONS, "ftol": _COST_TOLERANCE},
        )
    last = np.clip(found.x, bounds.lb, bounds.ub) if np.isfinite(found.x).all() else start[columns]
    return full_point(last.tobytes())

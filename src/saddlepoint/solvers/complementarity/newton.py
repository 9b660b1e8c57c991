"""A smoothing Newton method for a mixed complementarity problem, on the Fischer-Burmeister function.

    0 <= a ⊥ b >= 0   <=>   φ_0(a, b) = 0,     φ_μ(a, b) = a + b - √(a² + b² + 2μ)

The residual also holds the equations, and max(0, g) for any other inequality. Each step is a
Levenberg-Marquardt step with an Armijo line search, and μ falls with the squared residual. It is
quick for monotone systems of any size, and proves nothing when it fails.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import DERIVATIVES, jacobian, linearize_at
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, UNIT, size_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.rewrites.complementarity import mpec_of, normalize_rows, parallel_rows
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds

NEWTON = Step(
    "Newton's method on the pairs",
    "A pair holds just when one function of its two sides is zero, so the whole system is a set "
    "of equations. Their corners are rounded off at first, and less in each step.",
    formula=r"0 \le a \perp b \ge 0 \iff a + b - \sqrt{a^2 + b^2} = 0",
)
_MOST_STEPS = 80
_MOST_STALLS = 3  # line searches that fail in a row
_MOST_HALVINGS = 24
_MOST_DENSE = 600  # columns
_TINY = np.finfo(float).tiny
_DAMPING, _LEAST_DAMPING = 1e-7, 1e-10
_ARMIJO = 1e-4  # the share of a step's promised progress that it must make
_MU_SHARE = 0.05  # of the mean squared residual
_MU_FALL, _MU_FALL_STALLED = 2, 1.2
_ZERO, _NEGLIGIBLE_STEP = 10 * EXACT, NOISE / 10  # relative
_RUNAWAY = 1e9  # times the start: prices that count only by their ratios can drift off without end
_SURELY = 1e-3  # of the violation that rounding explains


class PairSystem:
    """Long sums stay columns of their own, which keeps the Jacobian sparse."""

    def __init__(self, program: Program) -> None:
        pairs = mpec_of(program)
        rest = pairs.rest
        sums = [p for p in rest.definitions if p.function == "sum" and p.arguments.is_affine]
        functions = tuple(part for part in rest.definitions if part not in sums)
        self.program = replace(rest, definitions=functions)

        is_open = rest.lower < rest.upper
        self.variables = self.program.used() | np.isin(np.arange(rest.width), pairs.sides.columns())
        rows, equal = rows_with_bounds(rest, self.variables & ~rest.defined & is_open)
        for part in sums:
            self.variables[part.columns] = self.variables[part.arguments.columns()] = True
        self.variables &= ~self.program.defined & is_open

        inequalities = rows[~equal & (rows.lengths() > 0) & ~parallel_rows(-rows, pairs.sides, rest.width)]
        sum_equations = (part.arguments - Rows.of_columns(part.columns) for part in sums)
        equations = Rows.stacked([rows[equal], *sum_equations])
        self.rows = Rows.stacked([pairs.sides, normalize_rows(equations), normalize_rows(inequalities)])
        self.ends = np.cumsum([len(pairs), len(pairs), len(equations)])
        arguments = Rows.stacked([part.arguments for part in functions])
        self._in_function = self.program.pruned_for(arguments).used()

    def project(self, point: Floats) -> Floats:
        """A function's arguments keep to their bounds, since it may have no value outside."""
        within = point.clip(self.program.lower, self.program.upper)
        return evaluate_definitions(self.program, np.where(self._in_function, within, point))

    def residual(self, point: Floats, mu: float) -> Floats:
        a, b, equations, inequalities = np.split(self.rows.at(point), self.ends)
        root, total = np.sqrt(a**2 + b**2 + 2 * mu), a + b
        without_cancellation = 2 * (a * b - mu) / np.maximum(total + root, _TINY)
        phi = np.where(total > 0, without_cancellation, total - root)
        return np.concatenate([phi, equations, inequalities.clip(0)])

    def active_rows(self, point: Floats) -> Rows:
        """The smaller side of each pair, the equations, and the violated inequalities."""
        a, b, equations, inequalities = np.split(self.rows.at(point), self.ends)
        is_active = [a <= b, a > b, np.ones(len(equations), bool), inequalities > 0]
        return self.rows[np.concatenate(is_active)]

    def direction(self, point: Floats, mu: float, residual: Floats) -> Floats:
        """min ‖Jd + r‖² + δ²‖d‖², since the system need be neither square nor regular."""
        from scipy import sparse  # slow to import, and most models never come here
        from scipy.sparse.linalg import splu

        a, b, equations, inequalities = np.split(self.rows.at(point), self.ends)
        root = np.maximum(np.sqrt(a**2 + b**2 + 2 * mu), _TINY)
        outer = [1 - a / root, 1 - b / root, np.ones(len(equations)), inequalities > 0]
        partials: Floats = np.concatenate(outer, dtype=float)
        height, width = len(residual), int(self.variables.sum())
        target = np.concatenate([np.arange(len(a)), np.arange(height)])
        terms = (linearize_at(self.program, self.rows, point) * partials).summed(target, height)
        terms = terms.keeping(self.variables[terms.left])
        columns = np.cumsum(self.variables)[terms.left] - 1
        matrix = sparse.csc_array((terms.value, (terms.row, columns)), (height, width))

        delta = _DAMPING * min(float(np.linalg.norm(residual)), 1.0) ** 0.5 + _LEAST_DAMPING
        augmented = [
            [delta * sparse.eye_array(height), matrix],
            [matrix.T, -delta * sparse.eye_array(width)],
        ]
        factors = splu(sparse.block_array(augmented, format="csc"))
        step = np.zeros(len(point))
        step[self.variables] = factors.solve(np.concatenate([-residual, np.zeros(width)]))[height:]
        return step


def smoothing_newton(program: Program, start: Floats, control: SolveControl, is_near: bool = False) -> Floats | None:
    """The cost is ignored. `is_near` says that the start is almost a solution, so that μ = 0."""
    if program.integer.any() or program.cones or program.indicators or not has_gradients(program):
        return None
    system = PairSystem(program)
    start = np.nan_to_num(start).clip(system.program.lower, system.program.upper)
    point = system.project(evaluate_definitions(program, start))
    farthest = _RUNAWAY * size_of(float(np.abs(point[system.variables]).max(initial=0)))
    mu, stalls = 0.0 if is_near else np.inf, 0
    for _ in range(_MOST_STEPS):
        control.check()
        residual, size = system.residual(point, 0.0), size_of(float(np.abs(point).max()))
        if not np.isfinite(residual).all() or np.abs(residual).max(initial=0) <= EXACT * size:
            break
        fall = _MU_FALL_STALLED if stalls else _MU_FALL
        mu = min(mu / fall, _MU_SHARE * float(np.mean(residual**2)))
        moved = _line_search(system, point, mu)
        point, stalls = (point, stalls + 1) if moved is None else (moved, 0)
        if stalls > _MOST_STALLS:
            break
    if np.abs(point[system.variables]).max(initial=0) > farthest:
        return None
    is_zero = np.abs(point) < _ZERO * min(UNIT, np.abs(point).max())
    return if_solution(program, np.where(is_zero, 0.0, point))


def refine_solution(program: Program, start: Floats, control: SolveControl) -> Floats | None:
    """The solution beside a point that nearly is one, or None. The cost is ignored.

    Where the equations are flat, a tiny residual can be far from the solution. So these are full
    Newton steps on min(a, b) = 0, with gradients of unit length, until the step is negligible.
    """
    if not has_gradients(program):
        return None
    system = PairSystem(program)
    columns = np.flatnonzero(system.variables)
    if len(columns) > _MOST_DENSE:
        return None
    point = system.project(evaluate_definitions(program, start))
    for _ in range(2 * _MOST_STEPS):
        control.check()
        equations = system.active_rows(point)
        matrix, values = jacobian(system.program, equations, point, columns), equations.at(point)
        if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
            return None
        norms = np.linalg.norm(matrix, axis=1)
        weights = 1 / np.where(norms > 0, norms, np.inf)
        step = np.linalg.lstsq(matrix * weights[:, None], -values * weights)[0]
        point[columns] += step
        point = system.project(point)
        if (np.abs(step) <= _NEGLIGIBLE_STEP * size_of(point[columns])).all():
            break
    return if_solution(program, point)


def has_gradients(program: Program) -> bool:
    return {part.function for part in program.pruned().definitions} <= DERIVATIVES.keys()


def if_solution(program: Program, point: Floats) -> Floats | None:
    point = evaluate_definitions(program, point.clip(program.lower, program.upper))
    return point if is_feasible_point(program.pruned(), point, _SURELY) else None


def _line_search(system: PairSystem, point: Floats, mu: float) -> Floats | None:
    residual = system.residual(point, mu)
    try:
        direction = system.direction(point, mu, residual)
    except RuntimeError:  # SuperLU's word for a singular matrix
        return None
    norm = np.linalg.norm(residual)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = system.project(point + length * direction)
        if np.linalg.norm(system.residual(trial, mu)) < (1 - _ARMIJO * length) * norm:
            return trial
    return None

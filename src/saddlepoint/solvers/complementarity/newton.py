"""A point that meets a program's equations and pairs, by Newton's method on a smoothed Fischer-Burmeister function.

It is quick for monotone systems of any size, and proves nothing when it fails.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import SLOPES, jacobian, tangents
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import EXACT, NOISE, UNIT, size_of
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.rewrites.complementarity import pairs_of, repeats, unit_rows
from saddlepoint.solvers.rewrites.kkt.single import with_bounds

NEWTON = Step(
    "Newton's method on the pairs",
    "A pair holds just when one function of its two sides is zero, so the whole system is a set of equations. Their "
    "corners are rounded off at first, and less in each step.",
    formula=r"0 \le a \perp b \ge 0 \iff a + b - \sqrt{a^2 + b^2} = 0",
)
_MOST_STEPS, _MOST_DENSE = 80, 600
_TINY = np.finfo(float).tiny
_DAMPING, _LEAST_DAMPING = 1e-7, 1e-10
_ARMIJO = 1e-4  # the share of a step's promised progress that it must make
_SURELY = 1e-3  # of what rounding explains


class _Equations:
    """Long sums stay columns of their own, which keeps the Jacobian sparse."""

    def __init__(self, program: Program) -> None:
        self.pairs = pairs = pairs_of(program)
        rest = pairs.rest
        sums = [part for part in rest.definitions if part.function == "sum" and part.arguments.is_affine]
        self.program = replace(rest, definitions=tuple(part for part in rest.definitions if part not in sums))
        self.moves = self.program.used() | np.isin(np.arange(rest.width), pairs.sides.columns())
        rows, equal = with_bounds(rest, self.moves & ~rest.defined & (rest.lower < rest.upper))
        for part in sums:
            self.moves[part.columns] = self.moves[part.arguments.columns()] = True
        self.moves &= ~self.program.defined & (rest.lower < rest.upper)
        limits = rows[~equal & (rows.lengths() > 0) & ~repeats(-rows, pairs.sides, rest.width)]
        zeros = Rows.stacked([rows[equal], *(part.arguments - Rows.of_columns(part.columns) for part in sums)])
        self.rows = Rows.stacked([pairs.sides, unit_rows(zeros), unit_rows(limits)])
        self._ends = np.cumsum([len(pairs), len(pairs), len(zeros)])
        self._inside = self.program.pruned_for(Rows.stacked([p.arguments for p in self.program.definitions])).used()

    def completed(self, point: Floats) -> Floats:
        """A function's arguments keep to their bounds, since it may have no value outside."""
        return evaluate_definitions(
            self.program, np.where(self._inside, point.clip(self.program.lower, self.program.upper), point)
        )

    def residual(self, point: Floats, rounding: float) -> Floats:
        one, other, zeros, limits = np.split(self.rows.at(point), self._ends)
        root, total = np.sqrt(one**2 + other**2 + 2 * rounding), one + other
        pairs = np.where(total > 0, 2 * (one * other - rounding) / np.maximum(total + root, _TINY), total - root)
        return np.concatenate([pairs, zeros, limits.clip(0)])

    def active(self, point: Floats) -> Rows:
        """The smaller side of each pair, the equations, and the limits that are broken."""
        one, other, zeros, limits = np.split(self.rows.at(point), self._ends)
        return self.rows[np.concatenate([one <= other, one > other, np.ones(len(zeros), bool), limits > 0])]

    def step(self, point: Floats, rounding: float, residual: Floats) -> Floats:
        """Least squares with a little damping, since the system need be neither square nor regular."""
        from scipy import sparse  # slow to import, and most models never come here
        from scipy.sparse.linalg import splu

        one, other, zeros, limits = np.split(self.rows.at(point), self._ends)
        root = np.maximum(np.sqrt(one**2 + other**2 + 2 * rounding), _TINY)
        rates: Floats = np.concatenate([1 - one / root, 1 - other / root, np.ones(len(zeros)), limits > 0], dtype=float)
        place = np.concatenate([np.arange(len(one)), np.arange(len(residual))])
        lines = (tangents(self.program, self.rows, point) * rates).summed(place, len(residual))
        lines, size = lines.keeping(self.moves[lines.left]), int(self.moves.sum())
        slopes = sparse.csc_array((lines.value, (lines.row, np.cumsum(self.moves)[lines.left] - 1)), (len(lines), size))
        damping = _DAMPING * min(float(np.linalg.norm(residual)), 1.0) ** 0.5 + _LEAST_DAMPING
        blocks = [[damping * sparse.eye_array(len(lines)), slopes], [slopes.T, -damping * sparse.eye_array(size)]]
        factors = splu(sparse.block_array(blocks, format="csc"))
        step = np.zeros(len(point))
        step[self.moves] = factors.solve(np.concatenate([-residual, np.zeros(size)]))[len(lines) :]
        return step


def newton(program: Program, start: Floats, control: SolveControl, is_near: bool = False) -> Floats | None:
    """The cost is ignored. `is_near` says that the start is almost a solution, so that nothing is rounded off."""
    functions = {part.function for part in program.pruned().definitions}
    if program.integer.any() or program.cones or program.indicators or not functions <= SLOPES.keys():
        return None
    system = _Equations(program)
    point = system.completed(
        evaluate_definitions(program, np.nan_to_num(start).clip(system.program.lower, system.program.upper))
    )
    rounding, stalls = 0.0 if is_near else np.inf, 0
    for _ in range(_MOST_STEPS):
        control.check()
        miss = system.residual(point, 0.0)
        if not np.isfinite(miss).all() or np.abs(miss).max(initial=0) <= EXACT * size_of(float(np.abs(point).max())):
            break
        rounding = min(rounding / (2 if stalls == 0 else 1.2), 0.05 * float(np.mean(miss**2)))
        moved = _advanced(system, point, rounding)
        point, stalls = (point, stalls + 1) if moved is None else (moved, 0)
        if stalls > 3:
            break
    point = np.where(np.abs(point) < 10 * EXACT * min(UNIT, np.abs(point).max()), 0.0, point)
    point = evaluate_definitions(program, point.clip(program.lower, program.upper))
    return point if holds(program.pruned(), point, _SURELY) else None


def refined(program: Program, start: Floats, control: SolveControl) -> Floats | None:
    """The solution beside a point that nearly is one, or None if none is reached. The cost is ignored.

    Where the equations are flat, a tiny residual can be far from the solution. So these are full Newton steps on the
    smaller side of each pair, with every equation at unit slope, until the step itself is negligible.
    """
    if not {part.function for part in program.pruned().definitions} <= SLOPES.keys():
        return None
    system = _Equations(program)
    columns, point = np.flatnonzero(system.moves), system.completed(evaluate_definitions(program, start))
    if len(columns) > _MOST_DENSE:
        return None
    for _ in range(2 * _MOST_STEPS):
        control.check()
        equations = system.active(point)
        slopes, values = jacobian(system.program, equations, point, columns), equations.at(point)
        if not (np.isfinite(slopes).all() and np.isfinite(values).all()):
            return None
        lengths = np.linalg.norm(slopes, axis=1)
        weights = 1 / np.where(lengths > 0, lengths, np.inf)
        step = np.linalg.lstsq(slopes * weights[:, None], -values * weights)[0]
        point[columns] += step
        point = system.completed(point)
        if (np.abs(step) <= NOISE / 10 * size_of(point[columns])).all():
            break
    point = evaluate_definitions(program, point.clip(program.lower, program.upper))
    return point if holds(program.pruned(), point, _SURELY) else None


def _advanced(system: _Equations, point: Floats, rounding: float) -> Floats | None:
    residual = system.residual(point, rounding)
    try:
        step = system.step(point, rounding, residual)
    except RuntimeError:  # SuperLU's word for a singular matrix
        return None
    for share in 0.5 ** np.arange(24):
        trial = system.completed(point + share * step)
        if np.linalg.norm(system.residual(trial, rounding)) < (1 - _ARMIJO * share) * np.linalg.norm(residual):
            return trial
    return None

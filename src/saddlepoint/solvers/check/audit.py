"""How much the check forgives. Every allowance is a share of a size that the model itself supplies.

A value is judged against the terms that are added up to give it. Where those all vanish, it is judged against the
columns' yardsticks: the least amount of each that matters in any constraint or bound.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.smooth_functions import EXPONENTIAL
from saddlepoint.model.core.arrays import Floats, Mask, totals
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.check.tools import Tools

ARITHMETIC = 1e-13  # of a sum's terms: what floating point loses
WHOLE = 1e-9  # the same for integers, whose coefficients may have been rounded as they were typed
_LOOSEST, _FINEST = 1e-6, 1e-8  # the share by which a constraint may be missed, at the default tolerance and at best
_CANCELLED = 1e-10  # of a cost's terms: a gap that no solver can see
_FAINT = 1e-4  # of a yardstick: a constant below this sets the scale of its row
_PASSES = 4


@dataclass(frozen=True, eq=False)
class Audit:
    """`point` is a whole point of the model, against which the yardsticks are taken."""

    problem: Problem
    point: Floats
    tools: Tools

    @property
    def rounding(self) -> float:
        return float(np.clip(self.tools.tolerance, _FINEST, _LOOSEST))

    @property
    def gap(self) -> float:
        """The share of a cost by which two workings of it may differ."""
        return max(2 * self.tools.tolerance, 10 * min(self.tools.tolerance, _LOOSEST))

    @cached_property
    def yardsticks(self) -> Floats:
        program, point = self.problem.program, np.nan_to_num(self.point, posinf=0, neginf=0)
        least = np.fmin(_least_that_matters(program, point), program.column_units)
        for part in (part for part in program.definitions if part.function in (*EXPONENTIAL, "power")):
            never_zero = part.columns[(part.function in EXPONENTIAL) | (part.parameter < 0)]
            least[never_zero] = np.where(
                point[never_zero] != 0, np.minimum(np.abs(point), least)[never_zero], least[never_zero]
            )
        for part in (part for part in program.definitions if part.function == "complements"):
            sides = part.arguments.varying().magnitude(least)
            least[part.columns] = np.minimum.reduceat(np.where(sides > 0, sides, np.inf), part.starts).clip(max=1)
        return least

    @cached_property
    def sizes(self) -> Floats:
        return np.asarray(np.fmax(np.abs(np.nan_to_num(self.point, posinf=0, neginf=0)), self.yardsticks))

    def sized(self, program: Program) -> Program:
        """A program over the model's columns, marked so that it is solved in units that suit the point."""
        usual = np.nan_to_num(self.problem.program.column_sizes, nan=1.0)
        return replace(program, sizes=np.where(self.problem.program.defined, usual, np.fmax(usual, self.sizes)))

    def slack(self, rows: Rows, points: Floats, units: Floats | None = None, is_quick: bool = False) -> Floats:
        """How far rounding may carry each row past zero. Integers carry none, however large their terms.

        `is_quick` leaves out the yardsticks, which can only add to it.
        """
        program = self.problem.program
        is_continuous = rows.marked(~_is_whole(program))
        continuous, sizes = rows.keeping(is_continuous).varying(), _carried_sizes(program, points)
        fixed = np.abs(rows.keeping(~is_continuous).at(points)) * (continuous.lengths() > 0)
        size = continuous.magnitude(sizes) + fixed
        if not is_quick:
            least = np.zeros(len(rows))
            np.maximum.at(least, continuous.row, np.abs(continuous.terms_at(self.yardsticks)))
            least = least if units is None else np.minimum(least, units)
            is_stated = fixed > ARITHMETIC * least  # a small limit is a limit all the same
            size = np.maximum(size, np.where(is_stated, np.minimum(least, fixed / _FAINT), least))
        return np.asarray(self.rounding * size + WHOLE * rows.magnitude(points))

    def rule_slack(self, points: Floats, is_quick: bool = False) -> Floats:
        rows = self.problem.program.rows
        units = np.pad(self.tools.row_units, (0, len(rows)), constant_values=np.inf)[: len(rows)]
        return self.slack(rows, points, units, is_quick)

    def cost_slack(self, cost: float, points: Floats) -> float:
        """How far two workings of the objective may differ: a share of the part of it that can move."""
        rows = self.problem.program.cost
        is_difference = self.problem.objective is not None and self.problem.objective.criterion == "regret"
        movable = abs(cost) if is_difference else min(abs(cost), abs(cost - self._immovable))
        terms = float(np.nanmedian(rows.varying().magnitude(_carried_sizes(self.problem.program, points))))
        noise = _CANCELLED * terms + ARITHMETIC * abs(cost)
        return self.gap * max(movable, self._least_cost) + float(np.nan_to_num(noise, posinf=0))

    def agree(self, cost: float, other: float, points: Floats) -> bool:
        difference = 0.0 if cost == other else abs(cost - other)
        return bool(difference <= ARITHMETIC * abs(other) < np.inf or difference <= self.cost_slack(other, points))

    @cached_property
    def _least_cost(self) -> float:
        terms = np.abs(self.problem.program.cost.terms_at(self.yardsticks))
        return float(min(self.tools.cost_unit, terms.max(initial=0) or np.inf))

    @cached_property
    def _immovable(self) -> float:
        """The cost's constant, and what bounds and constraints on a single decision force on its linear terms."""
        program = self.problem.program
        is_single = (program.rows.lengths() == 1) & ~program.rows.quadratic()
        singles, equal = program.rows[is_single], program.equal[is_single]
        ends, lower, upper = -singles.constant / singles.value, program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, singles.left[equal | (singles.value < 0)], ends[equal | (singles.value < 0)])
        np.minimum.at(upper, singles.left[equal | (singles.value > 0)], ends[equal | (singles.value > 0)])
        return float(program.cost.at(np.minimum(np.maximum(0, lower), upper))[0])


def _is_whole(program: Program) -> Mask:
    is_whole = program.integer.copy()
    for definition in program.definitions:
        is_whole[definition.columns] = definition.function in ("holds", "atleast")
    return is_whole


def _carried_sizes(program: Program, points: Floats) -> Floats:
    """A column that stands for a sum or a maximum of large terms carries their rounding, however small it is."""
    sizes = np.where(points == -np.inf, 0.0, np.abs(points))  # 0 log 0 carries none
    for definition in program.definitions:
        if definition.function in ("sum", "max", "abs", "norm", "psd", "complements", "expect", "cvar"):
            inner = definition.arguments.magnitude(sizes)
            if definition.function in ("max", "complements"):  # only the piece in use counts
                values = definition.arguments.at(points)
                reach = np.abs(values - points[..., definition.columns[definition.group]]) <= _LOOSEST * inner
                inner = np.where(reach, inner, 0.0)
            largest = np.maximum.reduceat(inner, definition.starts, axis=-1)
            sizes[..., definition.columns] = np.fmax(largest, sizes[..., definition.columns])
    return sizes


def _least_that_matters(program: Program, point: Floats) -> Floats:
    """For each column, the least amount that is as large as the rest of some row, or as a bound; else infinity.

    The rest of a row counts from its constant, its integers, and the columns that have been measured so far.
    """
    parts = [part for part in program.definitions if part.function not in ("dual", "atleast", "piecewise", "surface")]
    rows = Rows.stacked([program.rows, *(part.arguments for part in parts)]).affine_part()
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    is_whole = _is_whole(program)
    least = np.where(is_whole, 1.0, np.where(reach > 0, reach, np.inf))
    for _ in range(_PASSES):
        terms = np.abs(rows.value) * np.where(np.isfinite(least), np.maximum(least, np.abs(point)), 0.0)[rows.left]
        whole = np.abs(rows.constant) + totals(rows.row, terms, len(rows))
        rest = whole[rows.row] - terms
        counts = (rest > WHOLE * whole[rows.row]) & ~is_whole[rows.left]
        np.minimum.at(least, rows.left[counts], (rest / np.abs(rows.value))[counts])
    return least

"""Solvers' tolerances are absolute, so a column in awkward units is solved for in better ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.arrays import Floats
from saddlepoint.model.phrases import number
from saddlepoint.model.program import Program, Solution
from saddlepoint.model.result import Status
from saddlepoint.model.rows import NONE, Rows
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.feasibility import holds
from saddlepoint.solvers.watch import Watch
from saddlepoint.solvers.weak_duality import duality_gap

Solve = Callable[[Program, Watch], Solution]
_FAINT = 1e-6  # of its row's largest coefficient: near what solvers' tolerances overlook
_DROPPED, _NOISE = 1e-12, 1e-15  # HiGHS leaves out the first; the second is rounding in the data
_LARGE, _CLOSE = 1e3, 1e-7


def _in_units(program: Program, units: Floats, solve: Solve, watch: Watch) -> Solution:
    """Rows keep their values, and so their prices. Cones are shrunk by the least unit, which leaves them the same."""

    def stretched(rows: Rows) -> Rows:
        return replace(rows, value=rows.value * units[rows.left] * np.where(rows.right == NONE, 1.0, units[rows.right]))

    def on_bounds(lower: float, upper: float, point: Floats | None) -> None:
        assert watch.on_bounds
        watch.on_bounds(lower, upper, None if point is None else point * units)

    least, scaled = float(units.min()), program.with_rows(stretched)
    cones = tuple(replace(part, rows=part.rows * (1 / least)) for part in scaled.cones)
    scaled = replace(scaled, lower=program.lower / units, upper=program.upper / units, cones=cones)
    found = solve(scaled, replace(watch, on_bounds=on_bounds if watch.on_bounds else None))
    point, ray = (None if part is None else part * units for part in (found.point, found.ray))
    return replace(found, point=point, ray=ray, cone_multipliers=tuple(part / least for part in found.cone_multipliers))


def _shares(program: Program) -> tuple[Rows, Floats]:
    """The linear terms, and each as a share of its row's largest.

    A row of one term is a bound, and counts its constant.
    """
    rows = Rows.stacked([program.cost, program.rows]).affine_part()
    largest = np.maximum(largest_coefficients(rows), np.abs(rows.constant) * (rows.lengths() == 1))
    return rows, np.abs(rows.value) / np.maximum(largest, 1e-300)[rows.row]


def with_faint_columns_enlarged(program: Program, solve: Solve, watch: Watch) -> Solution:
    """A column that is faint in every row may be huge to make up for it, so it gets a larger unit, within its range."""
    sizes = [np.abs(rows.value) for rows in (program.cost, program.rows) if len(rows.value)]
    is_even = not sizes or min(part.min() for part in sizes) >= _FAINT * max(part.max() for part in sizes)
    if is_even or program.definitions or program.cones or program.indicators:
        return solve(program, watch)
    (rows, shares), loudest = _shares(program), np.zeros(program.width)
    np.maximum.at(loudest, rows.left, shares)
    loudest[Rows.stacked([program.cost, program.rows]).products().columns()] = 1.0
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    is_faint = (loudest < _FAINT) & (loudest > _NOISE) & ~program.integer
    units = np.where(
        is_faint, 2.0 ** np.floor(np.log2(np.clip(1 / np.maximum(loudest, _NOISE), 1, np.maximum(reach, 1)))), 1.0
    )
    found = _in_units(program, units, solve, watch) if (units > 1).any() else solve(program, watch)
    lost = (shares * units[rows.left] < _DROPPED) & (shares > _NOISE) & (shares * reach[rows.left] > _FAINT)
    if found.status in (Status.INFEASIBLE, Status.UNBOUNDED) and lost.any():
        note = (
            f"a coefficient of {number(float(rows.value[lost][0]))} is too small beside the rest of its line; change "
            "its units"
        )
        return Solution(Status.NOT_CONVERGED, note=note)
    return found


def with_second_opinion(program: Program, solve: Solve, watch: Watch) -> Solution:
    """To an interior point a huge optimum can pass for a ray or a contradiction, and its prices come out rough."""
    found = solve(program, watch)
    if found.status is Status.OPTIMAL and found.point is not None:
        size = float(np.abs(found.point).max(initial=0))
        gap = duality_gap(program, found) if size > _LARGE and program.cones else 0.0
        if gap <= _CLOSE * max(1.0, abs(found.cost)):
            return found
    else:
        constants = [rows.constant for rows in (program.rows, *(cones.rows for cones in program.cones))]
        size, gap = float(np.abs(np.concatenate(constants)).max(initial=0)), np.inf
    if size <= _LARGE or watch.halted():
        return found
    again = _in_units(program, np.full(program.width, 2.0 ** np.round(np.log2(size / 10))), solve, watch)
    is_better = again.status is Status.OPTIMAL and again.point is not None and holds(program, again.point)
    return again if is_better and duality_gap(program, again) < gap else found

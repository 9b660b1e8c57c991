"""Diagonal scaling of a program: x = u x' for each column, and each row divided by its size.

Units are powers of two, so no digit is lost, and whatever is of an ordinary size already is left
alone. Integer columns keep the unit 1. A function is scaled through its own identity:
max(u a) = u max(a), (u a)^p = u^p a^p, log(u a) = log(a) + log(u), exp(a) = u exp(a - log u).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from saddlepoint.model.base.smooth_functions import EXPONENTIAL, LOGARITHMIC, UNSCALED
from saddlepoint.model.core.arrays import Floats, Ints, Mask, runs, tally, totals
from saddlepoint.model.core.intervals import term_ranges
from saddlepoint.model.core.program import Cones, Definition, Indicators, Program, Solution
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ORDINARY, Band
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.scaling.sizes import (
    HOMOGENEOUS,
    estimate_sizes,
    largest_in_rows,
    largest_of,
    log_size,
    medians_of,
    table_parts,
    table_sizes,
    term_sizes,
)

_CURVE = Band(-3, 4, 0)  # of a power's base or a logarithm's argument, whose cones hold a 1
_COST = Band(0, 16, 6)
_STRAY = 2  # how far past its band a member of a group may lie, and still take the group's unit
_WIDEST_SPAN = 18  # between a row's largest term and the size that stands for the row
_INTEGER_REACH = 18  # between an integer column's coefficient and the size that stands for its row
_LARGEST_INTEGRAL = 40  # a row of integers up to this size is not scaled, and so stays integral
_MOST_PROPAGATED = 20_000  # terms
_OFFSET_RATIO = 0.5  # of a linear cost's movable part: an immovable part that is worth removing
_QUADRATIC_OFFSET_RATIO = 2  # likewise, where a square's constant cancels its other terms


def shifts_of(sizes: Floats, groups: Ints, band: Band = ORDINARY, stray: float = _STRAY) -> Floats:
    """The exponent of each unit. A group shares one where it can, which keeps its symmetry."""
    count = int(groups.max(initial=-1)) + 1
    common = band.shift(medians_of(groups, sizes, count)[0])[groups]
    return common + Band(band.low - stray, band.high + stray, band.target).shift(sizes - common)


def row_sizes(rows: Rows, sizes: Floats) -> Floats:
    """The lower median of the terms and the constant: a big-M must not hide the rest of its row."""
    terms = term_sizes(rows, sizes)
    has_terms = np.flatnonzero(rows.lengths() > 0)
    every = np.append(rows.row, has_terms), np.append(terms, log_size(rows.constant[has_terms]))
    median = medians_of(*every, len(rows))[0]
    return np.fmax(median, largest_of(rows.row, terms, len(rows)) - _WIDEST_SPAN)


@dataclass(frozen=True, eq=False)
class Units:
    """Column j is `columns[j] * x'[j] + origins[j]`."""

    columns: Floats
    origins: Floats

    def only(self, columns: Mask) -> "Units":
        return Units(self.columns[columns], self.origins[columns])

    def applied(self, rows: Rows) -> Rows:
        if self.origins.any() and rows.marked(self.origins != 0).any():
            columns = Rows.of_columns(np.arange(len(self.columns)))
            return rows.substituted(columns * self.columns + self.origins)
        return replace(rows, value=rows.terms_at(self.columns))

    def scaled(self, points: Floats) -> Floats:
        return (points - self.origins) / self.columns

    def restore(self, points: Floats) -> Floats:
        width = min(points.shape[-1], len(self.columns))
        return np.asarray(points[..., :width] * self.columns[:width] + self.origins[:width])


@dataclass(frozen=True, eq=False)
class ScaledProgram:
    """Row r of the model is `row_units[r]` times that of `program`, whose cost has no unit yet."""

    program: Program
    units: Units
    row_units: Floats
    cone_units: tuple[Floats, ...]
    field_unit: float  # of the products in a variational inequality
    is_congruent: bool  # some matrix was scaled unevenly, which changes its least eigenvalue
    is_changed: bool


class _Scaler:
    """Gives each defined column its unit, and says by what its arguments are divided."""

    def __init__(self, program: Program, sizes: Floats, units: Units) -> None:
        self._program, self._sizes, self._units = program, sizes, units
        self.field_unit, self.is_congruent = np.nan, False

    def divisors(self, part: Definition) -> Floats:
        unscaled = (*UNSCALED, *EXPONENTIAL, "atleast", "floor", "log_det", "prob", "dual")
        identities: dict[str, Callable[[Definition], Floats]] = {
            **dict.fromkeys(HOMOGENEOUS, self._homogeneous),
            **dict.fromkeys(unscaled, lambda _: np.ones(len(part.group))),
            **dict.fromkeys(LOGARITHMIC, self._logarithm),
            **dict.fromkeys(("piecewise", "surface"), self._table),
            **{"psd": self._matrix, "power": self._power, "holds": self._relation},
            **{"complements": self._complementarity, "variational": self._field},
        }
        return identities[part.function](part)

    def _argument_sizes(self, part: Definition) -> Floats:
        return row_sizes(part.arguments, self._sizes)

    def _homogeneous(self, part: Definition) -> Floats:
        units = 2.0 ** shifts_of(self._sizes[part.columns], np.zeros(len(part.columns), np.int64))
        self._units.columns[part.columns] = units
        return np.asarray(units[part.group])

    def _matrix(self, part: Definition) -> Floats:
        """D M D is semidefinite just when M is, so each row and column may have its own unit."""
        entries, divisors = largest_in_rows(part.arguments, self._sizes), np.ones(len(part.group))
        for column, span in zip(part.columns, part.slices(), strict=True):
            side = isqrt(span.stop - span.start)
            shifts = shifts_of(entries[span][:: side + 1], np.zeros(side, np.int64))
            if np.ptp(shifts):
                shifts, self.is_congruent = 2 * np.round(shifts / 2), True
            divisors[span] = 2.0 ** ((shifts[:, None] + shifts) / 2).ravel()
            self._units.columns[column] = 2.0 ** shifts.min()
        return divisors

    def _power(self, part: Definition) -> Floats:
        shifts = shifts_of(self._sizes[part.columns] / part.parameter, 0 * part.group, _CURVE)
        self._units.columns[part.columns] = 2.0 ** (shifts * part.parameter)
        return np.asarray(2.0**shifts)

    def _logarithm(self, part: Definition) -> Floats:
        shifts = shifts_of(largest_in_rows(part.arguments, self._sizes), 0 * part.group, _CURVE)
        self._units.origins[part.columns] = shifts * np.log(2)
        return np.asarray(2.0**shifts)

    def _table(self, part: Definition) -> Floats:
        units = 2.0 ** ORDINARY.shift(table_sizes(part))
        self._units.columns[part.columns] = units[:, -1]
        return np.asarray(units[part.group, table_parts(part)[0]])

    def _relation(self, part: Definition) -> Floats:
        shifts = _row_shifts(self._program, part.arguments, self._sizes, 0 * part.group)
        return np.asarray(2.0**shifts)

    def _complementarity(self, part: Definition) -> Floats:
        """Only the signs of the two sides matter, and they are seldom in the same units."""
        return np.asarray(2.0 ** shifts_of(self._argument_sizes(part), runs(part.counts)[1]))

    def _field(self, part: Definition) -> Floats:
        """Each entry of the field times its decision must keep one common unit."""
        is_field = runs(part.counts)[1] < part.counts[part.group] // 2
        sizes = self._argument_sizes(part)
        sizes = np.where(np.isnan(sizes), log_size(part.arguments.constant), sizes)
        shifts, same = np.zeros(len(sizes)), np.zeros(int(is_field.sum()), np.int64)
        shifts[~is_field] = shifts_of(sizes[~is_field], same)
        if np.isnan(self.field_unit):
            typical = medians_of(same, sizes[is_field] + shifts[~is_field], 1)[0]
            self.field_unit = float(2.0 ** ORDINARY.shift(typical)[0])
        shifts[is_field] = np.log2(self.field_unit) - shifts[~is_field]
        return np.asarray(2.0**shifts)

    def scale(self, part: Definition) -> Definition:
        divisors = self.divisors(part)
        arguments = self._units.applied(part.arguments) * (1 / divisors)
        if part.function in EXPONENTIAL:
            shifts = _CURVE.shift(self._sizes[part.columns])
            self._units.columns[part.columns] = 2.0**shifts
            arguments -= shifts * np.log(2)
        return replace(part, arguments=arguments)


def _integer_limits(program: Program, rows: Rows) -> Floats:
    """An integer column keeps the unit 1, so its coefficient may not be scaled out of sight."""
    terms = rows.keeping((program.integer & ~program.binary)[rows.left] & (rows.right == NONE))
    smallest = -largest_of(terms.row, -log_size(terms.value), len(rows))
    return np.nan_to_num(smallest + _INTEGER_REACH, nan=np.inf)


def _row_shifts(program: Program, rows: Rows, sizes: Floats, groups: Ints) -> Floats:
    found = np.minimum(row_sizes(rows, sizes), _integer_limits(program, rows))
    is_fractional = rows.marked(~program.integer) | (rows.value % 1 != 0)
    is_integral = (tally(rows.row[is_fractional], len(rows)) == 0) & (found <= _LARGEST_INTEGRAL)
    return np.where(is_integral | np.isnan(found), 0.0, shifts_of(found, groups))


def _cone_units(cones: Cones, sizes: Floats) -> Floats:
    cone = runs(cones.sizes)[0]
    largest = largest_of(cone, row_sizes(cones.rows, sizes), len(cones.sizes))
    return np.asarray(2.0 ** ORDINARY.shift(largest)[cone])


def row_units_of(program: Program, sizes: Floats, groups: Ints) -> Floats:
    return np.asarray(2.0 ** _row_shifts(program, program.rows, sizes, groups))


def scale_program(program: Program, sizes: Floats, column_units: Floats, row_units: Floats) -> ScaledProgram:
    """Defined columns get their units from their functions. Integer ones must have the unit 1."""
    units = Units(column_units.copy(), np.zeros(program.width))
    scaler = _Scaler(program, sizes, units)
    definitions = tuple(map(scaler.scale, program.definitions))
    cone_units = tuple(_cone_units(cones, sizes) for cones in program.cones)

    def scale_cones(cones: Cones, unit: Floats) -> Cones:
        return replace(cones, rows=units.applied(cones.rows) * (1 / unit))

    def scale_indicators(part: Indicators) -> Indicators:
        shifts = _row_shifts(program, part.rows, sizes, 0 * part.switches)
        return replace(part, rows=units.applied(part.rows) * 2.0**-shifts)

    scaled = replace(
        program,
        lower=units.scaled(program.lower),
        upper=units.scaled(program.upper),
        cost=units.applied(program.cost),
        rows=units.applied(program.rows) * (1 / row_units),
        definitions=definitions,
        cones=tuple(map(scale_cones, program.cones, cone_units)),
        indicators=tuple(map(scale_indicators, program.indicators)),
        sizes=None,
    )
    has_units = bool((units.columns != 1).any() or units.origins.any() or (row_units != 1).any())
    is_changed = has_units or any(
        not np.array_equal(old.arguments.value, new.arguments.value)
        for old, new in zip(program.definitions, definitions, strict=True)
    )
    field_unit = float(np.nan_to_num(scaler.field_unit, nan=1.0))
    factors = units, row_units, cone_units, field_unit
    return ScaledProgram(scaled, *factors, scaler.is_congruent, is_changed)


def cost_sizes(program: Program, costs: Rows, sizes: Floats) -> Floats:
    """The size of each cost's smaller terms: they, too, decide between solutions."""
    terms = term_sizes(costs, sizes)
    largest = largest_of(costs.row, terms, len(costs))
    smallest = -largest_of(costs.row, -terms, len(costs))
    typical = medians_of(costs.row, terms, len(costs))[0]
    found = np.fmax(np.fmin(typical, smallest + _COST.target), largest - _WIDEST_SPAN)
    return np.minimum(found, _integer_limits(program, costs))


def cost_units_of(sizes: Floats, groups: Ints, stray: float = _STRAY) -> Floats:
    return np.asarray(2.0 ** shifts_of(sizes, groups, _COST, stray))


def immovable_parts(scaled: ScaledProgram, costs: Rows, sizes: Floats, values: Floats | None = None) -> Floats:
    """Each scaled cost's constant, with what the bounds and rows force on its terms.

    It is 0 where that is no great part: of the terms' estimated sizes or, given the costs' `values`
    at a point, of those.
    """
    program = scaled.program
    is_searched = program.integer.any() or not program.is_linear
    is_worth_it = is_searched and len(program.rows.value) <= _MOST_PROPAGATED
    bounds = propagate_bounds(program) if is_worth_it else (program.lower, program.upper)
    forced = np.nan_to_num(np.clip(0, *term_ranges(costs, *bounds)), posinf=0, neginf=0)
    immovable = costs.constant + totals(costs.row, forced, len(costs))
    if values is not None:
        return np.where(np.abs(values - immovable) < np.abs(values), immovable, 0.0)
    terms = np.nan_to_num(2.0 ** term_sizes(costs, sizes - np.log2(scaled.units.columns)))
    movable = totals(costs.row, (terms - np.abs(forced)).clip(0), len(costs))
    is_linear = tally(costs.row[costs.right != NONE], len(costs)) == 0
    ratio = np.where(is_linear, _OFFSET_RATIO, _QUADRATIC_OFFSET_RATIO)
    return np.where(np.abs(immovable) > movable * ratio, immovable, 0.0)


def solve_scaled(program: Program, solve: Callable[[Program], Solution]) -> Solution:
    """Solves a program that carries `sizes` in natural units, and gives the solution in its own."""
    sizes = log_size(program.column_sizes)
    if np.isnan(sizes).any():
        sizes = estimate_sizes(program, program.cost, sizes)
    each_row = np.arange(len(program.rows))
    column_units = np.where(program.integer | program.defined, 1.0, 2.0 ** ORDINARY.shift(sizes))
    scaled = scale_program(program, sizes, column_units, row_units_of(program, sizes, each_row))
    unit = float(cost_units_of(cost_sizes(program, program.cost, sizes), np.zeros(1, np.int64))[0])
    offset = float(immovable_parts(scaled, scaled.program.cost, sizes)[0])
    found = solve(replace(scaled.program, cost=(scaled.program.cost - offset) * (1 / unit)))
    cone_multipliers = zip(found.cone_multipliers, scaled.cone_units, strict=False)
    return Solution(
        found.status,
        None if found.point is None else scaled.units.restore(found.point),
        found.cost * unit + offset,
        found.bound * unit + offset,
        None if found.multipliers is None else found.multipliers * unit / scaled.row_units,
        tuple(multipliers * unit / cone_unit for multipliers, cone_unit in cone_multipliers),
        found.note,
        None if found.ray is None else found.ray * scaled.units.columns,
    )

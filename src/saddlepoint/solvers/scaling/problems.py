"""A whole problem in natural units, with the factors that lead back to the model as written.

    x = u x' + o,    row = r row',    cost = c cost' + d,    multiplier = (c / r) multiplier'

Each owner has its own c and d, but owners who share a constraint share c, as they share its
multiplier. Samples, moments and a Wasserstein radius are scaled with the uncertain parameters.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.smooth_functions import EXPONENTIAL, LOGARITHMIC, POSITIVE_DOMAIN
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import TOP, DistributionSpec, Objective, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ORDINARY
from saddlepoint.solvers.scaling import programs
from saddlepoint.solvers.scaling.programs import Units
from saddlepoint.solvers.scaling.sizes import estimate_sizes, largest_of, log_size, medians_of, term_sizes

_LEAST_GLANCED = 5_000  # terms from which a glance at the numbers comes before any estimate
_ODD_SHARE = 0.02  # of the numbers, that may be out of the ordinary at such a glance
_COEFFICIENTS = (2.0**-9, 2.0**12)  # ordinary at a glance
_AMOUNTS = (2.0 ** (ORDINARY.low - 2), 2.0 ** (ORDINARY.high + 4))  # likewise, of limits and data
_VISIBLE = 1e-5  # natural units: a smaller value may be a solver's noise
_SPREAD = 4  # powers of two below its symbol's largest entry, within which an entry's size counts
_FAR = 2.0**16  # natural units: beyond this a gradient can hide within a solver's tolerance
_FAINT_COST = 2.0**-7  # natural units: the gap is too coarse for a cost whose terms are smaller
_LEVELS = ("top", "player", "follower", "leader", "tie-break")  # each shares a cost unit if it can
_SCALED_CURVES = frozenset(("power", *EXPONENTIAL, *LOGARITHMIC))
_SIZED_BY_VALUE = ("sum", "max", "abs", "norm", "power", *EXPONENTIAL)


@dataclass(frozen=True, eq=False)
class Scaling:
    """`problem` is for the methods. `original` is as written, with its columns' sizes if scaled.

    An owner's cost as written is `cost_units[owner]` times the scaled one, plus `cost_offsets[owner]`.
    """

    original: Problem
    problem: Problem
    units: Units
    row_units: Floats
    cost_units: Floats
    cost_offsets: Floats
    has_multipliers: bool = True
    # Where a method works on the model as written, the check still judges in natural units.
    unapplied: "Scaling | None" = None

    @classmethod
    def none(cls, problem: Problem) -> "Scaling":
        program, owners = problem.program, _owner_count(problem)
        units = Units(np.ones(program.width), np.zeros(program.width))
        row_units = np.ones(len(program.rows))
        return cls(problem, problem, units, row_units, np.ones(owners), np.zeros(owners))

    @property
    def is_identity(self) -> bool:
        return self.problem is self.original or self.unapplied is not None

    def as_written(self) -> "Scaling":
        if self.is_identity:
            return self
        plain = replace(self.original, program=replace(self.original.program, sizes=None))
        return replace(Scaling.none(plain), original=self.original, unapplied=self)

    @property
    def cost_unit(self) -> float:
        return float(self.cost_units[TOP])

    def restore_cost(self, cost: float) -> float:
        objective = self.original.objective
        is_difference = objective is not None and objective.criterion == "regret"
        return cost * self.cost_unit + (0.0 if is_difference else float(self.cost_offsets[TOP]))

    @cached_property
    def multiplier_units(self) -> Floats:
        return self.cost_units[_multiplier_owners(self.original)] / self.row_units

    def _factors(self) -> tuple[Floats, ...]:
        units = self.units
        return units.columns, units.origins, self.row_units, self.cost_units, self.cost_offsets

    def is_like(self, other: "Scaling") -> bool:
        return all(map(np.array_equal, self._factors(), other._factors()))

    def misfits(self, point: Floats) -> bool:
        """Whether a point, as written, is so far from the estimates that tolerances may mislead."""
        scaled, program = self.units.scaled(point), self.problem.program
        values = np.abs(scaled[program.used() & ~program.integer])
        terms = float(program.cost.varying().magnitude(np.nan_to_num(scaled))[0])
        return bool((values[np.isfinite(values)] > _FAR).any() or _VISIBLE**2 < terms < _FAINT_COST)


def _owner_count(problem: Problem) -> int:
    return 1 + sum(len(block.owners) for block in problem.blocks)


def _sharers(problem: Problem) -> tuple[Ints, Ints]:
    """The owners who share the multipliers of some constraints, and those constraints' rows."""
    is_game = any(block.keyword == "player" for block in problem.blocks)
    blocks = [block.owners for block in problem.blocks if block.keyword != "leader"]
    rows = np.flatnonzero(problem.row_owner == TOP if is_game else problem.rows_of("shared"))
    return (np.concatenate(blocks), rows) if blocks and len(rows) else (rows[:0], rows[:0])


def _multiplier_owners(problem: Problem) -> Ints:
    """For each row, an owner in whose cost unit its multiplier is."""
    (sharers, rows), owners = _sharers(problem), problem.row_owner.copy()
    if len(sharers):
        owners[rows] = sharers[0]
    return owners


def _costs(problem: Problem) -> Rows:
    """Each owner's cost, and last the one that breaks ties."""
    count = _owner_count(problem)
    parts = [objective.cost.summed(objective.owners, count + 1) for objective in problem.objectives]
    if problem.tie_break:
        parts.append(problem.tie_break.cost.summed(np.array([count]), count + 1))
    return Rows.added([Rows.of_numbers(np.zeros(count + 1)), *parts])


def _is_ordinary(program: Program, costs: Rows, known: Floats) -> bool:
    """At a glance, for a large program that has no curves."""
    rows = [program.rows, costs, *(part.arguments for part in program.definitions)]
    curves = {part.function for part in program.definitions} & _SCALED_CURVES
    if curves or sum(len(part.value) for part in rows) < _LEAST_GLANCED:
        return False

    def mostly_within(numbers: Floats, least: float, most: float) -> bool:
        sizes = np.abs(numbers[(numbers != 0) & np.isfinite(numbers)])
        return bool(np.count_nonzero((sizes < least) | (sizes > most)) <= _ODD_SHARE * len(sizes))

    amounts = [program.rows.constant, np.append(program.lower, program.upper), 2.0**known]
    has_ordinary_terms = all(mostly_within(part.value, *_COEFFICIENTS) for part in rows)
    return has_ordinary_terms and all(mostly_within(part, *_AMOUNTS) for part in amounts)


def _data_sizes(problem: Problem) -> Floats:
    """A random vector's size is that of its samples or moments."""
    sizes = np.full(problem.program.width, np.nan)
    for family in problem.families:
        arrays = family.arrays
        if "samples" in arrays:
            typical = np.abs(arrays["samples"]).mean(axis=0)
        else:
            typical = np.abs(arrays["mean"]) + np.sqrt(arrays["covariance"].diagonal().clip(0))
        sizes[problem.unknown] = np.fmax(sizes[problem.unknown], log_size(typical))
    return sizes


def _symbols(problem: Problem) -> Ints:
    """For each column, the number of the variable or function that it is an entry of."""
    symbol = np.zeros(problem.program.width, np.int64)
    groups = [part.columns for part in problem.variables]
    groups += [part.columns for part in problem.program.definitions]
    for number, columns in enumerate(groups):
        symbol[columns] = number
    return symbol


def _point_sizes(scaling: Scaling, point: Floats) -> Floats:
    """The sizes that a point shows, once its definitions are evaluated.

    An entry that is small beside its symbol's others may be a solver's zero, and says nothing. Near
    a pole, or under an exponential, the least value is real.
    """
    problem, program = scaling.original, scaling.original.program
    is_steep, exponents = np.zeros(program.width, bool), np.ones(program.width)
    is_silent = problem.unknown | program.binary
    for part in program.definitions:
        is_inverse = (part.function == "power") & (part.parameter < 0)
        has_pole = is_inverse | (part.function in POSITIVE_DOMAIN)
        inner = part.arguments[has_pole[part.group]]
        is_steep[inner.left[((inner.lengths() == 1) & (inner.constant == 0))[inner.row]]] = True
        is_steep[part.columns] = has_pole | (part.function in EXPONENTIAL)
        is_silent[part.columns] = part.function not in _SIZED_BY_VALUE
        exponents[part.columns] = np.abs(part.parameter) if part.function == "power" else 1.0
    sizes, symbol = log_size(point), _symbols(problem)
    scaled = sizes - np.log2(scaling.units.columns)
    largest = largest_of(symbol, scaled, int(symbol.max()) + 1)[symbol]
    is_visible = (largest >= np.log2(_VISIBLE)) & ~is_silent
    typical = np.fmax(sizes, np.log2(scaling.units.columns) + largest - _SPREAD * exponents)
    return np.where(is_steep & ~is_silent, sizes, np.where(is_visible, typical, np.nan))


def _column_units(problem: Problem, sizes: Floats) -> Floats:
    program, symbol = problem.program, _symbols(problem)
    shifts = programs.shifts_of(np.where(program.integer, np.nan, sizes), symbol)
    if any(family.name == "wasserstein" for family in problem.families):
        # Its distance adds all the entries up, so they need one unit.
        shifts[problem.unknown] = programs.shifts_of(sizes, symbol, stray=np.inf)[problem.unknown]
    return np.where(program.integer | program.defined, 1.0, 2.0**shifts)


def _row_units(problem: Problem, sizes: Floats) -> Floats:
    """The rows of one entry, as in `low <= x <= high`, share a unit, since they share a dual."""
    count = len(problem.program.rows)
    statement, first = np.zeros(count, np.int64), np.arange(count)
    for number, constraint in enumerate(problem.constraints):
        rows, is_numeric = constraint.rows, constraint.rise != 0
        _, place, entry = np.unique(constraint.entry, return_index=True, return_inverse=True)
        statement[rows] = 2 * number + is_numeric
        first[rows] = np.where(is_numeric & is_numeric[place][entry], rows[place][entry], rows)
    least = np.full(count, np.inf)
    np.minimum.at(least, first, programs.row_units_of(problem.program, sizes, statement))
    return np.asarray(least[first])


def _cost_units(problem: Problem, costs: Rows, sizes: Floats) -> Floats:
    level = np.zeros(len(costs), np.int64)
    for block in problem.blocks:
        level[block.owners] = _LEVELS.index(block.keyword)
    level[-1] = _LEVELS.index("tie-break")
    found = programs.cost_sizes(problem.program, costs, sizes)
    units, sharers = programs.cost_units_of(found, level), _sharers(problem)[0]
    units[sharers] = programs.cost_units_of(found, level, stray=np.inf)[sharers]
    return units


def _dual_rows(problem: Problem) -> tuple[Ints, Ints]:
    """The columns that `dual(…)` defines, and a row of the entry that each is the dual of."""
    columns, rows = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for part in (part for part in problem.program.definitions if part.function == "dual"):
        constraint = problem.constraints[int(part.parameter[0])]
        row_of = np.full(constraint.index.size, -1)
        row_of[constraint.entry] = constraint.rows
        found = row_of[part.arguments.constant.astype(np.int64)]
        columns.append(part.columns[found >= 0])
        rows.append(found[found >= 0])
    return np.concatenate(columns), np.concatenate(rows)


def _estimate(problem: Problem, costs: Rows, known: Floats) -> Floats:
    program = problem.program
    sizes = estimate_sizes(program, costs, known, problem.unknown)
    columns, rows = _dual_rows(problem)
    if len(columns):  # a dual's size is its owner's cost over its row's size
        owners, known = _multiplier_owners(problem)[rows], known.copy()
        cost = medians_of(costs.row, term_sizes(costs, sizes), len(costs))[1]
        row = largest_of(program.rows.row, term_sizes(program.rows, sizes), len(program.rows))
        known[columns] = cost[owners] - row[rows]
        sizes = estimate_sizes(program, costs, known, problem.unknown)
    return sizes


def _scale_family(family: DistributionSpec, units: Floats) -> DistributionSpec:
    divisors = {
        "samples": units,
        "mean": units,
        "covariance": np.outer(units, units),
        "weights": np.ones(1),
    }
    arrays = {key: array / divisors[key] for key, array in family.arrays.items()}
    numbers = dict(family.numbers)
    if family.name == "wasserstein" and "radius" in numbers:
        numbers["radius"] /= units[0]
    return replace(family, arrays=arrays, numbers=numbers)


def natural_scaling(problem: Problem) -> Scaling:
    """By the sizes that the model's own numbers suggest."""
    return _scaling(problem, _data_sizes(problem), None)


def scaling_around(scaling: Scaling, point: Floats) -> Scaling:
    """By the sizes at a point of the model as written, which was found in the given scaling."""
    known = np.fmax(_data_sizes(scaling.original), _point_sizes(scaling, point))
    return _scaling(scaling.original, known, point)


def _scaling(problem: Problem, known: Floats, point: Floats | None) -> Scaling:
    program, costs = replace(problem.program, sizes=None), _costs(problem)
    if point is None and _is_ordinary(program, costs, known):
        return _remove_offsets(problem, costs)
    sizes = _estimate(problem, costs, known)
    column_units, row_units = _column_units(problem, sizes), _row_units(problem, sizes)
    cost_units = _cost_units(problem, costs, sizes)
    columns, rows = _dual_rows(problem)
    column_units[columns] = cost_units[_multiplier_owners(problem)[rows]] / row_units[rows]
    scaled = programs.scale_program(program, sizes, column_units, row_units)
    if problem.objective is None:
        cost_units[TOP] = scaled.field_unit
    values = None if point is None else costs.at(point)
    offsets = programs.immovable_parts(scaled, scaled.units.applied(costs), sizes, values)
    return _assemble(problem, scaled, 2.0**sizes, cost_units, offsets)


def _remove_offsets(problem: Problem, costs: Rows) -> Scaling:
    """Keeps all units, and takes from each cost the part that cannot move."""
    none, program = Scaling.none(problem), problem.program
    if not (costs.constant.any() or (program.lower > 0).any() or (program.upper < 0).any()):
        return none
    same = programs.ScaledProgram(program, none.units, none.row_units, (), 1.0, False, False)
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    sizes = log_size(np.where(np.isfinite(reach), reach, 1.0))
    offsets = programs.immovable_parts(same, costs, sizes)
    return _assemble(problem, same, np.ones(program.width), np.ones(len(costs)), offsets)


def _assemble(
    problem: Problem,
    scaled: programs.ScaledProgram,
    sizes: Floats,
    cost_units: Floats,
    offsets: Floats,
) -> Scaling:
    if not (scaled.is_changed or (cost_units != 1).any() or offsets.any()):
        return Scaling.none(problem)
    units = scaled.units

    def scale_objective(objective: Objective, places: Ints) -> Objective:
        movable = units.applied(objective.rows) - offsets[places] * objective.sign
        return replace(objective, rows=movable * (1 / cost_units[places]))

    def scale_variable(variable: Variable) -> Variable:
        ends, unit = variable.declared, units.columns[variable.columns]
        return replace(variable, declared=ends and (ends[0] / unit, ends[1] / unit))

    cost = (scaled.program.cost - float(offsets[TOP])) * float(1 / cost_units[TOP])
    uncertain_units = units.columns[problem.unknown]
    natural = replace(
        problem,
        program=replace(scaled.program, cost=cost),
        start=problem.start / units.columns,
        variables=tuple(map(scale_variable, problem.variables)),
        formulas=(),
        objectives=tuple(scale_objective(found, found.owners) for found in problem.objectives),
        tie_break=problem.tie_break and scale_objective(problem.tie_break, np.array([-1])),
        families=tuple(_scale_family(family, uncertain_units) for family in problem.families),
    )
    original = replace(problem, program=replace(problem.program, sizes=sizes))
    factors = units, scaled.row_units, cost_units[:-1], offsets[:-1]
    return Scaling(original, natural, *factors, has_multipliers=not scaled.is_congruent)

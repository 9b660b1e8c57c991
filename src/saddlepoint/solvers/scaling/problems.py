"""A whole problem in natural units, with the factors that lead back to the model as written."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import TOP, Family, Objective, Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ORDINARY
from saddlepoint.solvers.scaling import programs
from saddlepoint.solvers.scaling.programs import Units
from saddlepoint.solvers.scaling.sizes import estimate_sizes, largest_of, log_size, medians_of, term_sizes

_LEAST_GLANCED = 5_000  # terms from which a glance at the numbers is worth a try, before any estimate
_ODD_SHARE = 0.02  # of the numbers, that may be out of the ordinary at such a glance
_COEFFICIENTS = (2.0**-9, 2.0**12)
_VISIBLE = 1e-5  # natural units: a smaller value may be a solver's noise
_SPREAD = 4  # how far below the largest entry of its symbol, as a power of two, an entry is still taken as it is
_FAR = 2.0**16  # natural units: beyond this a slope can hide within a solver's tolerance
_FAINT_COST = 2.0**-7


@dataclass(frozen=True, eq=False)
class Scaling:
    """`problem` is for the methods, and `original` is the model as written, with its columns' sizes if they differ.

    An owner's cost as written is `cost_units[owner]` times the scaled one, plus `cost_offsets[owner]`.
    """

    original: Problem
    problem: Problem
    units: Units
    row_units: Floats
    cost_units: Floats
    cost_offsets: Floats
    has_prices: bool = True
    unapplied: "Scaling | None" = None  # where a method works as written, the check still judges in natural units

    @classmethod
    def none(cls, problem: Problem) -> "Scaling":
        program, owners = problem.program, _owner_count(problem)
        units = Units(np.ones(program.width), np.zeros(program.width))
        return cls(problem, problem, units, np.ones(len(program.rows)), np.ones(owners), np.zeros(owners))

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

    def restored_cost(self, cost: float) -> float:
        objective = self.original.objective
        is_difference = objective is not None and objective.criterion == "regret"
        return cost * self.cost_unit + (0.0 if is_difference else float(self.cost_offsets[TOP]))

    @cached_property
    def price_units(self) -> Floats:
        return self.cost_units[_payers(self.original)] / self.row_units

    def is_like(self, other: "Scaling") -> bool:
        mine, theirs = (
            (s.units.columns, s.units.origins, s.row_units, s.cost_units, s.cost_offsets) for s in (self, other)
        )
        return all(np.array_equal(one, two) for one, two in zip(mine, theirs, strict=True))

    def misfits(self, point: Floats) -> bool:
        """Whether a completed point, as written, is so far from the estimated sizes that tolerances may mislead."""
        scaled, program = self.units.scaled(point), self.problem.program
        values = np.abs(scaled[program.used() & ~program.integer])
        terms = float(program.cost.varying().magnitude(np.nan_to_num(scaled))[0])
        return bool((values[np.isfinite(values)] > _FAR).any() or _VISIBLE**2 < terms < _FAINT_COST)


def _owner_count(problem: Problem) -> int:
    return 1 + sum(len(block.owners) for block in problem.blocks)


def _sharers(problem: Problem) -> tuple[Ints, Ints]:
    """The owners who pay one price for some rules, and the rows of those rules."""
    is_game = any(block.keyword == "player" for block in problem.blocks)
    blocks = [block.owners for block in problem.blocks if block.keyword != "leader"]
    rows = np.flatnonzero(problem.row_owner == TOP if is_game else problem.rows_of("shared"))
    return (np.concatenate(blocks), rows) if blocks and len(rows) else (rows[:0], rows[:0])


def _payers(problem: Problem) -> Ints:
    """For each row, an owner in whose money its price is."""
    (owners, rows), payers = _sharers(problem), problem.row_owner.copy()
    if len(owners):
        payers[rows] = owners[0]
    return payers


def _costs(problem: Problem) -> Rows:
    """Each owner's cost, and last the one that breaks ties."""
    count = _owner_count(problem)
    parts = [objective.cost.summed(objective.owners, count + 1) for objective in problem.objectives]
    parts += [problem.tie_break.cost.summed(np.array([count]), count + 1)] if problem.tie_break else []
    return Rows.added([Rows.of_numbers(np.zeros(count + 1)), *parts])


def _is_ordinary(program: Program, costs: Rows, known: Floats) -> bool:
    """At a glance, for a large program that has no curves."""
    rows = [program.rows, costs, *(part.arguments for part in program.definitions)]
    curves = {part.function for part in program.definitions} & {"power", "log", "exp"}
    if curves or sum(len(part.value) for part in rows) < _LEAST_GLANCED:
        return False

    def mostly_within(numbers: Floats, least: float, most: float) -> bool:
        sizes = np.abs(numbers[(numbers != 0) & np.isfinite(numbers)])
        return bool(np.count_nonzero((sizes < least) | (sizes > most)) <= _ODD_SHARE * len(sizes))

    amounts = [program.rows.constant, np.append(program.lower, program.upper), 2.0**known]
    return all(mostly_within(part.value, *_COEFFICIENTS) for part in rows) and all(
        mostly_within(part, 2.0 ** (ORDINARY.low - 2), 2.0 ** (ORDINARY.high + 4)) for part in amounts
    )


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
    groups = [part.columns for part in problem.variables] + [part.columns for part in problem.program.definitions]
    for number, columns in enumerate(groups):
        symbol[columns] = number
    return symbol


def _point_sizes(scaling: Scaling, point: Floats) -> Floats:
    """The sizes that a completed point shows.

    An entry that is small beside its symbol's others may be a solver's zero, and says nothing. Near a pole, or under
    an exponential, the least value is real.
    """
    problem, program = scaling.original, scaling.original.program
    is_steep, exponents = np.zeros(program.width, bool), np.ones(program.width)
    is_silent = problem.unknown | program.binary
    for part in program.definitions:
        has_pole = (part.function == "log") | ((part.function == "power") & (part.parameter < 0))
        inner = part.arguments[has_pole[part.group]]
        is_steep[inner.left[((inner.lengths() == 1) & (inner.constant == 0))[inner.row]]] = True
        is_steep[part.columns] = has_pole | (part.function == "exp")
        is_silent[part.columns] = part.function not in ("sum", "max", "abs", "norm", "power", "exp")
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
    if any(family.name == "wasserstein" for family in problem.families):  # its distance adds all the entries up
        shifts[problem.unknown] = programs.shifts_of(sizes, symbol, stray=np.inf)[problem.unknown]
    return np.where(program.integer | program.defined, 1.0, 2.0**shifts)


def _row_units(problem: Problem, sizes: Floats) -> Floats:
    """The rows of one entry, as in `low <= x <= high`, share a unit, since they share a price."""
    statement, first = np.zeros(len(problem.program.rows), np.int64), np.arange(len(problem.program.rows))
    for number, rule in enumerate(problem.constraints):
        _, place, entry = np.unique(rule.entry, return_index=True, return_inverse=True)
        is_numeric = rule.rise != 0
        statement[rule.rows] = 2 * number + is_numeric
        first[rule.rows] = np.where(is_numeric & is_numeric[place][entry], rule.rows[place][entry], rule.rows)
    units, least = programs.row_units_of(problem.program, sizes, statement), np.full(len(first), np.inf)
    np.minimum.at(least, first, units)
    return np.asarray(least[first])


def _cost_units(problem: Problem, costs: Rows, sizes: Floats) -> Floats:
    level = np.zeros(len(costs), np.int64)
    for block in problem.blocks:
        level[block.owners] = 1 + ("player", "follower", "leader").index(block.keyword)
    level[-1] = 4
    found = programs.cost_sizes(problem.program, costs, sizes)
    units, sharers = programs.cost_units_of(found, level), _sharers(problem)[0]
    units[sharers] = programs.cost_units_of(found, level, stray=np.inf)[sharers]
    return units


def _dual_rows(problem: Problem) -> tuple[Ints, Ints]:
    """The columns that `dual(…)` defines, and a row of the entry that each prices."""
    columns, rows = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for part in (part for part in problem.program.definitions if part.function == "dual"):
        rule = problem.constraints[int(part.parameter[0])]
        row_of = np.full(rule.index.size, -1)
        row_of[rule.entry] = rule.rows
        found = row_of[part.arguments.constant.astype(np.int64)]
        columns.append(part.columns[found >= 0])
        rows.append(found[found >= 0])
    return np.concatenate(columns), np.concatenate(rows)


def _estimated(problem: Problem, costs: Rows, known: Floats) -> Floats:
    program = problem.program
    sizes = estimate_sizes(program, costs, known, problem.unknown)
    columns, rows = _dual_rows(problem)
    if len(columns):  # a price is its payer's cost over its row's size
        payers, known = _payers(problem)[rows], known.copy()
        cost = medians_of(costs.row, term_sizes(costs, sizes), len(costs))[1]
        row = largest_of(program.rows.row, term_sizes(program.rows, sizes), len(program.rows))
        known[columns] = cost[payers] - row[rows]
        sizes = estimate_sizes(program, costs, known, problem.unknown)
    return sizes


def _scaled_family(family: Family, units: Floats) -> Family:
    divisors = {"samples": units, "mean": units, "covariance": np.outer(units, units), "weights": np.ones(1)}
    arrays = {key: array / divisors[key] for key, array in family.arrays.items()}
    is_distance = family.name == "wasserstein" and "radius" in family.numbers
    numbers = {**family.numbers, "radius": family.numbers["radius"] / units[0]} if is_distance else family.numbers
    return replace(family, arrays=arrays, numbers=numbers)


def natural_scaling(problem: Problem) -> Scaling:
    """By the sizes that the model's own numbers suggest."""
    return _scaling(problem, _data_sizes(problem), None)


def scaling_around(scaling: Scaling, point: Floats) -> Scaling:
    """By the sizes at a completed point of the model as written, which was found in the given scaling."""
    known = np.fmax(_data_sizes(scaling.original), _point_sizes(scaling, point))
    return _scaling(scaling.original, known, point)


def _scaling(problem: Problem, known: Floats, point: Floats | None) -> Scaling:
    program, costs = replace(problem.program, sizes=None), _costs(problem)
    if point is None and _is_ordinary(program, costs, known):
        return _shifted_only(problem, costs)
    sizes = _estimated(problem, costs, known)
    column_units, row_units = _column_units(problem, sizes), _row_units(problem, sizes)
    cost_units = _cost_units(problem, costs, sizes)
    columns, rows = _dual_rows(problem)
    column_units[columns] = cost_units[_payers(problem)[rows]] / row_units[rows]
    scaled = programs.scale_program(program, sizes, column_units, row_units)
    if problem.objective is None:
        cost_units[TOP] = scaled.field_unit
    values = None if point is None else costs.at(point)
    offsets = programs.immovable_parts(scaled, scaled.units.applied(costs), sizes, values)
    return _assembled(problem, scaled, 2.0**sizes, cost_units, offsets)


def _shifted_only(problem: Problem, costs: Rows) -> Scaling:
    none, width = Scaling.none(problem), problem.program.width
    program = problem.program
    if not (costs.constant.any() or (program.lower > 0).any() or (program.upper < 0).any()):
        return none
    same = programs.ScaledProgram(problem.program, none.units, none.row_units, (), 1.0, False, False)
    reach = np.maximum(np.abs(problem.program.lower), np.abs(problem.program.upper))
    offsets = programs.immovable_parts(same, costs, log_size(np.where(np.isfinite(reach), reach, 1.0)))
    return _assembled(problem, same, np.ones(width), np.ones(len(costs)), offsets)


def _assembled(
    problem: Problem, scaled: programs.ScaledProgram, sizes: Floats, cost_units: Floats, offsets: Floats
) -> Scaling:
    if not (scaled.is_changed or (cost_units != 1).any() or offsets.any()):
        return Scaling.none(problem)
    units = scaled.units

    def scaled_goal(goal: Objective, places: Ints) -> Objective:
        return replace(goal, rows=(units.applied(goal.rows) - offsets[places] * goal.sign) * (1 / cost_units[places]))

    def scaled_ends(columns: Ints, ends: tuple[Floats, Floats] | None) -> tuple[Floats, Floats] | None:
        return ends and (ends[0] / units.columns[columns], ends[1] / units.columns[columns])

    cost = (scaled.program.cost - float(offsets[TOP])) * float(1 / cost_units[TOP])
    natural = replace(
        problem,
        program=replace(scaled.program, cost=cost),
        start=problem.start / units.columns,
        variables=tuple(replace(v, declared=scaled_ends(v.columns, v.declared)) for v in problem.variables),
        formulas=(),
        objectives=tuple(scaled_goal(goal, goal.owners) for goal in problem.objectives),
        tie_break=problem.tie_break and scaled_goal(problem.tie_break, np.array([-1])),
        families=tuple(_scaled_family(family, units.columns[problem.unknown]) for family in problem.families),
    )
    original = replace(problem, program=replace(problem.program, sizes=sizes))
    return Scaling(original, natural, units, scaled.row_units, cost_units[:-1], offsets[:-1], not scaled.is_congruent)

"""An estimate of each column's typical size, from the numbers of the program alone.

The terms of a row that matters are alike in size, so a known term votes for the size of the columns
beside it: |a x| is about the largest other term. Votes spread from the constants outwards, and a
column takes their lower median, which a loose limit or a big-M does not sway. Columns that no vote
reaches are balanced by least squares on the logarithms, as in Curtis-Reid scaling.

All sizes here are base-2 logarithms, and NaN is unknown.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from saddlepoint.model.base.smooth_functions import EXPONENTIAL, LOGARITHMIC, UNSCALED
from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, runs, tally
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.rows import NONE, Rows

Votes = tuple[Ints, Floats]

# f(c x) = c f(x) for c > 0, so the function's column is in the units of its arguments.
HOMOGENEOUS = frozenset(("sum", "max", "abs", "norm", "psd", "expect", "cvar", "distance"))
_MOST_PASSES, _CORRECTIONS = 30, 2
_TIE_REACH = 7  # how far a tied vote may lean towards the units as written
_LEAST_EXPONENT = 0.2  # a flatter power says too little about its base
_MOST_BALANCED = 200_000  # terms times columns
_EXTREME = 400  # no size lies further from 0, so that a product of two still fits a float


def log_size(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        sizes = np.log2(np.abs(values))
    return np.where(np.isfinite(sizes), sizes, np.nan)


def term_sizes(rows: Rows, sizes: Floats) -> Floats:
    second_factor = np.where(rows.right == NONE, 0.0, sizes[rows.right])
    return log_size(rows.value) + sizes[rows.left] + second_factor


def largest_of(groups: Ints, values: Floats, count: int) -> Floats:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, np.nan_to_num(values, nan=-np.inf, neginf=-np.inf))
    return np.where(np.isfinite(largest), largest, np.nan)


def largest_in_rows(rows: Rows, sizes: Floats) -> Floats:
    """The size of each row's largest term or, if that is larger, of its constant."""
    largest_term = largest_of(rows.row, term_sizes(rows, sizes), len(rows))
    return np.fmax(largest_term, log_size(rows.constant))


def medians_of(groups: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    """The lower and the upper median of each group's known values."""
    is_known = np.isfinite(values)
    groups, values = groups[is_known], values[is_known]
    # One key sorts by group and then by value, faster than `lexsort`.
    keys = groups * (8.0 * _EXTREME) + values.clip(-3 * _EXTREME, 3 * _EXTREME)
    ordered = np.append(values[np.argsort(keys)], np.nan)
    counts = tally(groups, count)
    starts = np.cumsum(counts) - counts
    lower = ordered[np.where(counts > 0, starts + (counts - 1) // 2, -1)]
    upper = ordered[np.where(counts > 0, starts + counts // 2, -1)]
    return lower, upper


def table_parts(definition: Definition) -> tuple[Ints, Mask]:
    """For each argument of a table: its axis, and whether it is an input.

    The values count as one axis more.
    """
    axes = 1 if definition.function == "piecewise" else 2
    place = runs(definition.counts)[1] - axes
    first = definition.parameter[definition.group].astype(np.int64)
    second = (definition.counts[definition.group] - axes - first) // (first + 1) * (axes - 1)
    part = np.where(place < first, 0, np.where(place < first + second, 1, axes))
    return np.where(place < 0, place + axes, part), place < 0


def table_sizes(definition: Definition) -> Floats:
    """A row for each table: the size of each axis, and then of the values."""
    part, is_input = table_parts(definition)
    count = 2 if definition.function == "piecewise" else 3
    numbers = np.where(is_input, np.nan, log_size(definition.arguments.constant))
    medians = medians_of(definition.group * count + part, numbers, count * len(definition.columns))
    return medians[0].reshape(-1, count)


@dataclass(frozen=True, eq=False)
class _Lines:
    """Terms of size `factor + exponent * size[left] + size[right]`, alike within each line.

    The last size is 0, for NONE.
    """

    line: Ints
    left: Ints
    right: Ints
    factor: Floats
    exponent: Floats
    count: int

    @classmethod
    def of(cls, rows: Rows, line: Ints | None = None) -> "_Lines":
        line = np.arange(len(rows)) if line is None else line
        constants, is_square = np.flatnonzero(rows.constant), rows.left == rows.right
        nothing = np.full(len(constants), NONE)
        return cls(
            line[np.concatenate([rows.row, constants])],
            np.concatenate([rows.left, nothing]),
            np.concatenate([np.where(is_square, NONE, rows.right), nothing]),
            log_size(np.concatenate([rows.value, rows.constant[constants]])),
            np.concatenate([1.0 + is_square, np.ones(len(constants))]),
            int(line.max(initial=-1)) + 1,
        )

    @classmethod
    def join(cls, parts: list["_Lines"]) -> "_Lines":
        starts = np.cumsum([0, *(part.count for part in parts)])
        placed = zip(parts, starts, strict=False)
        line = np.concatenate([part.line + start for part, start in placed])
        left, right, factor, exponent = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("left", "right", "factor", "exponent")
        )
        return cls(line, left, right, factor, exponent, int(starts[-1]))

    def votes(self, sizes: Floats) -> Votes:
        left, right = self.exponent * sizes[self.left], sizes[self.right]
        terms = self.factor + left + right
        largest = largest_of(self.line, terms, self.count)[self.line]
        is_top = terms == largest
        stands_alone = is_top & (tally(self.line[is_top], self.count)[self.line] == 1)
        second = largest_of(self.line, np.where(is_top, np.nan, terms), self.count)[self.line]
        room = np.where(stands_alone, second, largest) - self.factor
        has_left = (self.left != NONE) & (np.abs(self.exponent) >= _LEAST_EXPONENT)
        has_right = self.right != NONE
        for_left, for_right = (room - right) / self.exponent, room - left
        columns = np.concatenate([self.left[has_left], self.right[has_right]])
        return columns, np.concatenate([for_left[has_left], for_right[has_right]])


def _definition_lines(definition: Definition, bases: Ints) -> Iterator[_Lines]:
    """`bases` are spare columns, which stand for the bases of powers."""
    function, arguments = definition.function, definition.arguments
    own = np.arange(len(definition.columns))
    if function in HOMOGENEOUS:
        rows = Rows.stacked([arguments, Rows.of_columns(definition.columns)])
        yield _Lines.of(rows, np.append(definition.group, own))
    elif function == "power":
        yield _Lines.of(arguments + Rows.of_columns(bases))
        columns = np.append(definition.columns, bases)
        exponents = np.append(np.ones(len(own)), definition.parameter)
        nothing = np.full(len(columns), NONE)
        yield _Lines(np.tile(own, 2), columns, nothing, 0 * exponents, exponents, len(own))
    elif function in (*EXPONENTIAL, *UNSCALED):  # their arguments are pure numbers
        yield _Lines.of(arguments.varying() + np.maximum(np.abs(arguments.constant), 1))
    elif function in ("piecewise", "surface"):
        axes = table_sizes(definition)[:, :-1].ravel()
        yield _Lines.of(arguments[table_parts(definition)[1]].varying() + np.nan_to_num(2.0**axes))
    elif function in (*LOGARITHMIC, "holds", "variational"):
        yield _Lines.of(arguments)


def _balance_votes(rows: Rows, width: int) -> Votes:
    """In x (a + b y), the two terms are alike where y is a / b."""
    linear, pairs = rows.affine_part(), rows.products()
    shared, other = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    pair_keys = np.tile(pairs.row, 2) * width + shared
    pair, term = matches(linear.row * width + linear.left, pair_keys)
    votes = log_size(linear.value[term] / np.tile(pairs.value, 2)[pair])
    voted = medians_of(other[pair], votes, width)[0]
    return np.arange(width), voted


class _Estimate:
    def __init__(self, program: Program, known: Floats) -> None:
        self._width = program.width
        lines: list[_Lines] = []
        count = program.width
        for definition in program.definitions:
            spare = len(definition.columns) * (definition.function == "power")
            lines += _definition_lines(definition, np.arange(count, count + spare))
            count += spare
        is_cap = (program.rows.lengths() == 1) & ~program.equal & (program.rows.constant < 0)
        others = [program.rows[~is_cap], *(part.rows for part in program.indicators)]
        self.lines = _Lines.join([*map(_Lines.of, others), *lines])
        self.caps = _Lines.of(program.rows[is_cap])
        self.sizes = np.concatenate([known, np.full(count - program.width, np.nan), [0.0]])
        self.is_given = np.isfinite(self.sizes)
        reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
        least = np.maximum(np.maximum(program.lower, -program.upper), program.integer)
        spares = np.full(count + 1 - program.width, np.nan)
        self.most = np.append(log_size(reach), spares)
        self.least = np.append(log_size(least), spares)

    def _elect(self, votes: list[Votes]) -> Floats:
        columns, sizes = (np.concatenate(part) for part in zip(*votes, strict=True))
        lower, upper = medians_of(columns, sizes, len(self.sizes))
        return self.within_bounds(np.clip(0, lower, np.minimum(upper, lower + _TIE_REACH)))

    def within_bounds(self, sizes: Floats) -> Floats:
        bounded = np.fmax(np.fmin(sizes, self.most), self.least)
        return np.where(np.isnan(sizes), np.nan, bounded).clip(-_EXTREME, _EXTREME)

    def assume(self, columns: Mask, sizes: Floats) -> None:
        own = self.sizes[: self._width]
        own[:] = np.where(columns & np.isnan(own), sizes, own)

    def spread(self, lines: list[_Lines], votes: list[Votes]) -> None:
        for _ in range(_MOST_PASSES):
            is_open = np.isnan(self.sizes)
            if not is_open.any():
                return
            elected = self._elect([*(part.votes(self.sizes) for part in lines), *votes])
            self.sizes = np.where(is_open, elected, self.sizes)
            if np.isnan(self.sizes[is_open]).all():
                return

    def balance(self, lines: _Lines) -> None:
        """For columns that no vote has reached: least squares, which needs no term to be known."""
        is_open, terms = np.isnan(self.sizes), np.arange(len(lines.line))
        place, count = np.cumsum(is_open) - 1, int(is_open.sum())
        if not 0 < count * len(terms) <= _MOST_BALANCED:
            return
        known, matrix = np.nan_to_num(self.sizes), np.zeros((len(terms), count + 1))
        matrix[:, -1] = lines.factor + lines.exponent * known[lines.left] + known[lines.right]
        ones = np.ones(len(terms))
        for columns, exponents in ((lines.left, lines.exponent), (lines.right, ones)):
            chosen = is_open[columns]
            np.add.at(matrix, (terms[chosen], place[columns[chosen]]), exponents[chosen])
        matrix, means = np.nan_to_num(matrix), np.zeros((lines.count, count + 1))
        np.add.at(means, lines.line, matrix / tally(lines.line, lines.count)[lines.line, None])
        matrix -= means[lines.line]
        self.sizes[is_open] = np.linalg.lstsq(matrix[:, :-1], -matrix[:, -1])[0]
        self.sizes = np.where(is_open, self.within_bounds(self.sizes), self.sizes)

    def correct(self, votes: list[Votes]) -> None:
        """A column that first heard only of a loose limit now has its neighbours' votes too."""
        for _ in range(_CORRECTIONS):
            elected = self._elect([self.lines.votes(self.sizes), self.caps.votes(self.sizes), *votes])
            self.sizes = np.where(self.is_given, self.sizes, np.fmin(self.sizes, elected))


def _natural_sizes(program: Program) -> Floats:
    """Of the functions whose values have a size whatever their arguments are."""
    sizes = np.full(program.width, np.nan)
    for definition in program.definitions:
        if definition.function in ("piecewise", "surface"):
            sizes[definition.columns] = table_sizes(definition)[:, -1]
        elif definition.function not in (*HOMOGENEOUS, "power", "dual"):
            sizes[definition.columns] = 0.0
    return sizes


def estimate_sizes(program: Program, costs: Rows, known: Floats, bounded: Mask | None = None) -> Floats:
    """`known` sizes stay. The `bounded` columns' bounds are data, where others' may be loose."""
    estimate, everything = _Estimate(program, known), np.ones(program.width, bool)
    reach = estimate.most[: program.width]
    curved = Rows.stacked([costs, program.rows[program.rows.quadratic()]])
    votes = [_balance_votes(curved, program.width)] if not curved.is_affine else []
    votes += [] if bounded is None else [(np.flatnonzero(bounded), reach[bounded])]
    natural = _natural_sizes(program)
    estimate.is_given[: program.width] |= np.isfinite(natural) | program.binary
    estimate.spread([estimate.lines], votes)
    estimate.assume(everything, np.where(program.binary, 0.0, natural))
    estimate.spread([estimate.lines, estimate.caps], votes)
    estimate.assume(everything, np.fmax(reach, estimate.least[: program.width]))
    estimate.spread([estimate.lines], [])
    estimate.correct(votes)
    if np.isnan(estimate.sizes).any():
        estimate.balance(_Lines.join([estimate.lines, _Lines.of(costs.varying())]))
        estimate.spread([estimate.lines, _Lines.of(costs.varying())], [])
    estimate.assume(~program.defined, np.zeros(program.width))
    estimate.spread([estimate.lines], [])
    sizes = np.nan_to_num(estimate.sizes[: program.width])
    return _size_powers(program, costs, sizes, np.isfinite(known))


def _size_powers(program: Program, costs: Rows, sizes: Floats, is_known: Mask) -> Floats:
    """A power's size follows from its base's. A steep one magnifies errors, so it heeds the cost."""
    is_power, worth = np.zeros(program.width, bool), np.full(program.width, np.nan)
    for part in program.definitions:
        is_power[part.columns] = part.function == "power"
    if not is_power.any():
        return sizes
    others = costs.keeping(~costs.marked(is_power))
    own = costs.keeping(is_power[costs.left] & (costs.right == NONE))
    typical_term = medians_of(others.row, term_sizes(others, sizes), len(costs))[0]
    worth[own.left] = typical_term[own.row] - log_size(own.value)
    for part in (part for part in program.definitions if part.function == "power"):
        rows, columns, exponents = part.arguments, part.columns, part.parameter
        base = largest_in_rows(rows, sizes)
        reach = log_size(np.abs(row_ranges(rows, program.lower, program.upper)).max(axis=0))
        balanced = np.minimum(worth[columns] / exponents, np.fmin(base + _TIE_REACH, reach))
        base = np.where(exponents > 1, np.fmax(base, balanced), base)
        power = np.nan_to_num(base * exponents).clip(-_EXTREME, _EXTREME)
        sizes[columns] = np.where(is_known[columns], sizes[columns], power)
    return sizes

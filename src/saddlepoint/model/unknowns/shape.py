"""The uncertainty set as a product of independent parts, each recognised where it has a closed form.

    box:      low <= w <= high
    budget:   a box, and  sum_j rate_j |w_j - base_j| <= room,  with a rate for each direction
    ball:     |(w - centre) / scale|_p <= radius

Parts are the connected components of the set's constraints. Any other part stays a program.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import extract_subprogram
from saddlepoint.model.core.quadratics import complete_squares, components
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import NOISE, size_of

_MOST_LISTED = 2**14


@dataclass(frozen=True, eq=False)
class BudgetSet:
    """Boxes and budgets. From `base`, parameter j may go `reach[0, j]` up or `reach[1, j]` down.

    Each unit of that uses `rate[:, j]` of its part's `room`. In other parts the reach is zero.
    """

    base: Floats
    reach: Floats
    rate: Floats
    room: Floats  # per part


@dataclass(frozen=True, eq=False)
class Ball:
    """The p-norm of (w - centre) / scale is at most `radius`."""

    centre: Floats
    scale: Floats
    p: float
    radius: float

    @property
    def q(self) -> float:
        return self.p / (self.p - 1)


@dataclass(frozen=True, eq=False)
class Part:
    """A part that is neither a box nor a budget. Its parameters are `program`'s first columns."""

    parameters: Ints
    program: Program

    @cached_property
    def ball(self) -> Ball | None:
        """The ball that its one row describes, whatever the bounds."""
        program, size = self.program, len(self.parameters)
        if len(program.rows) != 1 or program.equal[0] or program.integer.any():
            return None
        if not program.definitions:
            found = complete_squares(program.rows) if not program.rows.is_affine else None
            if not found or len(found.top) or found.rest > 0:
                return None
            return _ball(found.parts, 2.0, np.sqrt(-found.rest), size)
        (norm, *others), row = program.definitions, program.rows
        if others or norm.function != "norm" or len(norm.columns) != 1:
            return None
        if row.left.tolist() != norm.columns.tolist() or not row.is_affine or row.value[0] <= 0:
            return None
        return _ball(norm.arguments, norm.parameter[0], -row.constant[0] / row.value[0], size)

    @cached_property
    def bare_ball(self) -> Ball | None:
        """The ball, if no bound cuts into it."""
        ball, size = self.ball, len(self.parameters)
        if ball is None:
            return None
        low, high = self.program.lower[:size], self.program.upper[:size]
        spare = np.minimum(high - ball.centre, ball.centre - low)
        return ball if (spare >= ball.radius * ball.scale).all() else None

    @cached_property
    def points(self) -> Floats | None:
        """All of its points, if the parameters are integer and have few combinations."""
        program, size = self.program, len(self.parameters)
        low, high = program.lower[:size], program.upper[:size]
        if not program.integer[:size].all() or not np.log2(high - low + 1).sum() <= np.log2(_MOST_LISTED):
            return None
        points = np.array(list(product(*map(np.arange, low, high + 1))))
        return points[contains(program, points)]


def _ball(parts: Rows, p: float, radius: float, size: int) -> Ball | None:
    parts = parts.merged()
    if radius < 0 or (parts.lengths() != 1).any() or not np.array_equal(np.sort(parts.left), np.arange(size)):
        return None
    order = np.argsort(parts.left)
    centre, scale = (-parts.constant / parts.value)[order] + 0.0, 1 / np.abs(parts.value[order])
    return Ball(centre, scale, float(p), float(radius))


def contains(program: Program, scenarios: Floats) -> Mask:
    """For each row of values of a set's first columns."""
    size = scenarios.shape[1]
    points = evaluate_definitions(program, np.pad(scenarios, ((0, 0), (0, program.width - size))))
    values, slack = program.rows.at(points), NOISE * size_of(program.rows.magnitude(points))
    low, high = program.lower[:size] - NOISE, program.upper[:size] + NOISE
    inside = (scenarios >= low) & (scenarios <= high)
    inside &= ~program.integer[:size] | (scenarios == scenarios.round())
    violations = np.where(program.equal, np.abs(values), values)
    return np.asarray(inside.all(axis=1) & (violations <= slack).all(axis=1))


class Shape:
    """`program` begins with the `size` parameters. `part[j]` numbers the part of column j."""

    def __init__(self, support: Program, size: int) -> None:
        self.program, self.size = _with_bounds(_share_corners(support.inlined().pruned())), size
        self.part, self._row_part = _parts(self.program)
        self.budget_set, simple = self._budget_set()
        self.others = {int(part): self._other(part) for part in np.unique(self.part[:size][~simple])}

    @cached_property
    def whole(self) -> Part:
        return Part(np.arange(self.size), self.program)

    def _other(self, part: int) -> Part:
        program, own = self.program, self.part == part
        inside = extract_subprogram(program.keeping(self._row_part == part), own, np.zeros(program.width))
        return Part(np.flatnonzero(own[: self.size]), inside)

    def _budget_set(self) -> tuple[BudgetSet, Mask]:
        """A budget is one row in which each parameter's term is V-shaped or linear."""
        program, size, count = self.program, self.size, int(self.part.max(initial=0)) + 1
        part, rows = self.part[:size], program.rows
        low, high = program.lower[:size], program.upper[:size]
        slope = rows.weighted_coefficients(np.ones(len(rows)), program.width)
        jump, kink, is_odd = self._kinks(slope)
        left, right = slope[:size] - jump, slope[:size] + jump
        base = np.where(left > 0, low, np.where(right < 0, high, np.clip(kink, low, high)))
        has_inner_kink = (jump > 0) & (base != kink) & (kink > low) & (kink < high)
        is_odd[:size] |= ~np.isfinite(base) | has_inner_kink
        base = np.where(np.isfinite(base), base, 0.0)
        reach = np.array([high - base, base - low])
        up, down = np.where(base >= kink, right, left), -np.where(base <= kink, left, right)
        rate = np.array([up, down]) * (reach > 0)
        at_base = evaluate_definitions(program, np.pad(base, (0, program.width - size)))
        with np.errstate(invalid="ignore"):  # 0 log 0, in a part that is no budget
            room = totals(self._row_part, -rows.at(at_base), count)
        unit = np.zeros(count)
        np.maximum.at(unit, part, rate.max(axis=0))
        is_integer = program.integer[:size]
        has_integer = (tally(part[is_integer], count) > 0) & (unit > 0)
        # An integer budget has integer vertices only if all its rates are the same.
        is_uneven = ((rate != unit[part]) & (reach > 0)).any(axis=0)
        is_odd[:size] |= has_integer[part] & (~is_integer | (base % 1 != 0) | is_uneven)
        steps = np.floor(room / np.where(has_integer, unit, 1) + NOISE)
        room = np.where(has_integer, steps * unit, room)
        is_other = (tally(self.part[is_odd], count) > 0) | (room < 0)
        is_other |= tally(self._row_part, count) > 1
        is_other[self._row_part[program.equal | rows.quadratic()]] = True
        simple = ~is_other[part] & (low <= high)
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(rate > 0, np.minimum(reach, room[part] / rate), reach)
        return BudgetSet(base * simple, np.where(simple, reach, 0.0), rate * simple, room), simple

    def _kinks(self, slope: Floats) -> tuple[Floats, Floats, Mask]:
        """Each parameter's `abs` coefficient and kink, and the columns that are anything else."""
        jump, kink = np.zeros(self.size), np.zeros(self.size)
        is_odd = np.zeros(self.program.width, bool)
        seen = np.zeros(self.size, np.int64)
        for definition in self.program.definitions:
            inner, columns = definition.arguments, definition.columns
            plain = np.zeros(len(columns), bool)
            if definition.function == "abs":
                plain = (inner.lengths() == 1) & (slope[columns] > 0)
                plain &= ~inner.touching(self.program.defined)
                inner = inner[plain]
                jump[inner.left] = slope[columns[plain]] * np.abs(inner.value)
                kink[inner.left] = -inner.constant / inner.value + 0.0
                seen += tally(inner.left, self.size)
            is_odd[columns[~plain]] = True
        is_odd[: self.size] = seen > 1
        return jump, kink, is_odd


def _share_corners(program: Program) -> Program:
    """One column for each distinct `abs` of one term. Nested budgets repeat them in every row."""
    columns, first = np.arange(program.width), dict[tuple[int, float, float], int]()
    for part in (part for part in program.definitions if part.function == "abs"):
        plain = part.only((part.arguments.lengths() == 1) & ~part.arguments.quadratic())
        terms, order = plain.arguments, plain.arguments.row
        keys = zip(terms.left.tolist(), terms.value.tolist(), terms.constant[order].tolist(), strict=True)
        for column, key in zip(plain.columns[order].tolist(), keys, strict=True):
            columns[column] = first.setdefault(key, column)
    is_first = columns == np.arange(program.width)
    if is_first.all():
        return program
    shared = program.without_definitions(~is_first).with_rows(lambda rows: rows.mapped(columns).merged())
    return extract_subprogram(shared, is_first, np.zeros(program.width))


def _with_bounds(program: Program) -> Program:
    """A row on one parameter is a bound."""
    rows = program.rows.merged()
    single = (rows.lengths() == 1) & ~rows.quadratic() & ~rows.touching(program.defined)
    ones, equal = rows[single], program.equal[single]
    lower, upper = program.lower.copy(), program.upper.copy()
    ends = -ones.constant / ones.value + 0.0
    np.minimum.at(upper, ones.left[equal | (ones.value > 0)], ends[equal | (ones.value > 0)])
    np.maximum.at(lower, ones.left[equal | (ones.value < 0)], ends[equal | (ones.value < 0)])
    lower = np.where(program.integer, np.ceil(lower - NOISE), lower)
    upper = np.where(program.integer, np.floor(upper + NOISE), upper)
    is_idle = (rows.lengths() == 0) & (np.where(program.equal, np.abs(rows.constant), rows.constant) <= 0)
    return replace(program, lower=lower, upper=upper, rows=rows).keeping(~single & ~is_idle)


def _parts(program: Program) -> tuple[Ints, Ints]:
    """Each column's part and each row's. A constant row, which can only be false, goes with the first."""
    rows = program.rows
    anchor = np.zeros(len(rows), np.int64)
    anchor[rows.row] = rows.left
    links = [(rows, anchor), *((part.arguments, part.columns[part.group]) for part in program.definitions)]
    one = np.concatenate([np.tile(hub[terms.row], 2) for terms, hub in links])
    other = np.concatenate(
        [side for terms, _ in links for side in (terms.left, np.where(terms.right == NONE, terms.left, terms.right))]
    )
    part = components(program.width, one, other)
    return part, part[anchor]


@lru_cache(maxsize=2)
def shape_of(problem: Problem) -> Shape:
    return Shape(problem.support, int(problem.unknown.sum()))

"""The most that each row can be over the uncertainty set, by routes that no method takes.

A box or a budget goes by its Lagrangian bound, min over λ >= 0 of the sum of each parameter's own maximum. Anything
else is handed to a solver as it was written.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.smooth_functions import CONIC
from saddlepoint.model.core.arrays import Floats, Ints, Mask, matches, tally, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program, Solver
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.quadratics import components
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.solvers.check.audit import WHOLE
from saddlepoint.solvers.check.curved import CurvedMaximizer

_MOST_BATCHED = 20  # exponential cones in a set: with more, a program of many copies stalls the solver
_HALVINGS = 44
_MOST_VERTICES_IN_ROW = 5


class SetMaximizer:
    """The uncertain parameters are the first `count` columns of the support."""

    def __init__(self, support: Program, count: int, solve: Solver) -> None:
        self.support, self.count, self._solve = support.inlined().pruned(), count, solve

    @cached_property
    def _parts(self) -> tuple[Ints, Ints]:
        """The independent part of each column, and of each row."""
        support, edges = self.support, []
        hubs = support.width + np.arange(len(support.rows))
        for rows, hub in [(support.rows, hubs), *((p.arguments, p.columns[p.group]) for p in support.definitions)]:
            edges += [(hub[rows.row], rows.left), (hub[rows.row], np.where(rows.right == NONE, rows.left, rows.right))]
        one, other = (np.concatenate(ends) for ends in zip(*edges, strict=True))
        part = components(support.width + len(hubs), one, other)
        return part[: support.width], part[support.width :]

    @cached_property
    def curved(self) -> CurvedMaximizer:
        return CurvedMaximizer(self.support, *self._parts, self.most)

    @cached_property
    def _budgets(self) -> tuple[Mask, Floats, Floats, Floats]:
        """Which unknowns lie in a box or one budget; their ends and kinks, the use of each, and each part's room."""
        support, count, (part, row_part) = self.support, self.count, self._parts
        rows, parts = support.rows, len(part) + len(row_part)
        weight, low, high = (
            rows.weighted_coefficients(np.ones(len(rows)), support.width),
            support.lower[:count],
            support.upper[:count],
        )
        is_odd = support.integer | support.defined
        is_odd[:count] |= ~np.isfinite(high - low)
        kink, curvature, kinks = np.where(is_odd[:count], 0.0, low), np.zeros(count), np.zeros(count, np.int64)
        for definition in (definition for definition in support.definitions if definition.function == "abs"):
            inner, columns = definition.arguments, definition.columns
            is_plain = (inner.lengths() == 1) & ~inner.touching(support.defined) & (weight[columns] > 0)
            inner, is_odd[columns] = inner[is_plain], ~is_plain
            kink[inner.left], curvature[inner.left] = (
                -inner.constant / inner.value,
                weight[columns[is_plain]] * np.abs(inner.value),
            )
            kinks += tally(inner.left, count)
        is_odd[:count] |= kinks > 1
        is_other = (tally(part[is_odd], parts) > 0) | (tally(row_part, parts) > 1)
        is_other[row_part[support.equal | rows.quadratic()]] = True
        is_simple = ~is_other[part[:count]]
        values = np.where(is_simple, [low, high, kink.clip(low, high)], 0.0)
        uses = weight[:count] * values + curvature * np.abs(values - kink)
        least = uses.min(axis=0)  # an unknown that a row does not hold rests where it uses least
        return (
            is_simple,
            values,
            uses - least,
            -totals(row_part, rows.constant, parts) - totals(part[:count], least, parts),
        )

    def most(self, rows: Rows) -> Floats:
        """Of rows linear in the uncertain parameters. NaN where a solver failed, and infinite with no limit."""
        is_simple, part = self._budgets[0], self._parts[0]
        most, others = (
            rows.constant + self._by_prices(rows.keeping(is_simple[rows.left])),
            rows.keeping(~is_simple[rows.left]),
        )
        for number in np.unique(part[others.left]).tolist():
            inside, own = others.keeping(part[others.left] == number), np.flatnonzero(part[: self.count] == number)
            places = np.unique(inside.row)
            slopes, program = inside[places].dense(own), self.support.keeping(self._parts[1] == number)
            found = self._furthest(extract_subprogram(program, part == number, np.zeros(program.width)), slopes)
            most[places] += np.nan if found is None else (found * slopes).sum(axis=1)
        return most

    def _by_prices(self, rows: Rows) -> Floats:
        _, values, uses, room = self._budgets
        pairs, pair = np.unique(rows.row * len(room) + self._parts[0][rows.left], return_inverse=True)
        gains, uses, room = values[:, rows.left] * rows.value, uses[:, rows.left], room[pairs % len(room)]

        def bound(prices: Floats) -> tuple[Floats, Mask]:
            net = gains - uses * prices[pair]
            best = np.maximum(np.maximum(net[0], net[1]), net[2])
            used = np.where(best == net[2], uses[2], np.where(best == net[0], uses[0], uses[1]))
            return totals(pair, best, len(pairs)) + prices * room, totals(pair, used, len(pairs)) > room

        extra = uses[:2] - uses[2]  # past the multiplier at which no end is worth its extra use, nothing changes
        is_real = np.abs(extra) > WHOLE * np.abs(uses).max(axis=0, initial=0)
        turns = np.abs(np.divide(gains[:2] - gains[2], extra, out=np.zeros(extra.shape), where=is_real))
        low, high = np.zeros(len(pairs)), np.zeros(len(pairs))
        np.maximum.at(high, pair, 2 * turns.max(axis=0, initial=0))
        for _ in range(_HALVINGS if high.any() else 0):
            is_short = bound(middle := (low + high) / 2)[1]
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return totals(pairs // len(self._budgets[3]), np.minimum(bound(low)[0], bound(high)[0]), len(rows))

    def _furthest(self, program: Program, slopes: Floats) -> Floats | None:
        """A point of the program for each row of gradients in its first columns. Convex copies share a solve."""
        sizes = np.abs(slopes) * program.column_units[: slopes.shape[1]]
        slopes = slopes / np.maximum(sizes.max(axis=1, keepdims=True), np.finfo(float).tiny)
        is_searched = program.integer.any() or any(p.function in ("holds", "atleast") for p in program.definitions)
        is_delicate = sum(len(p.columns) for p in program.definitions if p.function in CONIC) > _MOST_BATCHED
        found = []
        for batch in np.split(slopes, len(slopes) if is_searched or is_delicate else 1):
            builder, everything = ProgramBuilder(), np.ones(program.width, bool)
            columns = builder.add_copies(
                program, everything, np.full(program.width, NONE), np.zeros((len(batch), program.width))
            )[0]
            builder.cost = Rows.of_terms(1, 0, columns[:, : slopes.shape[1]], -batch)
            solution = self._solve(builder.program())
            if solution.point is None or solution.status is Status.UNBOUNDED:
                return None
            found.append(np.where(program.integer, solution.point[columns].round(), solution.point[columns]))
        return np.vstack(found)[:, : slopes.shape[1]]

    def towards(self, slopes: Floats) -> Floats:
        """The points furthest in those directions, or none."""
        found = self._furthest(self.support, slopes / self.support.column_units[: self.count])
        return np.zeros((0, self.count)) if found is None else found

    @cached_property
    def _boxed(self) -> Program:
        """A global search needs bounds, which the set's constraints may only imply."""
        own = Rows.of_columns(np.arange(self.count))
        lower, upper = self.support.lower.copy(), self.support.upper.copy()
        if not np.isfinite(upper - lower)[: self.count].all():
            lower[: self.count], upper[: self.count] = (
                np.fmax(lower[: self.count], -self.most(-own)),
                np.fmin(upper[: self.count], self.most(own)),
            )
        return replace(self.support, lower=lower, upper=upper)

    def search(self, program: Program, row: Rows, unknown: Mask) -> Floats | None:
        """The scenario at which one row is largest. `program` defines the functions of the parameters in it."""
        bare = replace(program.pruned_for(row).keeping(np.zeros(1, bool)), cost=-row)
        builder, shared = ProgramBuilder(self._boxed), np.where(unknown, np.cumsum(unknown) - 1, NONE)
        builder.cost = builder.add_copies(bare, bare.defined, shared, np.zeros((1, bare.width)))[1]
        found = self._solve(builder.program())
        if found.status is not Status.OPTIMAL or found.point is None:
            return None
        scenario = found.point[: self.count]
        return np.where(self.support.integer[: self.count], scenario.round(), scenario)


def _spelt_out(program: Program, rows: Rows) -> tuple[Rows, Ints]:
    """A row with a few convex kinks as one row for each choice of their pieces, with the row that each came from."""
    vertices = [part for part in program.definitions if part.function in ("max", "abs")]
    options = Rows.stacked(
        [part.arguments for part in vertices] + [-part.arguments for part in vertices if part.function == "abs"]
    )
    columns = [part.columns[part.group] for part in vertices] + [
        part.columns for part in vertices if part.function == "abs"
    ]
    column, source = np.concatenate([np.zeros(0, np.int64), *columns]), np.arange(len(rows))
    for _ in range(_MOST_VERTICES_IN_ROW if vertices else 0):
        is_corner = np.isin(rows.left, column) & (rows.right == NONE) & (rows.value > 0)
        is_corner &= tally(rows.row[is_corner], len(rows))[rows.row] <= _MOST_VERTICES_IN_ROW
        opened, first = np.unique(rows.row[is_corner], return_index=True)
        terms = np.flatnonzero(is_corner)[first]
        which, option = matches(column, rows.left[terms])
        rest, kept = rows.keeping(~np.isin(np.arange(len(rows.row)), terms)), np.setdiff1d(np.arange(len(rows)), opened)
        rows = Rows.stacked([rows[kept], rest[opened[which]] + options[option] * rows.value[terms][which]]).merged()
        source = source[np.append(kept, opened[which])]
    return rows, source


def worst_values(program: Program, rows: Rows, unknown: Mask, region: SetMaximizer, vertices: Floats | None) -> Floats:
    """The program has nothing left to decide. `vertices` are all those of the set, if they are at hand."""
    pieces, source = _spelt_out(program, rows)
    is_curved = np.isin(np.arange(len(rows)), source[pieces.quadratic() | pieces.touching(program.defined)])
    linear, worst = ~is_curved[source], np.full(len(rows), -np.inf)
    np.maximum.at(worst, source[linear], region.most(pieces[linear].mapped(np.cumsum(unknown) - 1)))
    is_matrix = np.zeros(program.width, bool)
    for part in (part for part in program.definitions if part.function == "psd"):
        is_matrix[part.columns] = tally(part.group[part.arguments.touching(program.defined)], len(part.columns)) == 0
    for place in np.flatnonzero(is_curved).tolist():
        row = rows[[place]]
        if (bound := region.curved.maximum(program, row, unknown)) is not None:
            worst[place] = bound
            continue
        is_concave = is_matrix[row.left].all()  # the least eigenvalue of an affine matrix is least at a vertex
        scenarios = vertices if is_concave and vertices is not None else region.search(program, row, unknown)
        if scenarios is None:
            worst[place] = np.nan
            continue
        points = np.zeros((len(np.atleast_2d(scenarios)), program.width))
        points[:, unknown] = scenarios
        worst[place] = row.at(evaluate_definitions(program, points)).max()
    return worst

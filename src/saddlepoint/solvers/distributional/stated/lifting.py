"""A stated family in lifted form (Wiesemann, Kuhn and Sim).

    P(regime k) = p_k,    w ∈ W_k in regime k,    (E[w | k])_k ∈ Q

w holds the unknowns z and a coordinate u for each curved g(z) under an `expect`, with u >= g(z) if g is convex. That
loses nothing where the lines only limit E g from above. Elsewhere W must be the convex hull of the graph of g: in one
unknown the chord closes it, and products of unknowns become a matrix Z ⪰ z z', with McCormick's rows. Such a W always
holds the hull, so the family can only grow, and `is_tight` says that it has not.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Cones, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.quadratics import is_convex
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.measures import measure_columns
from saddlepoint.model.unknowns.shorthands import add_copies_of, without_cost
from saddlepoint.solvers.distributional.stated.cells import Cell, cells_of, linked
from saddlepoint.solvers.rewrites.lowering import lower_to_cones
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_CANCELLED = 1e-14  # of a square's constant: a variance that is only rounding


@dataclass(frozen=True, eq=False)
class Regime:
    """`terms` gives each coordinate in the model's columns, the unknowns first, and `holds` the unknowns in each.

    `support` is as written, `plain` its conic form, and `lifted` is W, with the coordinates in its `columns`.
    `chords` are the coordinates that a chord closes. `certain` has the value of each unknown with no variance.
    """

    weight: float
    terms: Rows
    holds: Mask
    support: Program
    plain: Program
    lifted: Program
    columns: Ints
    low: Floats
    high: Floats
    chords: Ints
    is_tight: bool
    certain: Floats

    @cached_property
    def cells(self) -> list[Cell]:
        return cells_of(self.lifted, self.columns)

    @cached_property
    def likely(self) -> Program:
        """The part of W that can have any chance. Over all of W, a variance of zero would have no finite price."""
        lower, upper, is_certain = self.lifted.lower.copy(), self.lifted.upper.copy(), ~np.isnan(self.certain)
        columns = self.columns[: len(self.low)][is_certain]
        lower[columns] = upper[columns] = self.certain[is_certain]
        return replace(self.lifted, lower=lower, upper=upper)

    @cached_property
    def likely_cells(self) -> list[Cell]:
        return self.cells if np.isnan(self.certain).all() else cells_of(self.likely, self.columns)

    @cached_property
    def plain_cells(self) -> list[Cell]:
        return cells_of(self.plain, self.columns[: len(self.low)])


@dataclass(frozen=True, eq=False)
class Products:
    """The `blocks` of unknowns whose products are coordinates. `coordinate` has that of each pair, or NONE."""

    unknown: Mask
    blocks: tuple[Ints, ...]
    coordinate: Ints

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        one, other = np.nonzero(np.tril(self.coordinate != NONE))
        return one, other

    def linearize(self, rows: Rows, columns: Ints) -> Rows:
        """With the unknowns and their products as the coordinates, which stand in `columns`."""
        width = max(len(self.unknown), int(rows.left.max(initial=0)) + 1) + 1  # and NONE, at the end
        unknown = np.pad(self.unknown, (0, width - len(self.unknown)))
        place, target = np.cumsum(unknown) - 1, np.append(np.arange(width - 1), NONE)
        target[unknown] = columns[: int(unknown.sum())]
        left, right, is_pair = target[rows.left], target[rows.right], unknown[rows.left] & unknown[rows.right]
        left[is_pair] = columns[self.coordinate[place[rows.left[is_pair]], place[rows.right[is_pair]]]]
        right[is_pair] = NONE
        return Rows.of_terms(len(rows), rows.row, left, rows.value, right) + rows.constant


@dataclass(frozen=True, eq=False)
class Family:
    """`means` is Q. Its first columns are the regimes' mean coordinates, each from its place in `starts`."""

    regimes: tuple[Regime, ...]
    products: Products
    means: Program
    starts: Ints

    @property
    def is_finite(self) -> bool:
        return all((regime.low == regime.high).all() for regime in self.regimes)

    def means_of(self, number: int) -> Ints:
        return np.arange(self.starts[number], self.starts[number + 1])


@dataclass(frozen=True, eq=False)
class _Relations:
    """The `ambiguity` lines of one regime, or of none. `columns` are their expectations, of the `arguments`."""

    program: Program
    columns: Ints
    arguments: Rows
    is_capped: Mask
    is_floored: Mask


def lift(problem: Problem, model_rows: Rows) -> Family:
    """`model_rows` may hold products of unknowns, which then become coordinates too."""
    whole = without_cost(problem.program).inlined().relaxed()
    weights = problem.regimes.weights if problem.regimes else np.ones(1)
    given = np.unique(problem.row_regimes[problem.mean_rows]).tolist()
    relations = {k: _relations(whole, problem.mean_rows & (problem.row_regimes == k)) for k in (NONE, *given)}
    products, regimes, formulas = _products(problem, list(relations.values()), model_rows), [], []
    for number, weight in enumerate(weights.tolist()):
        own = [relations[k] for k in (NONE, number) if k in relations]
        regime, expectations = _regime(problem, whole, number, weight, own, products)
        regimes.append(regime)
        formulas.append(expectations)
    starts = np.cumsum([0, *(len(regime.terms) for regime in regimes)])
    builder, common = ProgramBuilder(), len(relations[NONE].columns)
    builder.add_columns(int(starts[-1]))
    means = [rows.mapped(np.arange(start, end)) for rows, start, end in zip(formulas, starts, starts[1:], strict=False)]
    for k, part in relations.items():
        if k == NONE:
            values = Rows.added([rows[np.arange(common)] * float(p) for rows, p in zip(means, weights, strict=True)])
        else:
            values = means[k][np.arange(common, len(means[k]))]
        own_columns = part.program.used()
        columns = add_copies_of(builder, part.program, own_columns)[0][0]
        builder.add_rows(Rows.of_columns(columns[part.columns]) - values, True)
    conic = lower_to_cones(builder.program())
    if conic is None:
        raise _not_convex(problem, whole, problem.mean_rows)
    return Family(tuple(regimes), products, conic, starts)


def _relations(whole: Program, chosen: Mask) -> _Relations:
    program = whole.keeping(chosen).pruned()
    parts = [part for part in program.definitions if part.function == "expect"]
    columns = np.concatenate([np.zeros(0, np.int64), *(part.columns for part in parts)])
    program = program.without_definitions(measure_columns(program)).pruned()
    rows = program.rows.merged()
    either = np.union1d(program.nonlinear_columns(), rows.left[program.equal[rows.row]])
    capped, floored = (np.isin(columns, np.append(either, rows.left[rows.value * way > 0])) for way in (1, -1))
    return _Relations(program, columns, Rows.stacked([part.arguments for part in parts]), capped, floored)


def _products(problem: Problem, relations: list[_Relations], model_rows: Rows) -> Products:
    """Those of the model, and of each quadratic that is limited on its nonconvex side, with all that they join."""
    unknown, count = problem.unknown, int(problem.unknown.sum())
    place, arguments = np.cumsum(unknown) - 1, Rows.stacked([part.arguments for part in relations])
    capped = np.concatenate([part.is_capped for part in relations])
    floored = np.concatenate([part.is_floored for part in relations])
    is_plain = ~arguments.touching(~unknown)
    is_hard = is_plain & ((capped & ~is_convex(arguments)) | (floored & ~is_convex(-arguments)))
    pairs, columns = model_rows.products(), np.flatnonzero(unknown)
    pairs = pairs.keeping(np.isin(pairs.left, columns) & np.isin(pairs.right, columns))
    hard = Rows.stacked([arguments[is_hard].products(), pairs])
    every = Rows.stacked([arguments[is_plain].products(), pairs])
    label = linked(count, np.tile(np.arange(len(every.left)), 2), place[np.append(every.left, every.right)])
    blocks = tuple(np.flatnonzero(label == own) for own in np.unique(label[place[hard.left]]))
    is_pair = np.tril((label[:, None] == label) & np.isin(label, label[place[hard.left]]))
    coordinate = np.full((count, count), NONE)
    coordinate[is_pair] = count + np.arange(is_pair.sum())
    return Products(unknown, blocks, np.maximum(coordinate, coordinate.T))


def _regime(
    problem: Problem, whole: Program, number: int, weight: float, relations: list[_Relations], products: Products
) -> tuple[Regime, Rows]:
    """And each expectation of those relations, in the coordinates."""
    is_support = problem.rows_of("uncertainty") & ~problem.mean_rows & np.isin(problem.row_regimes, (NONE, number))
    written, unknowns = whole.keeping(is_support), np.flatnonzero(problem.unknown)
    plain = lower_to_cones(written)
    if plain is None:
        raise _not_convex(problem, whole, is_support)
    low, high = _ranges(written, unknowns)
    arguments, (one, other) = Rows.stacked([part.arguments for part in relations]), products.pairs
    in_block = np.isin(np.arange(whole.width), unknowns[one])
    is_curved = arguments.touching(~problem.unknown) | arguments.products().touching(~in_block)
    curved, first = arguments[is_curved], len(unknowns) + len(one)
    pairs = Rows.of_terms(len(one), np.arange(len(one)), unknowns[one], 1.0, unknowns[other])
    terms = Rows.stacked([Rows.of_columns(unknowns), pairs, curved])
    formulas = Rows.stacked(
        [products.linearize(arguments[~is_curved], np.arange(first)), Rows.of_columns(np.arange(first, len(terms)))]
    )
    expectations = formulas[np.argsort(np.argsort(is_curved, kind="stable"))]
    holds = np.column_stack([terms.touching(whole.dependents(np.arange(whole.width) == j)) for j in unknowns])

    signs = _curvatures(problem, written, curved, np.concatenate([part.columns for part in relations])[is_curved])
    capped = np.concatenate([part.is_capped for part in relations])[is_curved]
    floored = np.concatenate([part.is_floored for part in relations])[is_curved]
    squares = np.array([products.coordinate[own[0], own[0]] for own in products.blocks if len(own) == 1], np.int64)
    sided = np.append(squares, np.arange(first, len(terms)))
    signs = np.append(np.ones(len(squares)), signs)
    is_open = np.append(np.ones(len(squares), bool), np.where(signs[len(squares) :] > 0, floored, capped))
    has_chord = is_open & (holds[sided].sum(axis=1) == 1)

    builder = ProgramBuilder(written)
    columns = np.append(unknowns, builder.add_columns(len(terms) - len(unknowns)))
    builder.add_rows((terms[sided] - Rows.of_columns(columns[sided])) * signs)
    conic = lower_to_cones(builder.program())
    assert conic
    builder = ProgramBuilder(conic)
    support = replace(written, definitions=whole.pruned_for(Rows.stacked([written.rows, terms])).definitions)
    certain = _certain_values(relations, whole.width)[unknowns]
    regime = Regime(weight, terms, holds, support, plain, conic, columns, low, high, sided[has_chord], True, certain)
    _add_chords(builder, regime, signs[has_chord])
    for block in (block for block in products.blocks if len(block) > 1):
        _add_moment_matrix(builder, regime, block, products)
    is_tight = bool((has_chord == is_open).all()) and _is_hull(regime, products)
    return replace(regime, lifted=builder.program(), is_tight=is_tight or bool((low == high).all())), expectations


def _certain_values(relations: list[_Relations], width: int) -> Floats:
    """The z of each line that says E a z² + b z + c <= 0, where that parabola only touches zero."""
    values = np.full(width, np.nan)
    for part in relations:
        rows = part.program.rows
        formulas = Rows.of_columns(np.arange(width)).replaced(part.columns, part.arguments)
        rows = rows[(rows.lengths() == 1) & ~rows.quadratic()].substituted(formulas)
        squares = rows.products()
        for row, column, other, a in zip(squares.row, squares.left, squares.right, squares.value, strict=True):
            own = rows.row == row
            if a > 0 and column == other and (rows.left[own] == column).all():
                vertex = -(rows.value[own & (rows.right == NONE)]).sum() / (2 * a)
                if abs(rows.constant[row] - a * vertex**2) <= _CANCELLED * a * vertex**2:
                    values[column] = vertex
    return values


def _ranges(support: Program, unknowns: Ints) -> tuple[Floats, Floats]:
    """Rows on one unknown give their ends to the last digit, which propagation widens a little."""
    low, high = (end.copy() for end in propagate_bounds(support.pruned()))
    is_single = (support.rows.lengths() == 1) & ~support.rows.quadratic()
    rows, equal = support.rows[is_single], support.equal[is_single]
    ends = -rows.constant / rows.value
    np.maximum.at(low, rows.left[equal | (rows.value < 0)], ends[equal | (rows.value < 0)])
    np.minimum.at(high, rows.left[equal | (rows.value > 0)], ends[equal | (rows.value > 0)])
    return low[unknowns], high[unknowns]


def _curvatures(problem: Problem, support: Program, rows: Rows, expectations: Ints) -> Floats:
    """1 for each row that is convex on the support, and -1 for each that is concave."""

    def are_convex(some: Rows) -> bool:
        builder = ProgramBuilder(support)
        builder.add_rows(some - builder.add_variables(len(some)))
        return lower_to_cones(builder.program()) is not None

    signs = np.ones(len(rows))
    for place in () if are_convex(rows) else range(len(rows)):
        if not are_convex(rows[[place]]):
            signs[place] = -1.0
            if not are_convex(-rows[[place]]):
                span = next(part.span for part in problem.program.definitions if expectations[place] in part.columns)
                mend = "use a square, a product of two unknowns, `abs`, `max` or `norm`"
                raise fault(f"what stands in this `expect` is neither convex nor concave; {mend}.", span)
    return signs


def terms_at(regime: Regime, scenarios: Floats) -> Floats:
    return regime.terms.at(points_at(regime, scenarios))


def points_at(regime: Regime, scenarios: Floats) -> Floats:
    points = np.zeros((len(scenarios), regime.support.width))
    points[:, regime.columns[: len(regime.low)]] = scenarios
    return evaluate_definitions(regime.support, points)


def _add_chords(builder: ProgramBuilder, regime: Regime, signs: Floats) -> None:
    own = regime.holds[regime.chords].argmax(axis=1)
    low, high = regime.low[own], regime.high[own]
    at_low, at_high = terms_at(regime, np.array([regime.low, regime.high]))[:, regime.chords]
    slope = np.where(high > low, (at_high - at_low) / (high - low), 0.0)
    chords = Rows.of_columns(regime.columns[own]) * slope + (at_low - slope * low)
    rows = (Rows.of_columns(regime.columns[regime.chords]) - chords) * signs
    builder.add_rows(rows[np.isfinite(high - low) & np.isfinite(rows.constant)])


def _add_moment_matrix(builder: ProgramBuilder, regime: Regime, block: Ints, products: Products) -> None:
    side, columns = len(block) + 1, regime.columns
    matrix = np.full((side, side), NONE)
    matrix[0, 1:] = matrix[1:, 0] = columns[block]
    matrix[1:, 1:] = columns[products.coordinate[np.ix_(block, block)]]
    entries = Rows.of_terms(side**2, np.arange(side**2), matrix.ravel(), 1.0)
    builder.cones.append(Cones("psd", entries, np.array([side**2])))
    unknowns = Rows.of_columns(columns[block])
    room = Rows.stacked([unknowns - regime.low[block], -unknowns + regime.high[block]])
    room = room[np.isfinite(room.constant)]
    one, other = np.triu_indices(len(room), 1)
    builder.add_rows(-products.linearize(room[one] * room[other], columns))


def _is_hull(regime: Regime, products: Products) -> bool:
    """Each chord and each matrix must be all that is said of its unknowns, beside a chord's range."""
    support, count = regime.support.pruned(), len(regime.low)
    is_range = (support.rows.lengths() == 1) & ~support.rows.quadratic() & ~support.rows.touching(support.defined)
    is_tied = support.keeping(~is_range).used()[regime.columns[:count]]
    lifts, ends = regime.holds[count:].sum(axis=0), np.isfinite([regime.low, regime.high]).sum(axis=0)
    own = regime.holds[regime.chords].argmax(axis=1)
    is_square = regime.terms[regime.chords].quadratic() & ~regime.terms[regime.chords].touching(regime.support.defined)
    is_closed = ~is_tied[own] & (lifts[own] == 1) & (is_square | (ends[own] != 1))
    matrices = (block for block in products.blocks if len(block) > 1)
    return bool(is_closed.all()) and all(
        not (is_tied[block].any() or ends[block].any()) and (lifts[block] == len(block)).all() for block in matrices
    )


def _not_convex(problem: Problem, whole: Program, chosen: Mask) -> InputError:
    bare = whole.without_definitions(measure_columns(whole))
    lines = [line for line in problem.constraints if chosen[line.rows].any()]
    own_rows = ((line, chosen & np.isin(np.arange(len(chosen)), line.rows)) for line in lines)
    line = next((line for line, rows in own_rows if lower_to_cones(bare.keeping(rows)) is None), lines[0])
    if line.bounds_means:
        mend = "limit each `expect` by data, as in `expect((z - usual)^2) <= spread^2`"
        return fault(f"`{line.name}` is not convex in its expectations; {mend}.", line.span)
    return fault(
        f"`{line.name}` makes a support that is not convex; give each convex part a regime of an `event`.", line.span
    )

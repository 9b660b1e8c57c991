"""A model with risk measures in one normal form. The objective and each such constraint read

    outside(x) + sup_P E_P[loss(x, xi)],   over the P of its own ambiguity set

`expect(f)` adds f to the loss, `prob` an indicator, and CVaR at the share a (Rockafellar and Uryasev)
adds t + max(f - t, 0) / a, with a new column for the threshold t.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import (
    AmbiguitySet,
    Independent,
    Weighted,
    ambiguity_set_of,
    family_for,
)
from saddlepoint.model.distributions.measures import MEASURES, measure_columns
from saddlepoint.model.unknowns.shorthands import blank_rows, repeat_rows

_NOTHING = Rows.of_numbers([0.0])


@dataclass(frozen=True, eq=False)
class CvarTerm:
    """`weight` times the CVaR of the largest of `rows`, at that `share`. Column `level` is t."""

    weight: float
    rows: Rows
    share: float
    level: int


@dataclass(frozen=True, eq=False)
class Event:
    """A constraint or objective that is `rest` plus `weight` times the probability of failure.

    If `is_safe`, failure is that some row exceeds zero, and otherwise that none does. `is_negated`
    says that the rows are the opposites of those written, so that zero itself is on the wrong side.
    """

    rows: Rows
    is_safe: bool
    is_negated: bool
    weight: float
    rest: Rows
    level: int  # a spare column, for a tail that stands in for the event

    @property
    def risk_level(self) -> float | None:
        """The probability of failure that a chance constraint allows, if that is a number."""
        return None if len(self.rest.value) else float(-self.rest.constant[0] / self.weight)


@dataclass(frozen=True, eq=False)
class RiskConstraint:
    """`side` times the model's row `row`, or its cost if that is NONE, in the normal form.

    `prob_terms` is the part of the loss from `prob`, and `event` describes it if it is the whole.
    `pieces`, if given, are rows whose largest is the loss.
    """

    name: str
    span: Span | None
    row: int
    side: float
    ambiguity: AmbiguitySet
    outside: Rows
    mean: Rows = _NOTHING
    tails: tuple[CvarTerm, ...] = ()
    prob_terms: Rows = _NOTHING
    event: Event | None = None
    pieces: Rows | None = None
    fare: Rows | None = None  # what the line allows for each unit of a distribution's `distance`

    @property
    def parts(self) -> Rows:
        return Rows.stacked([self.mean, self.prob_terms, *(tail.rows for tail in self.tails)])

    @property
    def is_measured(self) -> bool:
        return bool(len(self.parts.value) or self.tails)

    @property
    def levels(self) -> Ints:
        return np.array([tail.level for tail in self.tails], np.int64)

    def loss(self, builder: ProgramBuilder, at: Callable[[Rows], Rows] = lambda rows: rows) -> Rows:
        """`at` may make copies of rows, one after another; then there is a loss for each."""
        if self.pieces is not None:
            return _largest(builder, at(self.pieces), len(self.pieces))
        loss = at(self.mean + self.prob_terms)
        for tail in self.tails:
            level = Rows.of_columns([tail.level])
            options = Rows.stacked([tail.rows - repeat_rows(level, len(tail.rows)), _NOTHING])
            excess = _largest(builder, at(options), len(options))
            loss += (at(level) + excess * (1 / tail.share)) * tail.weight
        return loss


def _largest(builder: ProgramBuilder, rows: Rows, count: int) -> Rows:
    """The maximum of each run of `count` rows."""
    quadratic = np.flatnonzero(rows.quadratic())
    affine = rows.replaced(quadratic, builder.define("sum", rows[quadratic]))
    return builder.define("max", affine, np.arange(len(rows)) // count)


@dataclass(frozen=True, eq=False)
class DroModel:
    """`program` has no cost and no measures, and holds almost surely. `constraints[0]` is the cost.

    `ties` are expectations inside functions or products: each column equals the mean of its row.
    """

    program: Program
    uncertain_columns: Ints
    recourse_columns: Ints
    constraints: tuple[RiskConstraint, ...]
    ambiguity: AmbiguitySet  # which says what scenarios are possible
    ties: tuple[Ints, Rows]

    @cached_property
    def uncertain(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.uncertain_columns)

    @cached_property
    def recourse(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.recourse_columns)

    @cached_property
    def varying(self) -> Mask:
        return self.program.dependents(self.uncertain | self.recourse)

    @cached_property
    def events(self) -> dict[tuple[int, float], Event | None]:
        """By each constraint's row and side."""
        return {(constraint.row, constraint.side): constraint.event for constraint in self.constraints}

    @property
    def ambiguity_sets(self) -> tuple[AmbiguitySet, ...]:
        return (self.ambiguity, *(constraint.ambiguity for constraint in self.constraints))

    @property
    def is_sampled(self) -> bool:
        return all(isinstance(ambiguity, Weighted) for ambiguity in self.ambiguity_sets)

    def any_point(self) -> Floats:
        """The point within the bounds that is nearest to zero."""
        program = self.program
        return evaluate_definitions(program, np.zeros(program.width).clip(program.lower, program.upper))

    def adapts(self, constraint: RiskConstraint) -> bool:
        return bool(constraint.parts.touching(self.program.dependents(self.recourse)).any())

    def map_constraints(self, change: Callable[[RiskConstraint], RiskConstraint]) -> "DroModel":
        return replace(self, constraints=tuple(map(change, self.constraints)))


@lru_cache(maxsize=2)
def dro_model_of(problem: Problem) -> DroModel:
    model = problem.plan.inlined()
    measures, truths = _by_column(model, MEASURES), _by_column(model, ("holds", "atleast"))
    expectations = [column for column, part in measures.items() if part.function == "expect"]
    tied = np.intersect1d(model.nonlinear_columns(), expectations).astype(np.int64)
    is_term = measure_columns(model) & ~np.isin(np.arange(model.width), tied)
    risk_rows = np.flatnonzero(model.rows.touching(is_term))
    kept = tuple(part for part in model.definitions if part.function not in MEASURES)
    lower, upper = (np.where(is_term, 0.0, end) for end in (model.lower, model.upper))
    robust = replace(model, cost=_NOTHING, rows=blank_rows(model.rows, risk_rows), definitions=kept)
    builder = ProgramBuilder(replace(robust, lower=lower, upper=upper))
    lines = {NONE: model.cost, **dict(zip(risk_rows.tolist(), _split(model.rows[risk_rows]), strict=True))}
    default = ambiguity_set_of(family_for(problem, "") or problem.families[0], problem)
    uncertain, recourse = np.flatnonzero(problem.unknown), np.flatnonzero(problem.recourse)
    is_distance = np.isin(np.arange(model.width), [c for c, part in measures.items() if part.function == "distance"])
    is_derived = model.dependents(problem.unknown) & model.defined

    def normalize(name: str, owner: str, span: Span | None, row: int, side: float) -> RiskConstraint:
        family = family_for(problem, owner)
        ambiguity = ambiguity_set_of(family, problem) if family else default
        total = lines[row] if side > 0 else -lines[row]
        is_inside = total.marked(is_term)
        outside, inside = total.keeping(~is_inside), total.keeping(is_inside)
        fare = _fare(inside.varying(), is_distance, measures)
        inside = inside.keeping(~inside.marked(is_distance))
        pairs = zip(inside.left.tolist(), inside.value.tolist(), strict=True)
        terms = [(measures[column], weight) for column, weight in pairs if column in measures]
        found = _with_terms(
            RiskConstraint(name, span, row, side, ambiguity, outside, fare=fare), terms, truths, builder
        )
        if isinstance(ambiguity, Independent) and not problem.recourse.any():
            held = Rows.stacked([outside, found.event.rows if found.event else found.parts])
            if not held.touching(is_derived).any():
                return replace(found, ambiguity=ambiguity.seen_by(np.isin(uncertain, held.columns())))
        return found

    goal = problem.objective
    name, span = (goal.name, goal.span) if goal else ("", None)
    constraints = [normalize(name, name, span, NONE, 1.0)]
    for row in risk_rows.tolist():
        written, entry = problem.constraint_at(row)
        sides = (1.0, -1.0) if model.equal[row] else (1.0,)
        constraints += [normalize(entry, written.name, written.span, row, side) for side in sides]
    ties = tied, Rows.stacked([measures[column].arguments for column in tied.tolist()])
    return DroModel(builder.program(), uncertain, recourse, tuple(constraints), default, ties)


def _fare(terms: Rows, is_distance: Mask, measures: dict[int, Definition]) -> Rows | None:
    if not terms.touching(is_distance)[0]:
        return None
    slopes = partial_derivatives(terms, is_distance)
    units = np.array([measures[column].arguments.value[0] for column in slopes.column.tolist()])
    return -(slopes.formulas * units).total().merged()


def _split(rows: Rows, counts: Ints | None = None) -> list[Rows]:
    """Into runs of that many rows, or single ones. Indexing would sort all the terms for each."""
    ordered = rows[np.arange(len(rows))]
    ends = np.arange(len(rows) + 1) if counts is None else np.append(0, np.cumsum(counts))
    terms = (slice(*pair) for pair in pairwise(np.searchsorted(ordered.row, ends).tolist()))
    return [
        Rows(
            rows.constant[first:end],
            ordered.row[own] - first,
            ordered.left[own],
            ordered.right[own],
            ordered.value[own],
        )
        for (first, end), own in zip(pairwise(ends.tolist()), terms, strict=True)
    ]


def _by_column(program: Program, functions: tuple[str, ...]) -> dict[int, Definition]:
    """The definition of each column that is one of those functions, by itself."""
    return {
        column: Definition(
            part.function, part.columns[[k]], rows, np.zeros(len(rows), np.int64), part.parameter[[k]], part.span
        )
        for part in program.definitions
        if part.function in functions
        for k, (column, rows) in enumerate(zip(part.columns.tolist(), _split(part.arguments, part.counts), strict=True))
    }


def _with_terms(
    bare: RiskConstraint, terms: list[tuple[Definition, float]], truths: dict[int, Definition], builder: ProgramBuilder
) -> RiskConstraint:
    mean, prob_terms, tails = bare.mean, bare.prob_terms, []
    for measure, weight in terms:
        if measure.function == "cvar" and measure.parameter[0] < 1:
            level = int(builder.add_columns(1)[0])
            tails.append(CvarTerm(weight, measure.arguments, float(measure.parameter[0]), level))
        elif measure.function == "prob":
            prob_terms = prob_terms + measure.arguments * weight
        else:
            mean = (mean + measure.arguments * weight).merged()
    constraint = replace(bare, mean=mean, prob_terms=prob_terms, tails=tuple(tails))
    is_event = len(terms) == 1 and len(prob_terms.value) == 1
    return replace(constraint, event=_event(constraint, truths, builder)) if is_event else constraint


def _event(constraint: RiskConstraint, truths: dict[int, Definition], builder: ProgramBuilder) -> Event | None:
    """None unless the `prob` is of relations that must all hold, or of one out of several."""
    terms = constraint.prob_terms
    weight, truth = float(terms.value[0]), truths.get(int(terms.left[0]))
    if truth is None:
        return None
    rows, is_negated = truth.arguments, truth.function == "atleast"
    if is_negated:  # De Morgan: a disjunction fails only if all the opposites hold
        options = filter(None, map(truths.get, rows.left.tolist()))
        singles = [each.arguments for each in options if each.function == "holds" and len(each.group) == 1]
        is_count = (rows.value == 1).all() and not rows.constant.any()
        if truth.parameter[0] != 1 or len(singles) != len(rows) or not is_count:
            return None
        rows = -Rows.stacked(singles)
    elif truth.function != "holds":
        return None
    is_safe = (weight < 0) != is_negated
    if not is_safe and len(rows) == 1:
        rows, is_safe, is_negated = -rows, True, not is_negated
    rest = constraint.outside + (float(terms.constant[0]) + min(weight, 0.0))
    return Event(rows, is_safe, is_negated, abs(weight), rest, int(builder.add_columns(1)[0]))

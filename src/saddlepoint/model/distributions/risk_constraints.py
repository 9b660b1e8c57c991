"""Each objective or rule that holds a measure, as a fixed part plus the worst mean of one loss."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.core.arrays import Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import AmbiguitySet, Weighted, ambiguity_set_of, family_for
from saddlepoint.model.distributions.measures import MEASURES, measured

_NOTHING = Rows.of_numbers([0.0])


@dataclass(frozen=True, eq=False)
class Tail:
    """`weight` times the mean of the worst `share` of the largest of `rows`. Column `level` is where that begins."""

    weight: float
    rows: Rows
    share: float
    level: int


@dataclass(frozen=True, eq=False)
class Event:
    """A line that is `rest` plus `weight` times the chance of failure.

    If `is_safe`, failure is that some row exceeds zero, and otherwise that none does. `is_turned` says that the rows
    are the opposites of those written, so that zero itself is on the wrong side.
    """

    rows: Rows
    is_safe: bool
    is_turned: bool
    weight: float
    rest: Rows
    level: int  # a spare column, for a tail that stands in for the event

    @property
    def risk(self) -> float | None:
        """The chance of failure that a rule allows, if that is a number."""
        return None if len(self.rest.value) else float(-self.rest.constant[0] / self.weight)


@dataclass(frozen=True, eq=False)
class RiskConstraint:
    """`side` times the model's row number `row`, or its cost, is `outside` plus the worst mean of the loss.

    `odds` is the part of the loss that comes from `prob`, and `event` describes it if it is all that there is.
    `pieces`, if given, are rows whose largest is the loss.
    """

    name: str
    span: Span | None
    row: int
    side: float
    ambiguity: AmbiguitySet
    outside: Rows
    mean: Rows = _NOTHING
    tails: tuple[Tail, ...] = ()
    odds: Rows = _NOTHING
    event: Event | None = None
    pieces: Rows | None = None

    @property
    def parts(self) -> Rows:
        return Rows.stacked([self.mean, self.odds, *(tail.rows for tail in self.tails)])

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
        loss = at(self.mean + self.odds)
        for tail in self.tails:  # Rockafellar and Uryasev: the least of level + mean excess / share
            level = Rows.of_columns([tail.level])
            excess = at(Rows.stacked([tail.rows - level[np.zeros(len(tail.rows), np.int64)], _NOTHING]))
            loss += (at(level) + _largest(builder, excess, len(tail.rows) + 1) * (1 / tail.share)) * tail.weight
        return loss


def _largest(builder: ProgramBuilder, rows: Rows, count: int) -> Rows:
    curved = np.flatnonzero(rows.quadratic())
    return builder.define(
        "max", rows.replaced(curved, builder.define("sum", rows[curved])), np.arange(len(rows)) // count
    )


@dataclass(frozen=True, eq=False)
class DroModel:
    """`program` has no cost and no measures; its rows hold in every outcome. The first line is the cost.

    `ties` are means that stand inside functions or products: each of those columns equals the mean of its row.
    """

    program: Program
    unknowns: Ints
    later: Ints
    lines: tuple[RiskConstraint, ...]
    ambiguity: AmbiguitySet  # which says what outcomes are possible
    ties: tuple[Ints, Rows]

    @cached_property
    def unknown(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.unknowns)

    @cached_property
    def recourse(self) -> Mask:
        return np.isin(np.arange(self.program.width), self.later)

    @cached_property
    def varying(self) -> Mask:
        return self.program.dependents(self.unknown | self.recourse)

    @property
    def is_sampled(self) -> bool:
        return all(
            isinstance(ambiguity, Weighted) for ambiguity in (self.ambiguity, *(line.ambiguity for line in self.lines))
        )

    def adapts(self, line: RiskConstraint) -> bool:
        return bool(line.parts.touching(self.program.dependents(self.recourse)).any())

    def with_lines(self, change: Callable[[RiskConstraint], RiskConstraint]) -> "DroModel":
        return replace(self, lines=tuple(map(change, self.lines)))


@lru_cache(maxsize=2)
def dro_model_of(problem: Problem) -> DroModel:
    plan = problem.plan.inlined()
    measures = {
        int(c): part.only(part.columns == c)
        for part in plan.definitions
        if part.function in MEASURES
        for c in part.columns
    }
    places = Rows.stacked([plan.cost.products(), plan.rows.products(), *(part.arguments for part in plan.definitions)])
    tied = np.intersect1d(places.columns(), [c for c, part in measures.items() if part.function == "expect"]).astype(
        np.int64
    )
    is_open = measured(plan) & ~np.isin(np.arange(plan.width), tied)
    held = np.flatnonzero(plan.rows.touching(is_open))
    kept = tuple(part for part in plan.definitions if part.function not in MEASURES)
    rows = plan.rows.replaced(held, Rows.of_numbers(np.zeros(len(held))))
    lower, upper = (np.where(is_open, 0.0, end) for end in (plan.lower, plan.upper))
    builder = ProgramBuilder(replace(plan, lower=lower, upper=upper, cost=_NOTHING, rows=rows, definitions=kept))
    usual = ambiguity_set_of(family_for(problem, "") or problem.families[0], problem)

    def line(name: str, statement: str, span: Span | None, row: int, side: float) -> RiskConstraint:
        family, whole = family_for(problem, statement), plan.cost if row == NONE else plan.rows[[row]] * side
        bare = RiskConstraint(
            name,
            span,
            row,
            side,
            ambiguity_set_of(family, problem) if family else usual,
            whole.keeping(~whole.marked(is_open)),
        )
        terms = whole.keeping(whole.marked(is_open))
        return _with_terms(
            bare,
            [(measures[c], v) for c, v in zip(terms.left.tolist(), terms.value.tolist(), strict=True) if c in measures],
            builder,
        )

    goal = problem.objective
    lines = [line(goal.name, goal.name, goal.span, NONE, 1.0) if goal else line("", "", None, NONE, 1.0)]
    for row in held.tolist():
        rule, entry = problem.constraint_at(row)
        lines += [line(entry, rule.name, rule.span, row, side) for side in (1.0, -1.0)[: 1 + plan.equal[row]]]
    ties = tied, Rows.stacked([measures[column].arguments for column in tied.tolist()])
    return DroModel(
        builder.program(), np.flatnonzero(problem.unknown), np.flatnonzero(problem.recourse), tuple(lines), usual, ties
    )


def _with_terms(line: RiskConstraint, terms: list[tuple[Definition, float]], builder: ProgramBuilder) -> RiskConstraint:
    for measure, weight in terms:
        if measure.function == "cvar" and measure.parameter[0] < 1:
            tail = Tail(weight, measure.arguments, float(measure.parameter[0]), int(builder.add_columns(1)[0]))
            line = replace(line, tails=(*line.tails, tail))
        elif measure.function == "prob":
            line = replace(line, odds=line.odds + measure.arguments * weight)
        else:
            line = replace(line, mean=(line.mean + measure.arguments * weight).merged())
    return replace(line, event=_event(line, builder)) if len(terms) == 1 and len(line.odds.value) == 1 else line


def _event(line: RiskConstraint, builder: ProgramBuilder) -> Event | None:
    def definition(column: int) -> Definition | None:
        return next((part.only(part.columns == column) for part in builder.definitions if column in part.columns), None)

    weight, truth = float(line.odds.value[0]), definition(int(line.odds.left[0]))
    if truth is None:
        return None
    rows, is_turned = truth.arguments, truth.function == "atleast"
    if is_turned:  # one of several fails to hold only if all their opposites do
        options = [definition(column) for column in rows.left.tolist()]
        singles = [
            found.arguments for found in options if found and found.function == "holds" and len(found.group) == 1
        ]
        if truth.parameter[0] != 1 or len(singles) != len(rows) or (rows.value != 1).any() or rows.constant.any():
            return None
        rows = -Rows.stacked(singles)
    elif truth.function != "holds":
        return None
    is_safe = (weight < 0) != is_turned
    if not is_safe and len(rows) == 1:
        rows, is_safe, is_turned = -rows, True, not is_turned
    rest = line.outside + (float(line.odds.constant[0]) + min(weight, 0.0))
    return Event(rows, is_safe, is_turned, abs(weight), rest, int(builder.add_columns(1)[0]))

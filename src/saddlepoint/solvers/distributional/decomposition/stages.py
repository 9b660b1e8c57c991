"""A sampled model split into its first stage and one second stage for all scenarios.

    Q(x, f) = min_y { q(f)'y + c(x, f) :  W(f) y + h(x, f) <= 0,  l <= y <= u }

f are a scenario's features: 1, its uncertain parameters, and the functions and products of those that
the model uses. q and W are linear in f, and c and h are linear in f and affine in x. So a scenario is
a row of numbers, and not a copy of the model. Convex kinks become rows, and the threshold of a CVaR
joins the first stage.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.distributions.ambiguity_sets import Weighted
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.rewrites.lowering import Style, lower_program


@dataclass(frozen=True, eq=False)
class Terms:
    """Each is `value` times a feature times a column, or times 1 where that is NONE."""

    row: Ints
    feature: Ints
    column: Ints
    value: Floats

    def keeping(self, kept: Mask) -> "Terms":
        return Terms(self.row[kept], self.feature[kept], self.column[kept], self.value[kept])

    def rows_at(self, features: Floats, count: int) -> Rows:
        return Rows.of_terms(count, self.row, self.column, self.value * features[self.feature]).merged()


@dataclass(frozen=True, eq=False)
class SecondStage:
    """`own` has W and q, over y, and `rest` has h and c, over x. The cost is the row after the last."""

    lower: Floats
    upper: Floats
    integer: Mask
    equal: Mask
    own: Terms
    rest: Terms
    feature_count: int

    @property
    def width(self) -> int:
        return len(self.lower)

    @property
    def height(self) -> int:
        return len(self.equal)

    @property
    def is_fixed(self) -> bool:
        """Whether all scenarios have the same W and q."""
        return not self.own.feature.any()

    @cached_property
    def linking(self) -> Terms:
        return self.rest.keeping(self.rest.column != NONE)

    def offsets(self, point: Floats) -> Floats:
        """The matrix that takes a scenario's features to its h and c."""
        rest, shape = self.rest, (self.height + 1, self.feature_count)
        values = rest.value * np.append(point, 1.0)[rest.column]
        return totals(rest.row * shape[1] + rest.feature, values, shape[0] * shape[1]).reshape(shape)

    def program(self, features: Floats, offsets: Floats) -> Program:
        """One scenario's program."""
        rows = self.own.rows_at(features, self.height + 1) + offsets @ features
        cost, constraints = rows[[self.height]], rows[np.arange(self.height)]
        return Program(self.lower, self.upper, self.integer, cost, constraints, self.equal)

    def elastic(self) -> "SecondStage":
        """Phase one: the least total violation of the rows, which is zero where they can be met."""
        kept = self.own.keeping(self.own.row < self.height)
        rows = np.append(np.arange(self.height), np.flatnonzero(self.equal))
        count = len(rows)
        slacks, signs = self.width + np.arange(count), np.where(np.arange(count) < self.height, -1.0, 1.0)
        own = Terms(
            np.concatenate([kept.row, rows, np.full(count, self.height)]),
            np.pad(kept.feature, (0, 2 * count)),
            np.concatenate([kept.column, slacks, slacks]),
            np.concatenate([kept.value, signs, np.ones(count)]),
        )
        lower, upper = np.pad(self.lower, (0, count)), np.append(self.upper, np.full(count, np.inf))
        rest = self.rest.keeping(self.rest.row < self.height)
        return replace(self, lower=lower, upper=upper, integer=np.zeros(len(lower), bool), own=own, rest=rest)


@dataclass(frozen=True, eq=False)
class Stages:
    """`first` is in the DRO model's columns. y begins with the recourse columns, in their order.

    Feature k is the product of the two columns in row k of `factors`, where NONE stands for 1.
    """

    dro: DroModel
    ambiguity: Weighted
    first: Program
    second: SecondStage
    factors: Ints

    def features(self, points: Floats) -> Floats:
        program, uncertain = self.dro.program, self.dro.uncertain_columns
        cases = np.zeros((len(points), program.width))
        cases[:, uncertain] = points
        if not np.isin(self.factors, np.append(uncertain, NONE)).all():
            cases = evaluate_definitions(program, cases)
        left, right = (np.where(column == NONE, 1.0, cases[:, column]) for column in self.factors.T)
        return np.asarray(left * right)


@lru_cache(maxsize=2)
def stages_of(dro: DroModel) -> list[Stages] | None:
    """Those of the objective, then of each constraint with a risk measure."""
    found = [split_stages(dro, line) for line in dro.constraints]
    return [stages for stages in found if stages] if all(found) else None


def split_stages(dro: DroModel, line: RiskConstraint) -> Stages | None:
    """None unless the second stage is linear, given the scenario. Only the objective's has the recourse."""
    program, ambiguity = dro.program, line.ambiguity
    assert isinstance(ambiguity, Weighted)
    is_data = dro.varying & ~program.dependents(~dro.uncertain & ~program.defined)
    is_second = program.rows.touching(dro.varying)
    second = _linearize(dro, line, is_data, is_second & (line.row == NONE))
    if second is None:
        return None
    added = second.width - program.width
    is_own = np.pad(dro.varying & ~is_data, (0, added), constant_values=True)
    is_auxiliary = is_own & ~np.pad(dro.recourse, (0, added)) & (second.used() | ~np.pad(program.defined, (0, added)))
    recourse = dro.recourse_columns if line.row == NONE else dro.recourse_columns[:0]
    own_columns = np.append(recourse, np.flatnonzero(is_auxiliary))
    found = _factorize(Rows.stacked([second.rows, second.cost]).merged(), np.pad(is_data, (0, added)))
    if found is None:
        return None
    terms, factors = found
    place = np.full(second.width + 1, NONE)
    place[own_columns] = np.arange(len(own_columns))
    has_own = place[terms.column] != NONE
    own = replace(terms, column=place[terms.column]).keeping(has_own)
    lower, upper, integer = second.lower[own_columns], second.upper[own_columns], second.integer[own_columns]
    stage = SecondStage(lower, upper, integer, second.equal, own, terms.keeping(~has_own), len(factors))
    first = program.keeping(~is_second).without_definitions(dro.varying).pinned(dro.varying, np.zeros(program.width))
    return Stages(dro, ambiguity, replace(first, cost=line.outside), stage, factors)


def _linearize(dro: DroModel, line: RiskConstraint, is_data: Mask, is_second: Mask) -> Program | None:
    """The second stage's rows and loss, with no function left in them."""
    program = dro.program
    own = program.keeping(is_second).without_definitions(is_data | ~dro.varying)
    # A sample may lie outside the declared bounds, so no rewrite may lean on those.
    own = replace(own, lower=np.where(is_data, -np.inf, own.lower), upper=np.where(is_data, np.inf, own.upper))
    builder = ProgramBuilder(own)
    builder.cost = line.mean
    for tail in line.tails:
        level, excess = Rows.of_columns([tail.level]), builder.add_variables(1, 0)
        builder.add_rows(tail.rows - repeat_rows(level + excess, len(tail.rows)))
        builder.cost += (level + excess * (1 / tail.share)) * tail.weight
    builder.add_columns(1, 0, 0)  # HiGHS solves no LP without a column and a row
    builder.add_rows(Rows.of_numbers([] if builder.height else [0.0]))
    builder.definitions = list(builder.program().pruned().definitions)
    for part in builder.definitions:
        if part.function == "sum":
            builder.add_rows(part.arguments - Rows.of_columns(part.columns), True)
    builder.definitions = [part for part in builder.definitions if part.function != "sum"]
    flat = builder.program()
    if flat.definitions:
        flat = lower_program(flat, Style("corners")).program
    return None if flat.definitions or flat.cones or flat.indicators else flat


def _factorize(rows: Rows, is_data: Mask) -> tuple[Terms, Ints] | None:
    """The rows as terms, and each feature's factors. None if two decisions are multiplied."""
    count = len(rows)
    row, value = np.append(np.arange(count), rows.row), np.append(rows.constant, rows.value)
    pairs = np.vstack([np.full((count, 2), NONE), np.column_stack([rows.left, rows.right])])
    is_known = np.append(is_data, True)[pairs]
    if not is_known.any(axis=1).all():
        return None
    factors, feature = np.unique(np.sort(np.where(is_known, pairs, NONE), axis=1), axis=0, return_inverse=True)
    column = np.where(is_known, NONE, pairs).max(axis=1)
    return Terms(row, feature.ravel(), column, value).keeping(value != 0), factors

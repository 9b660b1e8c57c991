"""Linear recourse with uncertain right-hand sides, by the vertices and rays of its dual.

    Q(x, xi) = min_y {d'y : B y + h(x, xi) <= 0} = max_pi {pi'h(x, xi) : B'pi + d = 0, pi >= 0}

Each vertex is an affine piece of the loss, and each extreme ray r a feasibility cut r'h(x, xi) <= 0,
which must hold on the whole support. B and d must be fixed. Recourse with uncertain costs alone is
concave in xi instead, and gets a copy for each sample of a Wasserstein ball.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.polytopes import distinct_rows, vertices
from saddlepoint.model.unknowns.shorthands import TINY, blank_rows, repeat_rows
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.distributional.cells import loss_pieces
from saddlepoint.solvers.rewrites.kkt.single import rows_with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_MOST_ROWS = 70
_LEAST_DUAL = 1e-11  # of the largest, below which a dual is zero
_CANCELLED = 1e-10  # of its terms, below which a sum is zero
_DIGITS = 12  # to which two coefficients must agree to share a convex combination
ENUMERATION_STEP = Step(
    "The recourse by the vertices of its dual",
    "The cost of the best recourse is the largest of a few linear functions, one for each vertex of its dual, and "
    "each ray of the dual is a condition for having any recourse. Here they are few enough to list.",
    formula=r"Q(x, \xi) = \max_k \; \pi_k^\top (h + A x + C \xi)",
)


@dataclass(frozen=True, eq=False)
class LinearRecourse:
    """The loss is `rest` plus the least `costs`·y with `matrix` y + `rows` <= 0."""

    rest: Rows
    costs: Floats
    matrix: Floats
    rows: Rows

    def pieces(self, duals: Floats) -> Rows:
        return (self.aggregate(duals) + repeat_rows(self.rest, len(duals))).merged()

    def aggregate(self, duals: Floats) -> Rows:
        piece, row = np.nonzero(duals > _LEAST_DUAL * duals.max(axis=1, keepdims=True, initial=0))
        parts = (self.rows[row] * duals[piece, row]).summed(piece, len(duals))
        size = np.zeros(len(duals))
        np.maximum.at(size, parts.row, np.abs(parts.value))
        whole = parts.merged()
        return whole.keeping(np.abs(whole.value) > _CANCELLED * size[whole.row])

    @property
    def dual(self) -> Program:
        builder = ProgramBuilder()
        duals = builder.add_columns(len(self.matrix), 0)
        builder.add_rows(Rows.of_matrix(self.matrix.T, duals) + self.costs, True)
        return builder.program()

    def enumerate(self, most: int) -> tuple[Rows, Rows] | None:
        """The pieces and the feasibility cuts, from the vertices of the homogenized dual."""
        if len(self.matrix) > _MOST_ROWS:
            return None
        unit, builder = max(np.abs(self.costs).max(initial=0), TINY), ProgramBuilder()
        duals = builder.add_columns(len(self.matrix) + 1, 0, 1)
        whole = np.vstack([self.matrix, self.costs / unit])
        builder.add_rows(Rows.of_columns(duals).total() - 1.0, True)
        builder.add_rows(Rows.of_matrix(whole.T[np.argsort((whole != 0).sum(axis=0))], duals), True)
        found = vertices(builder.program(), most)
        if found is None:
            return None
        is_ray = found[:, -1] < _CANCELLED
        conditions = self.aggregate(found[is_ray, :-1])
        kept = (conditions.lengths() > 0) | (conditions.constant > NOISE)
        points = distinct_rows(found[~is_ray, :-1] / found[~is_ray, -1:] * unit)
        return self.pieces(points), conditions[kept]


def second_stage(dro: DroModel, constraint: RiskConstraint) -> LinearRecourse | None:
    """None unless it is linear with fixed recourse. For an event, the loss is its largest row."""
    program, event = dro.program, constraint.event
    builder = ProgramBuilder(program.keeping(program.rows.touching(program.dependents(dro.recourse))))
    if event and event.is_safe:
        builder.cost = builder.define("max", event.rows, np.zeros(len(event.rows), np.int64))
    else:
        builder.cost = constraint.loss(builder)
    flat, extra = lower_program(builder.program(), Style("corners")).program, builder.width - program.width
    uncertain = np.pad(dro.uncertain, (0, extra))
    recourse = np.pad(dro.varying & ~dro.uncertain, (0, extra), constant_values=True) & flat.used()
    rows, equal = rows_with_bounds(flat.keeping(flat.rows.touching(recourse)), recourse)
    rows = Rows.stacked([flat.cost, rows, -rows[equal]])
    pairs = rows.products()
    if (recourse & (flat.defined | flat.integer)).any() or pairs.marked(recourse).any():
        return None
    if (uncertain[pairs.left] & uncertain[pairs.right]).any():
        return None
    units = np.append(1.0, largest_coefficients(rows.keeping(recourse[rows.left]))[1:])
    rows = rows * (1 / units)
    matrix, rest = rows.dense(np.flatnonzero(recourse)), rows.keeping(~recourse[rows.left])
    return LinearRecourse(rest[[0]], matrix[0], matrix[1:], rest[1 + np.arange(len(rows) - 1)])


def recourse_constraint(dro: DroModel) -> RiskConstraint:
    """The one that needs a second stage. With none, the cost, whose stage is a feasibility test."""
    for constraint in dro.constraints:
        if dro.adapts(constraint):
            return constraint
        if not constraint.event and loss_pieces(dro, constraint, True).too_many[0]:
            return constraint
    return dro.constraints[0]


def with_pieces(dro: DroModel, constraint: RiskConstraint, pieces: Rows, cuts: Rows) -> DroModel:
    """With those pieces and feasibility cuts in place of the recourse."""
    program = dro.program
    second = np.flatnonzero(program.rows.touching(program.dependents(dro.recourse)))
    first = replace(program, rows=blank_rows(program.rows, second))
    builder = ProgramBuilder(first.pinned(dro.recourse, np.zeros(program.width)))
    builder.add_rows(cuts)
    if constraint.event:
        new = replace(constraint, event=replace(constraint.event, rows=pieces))
    else:
        new = replace(constraint, pieces=pieces)
    static = replace(dro, program=builder.program(), recourse_columns=dro.recourse_columns[:0])
    return static.map_constraints(lambda old: new if old is constraint else old)


def has_unknown_costs_only(dro: DroModel) -> bool:
    """Then the loss is concave in xi, and each sample may choose its recourse before it moves."""
    program = dro.program
    rules = program.rows[program.rows.touching(program.dependents(dro.recourse))]
    constraints = [constraint for constraint in dro.constraints if dro.adapts(constraint)]
    if (
        rules.touching(dro.varying & ~dro.recourse).any()
        or rules.products().touching(dro.recourse).any()
        or program.integer[dro.recourse_columns].any()
    ):
        return False
    if len(constraints) != 1 or constraints[0].event or not isinstance(constraints[0].ambiguity, WassersteinBall):
        return False
    found = loss_pieces(dro, constraints[0])
    parts = found.rows.keeping(found.rows.marked(dro.recourse)).varying()
    parts = parts[parts.lengths() > 0]
    parts = parts * (1 / largest_coefficients(parts))
    # All pieces must want the same recourse.
    differences = (parts - repeat_rows(parts, len(parts))).merged()
    pairs = parts.products()
    is_linear = not (dro.recourse[pairs.left] & dro.recourse[pairs.right]).any()
    return not found.failed[0] and is_linear and np.abs(differences.value).max(initial=0) < NOISE


def minima_as_recourse(dro: DroModel) -> DroModel:
    """min_k a_k(xi) is the least convex combination, so that is recourse with uncertain costs."""
    program, builder = dro.program, ProgramBuilder(dro.program)
    kinks = {
        int(column): Rows.stacked([part.arguments[where], -part.arguments[where & (part.function == "abs")]])
        for part in program.definitions
        if part.function in ("max", "abs")
        for k, column in enumerate(part.columns)
        if dro.varying[column] and not part.arguments[where := part.group == k].touching(~dro.uncertain).any()
    }
    is_kink, mixes = np.isin(np.arange(program.width), list(kinks)), dict[tuple[int, bytes], Rows]()

    def mixed(rows: Rows) -> Rows:
        slopes = partial_derivatives(rows, is_kink)
        _, highest = row_ranges(slopes.formulas, program.lower, program.upper)
        falls = (highest <= 0) & ~slopes.formulas.touching(dro.varying)
        for place in np.flatnonzero(falls).tolist():
            column, amount = int(slopes.column[place]), slopes.formulas[[place]]
            size = float(np.abs(np.append(amount.value, amount.constant)).max())
            direction = np.concatenate([amount.left, amount.value / size, amount.constant / size])
            key = column, direction.round(_DIGITS).tobytes()
            if key not in mixes:
                mixes[key] = builder.add_variables(len(kinks[column]), 0)
                builder.add_rows(mixes[key].total() + amount * (1 / size), True)
            change = -(mixes[key] * kinks[column]).total() * size - amount * Rows.of_columns([column])
            rows = (rows + change.summed(slopes.row[[place]], len(rows))).merged()
        return rows

    def changed(constraint: RiskConstraint) -> RiskConstraint:
        if not isinstance(constraint.ambiguity, WassersteinBall):
            return constraint
        return replace(
            constraint,
            mean=mixed(constraint.mean),
            tails=tuple(replace(tail, rows=mixed(tail.rows)) for tail in constraint.tails),
        )

    found = dro.map_constraints(changed) if kinks else dro
    added = np.arange(program.width, builder.width)
    return (
        replace(found, program=builder.program(), recourse_columns=np.append(dro.recourse_columns, added))
        if len(added)
        else dro
    )

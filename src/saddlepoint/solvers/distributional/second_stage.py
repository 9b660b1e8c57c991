"""Linear recourse through its dual: each vertex is a piece of the loss, and each ray a rule for the first stage."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel, RiskConstraint
from saddlepoint.model.unknowns.polytopes import distinct_rows, vertices
from saddlepoint.solvers.backends.scaling import largest_coefficients
from saddlepoint.solvers.distributional.cells import loss_pieces
from saddlepoint.solvers.rewrites.kkt.single import with_bounds
from saddlepoint.solvers.rewrites.lowering import Style, lowered

_MOST_ROWS = 70
LISTED = Step(
    "The recourse by the vertices of its dual",
    "The cost of the best recourse is the largest of a few linear functions, one for each vertex of its dual, and "
    "each ray of the dual is a condition for having any recourse. Here they are few enough to list.",
    formula=r"Q(x, \xi) = \max_k \; \pi_k^\top (h + A x + C \xi)",
)


@dataclass(frozen=True, eq=False)
class Second:
    """The loss is `rest` plus the least `costs`·y with `matrix` y + `rows` <= 0, where `rows` hold no recourse."""

    rest: Rows
    costs: Floats
    matrix: Floats
    rows: Rows

    def pieces(self, prices: Floats) -> Rows:
        return (self.combined(prices) + self.rest[np.zeros(len(prices), np.int64)]).merged()

    def combined(self, prices: Floats) -> Rows:
        piece, row = np.nonzero(prices > 1e-11 * prices.max(axis=1, keepdims=True, initial=0))
        parts = (self.rows[row] * prices[piece, row]).summed(piece, len(prices))
        size = np.zeros(len(prices))
        np.maximum.at(size, parts.row, np.abs(parts.value))
        whole = parts.merged()
        return whole.keeping(np.abs(whole.value) > 1e-10 * size[whole.row])

    @property
    def dual(self) -> Program:
        builder = ProgramBuilder()
        builder.add_rows(Rows.of_matrix(self.matrix.T, builder.add_columns(len(self.matrix), 0)) + self.costs, True)
        return builder.program()

    def listed(self, most: int) -> tuple[Rows, Rows] | None:
        """The pieces and the conditions. With one more price on the costs, vertices and rays are one polytope's."""
        if len(self.matrix) > _MOST_ROWS:
            return None
        unit, builder = max(np.abs(self.costs).max(initial=0), 1e-300), ProgramBuilder()
        prices, whole = builder.add_columns(len(self.matrix) + 1, 0, 1), np.vstack([self.matrix, self.costs / unit])
        builder.add_rows(Rows.of_columns(prices).total() - 1.0, True)
        builder.add_rows(Rows.of_matrix(whole.T[np.argsort((whole != 0).sum(axis=0))], prices), True)
        found = vertices(builder.program(), most)
        if found is None:
            return None
        is_ray = found[:, -1] < 1e-10
        conditions = self.combined(found[is_ray, :-1])
        kept = (conditions.lengths() > 0) | (conditions.constant > NOISE)
        return self.pieces(distinct_rows(found[~is_ray, :-1] / found[~is_ray, -1:] * unit)), conditions[kept]


def second_stage(risk: DroModel, line: RiskConstraint) -> Second | None:
    """None unless it is linear with fixed coefficients. For an event, the loss is the largest of its rows."""
    program = risk.program
    builder = ProgramBuilder(program.keeping(program.rows.touching(program.dependents(risk.recourse))))
    if line.event and line.event.is_safe:
        builder.cost = builder.define("max", line.event.rows, np.zeros(len(line.event.rows), np.int64))
    else:
        builder.cost = line.loss(builder)
    whole = builder.program()
    later = np.pad(risk.varying & ~risk.unknown, (0, whole.width - program.width), constant_values=True)
    flat = lowered(whole, Style("corners")).program
    later &= flat.used()
    rows, equal = with_bounds(flat.keeping(flat.rows.touching(later)), later)
    rows, unknown = (
        Rows.stacked([flat.cost, rows, -rows[equal]]),
        np.pad(risk.unknown, (0, whole.width - program.width)),
    )
    pairs = rows.products()
    if (
        (later & (flat.defined | flat.integer)).any()
        or pairs.marked(later).any()
        or (unknown[pairs.left] & unknown[pairs.right]).any()
    ):
        return None
    units = np.append(1.0, largest_coefficients(rows.keeping(later[rows.left]))[1:])
    rows = rows * (1 / units)
    matrix, rest = rows.dense(np.flatnonzero(later)), rows.keeping(~later[rows.left])
    return Second(rest[[0]], matrix[0], matrix[1:], rest[1 + np.arange(len(rows) - 1)])


def adapting_line(risk: DroModel) -> RiskConstraint:
    """The one line that needs a second stage. With none, the cost, whose second stage is then just the rules."""
    needy = (
        line
        for line in risk.lines
        if risk.adapts(line) or (not line.event and loss_pieces(risk, line, True).too_many[0])
    )
    return next(needy, risk.lines[0])


def with_pieces(risk: DroModel, line: RiskConstraint, pieces: Rows, conditions: Rows) -> DroModel:
    """Without the recourse."""
    program = risk.program
    gone = np.flatnonzero(program.rows.touching(program.dependents(risk.recourse)))
    builder = ProgramBuilder(
        replace(program, rows=program.rows.replaced(gone, Rows.of_numbers(np.zeros(len(gone))))).pinned(
            risk.recourse, np.zeros(program.width)
        )
    )
    builder.add_rows(conditions)
    new = replace(line, event=replace(line.event, rows=pieces)) if line.event else replace(line, pieces=pieces)
    return replace(risk, program=builder.program(), later=risk.later[:0]).with_lines(
        lambda old: new if old is line else old
    )


def has_unknown_costs_only(risk: DroModel) -> bool:
    """Then the loss is concave in the unknowns, and each sample may choose its recourse before it is moved."""
    program = risk.program
    rules = program.rows[program.rows.touching(program.dependents(risk.recourse))]
    lines = [line for line in risk.lines if risk.adapts(line)]
    if (
        rules.touching(risk.varying & ~risk.recourse).any()
        or rules.products().touching(risk.recourse).any()
        or program.integer[risk.later].any()
    ):
        return False
    if len(lines) != 1 or lines[0].event or not isinstance(lines[0].ambiguity, WassersteinBall):
        return False
    found = loss_pieces(risk, lines[0])
    parts = found.rows.keeping(found.rows.marked(risk.recourse)).varying()
    parts = parts[parts.lengths() > 0]
    parts = parts * (1 / largest_coefficients(parts))
    differences = (parts - parts[np.zeros(len(parts), np.int64)]).merged()  # all pieces must want the same recourse
    pairs = parts.products()
    is_linear = not (risk.recourse[pairs.left] & risk.recourse[pairs.right]).any()
    return not found.failed[0] and is_linear and np.abs(differences.value).max(initial=0) < NOISE


def minima_as_recourse(risk: DroModel) -> DroModel:
    """A minimum of unknowns in a loss is the cheapest mix of them, so the mix can be recourse with unknown costs."""
    program, builder = risk.program, ProgramBuilder(risk.program)
    corners = {
        int(column): Rows.stacked([part.arguments[where], -part.arguments[where & (part.function == "abs")]])
        for part in program.definitions
        if part.function in ("max", "abs")
        for k, column in enumerate(part.columns)
        if risk.varying[column] and not part.arguments[where := part.group == k].touching(~risk.unknown).any()
    }
    is_corner, mixes = np.isin(np.arange(program.width), list(corners)), dict[tuple[int, bytes], Rows]()

    def mixed(rows: Rows) -> Rows:
        slopes = slopes_in(rows, is_corner)
        falls = (row_ranges(slopes.formulas, program.lower, program.upper)[1] <= 0) & ~slopes.formulas.touching(
            risk.varying
        )
        for place in np.flatnonzero(falls).tolist():
            column, amount = int(slopes.column[place]), slopes.formulas[[place]]
            size = float(np.abs(np.append(amount.value, amount.constant)).max())
            key = column, np.concatenate([amount.left, amount.value / size, amount.constant / size]).round(12).tobytes()
            if key not in mixes:
                mixes[key] = builder.add_variables(len(corners[column]), 0)
                builder.add_rows(mixes[key].total() + amount * (1 / size), True)
            change = -(mixes[key] * corners[column]).total() * size - amount * Rows.of_columns([column])
            rows = (rows + change.summed(slopes.row[[place]], len(rows))).merged()
        return rows

    def changed(line: RiskConstraint) -> RiskConstraint:
        if not isinstance(line.ambiguity, WassersteinBall):
            return line
        return replace(
            line, mean=mixed(line.mean), tails=tuple(replace(tail, rows=mixed(tail.rows)) for tail in line.tails)
        )

    found = risk.with_lines(changed) if corners else risk
    added = np.arange(program.width, builder.width)
    return replace(found, program=builder.program(), later=np.append(risk.later, added)) if len(added) else risk

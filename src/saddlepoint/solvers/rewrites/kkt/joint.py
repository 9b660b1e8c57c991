"""The KKT conditions of all members of a level together, with one price for each shared rule.

Costs and rules are brought near unit size first, so that multipliers are near it too, whatever the model's units.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.complementarity import as_affine
from saddlepoint.solvers.rewrites.gradients import Gradient
from saddlepoint.solvers.rewrites.kkt.single import Conditions, add_slackness, bound_rows

KKT = Step(
    "Optimality conditions",
    "At its best choice, the slope of a decision maker's objective is balanced by the prices of its rules, and only "
    "a tight rule has a price. For a convex problem that is also enough. A shared rule has one price for all.",
    formula=r"\nabla_i f_i + \sum_r \lambda_r \nabla_i g_r = 0, \quad 0 \le \lambda_r \perp -g_r \ge 0",
)


@dataclass(frozen=True, eq=False)
class System:
    """`balance` is zero for each of the `columns`. `multipliers` has a row for each of the level's, in its units."""

    columns: Ints
    balance: Rows
    conditions: Conditions
    multipliers: Rows
    is_curved: Mask  # per condition: whether it is not linear in its members' decisions
    source: Ints  # per condition: its row in the level, or a later number for a bound

    @classmethod
    def empty(cls, program: Program) -> "System":
        none, nothing = np.zeros(0, np.int64), Rows.of_numbers([])
        multipliers = Rows.of_numbers(np.zeros(len(program.rows)))
        return cls(none, nothing, Conditions(nothing, none > 0, none), multipliers, none > 0, none)

    def fixed(self, columns: Mask, point: Floats) -> "System":
        rows, balance = (part.fixed(columns, point).merged() for part in (self.conditions.rows, self.balance))
        return replace(self, balance=balance, conditions=replace(self.conditions, rows=rows))

    def identities(self) -> Rows:
        """Quadratics that are zero wherever the conditions hold: each decision times its balance, each price times its
        row.
        """
        flat, rows = ~self.balance.quadratic(), self.conditions.rows
        paid = rows[~rows.quadratic()] * Rows.of_columns(self.conditions.prices[~rows.quadratic()])
        return Rows.stacked([self.balance[flat] * Rows.of_columns(self.columns[flat]), -paid]).merged()

    @property
    def is_affine(self) -> bool:
        return self.balance.is_affine and self.conditions.rows.is_affine


def add_equilibrium(
    builder: ProgramBuilder, level: Level, shares: Rows | None = None, field: tuple[Rows, Rows] | None = None
) -> System:
    """The builder holds the level's rows already. Whole numbers stay where they are.

    `shares` multiply the costs, as in Fritz John's conditions. A `field`, as rows and how hard each is pushed,
    stands in for the costs.
    """
    level = replace(level, member=np.where(level.program.integer, NONE, level.member))
    program, units = level.program, cost_units(level)
    bounds = bound_rows(program, level.own)
    rows = Rows.stacked([program.rows, bounds])
    binds = np.concatenate([level.binds, level.member[bounds.left]])
    term = level.moved(rows, binds)[0]
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row[term], np.abs(rows.value[term]))
    priced = np.flatnonzero(largest)
    scale, equal = 2.0 ** -np.round(np.log2(largest[priced])), np.pad(program.equal, (0, len(bounds)))[priced]
    conditions = Conditions(
        rows[priced] * np.asarray(scale, np.float64),
        equal,
        builder.add_columns(len(priced), np.where(equal, -np.inf, 0)),
    )
    gradient = Gradient(builder, level)
    if field:
        gradient.add(field[0], np.zeros(len(field[0]), np.int64), as_affine(builder, field[1]) * (1 / float(units[0])))
    else:
        gradient.add(
            level.costs,
            np.arange(level.count),
            (shares or Rows.of_numbers(np.ones(level.count))) * np.asarray(1 / units, np.float64),
        )
    gradient.add(conditions.rows, binds[priced], Rows.of_columns(conditions.prices))
    balance = gradient.slopes()[level.own]
    builder.add_rows(balance, True)
    add_slackness(builder, conditions)
    rates: Floats = scale * units[binds[priced].clip(0)]
    worth = Rows.of_columns(conditions.prices) * rates
    multipliers = worth.summed(priced, len(rows))[np.arange(len(program.rows))]
    return System(np.flatnonzero(level.own), balance, conditions, multipliers, curved(level, conditions.rows), priced)


def curved(level: Level, rows: Rows) -> Mask:
    """Which rows are not linear in the level's decisions. Corners count as linear, since they make a polyhedron."""
    live, bent = level.program.dependents(level.own), np.zeros(level.program.width, bool)
    for part in level.definitions:
        is_flat = part.function in ("sum", "max", "abs", "piecewise")
        inside = _curved(part.arguments, live, bent) if is_flat else part.arguments.touching(live)
        bent[part.columns[part.group[inside]]] = True
    return _curved(rows, live, bent)


def _curved(rows: Rows, live: Mask, bent: Mask) -> Mask:
    both = rows.keeping(live[rows.left] & live[rows.right] & (rows.right != NONE))
    return (both.lengths() > 0) | rows.touching(bent)


def cost_units(level: Level) -> Floats:
    """A power of two halfway between each member's smallest and largest cost. Those who share a price share it."""
    term, member = level.moved(level.costs, np.arange(level.count))
    group = member * (not level.shared.any())
    least, most = np.full(level.count, np.inf), np.full(level.count, -np.inf)
    np.minimum.at(least, group, np.log2(np.abs(level.costs.value[term])))
    np.maximum.at(most, group, np.log2(np.abs(level.costs.value[term])))
    least, most = (np.where(np.isfinite(end), end, 0.0) for end in (least, most))
    middle = (np.maximum(least, most - 30) + most) / 2
    return np.asarray(2.0 ** np.round(middle)[np.arange(level.count) * (not level.shared.any())])

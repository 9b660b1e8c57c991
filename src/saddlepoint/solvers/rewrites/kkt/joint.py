"""The KKT conditions of all players of a level together, as a mixed complementarity problem.

    ∇_i f_i + Σ_r w_ir λ_r ∇_i g_r = 0   for each player i,      0 <= λ_r ⟂ -g_r >= 0

A shared constraint has one multiplier, of which player i pays the multiple w_ir: a variational (or,
with unequal weights, Rosen's normalized) equilibrium. For a variational inequality its field F
takes the place of ∇f. The conditions are sufficient if each player's problem is convex, and
necessary under a constraint qualification, such as linear constraints.

It adds what `single.py` adds, for the rows that some player can move. Costs and rows are scaled by
powers of two to about 1, so that the multipliers are near 1 too, whatever the model's units.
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
from saddlepoint.solvers.rewrites.kkt.single import (
    Conditions,
    add_complementary_slackness,
    add_multipliers,
    rows_with_bounds,
)

KKT = Step(
    "Optimality conditions",
    "At its best choice, the slope of a decision maker's objective is balanced by the prices of "
    "its rules, and only a tight rule has a price. For a convex problem that is also enough. A "
    "shared rule has one price for all.",
    formula=r"\nabla_i f_i + \sum_r \lambda_r \nabla_i g_r = 0, \quad 0 \le \lambda_r \perp -g_r \ge 0",
)
_WIDEST_SPAN = 30  # in powers of two: smaller cost coefficients have no say in the unit


@dataclass(frozen=True, eq=False)
class KktSystem:
    columns: Ints  # the players' decisions
    stationarity: Rows  # per column: the gradient of the Lagrangian, which is zero
    conditions: Conditions
    multipliers: Rows  # per row of the level: its multiplier, in the level's units
    is_nonlinear: Mask  # per condition: whether it is nonlinear in the players' decisions
    source: Ints  # per condition: its row in the level, or a later number for a bound

    @classmethod
    def empty(cls, program: Program) -> "KktSystem":
        no_ints, no_mask, no_rows = np.zeros(0, np.int64), np.zeros(0, bool), Rows.of_numbers([])
        conditions = Conditions(no_rows, no_mask, no_ints)
        multipliers = Rows.of_numbers(np.zeros(len(program.rows)))
        return cls(no_ints, no_rows, conditions, multipliers, no_mask, no_ints)

    def fixed(self, columns: Mask, point: Floats) -> "KktSystem":
        rows = self.conditions.rows.fixed(columns, point).merged()
        return replace(
            self,
            stationarity=self.stationarity.fixed(columns, point).merged(),
            conditions=replace(self.conditions, rows=rows),
        )

    def identities(self) -> Rows:
        """Quadratics that are zero at every KKT point: y_j ∇_j L, and then -λ_r g_r."""
        is_affine = ~self.stationarity.quadratic()
        by_column = self.stationarity[is_affine] * Rows.of_columns(self.columns[is_affine])
        rows, multipliers = self.conditions.rows, self.conditions.multipliers
        is_affine = ~rows.quadratic()
        by_row = rows[is_affine] * Rows.of_columns(multipliers[is_affine])
        return Rows.stacked([by_column, -by_row]).merged()

    @property
    def is_affine(self) -> bool:
        return self.stationarity.is_affine and self.conditions.rows.is_affine


def add_joint_kkt(
    builder: ProgramBuilder,
    level: Level,
    shares: Rows | None = None,
    field: tuple[Rows, Rows] | None = None,
) -> KktSystem:
    """The builder holds the level's rows already. Integers count as fixed.

    `shares` multiply the costs, as in the Fritz John conditions. A `field` (z, F) stands in for the
    costs of a variational inequality: its gradient is Σ F_k ∇z_k.
    """
    level = replace(level, player=np.where(level.program.integer, NONE, level.player))
    program, units = level.program, cost_units(level)
    rows, equal = rows_with_bounds(program, level.own)
    bounded_columns = rows.left[rows.row >= len(program.rows)]
    binds = np.concatenate([level.binds, level.player[bounded_columns]])
    source, scale = _movable_rows(level, rows, binds)
    conditions = add_multipliers(builder, rows[source] * scale, equal[source])
    multipliers = Rows.of_columns(conditions.multipliers)

    gradient = Gradient(builder, level)
    if field:
        arguments, values = field
        factors = as_affine(builder, values) * (1 / float(units[0]))
        gradient.add(arguments, np.zeros(len(arguments), np.int64), factors)
    else:
        shares = shares or Rows.of_numbers(np.ones(level.count))
        gradient.add(level.costs, np.arange(level.count), shares * np.asarray(1 / units, float))
    gradient.add(conditions.rows, binds[source], multipliers)
    stationarity = gradient.slopes()[level.own]
    builder.add_rows(stationarity, True)
    add_complementary_slackness(builder, conditions)

    multiplier_units: Floats = scale * units[binds[source].clip(0)]
    unscaled = (multipliers * multiplier_units).summed(source, len(rows))
    return KktSystem(
        np.flatnonzero(level.own),
        stationarity,
        conditions,
        unscaled[np.arange(len(program.rows))],
        nonlinear_rows(level, conditions.rows),
        source,
    )


def _movable_rows(level: Level, rows: Rows, binds: Ints) -> tuple[Ints, Floats]:
    """The rows that a player they bind can move, and a power of two that brings each near 1."""
    terms = level.moved_terms(rows, binds)[0]
    largest = np.zeros(len(rows))
    np.maximum.at(largest, rows.row[terms], np.abs(rows.value[terms]))
    movable = np.flatnonzero(largest)
    return movable, np.exp2(-np.round(np.log2(largest[movable])))


def nonlinear_rows(level: Level, rows: Rows) -> Mask:
    """Which rows are nonlinear in the level's decisions. Kinks are polyhedral, and do not count."""
    is_moved = level.program.dependents(level.own)
    is_nonlinear = np.zeros(level.program.width, bool)
    for part in level.definitions:
        if part.function in ("sum", "max", "abs", "piecewise"):
            inside = _nonlinear(part.arguments, is_moved, is_nonlinear)
        else:
            inside = part.arguments.touching(is_moved)
        is_nonlinear[part.columns[part.group[inside]]] = True
    return _nonlinear(rows, is_moved, is_nonlinear)


def _nonlinear(rows: Rows, is_moved: Mask, is_nonlinear: Mask) -> Mask:
    both = rows.keeping(is_moved[rows.left] & is_moved[rows.right] & (rows.right != NONE))
    return (both.lengths() > 0) | rows.touching(is_nonlinear)


def cost_units(level: Level) -> Floats:
    """For each player, a power of two midway between its smallest and largest cost coefficient.

    Players who share a multiplier must share the unit too.
    """
    players = np.arange(level.count)
    group = np.zeros_like(players) if level.shared.any() else players
    term, player = level.moved_terms(level.costs, players)
    exponents = np.log2(np.abs(level.costs.value[term]))
    least, most = np.full(level.count, np.inf), np.full(level.count, -np.inf)
    np.minimum.at(least, group[player], exponents)
    np.maximum.at(most, group[player], exponents)
    least, most = (np.where(np.isfinite(end), end, 0.0) for end in (least, most))
    middle = (np.maximum(least, most - _WIDEST_SPAN) + most) / 2
    return np.asarray(2.0 ** np.round(middle)[group])

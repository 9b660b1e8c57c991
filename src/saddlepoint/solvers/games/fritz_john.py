"""Optimality conditions that every best response meets, also where it has no KKT multipliers.

    λ0 ∇f + Σ λr ∇gr = 0,   λ0 + Σ |λr| = 1 over the nonlinear constraints

A nonlinear constraint may leave no interior, and a root has no gradient at zero. So a root t = a^p that can reach zero
becomes a decision under the smooth constraint t^(1/p) = a, and the cost of a member with a nonlinear constraint gets
the multiplier λ0, its `share`. The other members keep their KKT conditions.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.derivatives import slopes_in
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.kkt.joint import System, add_equilibrium, curved
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

LEAST_SHARE = ROUNDING  # below this, multipliers stand for no prices
FRITZ_JOHN = Step(
    "No reliance on prices",
    "A best reply may have no prices, when a curved rule leaves no room inside or a root stands at zero. So the "
    "objective gets a multiplier too, which may be zero. Every best reply meets these conditions, so none is lost; "
    "the reply found is then tested.",
    formula=r"\lambda_0 \nabla f + \sum_r \lambda_r \nabla g_r = 0, \quad \lambda_0 + \sum_r |\lambda_r| = 1",
)


@dataclass(frozen=True, eq=False)
class FritzJohn:
    """`shares` has a column, or the number 1, for each member. Unless `is_necessary`, some best responses are lost."""

    system: System
    shares: Rows
    is_necessary: bool

    @property
    def is_kkt(self) -> bool:
        return not len(self.shares.value)

    def multipliers(self, level: Level, point: Floats) -> Floats | None:
        """The KKT multipliers of the level's rows, if the point has any."""
        shares = np.append(self.shares.at(point), 1.0)
        if shares.min() <= LEAST_SHARE:
            return None
        return np.asarray(self.system.multipliers.at(point)[: len(level.binds)] / shares[level.binds.clip(0)])


@dataclass(frozen=True, eq=False)
class _Powers:
    """Fractional powers of the members' continuous decisions. `mover` is NONE where several members move one."""

    columns: Ints
    arguments: Rows
    exponents: Floats
    mover: Ints

    def only(self, chosen: Mask) -> "_Powers":
        return _Powers(self.columns[chosen], self.arguments[chosen], self.exponents[chosen], self.mover[chosen])


def may_lack_multipliers(level: Level) -> bool:
    """Whether the KKT conditions could miss a best response."""
    return bool(curved(_continuous(level), level.program.rows)[level.binds != NONE].any() or len(_edges(level).columns))


def add_fritz_john(builder: ProgramBuilder, level: Level, is_joint: bool = False) -> FritzJohn:
    """The builder holds the level's program already. With `is_joint`, or a shared row, all members have one share."""
    powers = _edges(level)
    is_necessary = not (powers.mover == NONE).any()
    if (powers.mover != NONE).any():
        level = _smoothed(builder, level, powers.only(powers.mover != NONE))
    is_bent = _irregular(level)
    if not is_bent.any():
        return FritzJohn(add_equilibrium(builder, level), Rows.of_numbers(np.ones(level.count)), is_necessary)
    group = np.arange(level.count) * (not (is_joint or level.shared.any()))
    bent_groups = np.unique(group[level.binds[is_bent].clip(0)])
    share_columns = builder.add_variables(len(bent_groups), 0, 1)
    shares = Rows.of_numbers(np.ones(level.count)).replaced(bent_groups, share_columns)[group]
    system = add_equilibrium(builder, level, shares)
    counted = np.isin(system.source, np.flatnonzero(is_bent))
    prices, is_free = Rows.of_columns(system.conditions.prices[counted]), system.conditions.equal[counted]
    sizes = prices.replaced(np.flatnonzero(is_free), builder.define("abs", prices[is_free]))
    slot = np.searchsorted(bent_groups, group[level.binds[system.source[counted]].clip(0)])
    builder.add_rows(share_columns + sizes.summed(slot, len(bent_groups)) - 1.0, True)
    return FritzJohn(system, shares, is_necessary)


def _continuous(level: Level) -> Level:
    return replace(level, member=np.where(level.program.integer, NONE, level.member))


def _irregular(level: Level) -> Mask:
    """The constraints whose multipliers may not exist, or may grow without limit.

    Those are the nonlinear ones, and those like x y <= 0, which another's choice of x can bring ever nearer to 0 <= 0.
    """
    program, level = level.program, _continuous(level)
    rows, is_theirs = program.rows, level.binds != NONE
    is_curved: Mask = curved(level, rows) & is_theirs
    if rows.is_affine:
        return is_curved
    bounds = with_function_ranges(program, program.lower, program.upper)
    slopes = slopes_in(rows, program.dependents(level.own))
    low, high = row_ranges(slopes.formulas, *bounds)
    fades = (low <= 0) & (high >= 0) & slopes.formulas.touching(~program.integer)
    low, high = row_ranges(rows.keeping(~rows.marked(program.dependents(level.own))), *bounds)
    has_one_fading = (tally(slopes.row, len(rows)) == 1) & (tally(slopes.row[fades], len(rows)) == 1)
    return np.asarray(is_curved | (is_theirs & has_one_fading & (low <= 0) & (high >= 0)))


def _edges(level: Level) -> _Powers:
    """The roots that may reach zero, and the higher powers whose domain the members' constraints may not imply."""
    program, level = level.program, _continuous(level)
    parts = [part.only(part.parameter % 1 != 0) for part in level.definitions if part.function == "power"]
    columns = np.concatenate([np.zeros(0, np.int64), *(part.columns for part in parts)])
    exponents = np.concatenate([np.zeros(0), *(part.parameter for part in parts)])
    arguments = Rows.stacked([part.arguments for part in parts])
    if not len(columns):
        return _Powers(columns, arguments, exponents, columns)
    moved, movers = np.divmod(level.keys, max(level.count, 1))
    mover_count, mover = tally(moved, program.width)[columns], np.full(program.width, NONE)
    mover[moved] = movers
    declared = row_ranges(arguments, *with_function_ranges(program, program.lower, program.upper))[0]
    implied = row_ranges(arguments, *propagate_bounds(program.keeping(level.binds != NONE).pruned()))[0]
    is_edge = (mover_count > 0) & (exponents > 0) & np.where(exponents < 1, implied <= 0, declared < 0)
    return _Powers(columns, arguments, exponents, np.where(mover_count == 1, mover[columns], NONE)).only(is_edge)


def _smoothed(builder: ProgramBuilder, level: Level, powers: _Powers) -> Level:
    """The level with roots as decisions and domains as constraints. In the builder, each root stays defined."""
    roots, higher = powers.only(powers.exponents < 1), powers.only(powers.exponents > 1)
    values, is_square = Rows.of_columns(roots.columns), roots.exponents == 0.5
    others = builder.define("power", values[~is_square], parameter=1 / roots.exponents[~is_square])
    inverses = (values * values).replaced(np.flatnonzero(~is_square), others)
    # A convex member wants each root as large as it can be. Then λ0 is zero only if the root is forced to zero.
    root_is_equal = ~convex_members(level)[roots.mover]
    rows = Rows.stacked([inverses - roots.arguments, -higher.arguments])
    equal = np.pad(root_is_equal, (0, len(higher.columns)))
    builder.add_rows(rows, equal)

    whole = builder.program()
    is_root = np.isin(np.arange(whole.width), roots.columns)
    definitions = (part.only(~is_root[part.columns]) for part in whole.definitions)
    program = replace(
        whole,
        lower=np.where(is_root, 0.0, whole.lower),
        upper=np.where(is_root, np.inf, whole.upper),
        rows=Rows.stacked([level.program.rows, rows]).merged(),
        equal=np.concatenate([level.program.equal, equal]),
        definitions=tuple(part for part in definitions if len(part.columns)),
    )
    member = np.pad(level.member, (0, whole.width - len(level.member)), constant_values=NONE)
    member[roots.columns] = roots.mover
    builder.add_rows(-values)
    binds = np.concatenate([level.binds, roots.mover, higher.mover])
    return replace(level, program=program, member=member, binds=binds)

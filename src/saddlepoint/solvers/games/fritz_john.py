"""Fritz John conditions, which every best response meets, also without a constraint qualification.

    λ0 ∇f + Σ λr ∇gr = 0,   λ0 + Σ |λr| = 1 over the irregular constraints,   λ0 >= 0

A constraint is irregular if it is nonlinear, or if its gradient can vanish with another's decision.
A root has no gradient at zero, so a root t = a^p that can reach zero becomes a decision under the
smooth constraint t^(1/p) = a. It adds a column λ0 and the normalization for each player with an
irregular constraint. The other players keep their KKT conditions.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints, Mask, tally
from saddlepoint.model.core.derivatives import partial_derivatives
from saddlepoint.model.core.intervals import row_ranges, with_function_ranges
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.rewrites.convexity import convex_by_rules
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem, add_joint_kkt, nonlinear_rows
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

LEAST_COST_MULTIPLIER = ROUNDING  # a smaller λ0 counts as zero
FRITZ_JOHN = Step(
    "No reliance on prices",
    "A best reply may have no prices, when a curved rule leaves no room inside or a root stands "
    "at zero. So the objective gets a multiplier too, which may be zero. Every best reply meets "
    "these conditions, so none is lost; the reply found is then tested.",
    formula=r"\lambda_0 \nabla f + \sum_r \lambda_r \nabla g_r = 0, \quad \lambda_0 + \sum_r |\lambda_r| = 1",
)


@dataclass(frozen=True, eq=False)
class FritzJohn:
    system: KktSystem
    cost_multipliers: Rows  # per player: λ0 as a column, or the number 1
    is_necessary: bool  # whether every best response meets the conditions

    @property
    def is_kkt(self) -> bool:
        return not len(self.cost_multipliers.value)

    def multipliers(self, level: Level, point: Floats) -> Floats | None:
        """The KKT multipliers λr / λ0 of the level's rows, if the point has any."""
        divisors = np.append(self.cost_multipliers.at(point), 1.0)
        if divisors.min() <= LEAST_COST_MULTIPLIER:
            return None
        multipliers = self.system.multipliers.at(point)[: len(level.binds)]
        return np.asarray(multipliers / divisors[level.binds.clip(0)])


@dataclass(frozen=True, eq=False)
class _Powers:
    """Fractional powers of the players' continuous decisions."""

    columns: Ints
    arguments: Rows
    exponents: Floats
    mover: Ints  # NONE where several players move the power

    def only(self, chosen: Mask) -> "_Powers":
        return _Powers(
            self.columns[chosen],
            self.arguments[chosen],
            self.exponents[chosen],
            self.mover[chosen],
        )


def may_lack_multipliers(level: Level) -> bool:
    """Whether the KKT conditions could miss a best response."""
    is_nonlinear = nonlinear_rows(continuous_part(level), level.program.rows)[level.binds != NONE]
    return bool(is_nonlinear.any() or len(_boundary_powers(level).columns))


def add_fritz_john(builder: ProgramBuilder, level: Level, is_joint: bool = False) -> FritzJohn:
    """The builder holds the level's program already.

    With `is_joint`, or a shared constraint, all players have one λ0.
    """
    powers = _boundary_powers(level)
    is_necessary = not (powers.mover == NONE).any()
    if (powers.mover != NONE).any():
        level = _lift_roots(builder, level, powers.only(powers.mover != NONE))
    is_irregular, ones = _irregular_constraints(level), Rows.of_numbers(np.ones(level.count))
    if not is_irregular.any():
        return FritzJohn(add_joint_kkt(builder, level), ones, is_necessary)

    group = np.arange(level.count) * (not (is_joint or level.shared.any()))
    irregular_groups = np.unique(group[level.binds[is_irregular].clip(0)])
    lambda0 = builder.add_variables(len(irregular_groups), 0, 1)
    cost_multipliers = ones.replaced(irregular_groups, lambda0)[group]
    system = add_joint_kkt(builder, level, cost_multipliers)

    is_counted = np.isin(system.source, np.flatnonzero(is_irregular))
    multipliers = Rows.of_columns(system.conditions.multipliers[is_counted])
    is_free = system.conditions.equal[is_counted]
    sizes = multipliers.replaced(np.flatnonzero(is_free), builder.define("abs", multipliers[is_free]))
    slot = np.searchsorted(irregular_groups, group[level.binds[system.source[is_counted]].clip(0)])
    builder.add_rows(lambda0 + sizes.summed(slot, len(irregular_groups)) - 1.0, True)
    return FritzJohn(system, cost_multipliers, is_necessary)


def continuous_part(level: Level) -> Level:
    """The level with its integer decisions as parameters."""
    return replace(level, player=np.where(level.program.integer, NONE, level.player))


def _irregular_constraints(level: Level) -> Mask:
    """The constraints whose multipliers may not exist, or may be unbounded.

    Those are the nonlinear ones, and those like x y <= 0, which another's choice of x can bring
    ever nearer to 0 <= 0.
    """
    program, level = level.program, continuous_part(level)
    rows, in_level = program.rows, level.binds != NONE
    is_nonlinear: Mask = nonlinear_rows(level, rows) & in_level
    if rows.is_affine:
        return is_nonlinear
    bounds = with_function_ranges(program, program.lower, program.upper)
    moved = program.dependents(level.own)
    partials = partial_derivatives(rows, moved)
    low, high = row_ranges(partials.formulas, *bounds)
    vanishes = (low <= 0) & (high >= 0) & partials.formulas.touching(~program.integer)
    has_one_partial = tally(partials.row, len(rows)) == 1
    gradient_vanishes = has_one_partial & (tally(partials.row[vanishes], len(rows)) == 1)
    low, high = row_ranges(rows.keeping(~rows.marked(moved)), *bounds)
    rest_vanishes = (low <= 0) & (high >= 0)
    return np.asarray(is_nonlinear | (in_level & gradient_vanishes & rest_vanishes))


def _boundary_powers(level: Level) -> _Powers:
    """The roots that may reach zero, and the higher powers whose domain the bounds do not imply."""
    program, level = level.program, continuous_part(level)
    powers = (part for part in level.definitions if part.function == "power")
    parts = [part.only(part.parameter % 1 != 0) for part in powers]
    columns = np.concatenate([np.zeros(0, np.int64), *(part.columns for part in parts)])
    exponents = np.concatenate([np.zeros(0), *(part.parameter for part in parts)])
    arguments = Rows.stacked([part.arguments for part in parts])
    if not len(columns):
        return _Powers(columns, arguments, exponents, columns)

    moved, movers = np.divmod(level.keys, max(level.count, 1))
    mover_count, mover = tally(moved, program.width)[columns], np.full(program.width, NONE)
    mover[moved] = movers
    declared_bounds = with_function_ranges(program, program.lower, program.upper)
    implied_bounds = propagate_bounds(program.keeping(level.binds != NONE).pruned())
    declared_low = row_ranges(arguments, *declared_bounds)[0]
    implied_low = row_ranges(arguments, *implied_bounds)[0]
    reaches_boundary = np.where(exponents < 1, implied_low <= 0, declared_low < 0)
    found = _Powers(columns, arguments, exponents, np.where(mover_count == 1, mover[columns], NONE))
    return found.only((mover_count > 0) & (exponents > 0) & reaches_boundary)


def _lift_roots(builder: ProgramBuilder, level: Level, powers: _Powers) -> Level:
    """The level with roots as decisions and domains as constraints.

    In the builder, each root stays defined.
    """
    roots, higher = powers.only(powers.exponents < 1), powers.only(powers.exponents > 1)
    values, is_square = Rows.of_columns(roots.columns), roots.exponents == 0.5
    others = builder.define("power", values[~is_square], parameter=1 / roots.exponents[~is_square])
    inverses = (values * values).replaced(np.flatnonzero(~is_square), others)
    # A convex player wants each root large, so t^(1/p) <= a serves, and λ0 = 0 only if t must be 0.
    root_is_equal = ~convex_by_rules(level)[roots.mover]
    rows = Rows.stacked([inverses - roots.arguments, -higher.arguments])
    equal = np.pad(root_is_equal, (0, len(higher.columns)))
    builder.add_rows(rows, equal)

    built = builder.program()
    is_root = np.isin(np.arange(built.width), roots.columns)
    definitions = (part.only(~is_root[part.columns]) for part in built.definitions)
    program = replace(
        built,
        lower=np.where(is_root, 0.0, built.lower),
        upper=np.where(is_root, np.inf, built.upper),
        rows=Rows.stacked([level.program.rows, rows]).merged(),
        equal=np.concatenate([level.program.equal, equal]),
        definitions=tuple(part for part in definitions if len(part.columns)),
    )
    owner = np.pad(level.player, (0, built.width - len(level.player)), constant_values=NONE)
    owner[roots.columns] = roots.mover
    builder.add_rows(-values)
    binds = np.concatenate([level.binds, roots.mover, higher.mover])
    return replace(level, program=program, player=owner, binds=binds)

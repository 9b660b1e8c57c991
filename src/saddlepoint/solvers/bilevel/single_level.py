"""The single-level (KKT) reformulation of a bilevel program: an MPEC.

    min F(x, y)   s.t.   G(x, y) <= 0,   ∇_y f + Σ λ_r ∇_y g_r = 0,   0 <= λ_r ⊥ -g_r(x, y) >= 0

It adds a multiplier for each lower-level constraint and bound, a stationarity row for each
continuous y, and a complementarity constraint for each inequality. First the followers are split
into separable blocks, and their costs lose increasing outer functions. Fritz John conditions take
over where multipliers may not exist. The MPEC equals the optimistic bilevel program for convex
followers with multipliers, and is otherwise a relaxation, provided that the conditions are
necessary.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Definition, Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import ALL, Level, level_of
from saddlepoint.solvers.bilevel.monotone import multiplier_rates, remove_outer_functions
from saddlepoint.solvers.complementarity.branching import solve_mpec
from saddlepoint.solvers.complementarity.newton import refine_solution
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.substitution import duality_cut, eliminate_products
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.games.fritz_john import FritzJohn, add_fritz_john
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem


def followers_of(problem: Problem) -> Level:
    return level_of(problem, "follower")


@dataclass(frozen=True, eq=False)
class Followers:
    """The followers' separable blocks with simplified costs. The program begins with the model's."""

    level: Level
    costs: Rows  # each block's, as written

    @property
    def is_transformed(self) -> bool:
        return self.level.costs is not self.costs

    def lift(self, point: Floats) -> Floats:
        """A point of the model, or of a longer program, as one of the level."""
        program = self.level.program
        padding = max(program.width - len(point), 0)
        return evaluate_definitions(program, np.pad(point[: program.width], (0, padding)))


@lru_cache(maxsize=2)
def simplify_followers(problem: Problem, followers: Level | None = None) -> Followers:
    blocks = blocks_of((followers or followers_of(problem)).inlined()).level
    # A transformation scales multipliers, so it spares blocks with a `dual` or a shared constraint.
    is_kept = np.isin(np.arange(blocks.count), blocks.binds[dual_columns(problem)[1].left])
    _, sharing = blocks.moved_terms(blocks.program.rows, np.where(blocks.shared, ALL, NONE))
    is_kept[sharing] = True
    return Followers(remove_outer_functions(blocks, is_kept), blocks.costs)


@dataclass(frozen=True, eq=False)
class SingleLevel:
    """The MPEC. `program` begins with the model's columns and rows.

    Long sums are written out, and `dual(…)` is tied to its multiplier. A follower's integers are
    left free: the conditions say that its continuous decisions are stationary for them.
    """

    problem: Problem
    followers: Followers
    program: Program
    conditions: FritzJohn
    formulas: Rows  # each of the model's columns in the program's

    @property
    def level(self) -> Level:
        return self.followers.level

    @property
    def system(self) -> KktSystem:
        return self.conditions.system

    @cached_property
    def has_linear_conditions(self) -> bool:
        """Whether they are linear once x is fixed, so that a solver meets them exactly."""
        return self.conditions.is_kkt and self.level.is_quadratic

    @cached_property
    def is_convex(self) -> bool:
        """Whether every KKT point of the followers is a best response."""
        has_integers = (self.level.own & self.level.program.integer).any()
        return bool(convex_players(self.level).all()) and not has_integers

    @property
    def upper_level(self) -> Mask:
        """The leaders' decisions."""
        return np.asarray(self.problem.decision & ~self.level.own[: self.problem.program.width])

    def substitute(self, rows: Rows) -> Rows:
        """Rows of the model, in the program's columns."""
        return rows.substituted(self.formulas)

    def leader_problem(
        self, cost: Rows, kept: Mask, fixed: Mask, point: Floats, control: SolveControl
    ) -> tuple[Program, KktSystem]:
        """With this cost, the upper-level constraints `kept`, and the columns `fixed` at the point.

        Bilinear terms, such as price times quantity, are removed by strong duality where possible.
        """
        program, system, count = self.program, self.system, len(kept)
        dropped = np.flatnonzero(~kept & (self.level.binds[:count] == NONE))
        rows = program.rows.replaced(dropped, Rows.of_numbers(np.zeros(len(dropped))))
        program = replace(program, cost=self.substitute(cost), rows=rows)
        if fixed.any():
            padding = (0, program.width - len(fixed))
            fixed, point = np.pad(fixed, padding), np.pad(point[: len(fixed)], padding)
            program, system = program.pinned(fixed, point), system.fixed(fixed, point)
        if not self.conditions.is_kkt:
            return program, system
        quadratic = np.flatnonzero(program.rows.quadratic()[:count] & kept & ~program.equal[:count])
        simpler = [eliminate_products(program.rows[[r]], system, control) for r in quadratic.tolist()]
        rows = program.rows.replaced(quadratic, Rows.stacked(simpler)).merged()
        cost = eliminate_products(program.cost, system, control)
        functions = tuple(_without_products(part, system, control) for part in program.definitions)
        return replace(program, cost=cost, rows=rows, definitions=functions), system

    def solve(self, cost: Rows, kept: Mask, fixed: Mask, point: Floats, control: SolveControl) -> Solution:
        """The global optimum of `leader_problem`."""
        program, system = self.leader_problem(cost, kept, fixed, point, control)
        return solve_mpec(self.with_duality_cut(program, system, control), control)

    def with_duality_cut(self, program: Program, system: KktSystem, control: SolveControl) -> Program:
        builder = ProgramBuilder(program)
        if self.conditions.is_kkt:
            builder.add_rows(duality_cut(program, system, len(self.level.binds), control))
        return builder.program()

    def respond(self, point: Floats, cost: Rows, control: SolveControl) -> Answer | None:
        """The followers' response with the least cost, whatever the upper-level constraints say."""
        none = np.zeros(len(self.problem.program.rows), bool)
        found = self.solve(cost, none, self.upper_level, point, replace(control, on_bounds=None))
        control.check()
        if found.status is not Status.OPTIMAL:
            return None
        return self.answer(self.refine(found, control) or found)

    def refine(self, found: Solution, control: SolveControl) -> Solution | None:
        """With the followers' conditions met to the last digits, whatever that does to the leaders."""
        assert found.point is not None
        if self.has_linear_conditions:
            return found
        program, upper_level = self.program, self.upper_level
        fixed = np.pad(upper_level, (0, program.width - len(upper_level))) | program.integer
        point = found.point[: program.width]
        point = program.rounded(point)
        none = np.zeros(len(self.problem.program.rows), bool)
        conditions, _ = self.leader_problem(Rows.of_numbers([0.0]), none, fixed, point, control)
        exact = refine_solution(conditions, point, control)
        return None if exact is None else replace(found, point=exact)

    def answer(self, found: Solution, status: Status = Status.FEASIBLE) -> Answer:
        assert found.point is not None
        program = self.problem.program
        point = found.point[: program.width]
        point = evaluate_definitions(program, program.rounded(point))
        cost = float(program.cost.at(point)[0])
        return Answer(status, point, cost, multipliers=self._multipliers(found.point))

    def _multipliers(self, point: Floats) -> Floats | None:
        """Of the model's rows, for the followers' costs as written. The leaders' rows get NaN."""
        level, count = self.level, len(self.problem.program.rows)
        multipliers = self.conditions.multipliers(level, point)
        if multipliers is None:
            return None
        if self.followers.is_transformed:
            rates = multiplier_rates(level, self.followers.costs, self.followers.lift(point))
            multipliers = multipliers * np.where(level.binds >= 0, rates[level.binds.clip(0)], 1.0)
        is_upper = (level.binds[:count] == NONE) & (followers_of(self.problem).binds == NONE)
        return np.where(is_upper, np.nan, multipliers[:count])


def _without_products(part: Definition, system: KktSystem, control: SolveControl) -> Definition:
    """For the pieces of a `max`, such as each scenario's excess in a CVaR."""
    quadratic = np.flatnonzero(part.arguments.quadratic())
    if part.function != "max" or not len(quadratic):
        return part
    simpler = [eliminate_products(part.arguments[[r]], system, control) for r in quadratic.tolist()]
    return replace(part, arguments=part.arguments.replaced(quadratic, Rows.stacked(simpler)).merged())


@lru_cache(maxsize=2)
def single_level_of(problem: Problem, followers: Level | None = None) -> SingleLevel:
    """`followers` stand in for the model's own, over a program that begins with the model's."""
    simplified = simplify_followers(problem, followers)
    level, (columns, duals) = simplified.level, dual_columns(problem)
    functions = tuple(part for part in level.program.definitions if part.function != "dual")
    program = replace(level.program, definitions=functions)
    builder = ProgramBuilder(program)
    if level.count:
        level = replace(level, program=program)
        conditions = add_fritz_john(builder, level, is_joint=bool(len(columns)))
    else:
        conditions = FritzJohn(KktSystem.empty(program), Rows.of_numbers([]), True)

    # A `dual` column d is tied by d = λ, or by d λ0 = λ under Fritz John conditions.
    duals = duals.substituted(conditions.system.multipliers)
    formulas, tied = Rows.of_columns(np.arange(builder.width)), Rows.of_columns(columns)
    if conditions.is_kkt:
        formulas = formulas.replaced(columns, duals)
    else:
        tied = tied * conditions.cost_multipliers[np.zeros(len(columns), np.int64)]
    if len(columns):
        program = builder.program().with_rows(lambda rows: rows.substituted(formulas))
        builder = ProgramBuilder(program)
    builder.add_rows(tied - duals, True)
    formulas = problem.program.sums().substituted(formulas)
    return SingleLevel(problem, simplified, builder.program(), conditions, formulas)

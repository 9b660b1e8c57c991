"""The followers replaced by their optimality conditions, which leaves any leader one program with pairs."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.games.levels import ALL, Level, level_of
from saddlepoint.solvers.bilevel.monotone import multiplier_rates, without_outer_functions
from saddlepoint.solvers.complementarity.branching import solve_paired
from saddlepoint.solvers.complementarity.newton import refined
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.substitution import duality_cut, without_products
from saddlepoint.solvers.games.blocks import blocks_of
from saddlepoint.solvers.games.fritz_john import FritzJohn, add_fritz_john
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.kkt.joint import System


def followers_of(problem: Problem) -> Level:
    return level_of(problem, "follower")


@dataclass(frozen=True, eq=False)
class Followers:
    """The followers' separable blocks, each with its plainest cost, over a program that begins with the model's."""

    level: Level
    costs: Rows  # each block's, as written

    @property
    def is_transformed(self) -> bool:
        return self.level.costs is not self.costs

    def lifted(self, point: Floats) -> Floats:
        """A point of the model, or of a longer program, as a completed one of the level."""
        program = self.level.program
        return evaluate_definitions(program, np.pad(point[: program.width], (0, max(program.width - len(point), 0))))


@lru_cache(maxsize=2)
def reduced_followers(problem: Problem, followers: Level | None = None) -> Followers:
    blocks = blocks_of((followers or followers_of(problem)).inlined()).level
    is_priced = np.isin(np.arange(blocks.count), blocks.binds[dual_columns(problem)[1].left])
    is_priced[blocks.moved(blocks.program.rows, np.where(blocks.shared, ALL, NONE))[1]] = True
    return Followers(without_outer_functions(blocks, is_priced), blocks.costs)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """`program` begins with the model's columns and rows, with long sums written out and `dual(…)` tied to its prices.

    A follower's whole numbers are left free: the conditions say that the rest of its reply suits them.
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
    def system(self) -> System:
        return self.conditions.system

    @cached_property
    def is_sharp(self) -> bool:
        """Whether the conditions are linear once the leader has chosen, so that a solver meets them exactly."""
        return self.conditions.is_kkt and self.level.is_quadratic

    @cached_property
    def is_convex(self) -> bool:
        """Whether a point that meets the conditions, and has prices, is a best reply."""
        return bool(convex_members(self.level).all()) and not (self.level.own & self.level.program.integer).any()

    @property
    def leading(self) -> Mask:
        """The leaders' decisions."""
        return np.asarray(self.problem.decision & ~self.level.own[: self.problem.program.width])

    def plain(self, rows: Rows) -> Rows:
        return rows.substituted(self.formulas)

    def faced(
        self, cost: Rows, rules: Mask, held: Mask, point: Floats, control: SolveControl
    ) -> tuple[Program, System]:
        """The program of a leader who keeps those of the leaders' `rules`, with the columns `held` at the point."""
        program, system, width = self.program, self.system, self.program.width
        dropped = np.flatnonzero(~rules & (self.level.binds[: len(rules)] == NONE))
        rows = program.rows.replaced(dropped, Rows.of_numbers(np.zeros(len(dropped))))
        program = replace(program, cost=self.plain(cost), rows=rows)
        if held.any():
            held, point = np.pad(held, (0, width - len(held))), np.pad(point[: len(held)], (0, width - len(held)))
            program, system = program.pinned(held, point), system.fixed(held, point)
        if not self.conditions.is_kkt:
            return program, system
        bent = np.flatnonzero(program.rows.quadratic()[: len(rules)] & rules & ~program.equal[: len(rules)])
        straight = Rows.stacked([without_products(program.rows[[row]], system, control) for row in bent.tolist()])
        cost = without_products(program.cost, system, control)
        return replace(program, cost=cost, rows=program.rows.replaced(bent, straight).merged()), system

    def best(self, cost: Rows, rules: Mask, held: Mask, point: Floats, control: SolveControl) -> Solution:
        program, system = self.faced(cost, rules, held, point, control)
        return solve_paired(self.tightened(program, system, control), control)

    def tightened(self, program: Program, system: System, control: SolveControl) -> Program:
        builder = ProgramBuilder(program)
        if self.conditions.is_kkt:
            builder.add_rows(duality_cut(program, system, len(self.level.binds), control))
        return builder.program()

    def reply(
        self, point: Floats, control: SolveControl, cost: Rows | None = None, is_bound: bool = True
    ) -> Answer | None:
        """The followers' reply to the leaders' decisions, with ties going to the least cost.

        `is_bound` keeps the leaders' rules.
        """
        cost = self.problem.program.cost if cost is None else cost
        rules = np.full(len(self.problem.program.rows), is_bound)
        found = self.best(cost, rules, self.leading, point, replace(control, on_bounds=None))
        control.check()
        if found.status is not Status.OPTIMAL:
            return None
        return self.answer(self.refined(found, control) or found)

    def refined(self, found: Solution, control: SolveControl) -> Solution | None:
        """With the followers' conditions met to the last digits, whatever that does to the leaders' rules and costs."""
        assert found.point is not None
        if self.is_sharp:
            return found
        program, point = self.program, found.point[: self.program.width]
        held = np.pad(self.leading, (0, program.width - len(self.leading))) | program.integer
        point = np.where(program.integer, point.round(), point)
        no_rules = np.zeros(len(self.problem.program.rows), bool)
        exact = refined(self.faced(Rows.of_numbers([0.0]), no_rules, held, point, control)[0], point, control)
        return None if exact is None else replace(found, point=exact)

    def answer(self, found: Solution, status: Status = Status.FEASIBLE) -> Answer:
        assert found.point is not None
        program, level = self.problem.program, self.level
        point = found.point[: program.width]
        point = evaluate_definitions(program, np.where(program.integer, point.round(), point))
        prices = self.conditions.multipliers(level, found.point)
        if prices is not None:
            if self.followers.is_transformed:
                rates = multiplier_rates(level, self.followers.costs, self.followers.lifted(found.point))
                prices = prices * np.where(level.binds >= 0, rates[level.binds.clip(0)], 1.0)
            is_leaders = (level.binds[: len(program.rows)] == NONE) & (followers_of(self.problem).binds == NONE)
            prices = np.where(is_leaders, np.nan, prices[: len(program.rows)])
        return Answer(status, point, float(program.cost.at(point)[0]), multipliers=prices)


@lru_cache(maxsize=2)
def hierarchy_of(problem: Problem, followers: Level | None = None) -> Hierarchy:
    """`followers` stand in for the model's own, over a program that begins with the model's."""
    reduced = reduced_followers(problem, followers)
    level, (columns, duals) = reduced.level, dual_columns(problem)
    program = replace(level.program, definitions=tuple(p for p in level.program.definitions if p.function != "dual"))
    builder = ProgramBuilder(program)
    if level.count:
        conditions = add_fritz_john(builder, replace(level, program=program), is_joint=bool(len(columns)))
    else:
        conditions = FritzJohn(System.empty(program), Rows.of_numbers([]), True)
    duals, formulas = duals.substituted(conditions.system.multipliers), Rows.of_columns(np.arange(builder.width))
    tied = Rows.of_columns(columns)
    if conditions.is_kkt:
        formulas = formulas.replaced(columns, duals)
    else:
        tied = tied * conditions.shares[np.zeros(len(columns), np.int64)]
    if len(columns):
        builder = ProgramBuilder(builder.program().with_rows(lambda rows: rows.substituted(formulas)))
    builder.add_rows(tied - duals, True)
    return Hierarchy(problem, reduced, builder.program(), conditions, problem.program.sums().substituted(formulas))

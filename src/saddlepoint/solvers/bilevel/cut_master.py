"""The lower bounding problem for continuous nonconvex followers: the high-point relaxation with parametric cuts.

It comes loose, and tight with the followers' Fritz John conditions where those are necessary.
The tight one is costly to search, so it gets only the cuts that its own points call for.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.bilevel.curvature import curvature_conditions
from saddlepoint.solvers.bilevel.max_min import as_max_min
from saddlepoint.solvers.bilevel.reply_rules import FollowerProblem, ReplyRule
from saddlepoint.solvers.bilevel.responses import valid_single_level
from saddlepoint.solvers.bilevel.single_level import simplify_followers
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_local_nlp
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.kkt.joint import cost_units
from saddlepoint.solvers.rewrites.tightening import propagate_bounds

_VISIBLE = 3  # times a solver's slack: the least violation by which a cut removes a point


class Relaxation:
    """`values` stand for the followers' costs."""

    def __init__(self, program: Program, values: Rows) -> None:
        self._builder, self.values = ProgramBuilder(program), values
        self._disjunctions: list[tuple[int, Rows]] = []

    @property
    def has_cuts(self) -> bool:
        return bool(self._disjunctions)

    def program(self) -> Program:
        return self._builder.program()

    def add_cut(self, number: int, follower: FollowerProblem, rule: ReplyRule) -> Rows | None:
        """Returns the disjuncts."""
        bound = follower.add_bound(self._builder, rule)
        if bound is None:
            return None
        return self._add_disjunction(Rows.stacked([bound[1], self.values[[number]] - bound[0]]).merged())

    def add_curvature(self, follower: FollowerProblem) -> None:
        for disjuncts in curvature_conditions(self._builder, follower):
            self._add_disjunction(disjuncts)

    def _add_disjunction(self, disjuncts: Rows) -> Rows:
        cut = -self._builder.define("holds", disjuncts).total() + 1.0 if len(disjuncts) > 1 else disjuncts
        self._disjunctions.append((int(self._builder.add_rows(cut)[0]), disjuncts))
        return disjuncts

    def extend(self, point: Floats) -> Floats:
        """A point from before the latest cuts, with their columns."""
        return evaluate_definitions(self.program(), np.pad(point, (0, self._builder.width - len(point))))

    def polish(self, point: Floats, control: SolveControl) -> Floats:
        """A local minimum on the point's piece, which owes nothing to a search's tolerances."""
        program = self.program()
        if self._disjunctions:
            cuts = np.array([row for row, _ in self._disjunctions])
            taken = [rows[[int(np.nan_to_num(rows.at(point), nan=np.inf).argmin())]] for _, rows in self._disjunctions]
            program = replace(program, rows=program.rows.replaced(cuts, Rows.stacked(taken)))
        return solve_local_nlp(mpec_of(program.pruned()).piece(point), point, control)


class CutMaster:
    def __init__(self, problem: Problem) -> None:
        level = simplify_followers(problem).level
        costs = level.costs * (1 / cost_units(level))
        lower, upper = propagate_bounds(level.program.pruned())
        self.followers = [
            FollowerProblem(
                replace(level.program.keeping(level.binds == i), cost=costs[[i]]).pruned(), level.player == i
            )
            for i in range(level.count)
        ]
        is_leaders = ~level.own & ~level.program.defined

        def tightened(program: Program) -> Program:
            places = np.flatnonzero(is_leaders)
            low, high = program.lower.copy(), program.upper.copy()
            low[places], high[places] = lower[places], upper[places]
            return replace(program, lower=low, upper=high)

        opposed = as_max_min(level, costs)
        self.is_max_min = opposed is not None
        program, values = opposed or (level.program, costs)
        self.single_level = None if opposed else valid_single_level(problem)
        self.loose = Relaxation(tightened(program), values)
        self.tight = Relaxation(tightened(self.single_level.program), costs) if self.single_level else self.loose

    def add_cuts(self, source: Relaxation, point: Floats, reply: Floats, control: SolveControl) -> bool:
        """For each follower who gains by the reply on the source's point. Returns whether that point is cut off."""
        least, is_cut_off = _VISIBLE * control.row_tolerance, False
        for number, follower in enumerate(self.followers):
            gain = float(source.values.at(point)[number] - follower.program.cost.at(reply)[0])
            for rule in follower.rules_at(reply, gain, control) if gain > least else ():
                for relaxation in dict.fromkeys((self.loose, source)):
                    disjuncts = relaxation.add_cut(number, follower, rule)
                    if disjuncts is not None and relaxation is source:
                        is_cut_off |= bool(disjuncts.at(source.extend(point)).min() > control.row_tolerance)
        return is_cut_off
